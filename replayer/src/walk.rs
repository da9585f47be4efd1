//! Goes through a trace, and takes up again after damage wherever a checkpoint allows.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;

use vertrace_formats::file::{Cursor, Trace};
use vertrace_formats::record::Record;
use vertrace_formats::state::{DrawState, Outcome, State};
use vertrace_formats::{DrawNumber, Position};

use crate::{Draw, Error, Result};

/// One call can yield a million draws. A walk holds this many, and runs the call again for more.
const PAGE: u64 = 1 << 14;

/// A part of a trace that cannot be read.
#[derive(Debug)]
pub struct Gap {
    pub from: Position,
    /// None if nothing after it can be read.
    pub to: Option<Position>,
    pub cause: vertrace_formats::Error,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}; everything from call {} (draw {}) ", self.cause, self.from.call, self.from.draw)?;
        match self.to {
            Some(to) => write!(f, "up to call {} (draw {}) is lost", to.call, to.draw),
            None => f.write_str("on is lost"),
        }
    }
}

/// As an iterator, it yields the draws that were asked for.
pub struct Walk<'t> {
    trace: &'t Trace,
    cursor: Cursor<'t>,
    wanted: Range<DrawNumber>,
    ready: VecDeque<DrawState>,
    has_ended: bool,
    pub gaps: Vec<Gap>,
}

impl<'t> Walk<'t> {
    pub const ALL_DRAWS: Range<DrawNumber> = DrawNumber(0)..DrawNumber(u64::MAX);
    pub const NO_DRAWS: Range<DrawNumber> = DrawNumber(0)..DrawNumber(0);

    /// Starts at the last checkpoint that is not `too_late`.
    pub fn new(trace: &'t Trace, wanted: Range<DrawNumber>, too_late: impl Fn(Position) -> bool) -> Self {
        let mut cursor = Cursor::before(trace, too_late);
        cursor.state.collect_draws(wanted.clone());
        Self { trace, cursor, wanted, ready: VecDeque::new(), has_ended: false, gaps: Vec::new() }
    }

    pub fn draws(trace: &'t Trace, wanted: Range<DrawNumber>) -> Self {
        Self::new(trace, wanted.clone(), |position| position.draw > wanted.start)
    }

    /// Every record and every draw.
    pub fn whole(trace: &'t Trace) -> Self {
        Self::new(trace, Self::ALL_DRAWS, |_| true)
    }

    pub fn state(&mut self) -> &mut State {
        &mut self.cursor.state
    }

    /// Shows the next record with its position, its outcome and the state after it. None at the end.
    #[inline]
    pub fn record<T>(
        &mut self,
        mut visit: impl FnMut(&Record, Position, Outcome, &mut State) -> T,
    ) -> Option<T> {
        self.step(|record, state| {
            let position = state.position;
            visit(record, position, state.apply(record), state)
        })
    }

    /// From now on, yields these draws.
    pub fn want(&mut self, wanted: Range<DrawNumber>) {
        self.cursor.state.collect_draws(wanted.clone());
        self.wanted = wanted;
    }

    /// As [`Walk::record`], and adds the record's draws to `draws`, but no more than a page of them. Returns the
    /// numbers of the others, for [`Walk::draws`].
    #[inline]
    pub fn record_with_draws(
        &mut self,
        draws: &mut Vec<DrawState>,
        visit: impl FnMut(&Record, Position, Outcome, &mut State),
    ) -> Option<Range<DrawNumber>> {
        let rest = self.page(visit)?;
        if self.cursor.state.has_draws() {
            draws.extend(self.cursor.state.take_draws());
        }
        Some(rest)
    }

    /// Has the state collect the first page of the next record's draws, and returns the wanted ones that follow.
    #[inline]
    fn page(
        &mut self,
        mut visit: impl FnMut(&Record, Position, Outcome, &mut State),
    ) -> Option<Range<DrawNumber>> {
        let wanted = self.wanted.clone();
        let end = self.step(|record, state| {
            let (position, start) = (state.position, state.position.draw.max(wanted.start));
            let end = DrawNumber(start.0.saturating_add(PAGE)).min(wanted.end);
            state.collect_draws(start..end);
            visit(record, position, state.apply(record), state);
            state.collect_draws(wanted.clone());
            end
        })?;
        Some(end..self.cursor.state.position.draw.min(wanted.end))
    }

    #[inline]
    fn step<T>(&mut self, mut apply: impl FnMut(&Record, &mut State) -> T) -> Option<T> {
        while !self.has_ended {
            match self.cursor.step(&mut apply) {
                Ok(applied) => return applied,
                Err(cause) => self.skip_damage(cause),
            }
        }
        None
    }

    fn skip_damage(&mut self, cause: vertrace_formats::Error) {
        let next = self.cursor.after_damage();
        self.gaps.push(Gap {
            from: self.cursor.state.position,
            to: next.as_ref().map(|it| it.state.position),
            cause,
        });
        self.has_ended = next.is_none();
        if let Some(next) = next {
            self.cursor = next;
            self.cursor.state.collect_draws(self.wanted.clone());
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = DrawState;

    fn next(&mut self) -> Option<DrawState> {
        while self.ready.is_empty() && self.cursor.state.position.draw < self.wanted.end {
            let rest = self.page(|_, _, _, _| ())?;
            if self.cursor.state.has_draws() {
                self.ready.extend(self.cursor.state.take_draws());
            }
            if !rest.is_empty() {
                self.wanted.start = rest.start;
                self.cursor = Self::draws(self.trace, self.wanted.clone()).cursor;
            }
        }
        self.ready.pop_front()
    }
}

impl<'t> Draw<'t> {
    pub fn find(trace: &'t Trace, draw: DrawNumber) -> Result<Self> {
        if draw >= trace.end.draw {
            return Err(Error::NoSuchDraw { draw, count: trace.end.draw.0 });
        }
        let state = Walk::draws(trace, draw..DrawNumber(draw.0 + 1)).next().ok_or(Error::LostDraw(draw))?;
        Ok(Self::new(trace, state))
    }
}
