//! Compares what the fetch core decodes with what the driver's vertex shader receives.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fmt::Write;

use rustc_hash::FxHashMap;
use vertrace_driver::{Gl, call};
use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::Trace;
use vertrace_formats::record::{Api, ContextId, Driver, Profile};
use vertrace_formats::state::Evaluated;
use vertrace_formats::vertex::{Base, Number, ShaderType, Slot};
use vertrace_formats::{DrawNumber, Position};

use super::departures::{agrees, explain};
use super::feedback::{Pass, check_driver};
use super::{Departure, Reason, Subject, probe};
use crate::fetch::{Batch, Fetcher, Row, Values};
use crate::gl::player::{Options, Player, Report};
use crate::{Column, Draw, Input, Result, Walk};

/// Every driver captures at least 64 words for each vertex, of which the position may take four.
const WORDS_PER_PASS: usize = 56;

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

/// One attribute as the probe's shader declares it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tap {
    slot: Slot,
    shader_type: ShaderType,
}

impl Tap {
    /// None for what no shader can read.
    fn of(input: &Input, column: &Column) -> Option<Self> {
        let is_readable = !matches!(column.slot, Slot::COLOR_INDEX | Slot::EDGE_FLAG | Slot::POINT_SIZE);
        let base = input.shader_type.base;
        // A double input is only as wide as declared, since wider ones count twice against the limit.
        let rows =
            if base == Base::Double { input.components().end as u8 } else { column.slot.shader_type().rows };
        is_readable.then_some(Self { slot: column.slot, shader_type: ShaderType::vector(base, rows) })
    }

    fn words(self) -> usize {
        if self.shader_type.base == Base::Double { 8 } else { 4 }
    }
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
    progress: impl FnMut(Position),
) -> Result<(Report, Verdict)> {
    let mut verifier =
        Verifier { verdict: Verdict::default(), found, programs: FxHashMap::default(), taps: Vec::new() };
    let report = probe(trace, options, Walk::ALL_DRAWS, &mut verifier, progress)?;
    Ok((report, verifier.verdict))
}

impl<F: FnMut(Difference)> Subject for Verifier<F> {
    fn passes(&mut self, player: &mut Player, draws: &[Draw]) -> Result<Result<Vec<Pass>, Reason>> {
        let Some((gl, driver)) = player.driver()? else { return Ok(Err("it has no context".into())) };
        if draws.iter().any(|draw| draw.state.evaluated() != Evaluated::No) {
            return Ok(Err("each driver rounds the values of evaluators in its own way".into()));
        }
        self.taps = split_into_passes(draws);
        let pass = |taps: &Vec<Tap>| {
            let program = self
                .programs
                .entry((draws[0].state.context, taps.clone()))
                .or_insert_with(|| build(gl, driver, taps));
            Ok(Pass {
                program: program.clone()?,
                words: taps.iter().map(|tap| tap.words()).sum::<usize>().max(4),
            })
        };
        Ok(check_driver(driver).and_then(|()| self.taps.iter().map(pass).collect()))
    }

    fn captured(&mut self, draws: &[Draw], results: Result<Vec<Vec<u32>>, Reason>) {
        let results = match results {
            Ok(results) => results,
            Err(reason) => {
                return *self.verdict.not_compared.entry(reason).or_default() += draws.len() as u64;
            }
        };
        let fetchers: Vec<Fetcher> = draws.iter().map(Fetcher::whole).collect();
        let Some(counts) = fetchers.iter().map(count_points).collect::<Option<Vec<u64>>>() else {
            return *self
                .verdict
                .not_compared
                .entry("its indices are not all in their buffer".into())
                .or_default() += draws.len() as u64;
        };
        let expected: u64 = counts.iter().sum();
        let words = |taps: &[Tap]| taps.iter().map(|tap| tap.words()).sum::<usize>().max(4);
        let actual = results
            .iter()
            .zip(&self.taps)
            .map(|(result, taps)| (result.len() / words(taps)) as u64)
            .find(|&actual| actual != expected);
        self.verdict.compared += draws.len() as u64;
        if let Some(actual) = actual {
            self.verdict.differing += 1;
            let [expected, actual] = [expected, actual].map(|count| vec![Number::Uint(count as u32)]);
            return (self.found)(Difference {
                draw: draws[0].state.number,
                instance: 0,
                vertex: 0,
                attribute: None,
                expected,
                actual,
                departure: None,
                count: 1,
            });
        }
        let mut comparison = Comparison {
            taps: &self.taps,
            results: &results,
            point: 0,
            undefined: 0,
            found: BTreeMap::new(),
        };
        for (draw, fetcher) in draws.iter().zip(&fetchers) {
            let Ok(()) = fetcher.each(|batch| {
                comparison.batch(draw, batch);
                Ok::<(), Infallible>(())
            });
            self.verdict.differing += u64::from(!comparison.found.is_empty());
            std::mem::take(&mut comparison.found).into_values().for_each(&mut self.found);
        }
        self.verdict.undefined_values += comparison.undefined;
    }
}

/// How many rows are vertices. None if that depends on an index that is not known.
pub(super) fn count_points(fetcher: &Fetcher) -> Option<u64> {
    let mut points = 0;
    let count = |batch: &Batch| {
        (0..batch.len()).try_for_each(|row| match batch.row(row) {
            Row::NoIndex(_) => Err(()),
            row => {
                points += u64::from(row != Row::Restart);
                Ok(())
            }
        })
    };
    fetcher.each(count).ok().map(|()| points)
}

fn split_into_passes(draws: &[Draw]) -> Vec<Vec<Tap>> {
    let mut taps: Vec<Tap> = Vec::new();
    for tap in draws.iter().flat_map(Draw::columns).filter_map(|(input, _, column)| Tap::of(input, column)) {
        match taps.iter_mut().find(|it| it.slot == tap.slot) {
            Some(known) => known.shader_type.rows = known.shader_type.rows.max(tap.shader_type.rows),
            None => taps.push(tap),
        }
    }
    let mut passes = vec![Vec::<Tap>::new()];
    for tap in taps {
        match passes
            .last_mut()
            .filter(|pass| pass.iter().map(|it| it.words()).sum::<usize>() + tap.words() <= WORDS_PER_PASS)
        {
            Some(pass) => pass.push(tap),
            None => passes.push(vec![tap]),
        }
    }
    passes
}

/// A shader that passes its inputs on, four words at a time.
fn build(gl: Gl, driver: &Driver, taps: &[Tap]) -> Result<u32, Reason> {
    let has_doubles = taps.iter().any(|tap| tap.shader_type.base == Base::Double);
    let version = match (driver.api, driver.profile, has_doubles) {
        (Api::Gles, ..) => "300 es",
        (_, Profile::Core, false) => "140",
        (_, Profile::Core, true) => "410",
        (.., false) => "130",
        (.., true) => "410 compatibility",
    };
    let program = call!(gl, glCreateProgram()) as u32;
    let (mut head, mut body, mut outputs) = (format!("#version {version}\n"), String::new(), Vec::new());
    let mut output = |head: &mut String, base: Base, value: String| {
        let name = format!("out{}", outputs.len());
        let _ = writeln!(head, "flat out {} {name};", ShaderType::vector(base, 4));
        let _ = writeln!(body, "{name} = {value};");
        outputs.push(name);
    };
    for &Tap { slot, shader_type } in taps {
        if let Some(location) = slot.location() {
            let _ = writeln!(head, "in {shader_type} {slot};");
            gl.bind_location(Id::glBindAttribLocation, program, location, &slot.to_string()[..].into());
        }
        let widened = format!(
            "{}({slot}{})",
            ShaderType::vector(shader_type.base, 4),
            ", 0".repeat(4 - usize::from(shader_type.rows))
        );
        if shader_type.base == Base::Double {
            for [a, b] in [['x', 'y'], ['z', 'w']] {
                output(
                    &mut head,
                    Base::Uint,
                    format!("uvec4(unpackDouble2x32({widened}.{a}), unpackDouble2x32({widened}.{b}))"),
                );
            }
        } else {
            output(&mut head, shader_type.base, widened);
        }
    }
    if taps.is_empty() {
        output(&mut head, Base::Float, "vec4(0)".into());
    }
    let source = format!("{head}void main() {{\n{body}gl_Position = vec4(0.0);\n}}\n");
    let fails = |log| format!("the driver rejects the probe's shader: {log}");
    gl.attach_source(program, gl::VERTEX_SHADER, &[source.as_bytes()]).map_err(fails)?;
    if driver.api == Api::Gles {
        gl.attach_source(program, gl::FRAGMENT_SHADER, &[b"#version 300 es\nvoid main() {}"])
            .map_err(fails)?;
    }
    gl.capture_outputs(program, &outputs);
    call!(gl, glLinkProgram(program));
    gl.link_failure(program).map_or(Ok(program), |log| Err(fails(log)))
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
        Some(
            result
                .chunks_exact(taps.iter().map(|tap| tap.words()).sum())
                .skip(self.point)
                .map(move |point| &point[offset..]),
        )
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
