//! Compares what the fetch core decodes with what the driver's vertex shader receives.

use std::collections::BTreeMap;
use std::convert::Infallible;

use rustc_hash::FxHashMap;
use vertrace_formats::file::Trace;
use vertrace_formats::record::{ContextId, Record};
use vertrace_formats::state::Evaluated;
use vertrace_formats::vertex::{Base, Number};
use vertrace_formats::{DrawNumber, Position};

use super::departures::{Departure, agrees, explain};
use super::feedback::{self, Pass, Reason};
use super::pass_through::{self, Tap, words_of};
use super::points;
use super::prober::{Prober, Subject};
use crate::fetch::{Batch, Fetcher, Row, Values};
use crate::gl::player::{Options, Player, Report};
use crate::{Column, Draw, Input, Result, Walk};

/// The first vertex at which one attribute of one draw differs in one way.
pub struct Difference {
    pub draw: DrawNumber,
    pub instance: u32,
    pub vertex: u32,
    /// None if the numbers of vertices differ, which are then the values.
    pub attribute: Option<String>,
    pub expected: Vec<Number>,
    pub actual: Vec<Number>,
    pub departure: Option<Departure>,
    /// How many vertices differ so.
    pub count: u64,
}

#[derive(Default)]
pub struct Verdict {
    pub compared: u64,
    pub differing: u64,
    /// How many draws were not compared, for each reason.
    pub not_compared: BTreeMap<String, u64>,
    /// Values that GL leaves undefined, or that the trace lacks.
    pub undefined_values: u64,
}

struct Verifier<F> {
    verdict: Verdict,
    found: F,
    programs: FxHashMap<(ContextId, Vec<Tap>), Result<u32, Reason>>,
    /// For each pass of the current call.
    taps: Vec<Vec<Tap>>,
}

pub fn verify(
    trace: &Trace,
    options: &Options,
    found: impl FnMut(Difference),
    mut progress: impl FnMut(Position),
) -> Result<(Report, Verdict)> {
    let mut verifier =
        Verifier { verdict: Verdict::default(), found, programs: FxHashMap::default(), taps: Vec::new() };
    let mut prober = Prober::new(trace, Walk::ALL_DRAWS);
    let report = Player::run(trace, options, |player, record, state| {
        prober.play(&mut verifier, player, record, state)?;
        progress(state.position);
        // A trace with no draws is played until its driver is known.
        Ok(!prober.is_done() || !matches!(record, Record::Call(_)))
    })?;
    Ok((report, verifier.verdict))
}

impl<F: FnMut(Difference)> Subject for Verifier<F> {
    fn passes(&mut self, player: &mut Player, draws: &[Draw], can_repeat: bool) -> Result<Vec<Pass>, Reason> {
        if draws.iter().any(|draw| draw.state.evaluated() != Evaluated::No) {
            return Err("each driver rounds the values of evaluators in its own way".into());
        }
        let (gl, driver) = feedback::context(player)?;
        self.taps = pass_through::split_into_passes(draws);
        if self.taps.len() > 1 && !can_repeat {
            return Err("it has more attributes than one pass can capture".into());
        }
        let mut passes = Vec::new();
        for taps in &self.taps {
            let key = (draws[0].state.context, taps.clone());
            let program = self.programs.entry(key).or_insert_with(|| pass_through::build(gl, driver, taps));
            passes.push(Pass { program: program.clone()?, words: words_of(taps), stands_in_for: 0 });
        }
        Ok(passes)
    }

    fn captured(&mut self, draws: &[Draw], results: Result<Vec<Vec<u32>>, Reason>) {
        let count = draws.len() as u64;
        match results.and_then(|results| self.compare(draws, &results)) {
            Ok(()) => self.verdict.compared += count,
            Err(reason) => *self.verdict.not_compared.entry(reason.to_string()).or_default() += count,
        }
    }
}

impl<F: FnMut(Difference)> Verifier<F> {
    fn compare(&mut self, draws: &[Draw], results: &[Vec<u32>]) -> Result<(), Reason> {
        let expected = draws.iter().map(points::count).sum::<Option<u64>>().ok_or(points::UNKNOWN_INDICES)?;
        for (result, taps) in results.iter().zip(&self.taps) {
            let actual = (result.len() / words_of(taps)) as u64;
            if actual != expected {
                self.verdict.differing += 1;
                (self.found)(Difference::in_count(draws[0].state.number, expected, actual));
                return Ok(());
            }
        }
        let mut comparison =
            Comparison { taps: &self.taps, results, point: 0, undefined: 0, found: BTreeMap::new() };
        for draw in draws {
            let Ok(()) = Fetcher::whole(draw).each(|batch| {
                comparison.batch(draw, batch);
                Ok::<(), Infallible>(())
            });
            self.verdict.differing += u64::from(!comparison.found.is_empty());
            for difference in std::mem::take(&mut comparison.found).into_values() {
                (self.found)(difference);
            }
        }
        self.verdict.undefined_values += comparison.undefined;
        Ok(())
    }
}

impl Difference {
    fn in_count(draw: DrawNumber, expected: u64, actual: u64) -> Self {
        let [expected, actual] = [expected, actual].map(|count| vec![Number::Uint(count as u32)]);
        Self { draw, instance: 0, vertex: 0, attribute: None, expected, actual, departure: None, count: 1 }
    }
}

struct Comparison<'a> {
    taps: &'a [Vec<Tap>],
    results: &'a [Vec<u32>],
    /// How many of the driver's points have been compared.
    point: usize,
    undefined: u64,
    found: BTreeMap<(usize, Option<Departure>), Difference>,
}

impl<'a> Comparison<'a> {
    fn batch(&mut self, draw: &Draw, batch: &Batch) {
        let rows: Vec<usize> = (0..batch.len()).filter(|&row| batch.row(row) != Row::Restart).collect();
        for (number, ((input, at, column), values)) in draw.columns().zip(&batch.columns).enumerate() {
            let Some(points) = self.points(input, column) else { continue };
            for (&row, words) in rows.iter().zip(points) {
                if let Some((expected, actual, departure)) =
                    self.compare(draw, input, column, (values, row), words)
                {
                    let (instance, vertex, attribute) =
                        (batch.instance, batch.first + row as u32, Some(input.column_name(at)));
                    let first = Difference {
                        draw: draw.state.number,
                        instance,
                        vertex,
                        attribute,
                        expected,
                        actual,
                        departure,
                        count: 0,
                    };
                    self.found.entry((number, departure)).or_insert(first).count += 1;
                }
            }
        }
        self.point += rows.len();
    }

    /// The driver's words for a column, point by point from the current one on.
    fn points(&self, input: &Input, column: &Column) -> Option<impl Iterator<Item = &'a [u32]> + use<'a>> {
        let is_it = |tap: &Tap| tap.slot == column.slot && tap.shader_type.base == input.shader_type.base;
        let (taps, result) = self.taps.iter().zip(self.results).find(|(taps, _)| taps.iter().any(is_it))?;
        let offset: usize = taps.iter().take_while(|tap| !is_it(tap)).map(|tap| tap.words()).sum();
        Some(result.chunks_exact(words_of(taps)).skip(self.point).map(move |point| &point[offset..]))
    }

    fn compare(
        &mut self,
        draw: &Draw,
        input: &Input,
        column: &Column,
        (values, row): (&Values, usize),
        words: &[u32],
    ) -> Option<(Vec<Number>, Vec<Number>, Option<Departure>)> {
        let (base, format) =
            (input.shader_type.base, column.supply.array().map(|array| array.attribute.format));
        // An initial current value is a float. GL does not fill in the missing components of doubles.
        let given = column
            .supply
            .base()
            .or(matches!(column.supply, crate::Supply::Constant(_)).then_some(Base::Float));
        let Some(expected) =
            values.numbers(row, input).ok().filter(|_| given.is_none_or(|given| given == base))
        else {
            self.undefined += 1;
            return None;
        };
        let defined = format.filter(|_| base == Base::Double).map_or(4, |format| format.components());
        let word = |at: usize| {
            if base == Base::Double {
                u64::from(words[2 * at]) | u64::from(words[2 * at + 1]) << 32
            } else {
                words[at].into()
            }
        };
        let actual = input.components().map(|at| Number::new(base, word(at)));
        let mut wrong = expected
            .clone()
            .zip(actual.clone())
            .take(defined)
            .filter(|&(expected, actual)| !agrees(expected, actual, format))
            .peekable();
        wrong.peek()?;
        // One component that no departure explains makes the whole value unexplained.
        let departure = wrong
            .map(|(expected, actual)| explain(expected, actual, format, draw.state.driver.signed_rule()))
            .min()
            .flatten();
        Some((expected.collect(), actual.collect(), departure))
    }
}
