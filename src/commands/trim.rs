//! `trim`.

use anyhow::{Context, Result, ensure};
use vertrace_convert::slice::{self, Point, Purpose, Request};
use vertrace_convert::trim;
use vertrace_formats::file::Trace;
use vertrace_formats::{DrawNumber, FrameNumber};
use vertrace_replayer::{Error, gl};

use super::derived::Derived;
use super::source;
use crate::Status;
use crate::cli::Trim;
use crate::output::say;
use crate::progress::Progress;

pub(super) fn run(arguments: Trim) -> Result<Status> {
    let trace = source::open(&arguments.trace)?;
    let (frames, draws) = (arguments.frames.unwrap_or(0..u64::MAX), arguments.draws);
    ensure!(frames.start <= trace.end.frame.0, source::no_such_frame(&trace, frames.start));
    let derived = if arguments.replace {
        Derived::replacing(&arguments.output)?
    } else {
        Derived::create(&arguments.trace, &arguments.output)?
    };
    let (file, mut progress) = (derived.file().try_clone()?, Progress::new(trace.end));
    let reach = |position| progress.reach(position);
    let written = match draws.map(|draws| DrawNumber(draws.start)..DrawNumber(draws.end)) {
        Some(draws) if !arguments.picture => {
            trim::draws(&trace, draws, file, reach).map(|gaps| gaps.iter().map(ToString::to_string).collect())
        }
        draws => {
            let [from, to] = match draws {
                Some(draws) => [draws.start, draws.end].map(Point::Draw),
                None => [frames.start, frames.end].map(|frame| Point::Frame(FrameNumber(frame))),
            };
            gl::report_crashes();
            let request = Request { from, to, purpose: Purpose::Trim };
            slice::write(&trace, &request, file, reach).map(|slice| slice.remarks)
        }
    };
    drop(progress);
    match written {
        Err(Error::Trace(cause)) => return Err(cause).context(derived.failure()),
        written => written?.iter().for_each(say),
    }
    if arguments.replace {
        return derived.give_name().map(|()| Status::Clean);
    }
    let trimmed = Trace::from_file(derived.file().try_clone()?).with_context(|| derived.failure())?;
    for what in trimmed.summary.omissions.iter().filter(|what| !trace.summary.omissions.contains(what)) {
        say(format_args!("the new trace lacks {what}"));
    }
    if trimmed.summary.seam.is_some() {
        source::shortcomings(&trimmed).iter().for_each(say);
    }
    derived.keep(&trimmed)?;
    Ok(Status::Clean)
}
