//! Goes through a trace's calls, for showing them.

use std::fmt;
use std::ops::ControlFlow;

use vertrace_formats::api::{Class, Kind};
use vertrace_formats::file::Trace;
use vertrace_formats::record::{Attachments, Call, Data, Record};
use vertrace_formats::state::Refusal;
use vertrace_formats::{CallNumber, Position, Text};
use vertrace_replayer::{Gap, Walk};

/// One call, with what is known about how it went.
pub struct Listed<'a> {
    pub position: Position,
    pub thread: u32,
    /// Just a name for a command that this build does not know.
    pub call: Result<Call<'a>, &'a Text>,
    pub refusal: Option<Refusal>,
    /// The process ended inside it.
    pub is_unfinished: bool,
    /// The process still runs, and was inside it when the trace was opened.
    pub is_running: bool,
}

impl Listed<'_> {
    pub fn is_unsupported(&self) -> bool {
        self.call.as_ref().map_or(true, |call| call.command.class == Class::Unsupported)
    }

    /// What is to be said beside it, if anything.
    pub fn remark(&self) -> Option<String> {
        if self.is_unfinished {
            Some("unfinished: the process ended inside this call".into())
        } else if self.is_running {
            Some("still running: the call has not returned yet".into())
        } else if let Some(refusal) = self.refusal {
            Some(refusal.to_string())
        } else {
            self.is_unsupported().then(|| "not replayed".into())
        }
    }
}

impl fmt::Display for Listed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.call {
            Ok(call) => call.fmt(f),
            Err(name) => write!(f, "{name}(…)"),
        }
    }
}

/// Shows the calls from the first that has `started` on, until `visit` breaks. `started` must never turn
/// false again. Returns the parts that could not be read.
pub fn each_call<B>(
    trace: &Trace,
    started: impl Fn(Position) -> bool,
    mut visit: impl FnMut(&Listed) -> ControlFlow<B>,
) -> (Option<B>, Vec<Gap>) {
    let mut walk = Walk::new(trace, Walk::NO_DRAWS, &started);
    loop {
        let flow = walk.record(|record, position, outcome, state| {
            let has_not_returned = trace.summary.unfinished.contains(&position.call);
            let mut show = |call: Result<Call, &Text>| {
                visit(&Listed {
                    position,
                    thread: state.thread(),
                    call,
                    refusal: outcome.err(),
                    is_unfinished: has_not_returned && !trace.is_live,
                    is_running: has_not_returned && trace.is_live,
                })
            };
            match record {
                Record::Call(call) if started(position) => with_sources(trace, call, |call| show(Ok(call))),
                Record::UnknownCall(name) if started(position) => show(Err(name)),
                _ => ControlFlow::Continue(()),
            }
        });
        match flow {
            Some(ControlFlow::Continue(())) => {}
            ended => return (ended.and_then(ControlFlow::break_value), walk.gaps),
        }
    }
}

/// Shader sources are stored as blobs, but read as text.
fn with_sources<T>(trace: &Trace, call: &Call, visit: impl FnOnce(Call) -> T) -> T {
    let source = call.attachments.iter().find_map(|&(at, data)| {
        match (call.command.fields.get(usize::from(at))?.kind, data) {
            (Kind::Strings { .. }, Data::Stored(blob)) if blob.length < 64 << 20 => {
                Some((at, trace.blob(blob).ok()?))
            }
            _ => None,
        }
    });
    let Some((field, bytes)) = &source else { return visit(*call) };
    let attachments: Attachments = call
        .attachments
        .iter()
        .map(|&(at, data)| (at, if at == *field { Data::Inline(bytes) } else { data }))
        .collect();
    visit(Call { attachments: &attachments, ..*call })
}

/// One call as text, cut short if it is long.
pub fn text_of(trace: &Trace, call: CallNumber) -> Option<String> {
    let first = |listed: &Listed| {
        ControlFlow::Break((listed.position.call == call).then(|| shortened(listed.to_string(), 240)))
    };
    each_call(trace, |position| position.call >= call, first).0.flatten()
}

pub fn shortened(text: String, letters: usize) -> String {
    text.char_indices().nth(letters).map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}
