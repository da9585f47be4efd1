//! What the tasks compute. None of this runs on the UI thread.

use std::convert::Infallible;
use std::ops::{ControlFlow, Deref, Range};
use std::sync::Arc;

use vertrace_formats::file::Trace;
use vertrace_formats::record::split_strings;
use vertrace_formats::vertex::Number;
use vertrace_formats::{DrawNumber, Text};
use vertrace_replayer::fetch::{Batch, Fetcher};
use vertrace_replayer::{Draw, Walk};

use crate::calls::{each_call, shortened};
use crate::describe;
use crate::edit::Edit;

/// The mesh and the minimum and maximum cover this many rows of a draw.
pub(super) const SURVEYED_ROWS: u32 = 1 << 23;
/// A filter lists this many draws.
const MOST_MATCHES: usize = 100_000;

/// A draw, ready to be shown. Two are equal if they are the same load.
#[derive(Clone)]
pub(super) struct Shown(Arc<Loaded>);

pub(super) struct Loaded {
    /// With the edits applied.
    pub(super) draw: Draw<'static>,
    pub(super) original: Draw<'static>,
    /// The layout's cells.
    pub(super) cells: Vec<[String; 10]>,
    /// Those of the draw before or, while it is edited, of the original.
    pub(super) earlier_cells: Option<Vec<[String; 10]>>,
}

impl Deref for Shown {
    type Target = Loaded;

    fn deref(&self) -> &Loaded {
        &self.0
    }
}

impl PartialEq for Shown {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

pub(super) fn draw(trace: &'static Trace, number: u64, edits: Option<&[Edit]>) -> Result<Shown, String> {
    let mut found: Vec<Draw> =
        Walk::draws(trace, DrawNumber(number.saturating_sub(1))..DrawNumber(number + 1))
            .map(|it| Draw::new(trace, it))
            .collect();
    let original = found
        .pop_if(|draw| draw.state.number.0 == number)
        .ok_or_else(|| vertrace_replayer::Error::LostDraw(DrawNumber(number)).to_string())?;
    let cells = |draw: &Draw| describe::layout(draw).iter().map(|row| row.cells(draw)).collect();
    let draw = Edit::apply(edits.unwrap_or_default(), &original);
    let earlier_cells = if edits.is_some() { Some(&original) } else { found.last() }.map(cells);
    Ok(Shown(Arc::new(Loaded { cells: cells(&draw), earlier_cells, draw, original })))
}

/// One line of the list of draws.
pub(super) struct DrawLine {
    pub(super) number: u64,
    pub(super) frame: u64,
    pub(super) label: String,
    pub(super) size: String,
}

impl DrawLine {
    fn of(draw: &Draw) -> Self {
        let label = describe::label(draw)
            .map_or_else(|| describe::mode_name(draw.state.mode).to_lowercase(), |it| it.to_string());
        Self { number: draw.state.number.0, frame: draw.state.frame.0, label, size: describe::size(draw) }
    }
}

fn contains(text: &str, part: &str) -> bool {
    text.to_lowercase().contains(&part.to_lowercase())
}

fn matches(draw: &Draw, part: &str) -> bool {
    let names = draw
        .inputs
        .iter()
        .map(|input| &input.name)
        .chain(draw.state.debug_groups.iter())
        .map(Text::to_string);
    let texts = [describe::summary(draw), describe::size(draw), draw.state.command.command().name.into()];
    names.chain(texts).chain(describe::label(draw).map(|it| it.to_string())).any(|text| contains(&text, part))
}

fn draws_in(trace: &Trace, numbers: Range<u64>) -> impl Iterator<Item = Draw<'_>> {
    Walk::draws(trace, DrawNumber(numbers.start)..DrawNumber(numbers.end))
        .map(|state| Draw::new(trace, state))
}

#[derive(Clone, PartialEq)]
pub(super) enum Listing {
    Range(Range<u64>),
    Matching(String),
}

pub(super) fn list(trace: &Trace, listing: &Listing) -> Vec<DrawLine> {
    match listing {
        Listing::Range(numbers) => draws_in(trace, numbers.clone()).map(|draw| DrawLine::of(&draw)).collect(),
        Listing::Matching(part) => draws_in(trace, 0..u64::MAX)
            .filter(|draw| matches(draw, part))
            .take(MOST_MATCHES)
            .map(|it| DrawLine::of(&it))
            .collect(),
    }
}

pub(super) fn rows(draw: &Draw, instance: u32, vertices: Range<u32>) -> Batch {
    let mut batch = Batch::default();
    Fetcher::new(draw, vertices.clone(), instance..instance.saturating_add(1))
        .fetch(instance, vertices, &mut batch);
    batch
}

/// For each component of each column, its minimum and its maximum. NaN is neither.
pub(super) type Extremes = Vec<[Option<[Number; 2]>; 4]>;

pub(super) fn extremes(draw: &Draw) -> Extremes {
    let mut extremes = vec![[None::<[Number; 2]>; 4]; draw.columns().count()];
    let instances = SURVEYED_ROWS / draw.span.count.clamp(1, SURVEYED_ROWS);
    let Ok(()) = Fetcher::new(draw, 0..SURVEYED_ROWS, 0..instances).each(|batch| {
        for (((input, ..), values), extremes) in draw.columns().zip(&batch.columns).zip(&mut extremes) {
            for numbers in (0..batch.len()).filter_map(|row| values.numbers(row, input).ok()) {
                for (number, extreme) in
                    numbers.zip(&mut *extremes).filter(|(number, _)| !number.to_f64().is_nan())
                {
                    let [least, greatest] = extreme.get_or_insert([number; 2]);
                    *least = if number.to_f64() < least.to_f64() { number } else { *least };
                    *greatest = if number.to_f64() > greatest.to_f64() { number } else { *greatest };
                }
            }
        }
        Ok::<(), Infallible>(())
    });
    extremes
}

pub(super) struct CallLine {
    pub(super) number: u64,
    pub(super) text: String,
    pub(super) remark: Option<String>,
    /// The first draw at or after it.
    pub(super) draw: u64,
}

pub(super) fn calls(trace: &Trace, numbers: &Range<u64>) -> Vec<CallLine> {
    let mut lines = Vec::new();
    each_call(
        trace,
        |position| position.call.0 >= numbers.start,
        |listed| {
            lines.push(CallLine {
                number: listed.position.call.0,
                text: shortened(listed.to_string(), 400),
                remark: listed.remark(),
                draw: listed.position.draw.0,
            });
            if listed.position.call.0 + 1 < numbers.end {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        },
    );
    lines
}

pub(super) fn shader(draw: &Draw) -> Vec<String> {
    let Some(executable) = draw.executable() else {
        return vec!["This draw has no GLSL vertex shader.".into()];
    };
    let sources = executable.vertex_sources.iter().filter_map(|&blob| draw.trace.blob(blob).ok());
    let source: Vec<u8> =
        sources.flat_map(|joined| split_strings(&joined).collect::<Vec<_>>().concat()).collect();
    if source.is_empty() {
        return vec!["The trace has no source of this shader.".into()];
    }
    let line = |(at, line): (usize, &[u8])| {
        let parts: Vec<String> = line
            .trim_ascii_end()
            .split(|&byte| byte == b'\t')
            .map(|part| Text::from(part).to_string())
            .collect();
        format!("{:>4}  {}", at + 1, shortened(parts.join("    "), 1000))
    };
    source.trim_ascii_end().split(|&byte| byte == b'\n').enumerate().map(line).collect()
}

/// Work that a key starts, and that ends in a jump or a message.
#[derive(Clone, PartialEq)]
pub(super) enum Errand {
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
pub(super) enum Outcome {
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

pub(super) fn run(trace: &Trace, errand: &Errand) -> Outcome {
    let or_say = |found: Option<Outcome>, notice: String| found.unwrap_or(Outcome::Notice(notice));
    let first_of = |frame: u64| {
        let first = Walk::new(trace, Walk::ALL_DRAWS, |position| position.frame.0 >= frame)
            .find(|draw| draw.frame.0 >= frame);
        or_say(first.map(|draw| Outcome::Draw(draw.number.0)), "No later frame has a draw.".into())
    };
    match errand {
        Errand::FindDraw { part, from, is_forward } => {
            let found = neighbour(*from, *is_forward, |range, takes_first| {
                let mut all =
                    draws_in(trace, range).filter(|draw| matches(draw, part)).map(|draw| draw.state.number.0);
                if takes_first { all.next() } else { all.last() }
            });
            or_say(found.map(Outcome::Draw), format!("No draw matches {part:?}."))
        }
        Errand::FindCall { part, from, is_forward } => {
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
        Errand::FrameFrom(frame) => first_of(*frame),
        Errand::FrameOf(draw) => {
            first_of(draws_in(trace, *draw..draw + 1).next().map_or(0, |draw| draw.state.frame.0))
        }
        Errand::Export(shown, path) => {
            Outcome::Notice(match crate::export::export(&shown.draw, path.as_ref()) {
                Ok(written) => format!("Wrote {path}: {written}."),
                Err(error) => format!("Cannot write {path}: {error}."),
            })
        }
    }
}
