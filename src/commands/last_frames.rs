//! `capture --last`: cuts the traces of a run down to their last frames.

use std::path::Path;
use std::process::{Command, Stdio};

use vertrace_formats::file::Trace;

use crate::output::{say, shown};

/// The trace is replaced in one step, or stays whole.
pub(super) fn keep(path: &Path, frames: u64) {
    let Ok(trace) = Trace::open(path) else { return };
    let first = trace.end.frame.0.saturating_sub(frames);
    if first == 0 {
        return;
    }
    if trace.is_live {
        return say(format_args!("{} is kept whole, since its process is still running", shown(path)));
    }
    say(format_args!("cutting frames 0 to {} away; `vertrace info` says what is left", first - 1));
    // In another process, since the cut may need a driver, and the run may have ended in its crash.
    let status = std::env::current_exe().and_then(|vertrace| {
        let mut trim = Command::new(vertrace);
        trim.args(["trim", "--replace", "--frames", &format!("{first}..")]).arg("-o").arg(path).arg(path);
        trim.stdin(Stdio::null()).status()
    });
    if !status.is_ok_and(|status| status.success()) {
        say("the cut failed, so the whole trace is kept");
    }
}
