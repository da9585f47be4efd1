//! Opens the trace that a command reads, and says what it lacks.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use vertrace_convert::import;
use vertrace_formats::Error;
use vertrace_formats::file::Trace;
use vertrace_formats::record::Ending;
use vertrace_replayer::Gap;
use vertrace_replayer::gl::DeviceChoice;

use crate::output::{say, shown};

/// A file of apitrace's is imported on the way.
pub(super) fn open(path: &Path) -> Result<Trace> {
    open_for(path, DeviceChoice::Default)
}

/// An import links the trace's shaders on this device.
pub(super) fn open_for(path: &Path, device: DeviceChoice) -> Result<Trace> {
    let trace = match Trace::open(path) {
        Err(Error::NotATrace) => imported(path, device),
        opened => opened.map_err(Into::into),
    };
    let trace = trace.with_context(|| format!("cannot read {}", shown(path)))?;
    report_cut(path, &trace);
    Ok(trace)
}

/// The converted file has no name, so nothing is left behind however the command ends.
fn imported(path: &Path, device: DeviceChoice) -> Result<Trace> {
    let mut source = super::import::Source::open(File::open(path)?).map_err(|error| match error {
        import::Error::NotApitrace => Error::NotATrace.into(),
        other => anyhow::Error::from(other),
    })?;
    source.import.device = device;
    let no_room = "cannot import it into a temporary file; set TMPDIR, or use `vertrace import`";
    source.convert(&tempfile::tempfile().context(no_room)?).context(no_room)
}

pub(super) fn report_cut(path: &Path, trace: &Trace) {
    if trace.summary.ending == Some(Ending::Cut) {
        say(format_args!(
            "{} is cut short: everything from call {} (draw {}) on is lost",
            shown(path),
            trace.end.call,
            trace.end.draw
        ));
    }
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
    unsupported.into_iter().chain(omissions(trace)).collect()
}

/// What could not be recorded, a line each.
pub(super) fn omissions(trace: &Trace) -> Vec<String> {
    trace.summary.omissions.iter().map(|what| format!("the trace lacks {what}")).collect()
}

/// The first and the last frame to list. What follows the last swap is a frame too.
pub(super) fn frames(trace: &Trace, wanted: Option<u64>) -> Result<(u64, u64)> {
    let Some(frame) = wanted else { return Ok((0, u64::MAX)) };
    ensure!(frame <= trace.end.frame.0, no_such_frame(trace, frame));
    Ok((frame, frame))
}

pub(super) fn no_such_frame(trace: &Trace, frame: u64) -> String {
    format!("there is no frame {frame}: the trace has frames 0 to {}", trace.end.frame.0.saturating_sub(1))
}
