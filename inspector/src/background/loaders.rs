//! What the tasks compute. None of this runs on the UI thread.

use std::convert::Infallible;
use std::ops::{ControlFlow, Deref, Range};
use std::sync::Arc;

use vertrace_analysis::calls::{each_call, shortened};
use vertrace_analysis::describe;
use vertrace_analysis::edit::Edit;
use vertrace_formats::file::Trace;
use vertrace_formats::vertex::Number;
use vertrace_formats::{DrawNumber, Text};
use vertrace_replayer::fetch::{Batch, Fetcher};
use vertrace_replayer::{Draw, Walk};

/// The mesh and the minimum and maximum cover this many rows of a draw.
pub(crate) const SURVEYED_ROWS: u32 = 1 << 23;
/// A filter lists this many draws.
const MOST_MATCHES: usize = 100_000;

/// A draw, ready to be shown. Two are equal if they are the same load.
#[derive(Clone)]
pub(crate) struct Shown(Arc<Loaded>);

pub(crate) struct Loaded {
    /// With the edits applied.
    pub(crate) draw: Draw<'static>,
    pub(crate) original: Draw<'static>,
    /// The layout's cells.
    pub(crate) cells: Vec<[String; 10]>,
    /// Those of the draw before or, while it is edited, of the original.
    pub(crate) earlier_cells: Option<Vec<[String; 10]>>,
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

pub(crate) fn draw(trace: &'static Trace, number: u64, edits: Option<&[Edit]>) -> Result<Shown, String> {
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
pub(crate) struct DrawLine {
    pub(crate) number: u64,
    pub(crate) frame: u64,
    pub(crate) label: String,
    pub(crate) size: String,
}

impl DrawLine {
    fn of(draw: &Draw) -> Self {
        let label = describe::label(draw)
            .map_or_else(|| describe::mode_name(draw.state.mode).to_lowercase(), |it| it.to_string());
        Self { number: draw.state.number.0, frame: draw.state.frame.0, label, size: describe::size(draw) }
    }
}

pub(crate) fn contains(text: &str, part: &str) -> bool {
    text.to_lowercase().contains(&part.to_lowercase())
}

pub(crate) fn matches(draw: &Draw, part: &str) -> bool {
    let names = draw
        .inputs
        .iter()
        .map(|input| &input.name)
        .chain(draw.state.debug_groups.iter())
        .map(Text::to_string);
    let texts = [describe::summary(draw), describe::size(draw), draw.state.command.command().name.into()];
    names.chain(texts).chain(describe::label(draw).map(|it| it.to_string())).any(|text| contains(&text, part))
}

pub(crate) fn draws_in(trace: &Trace, numbers: Range<u64>) -> impl Iterator<Item = Draw<'_>> {
    Walk::draws(trace, DrawNumber(numbers.start)..DrawNumber(numbers.end))
        .map(|state| Draw::new(trace, state))
}

#[derive(Clone, PartialEq)]
pub(crate) enum Listing {
    Range(Range<u64>),
    Matching(String),
}

pub(crate) fn list(trace: &Trace, listing: &Listing) -> Vec<DrawLine> {
    match listing {
        Listing::Range(numbers) => draws_in(trace, numbers.clone()).map(|draw| DrawLine::of(&draw)).collect(),
        Listing::Matching(part) => draws_in(trace, 0..u64::MAX)
            .filter(|draw| matches(draw, part))
            .take(MOST_MATCHES)
            .map(|it| DrawLine::of(&it))
            .collect(),
    }
}

pub(crate) fn rows(draw: &Draw, instance: u32, vertices: Range<u32>) -> Batch {
    let mut batch = Batch::default();
    Fetcher::new(draw, vertices.clone(), instance..instance.saturating_add(1))
        .fetch(instance, vertices, &mut batch);
    batch
}

/// For each component of each column, its minimum and its maximum. NaN is neither.
pub(crate) type Extremes = Vec<[Option<[Number; 2]>; 4]>;

pub(crate) fn extremes(draw: &Draw) -> Extremes {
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

pub(crate) struct CallLine {
    pub(crate) number: u64,
    pub(crate) text: String,
    pub(crate) remark: Option<String>,
    /// The first draw at or after it.
    pub(crate) draw: u64,
}

pub(crate) fn calls(trace: &Trace, numbers: &Range<u64>) -> Vec<CallLine> {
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

pub(crate) fn shader(draw: &Draw) -> Vec<String> {
    if draw.executable().is_none() {
        return vec!["This draw has no GLSL vertex shader.".into()];
    }
    let source = draw.vertex_source();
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
