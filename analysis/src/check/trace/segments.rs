//! Divides a trace into parts that can be checked side by side.

use vertrace_formats::{CallNumber, DrawNumber, Position};

/// Enough for the cores to finish together. It is the same on every machine, and so is the report.
const FEWEST_SEGMENTS: u64 = 24;
const MOST_SEGMENTS: u64 = 4096;
/// So that progress shows.
const USUAL_DRAWS: u64 = 50_000;

/// The first place in a trace that has this many calls and this many draws before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Boundary {
    call: CallNumber,
    pub(super) draw: DrawNumber,
}

impl Boundary {
    const END: Self = Self { call: CallNumber(u64::MAX), draw: DrawNumber(u64::MAX) };

    pub(super) fn is_reached(self, position: Position) -> bool {
        position.draw >= self.draw && position.call >= self.call
    }

    /// Whether a call at or after the boundary may lie before this position.
    pub(super) fn is_passed(self, position: Position) -> bool {
        self.is_reached(position) && position.call > self.call
    }
}

/// A call belongs, with all its draws, to the segment in which it starts.
pub(super) struct Segment {
    pub(super) start: Boundary,
    pub(super) end: Boundary,
}

impl Segment {
    pub(super) fn contains(&self, position: Position) -> bool {
        self.start.is_reached(position) && !self.end.is_reached(position)
    }
}

/// About equal numbers of draws, and from a checkpoint where one is near: elsewhere, a worker has to go through
/// the calls before its segment too.
pub(super) fn divide(end: Position, checkpoints: &[Position]) -> Vec<Segment> {
    let count = (end.draw.0 / USUAL_DRAWS).clamp(FEWEST_SEGMENTS, MOST_SEGMENTS);
    let length = end.draw.0.div_ceil(count).max(1);
    let mut start = Boundary { call: CallNumber(0), draw: DrawNumber(0) };
    let mut segments = Vec::new();
    for draw in (1..count).map(|number| number.saturating_mul(length)).take_while(|&draw| draw < end.draw.0) {
        let boundary = match nearest(checkpoints, draw) {
            Some(near) if near.draw.0.abs_diff(draw) <= length.saturating_mul(2) => {
                Boundary { call: near.call, draw: near.draw }
            }
            _ => Boundary { call: start.call, draw: DrawNumber(draw) },
        };
        if boundary.draw > start.draw && boundary.call >= start.call {
            segments.push(Segment { start, end: boundary });
            start = boundary;
        }
    }
    segments.push(Segment { start, end: Boundary::END });
    segments
}

fn nearest(checkpoints: &[Position], draw: u64) -> Option<Position> {
    let after = checkpoints.partition_point(|checkpoint| checkpoint.draw.0 < draw);
    let neighbours = checkpoints.iter().skip(after.saturating_sub(1)).take(2);
    neighbours.min_by_key(|checkpoint| checkpoint.draw.0.abs_diff(draw)).copied()
}
