//! The replay worker's process, and how a command starts it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use anyhow::{Context, Result};
use vertrace_convert::slice::{self, Point, Purpose, Request};
use vertrace_formats::file::Trace;
use vertrace_formats::{FrameNumber, Position};
use vertrace_replayer::Error;
use vertrace_replayer::worker::{self, Excerpt, Use, Worker};

use crate::Status;
use crate::progress::Progress;

/// `internal-worker`. The trace is standard input, and the client is on standard output.
pub(super) fn serve() -> Result<Status> {
    let trace = Trace::from_file(File::from(io::stdin().as_fd().try_clone_to_owned()?))?;
    let socket = UnixStream::from(io::stdout().as_fd().try_clone_to_owned()?);
    worker::serve(trace, socket, excerpt)?;
    Ok(Status::Clean)
}

/// The slice's file has no name, so nothing is left behind however the worker ends.
fn excerpt(
    trace: &Trace,
    frames: Range<FrameNumber>,
    progress: &mut dyn FnMut(Position),
) -> vertrace_replayer::Result<Excerpt> {
    let no_room = |cause| Error::Write { path: "a temporary file".into(), cause };
    let file = tempfile::tempfile().map_err(no_room)?;
    let to = if frames.end < trace.end.frame { Point::Frame(frames.end) } else { Point::End };
    let request = Request { from: Point::Frame(frames.start), to, purpose: Purpose::Inspect };
    let slice = slice::write(trace, &request, file.try_clone().map_err(no_room)?, progress)?;
    Ok(Excerpt::new(Trace::from_file(file)?, slice.start, slice.set_up, slice.remarks))
}

pub(super) fn start(trace: &Trace) -> Result<Worker<'_>> {
    let vertrace = std::env::current_exe().context("cannot find vertrace itself, to start the replay")?;
    Ok(Worker::new(trace, vertrace, Use::OneQuestion))
}

/// Shows a bar for each of the worker's steps.
pub(super) fn progress() -> impl FnMut(worker::Progress) {
    let mut shown: Option<(worker::Progress, Progress)> = None;
    move |now| {
        shown.take_if(|(last, _)| last.end != now.end || last.reached.call > now.reached.call);
        let (last, bar) = shown.get_or_insert_with(|| (now, Progress::new(now.end)));
        *last = now;
        bar.reach(now.reached);
    }
}
