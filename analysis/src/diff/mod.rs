//! Compares the draws of two traces.
//!
//! Each draw gets a `fingerprint`, by which `align` pairs them. Of a pair that differs, `fields` compares the
//! layouts and `vertices` the values. The same change in many draws is one [`Change`].

mod align;
mod fields;
mod fingerprint;
mod vertices;

use std::ops::Range;

use rustc_hash::FxHashMap;
use vertrace_formats::file::Trace;
use vertrace_formats::{DrawNumber, Position, Text};
use vertrace_replayer::{Draw, Gap, Result, Walk};

pub use fields::Field;
use fingerprint::Fingerprint;
pub use vertices::{Reading, Sample, Vertices};

use crate::describe;

/// How many of a change's draws are listed.
const LISTED: usize = 100;

pub struct Change {
    pub what: What,
    /// The first draws that it concerns, in the old trace and in the new one.
    pub draws: [Vec<DrawNumber>; 2],
    pub count: u64,
    /// What the program calls the first of them.
    pub label: Option<Text>,
}

pub enum What {
    /// A run of draws, with a summary of the first.
    Removed(String),
    Added(String),
    Field(Field),
    Vertices(Vertices),
}

#[derive(Default)]
pub struct Comparison {
    /// In the order in which they first occur.
    pub changes: Vec<Change>,
    pub pairs: u64,
    /// Of the old trace and of the new one. Draws in a gap count as missing.
    pub gaps: [Vec<Gap>; 2],
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Field(Field),
    /// An attribute, in the draws of one kind.
    Vertices(String, u64),
}

/// Goes forward through a trace, and skips by checkpoints where the next draw is far off.
struct Reader<'t> {
    trace: &'t Trace,
    walk: Walk<'t>,
    next: u64,
}

impl<'t> Reader<'t> {
    const FAR: u64 = 50_000;

    fn new(trace: &'t Trace) -> Self {
        Self { trace, walk: Walk::whole(trace), next: 0 }
    }

    fn draw(&mut self, number: DrawNumber) -> Result<Draw<'t>> {
        if number.0.saturating_sub(self.next) > Self::FAR {
            self.walk = Walk::draws(self.trace, number..Walk::ALL_DRAWS.end);
        }
        self.next = number.0;
        let state = self.walk.find(|state| state.number == number);
        Ok(Draw::new(self.trace, state.ok_or(vertrace_replayer::Error::LostDraw(number))?))
    }
}

/// `progress` counts the calls of the old trace, then on through those of the new one.
pub fn compare(
    old: &Trace,
    new: &Trace,
    tolerance: f64,
    mut progress: impl FnMut(Position),
) -> Result<Comparison> {
    let mut comparison = Comparison::default();
    let mut prints: [Vec<Fingerprint>; 2] = Default::default();
    for (side, trace) in [old, new].into_iter().enumerate() {
        let mut walk = Walk::whole(trace);
        for state in walk.by_ref() {
            let mut position = Position { call: state.call, draw: state.number, frame: state.frame };
            position.call.0 = position.call.0.saturating_add(side as u64 * old.end.call.0);
            progress(position);
            prints[side].push(Fingerprint::of(&Draw::new(trace, state))?);
        }
        comparison.gaps[side] = walk.gaps;
    }
    let (mut readers, mut known) = ([old, new].map(Reader::new), FxHashMap::default());
    let (pairs, mut next) = (align::pairs(&prints[0], &prints[1]), [0, 0]);
    comparison.pairs = pairs.len() as u64;
    for pair in pairs.into_iter().chain([[prints[0].len(), prints[1].len()]]) {
        for side in 0..2 {
            comparison.add_run(side, &mut readers[side], &prints[side], next[side]..pair[side])?;
        }
        next = pair.map(|at| at + 1);
        if let (Some(old), Some(new)) = (prints[0].get(pair[0]), prints[1].get(pair[1]))
            && !old.is_same(new)
        {
            let draws = [readers[0].draw(old.number)?, readers[1].draw(new.number)?];
            comparison.add_pair(&draws, old.kind(), tolerance, &mut known);
        }
    }
    Ok(comparison)
}

impl Comparison {
    fn add_run(
        &mut self,
        side: usize,
        reader: &mut Reader,
        prints: &[Fingerprint],
        run: Range<usize>,
    ) -> Result<()> {
        let run = &prints[run];
        let Some(first) = run.first() else { return Ok(()) };
        let (draw, mut draws) = (reader.draw(first.number)?, <[Vec<_>; 2]>::default());
        draws[side] = run.iter().take(LISTED).map(|print| print.number).collect();
        let what = [What::Removed, What::Added][side](describe::summary(&draw));
        self.changes.push(Change { what, draws, count: run.len() as u64, label: describe::label(&draw) });
        Ok(())
    }

    fn add_pair(&mut self, draws: &[Draw; 2], kind: u64, tolerance: f64, known: &mut FxHashMap<Key, usize>) {
        let (fields, values) = fields::compare(draws, tolerance);
        let fields = fields.into_iter().map(|field| (Key::Field(field.clone()), What::Field(field)));
        let values =
            values.into_iter().map(|it| (Key::Vertices(it.attribute.clone(), kind), What::Vertices(it)));
        for (key, what) in fields.chain(values) {
            let at = *known.entry(key).or_insert(self.changes.len());
            match (self.changes.get_mut(at), what) {
                (Some(Change { what: What::Vertices(earlier), .. }), What::Vertices(later)) => {
                    earlier.join(later)
                }
                (Some(_), _) => {}
                (None, what) => {
                    let label = describe::label(&draws[1]);
                    self.changes.push(Change { what, draws: Default::default(), count: 0, label });
                }
            }
            let change = &mut self.changes[at];
            change.count += 1;
            if change.draws[0].len() < LISTED {
                change.draws.iter_mut().zip(draws).for_each(|(list, draw)| list.push(draw.state.number));
            }
        }
    }
}
