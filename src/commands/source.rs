//! Opens the trace that a command reads.

use std::path::Path;

use anyhow::{Context, Result};
use vertrace_formats::file::Trace;
use vertrace_formats::record::Ending;
use vertrace_replayer::Gap;

use crate::output::{say, shown};

pub(super) fn open(path: &Path) -> Result<Trace> {
    let trace = Trace::open(path).with_context(|| format!("cannot read {}", shown(path)))?;
    if trace.summary.ending == Some(Ending::Cut) {
        say(format_args!(
            "{} is cut short: everything from call {} (draw {}) on is lost",
            shown(path),
            trace.end.call,
            trace.end.draw
        ));
    }
    Ok(trace)
}

pub(super) fn report(gaps: &[Gap]) {
    gaps.iter().for_each(say);
}

/// What a replay of the trace leaves out, a line each.
pub(super) fn shortcomings(trace: &Trace) -> Vec<String> {
    let calls: Vec<String> =
        trace.summary.unsupported.iter().map(|(name, count)| format!("{name} ({count}×)")).collect();
    let unsupported = (!calls.is_empty())
        .then(|| format!("these calls cannot be replayed, so the picture may differ: {}", calls.join(", ")));
    unsupported
        .into_iter()
        .chain(trace.summary.omissions.iter().map(|what| format!("the trace lacks {what}")))
        .collect()
}
