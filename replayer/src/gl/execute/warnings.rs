//! What a replay has to say about its own fidelity.

use std::fmt;

use rustc_hash::FxHashMap;
use vertrace_formats::{CallNumber, Text};

/// One thing that may make the picture differ, however often it happened.
#[derive(Clone)]
pub struct Warning {
    pub text: String,
    pub first_call: CallNumber,
    pub count: u64,
}

#[derive(Default)]
pub(crate) struct Warnings {
    pub(crate) list: Vec<Warning>,
    positions: FxHashMap<String, usize>,
}

impl Warnings {
    const MOST: usize = 200;

    #[cold]
    pub(crate) fn add(&mut self, call: CallNumber, text: String) {
        let text = if self.list.len() < Self::MOST || self.positions.contains_key(&text) {
            text
        } else {
            "more of these".into()
        };
        let at = *self.positions.entry(text.clone()).or_insert_with(|| {
            self.list.push(Warning { text, first_call: call, count: 0 });
            self.list.len() - 1
        });
        self.list[at].count += 1;
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.count {
            1 => write!(f, "call {}: {}", self.first_call, self.text),
            count => write!(f, "call {} and {} more: {}", self.first_call, count - 1, self.text),
        }
    }
}

/// A driver's log, line by line under a warning.
pub(crate) fn indented(log: &Text) -> String {
    log.bytes()
        .split(|&byte| byte == b'\n')
        .take(40)
        .map(|line| format!("\n    {}", Text::from(line)))
        .collect()
}
