//! `trim`.

use anyhow::{Context, Result};
use vertrace_convert::trim;
use vertrace_formats::DrawNumber;
use vertrace_formats::file::Trace;
use vertrace_replayer::Error;

use super::derived::Derived;
use super::source;
use crate::Status;
use crate::cli::Trim;
use crate::output::say;
use crate::progress::Progress;

pub(super) fn run(arguments: Trim) -> Result<Status> {
    let trace = source::open(&arguments.trace)?;
    let derived = Derived::create(&arguments.trace, &arguments.output)?;
    let (file, mut progress) = (derived.file().try_clone()?, Progress::new(trace.end));
    let reach = |position| progress.reach(position);
    let written = match arguments.draws {
        Some(draws) => trim::draws(&trace, DrawNumber(draws.start)..DrawNumber(draws.end), file, reach),
        None => trim::frames(&trace, arguments.frames.unwrap_or(u64::MAX), file, reach),
    };
    drop(progress);
    match written {
        Err(Error::Trace(cause)) => return Err(cause).context(derived.failure()),
        written => source::report(&written?),
    }
    let trimmed = Trace::from_file(derived.file().try_clone()?).with_context(|| derived.failure())?;
    for what in trimmed.summary.omissions.iter().filter(|what| !trace.summary.omissions.contains(what)) {
        say(format_args!("the new trace lacks {what}"));
    }
    derived.keep(&trimmed)?;
    Ok(Status::Clean)
}
