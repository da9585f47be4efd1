//! What a replay has to say about its own fidelity.

use std::fmt;

use rustc_hash::FxHashMap;
use vertrace_formats::{CallNumber, Text};

/// One thing that may make the picture differ, however often it happened.
pub struct Remark {
    pub text: String,
    pub first_call: CallNumber,
    pub count: u64,
}

#[derive(Default)]
pub(super) struct Remarks {
    pub(super) list: Vec<Remark>,
    positions: FxHashMap<String, usize>,
}

impl Remarks {
    const MOST: usize = 200;

    #[cold]
    pub(super) fn add(&mut self, call: CallNumber, text: String) {
        let text = if self.list.len() < Self::MOST || self.positions.contains_key(&text) {
            text
        } else {
            "more of these".into()
        };
        let at = *self.positions.entry(text.clone()).or_insert_with(|| {
            self.list.push(Remark { text, first_call: call, count: 0 });
            self.list.len() - 1
        });
        self.list[at].count += 1;
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.count {
            1 => write!(f, "call {}: {}", self.first_call, self.text),
            count => write!(f, "call {} and {} more: {}", self.first_call, count - 1, self.text),
        }
    }
}

/// A driver's log, line by line under a remark.
pub(super) fn indented(log: &Text) -> String {
    log.bytes()
        .split(|&byte| byte == b'\n')
        .take(40)
        .map(|line| format!("\n    {}", Text::from(line)))
        .collect()
}
