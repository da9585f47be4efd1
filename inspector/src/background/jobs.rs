//! Work that a key starts, and that ends in a jump or a message. None of this runs on the UI thread.

use std::ops::{ControlFlow, Range};

use vertrace_analysis::calls::each_call;
use vertrace_formats::file::Trace;
use vertrace_replayer::Walk;

use super::loaders::{Shown, contains, draws_in, matches};

#[derive(Clone, PartialEq)]
pub(crate) enum Job {
    /// Forwards or backwards from a draw, and round the end.
    FindDraw {
        part: String,
        from: u64,
        is_forward: bool,
    },
    FindCall {
        part: String,
        from: u64,
        is_forward: bool,
    },
    /// The first draw of the first frame from this one on that has any.
    FrameFrom(u64),
    /// The first draw of the frame that this draw is in.
    FrameOf(u64),
    Export(Shown, String),
}

#[derive(Clone)]
pub(crate) enum Outcome {
    Draw(u64),
    Call(u64),
    Notice(String),
}

/// The next of the ascending `matches` after `from`, or the one before it, going round the end.
fn neighbour(from: u64, is_forward: bool, matches: impl Fn(Range<u64>, bool) -> Option<u64>) -> Option<u64> {
    let (before, after) = (0..from + u64::from(is_forward), from + u64::from(is_forward)..u64::MAX);
    if is_forward { [after, before] } else { [before, after] }
        .into_iter()
        .find_map(|range| matches(range, is_forward))
}

pub(crate) fn run(trace: &Trace, job: &Job) -> Outcome {
    let or_say = |found: Option<Outcome>, notice: String| found.unwrap_or(Outcome::Notice(notice));
    let first_of = |frame: u64| {
        let first = Walk::new(trace, Walk::ALL_DRAWS, |position| position.frame.0 >= frame)
            .find(|draw| draw.frame.0 >= frame);
        or_say(first.map(|draw| Outcome::Draw(draw.number.0)), "No later frame has a draw.".into())
    };
    match job {
        Job::FindDraw { part, from, is_forward } => {
            let found = neighbour(*from, *is_forward, |range, takes_first| {
                let mut all =
                    draws_in(trace, range).filter(|draw| matches(draw, part)).map(|draw| draw.state.number.0);
                if takes_first { all.next() } else { all.last() }
            });
            or_say(found.map(Outcome::Draw), format!("No draw matches {part:?}."))
        }
        Job::FindCall { part, from, is_forward } => {
            let found = neighbour(*from, *is_forward, |range, takes_first| {
                let mut found = None;
                each_call(
                    trace,
                    |position| position.call.0 >= range.start,
                    |listed| {
                        let is_inside = listed.position.call.0 < range.end;
                        found = if is_inside && contains(&listed.to_string(), part) {
                            Some(listed.position.call.0)
                        } else {
                            found
                        };
                        if !is_inside || takes_first && found.is_some() {
                            ControlFlow::Break(())
                        } else {
                            ControlFlow::Continue(())
                        }
                    },
                );
                found
            });
            or_say(found.map(Outcome::Call), format!("No call matches {part:?}."))
        }
        Job::FrameFrom(frame) => first_of(*frame),
        Job::FrameOf(draw) => {
            first_of(draws_in(trace, *draw..draw + 1).next().map_or(0, |draw| draw.state.frame.0))
        }
        Job::Export(shown, path) => {
            Outcome::Notice(match vertrace_analysis::export::export(&shown.draw, path.as_ref()) {
                Ok(written) => format!("Wrote {path}: {written}."),
                Err(error) => format!("Cannot write {path}: {error}."),
            })
        }
    }
}
