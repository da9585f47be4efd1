//! A draw and its layout, in words.

use unicode_width::UnicodeWidthStr;
use vertrace_formats::CallNumber;
use vertrace_formats::api::gl;
use vertrace_formats::state::{Array, Buffer, Feed, Store};
use vertrace_formats::vertex::{Number, Slot};
use vertrace_replayer::{Column, Draw, Input, Supply};

/// 21516 as "21,516".
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// "1 draw", "2 draws".
pub fn counted(number: u64, noun: &str) -> String {
    match (number, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "vertex" | "index") => format!("{} {}ices", grouped(number), &noun[..noun.len() - 2]),
        _ => format!("{} {noun}s", grouped(number)),
    }
}

pub fn joined(numbers: impl IntoIterator<Item = Number>) -> String {
    numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(", ")
}

pub fn mode_name(mode: u32) -> String {
    let names = "POINTS LINES LINE_LOOP LINE_STRIP TRIANGLES TRIANGLE_STRIP TRIANGLE_FAN QUADS QUAD_STRIP POLYGON \
        LINES_ADJACENCY LINE_STRIP_ADJACENCY TRIANGLES_ADJACENCY TRIANGLE_STRIP_ADJACENCY PATCHES";
    names
        .split_whitespace()
        .nth(mode as usize)
        .filter(|_| mode <= gl::PATCHES)
        .map_or_else(|| format!("mode {mode:#x}"), str::to_owned)
}

/// What the program itself calls the draw: its debug group, or else a label of what it uses.
pub fn label(draw: &Draw) -> Option<String> {
    let buffers =
        draw.columns().filter_map(|(_, _, column)| column.supply.array()?.store.buffer()?.label.as_ref());
    let objects = draw.arrays().and_then(|arrays| arrays.label.as_ref()).into_iter().chain(buffers);
    let program = draw.state.program.as_ref().and_then(|program| program.label.as_ref());
    draw.state
        .debug_groups
        .last()
        .into_iter()
        .chain(objects)
        .chain(program)
        .next()
        .map(|label| label.to_string())
}

/// "36", or "6 × 900" with instances.
pub fn size(draw: &Draw) -> String {
    match (draw.unknown_span, draw.span.instances) {
        (Some(_), _) => "?".into(),
        (_, 1) => draw.span.count.to_string(),
        (_, instances) => format!("{} × {instances}", draw.span.count),
    }
}

/// Such as "TRIANGLES · 36 × u16 indices from buffer 3 · 900 instances".
pub fn summary(draw: &Draw) -> String {
    let span = draw.span;
    let mut parts = vec![mode_name(draw.state.mode)];
    parts.push(match (draw.unknown_span, draw.indices()) {
        (Some(reason), _) => reason.to_owned(),
        (_, Some(indices)) => {
            let offset = if span.first > 0 && indices.store.buffer().is_some() {
                format!(" + {}", span.first)
            } else {
                String::new()
            };
            format!(
                "{} × {} indices from {}{offset}",
                grouped(span.count.into()),
                indices.kind,
                store_name(&indices.store)
            )
        }
        _ if span.first > 0 => format!("{} from {}", counted(span.count.into(), "vertex"), span.first),
        _ => counted(span.count.into(), "vertex"),
    });
    parts.extend(
        (span.instances != 1 && draw.unknown_span.is_none())
            .then(|| counted(span.instances.into(), "instance")),
    );
    parts.extend((span.base_vertex != 0).then(|| format!("base vertex {}", span.base_vertex)));
    parts.extend((span.base_instance != 0).then(|| format!("base instance {}", span.base_instance)));
    parts.extend(draw.restart_index().map(|index| format!("restart at {index}")));
    parts.extend(draw.state.list.map(|list| format!("list {list}")));
    parts.join(" · ")
}

pub fn buffer_name(buffer: &Buffer) -> String {
    let label = buffer.label.as_ref().map(|label| format!(" {label:?}")).unwrap_or_default();
    format!("buffer {}{label}", buffer.name)
}

pub fn store_name(store: &Store) -> String {
    match store {
        Store::Buffer(buffer) => buffer_name(buffer),
        Store::Client(_) => "client memory".into(),
        Store::Nothing => "no buffer".into(),
    }
}

/// One location of a draw's layout.
#[derive(Clone)]
pub struct LayoutRow<'d> {
    /// None for an enabled array that no input reads.
    pub input: Option<(&'d Input, usize)>,
    pub slot: Slot,
    pub supply: Supply,
}

pub fn layout<'d>(draw: &'d Draw) -> Vec<LayoutRow<'d>> {
    let read = draw.columns().map(|(input, at, Column { slot, supply })| LayoutRow {
        input: Some((input, at)),
        slot: *slot,
        supply: supply.clone(),
    });
    let unread = draw.unread_arrays().map(|array| LayoutRow {
        input: None,
        slot: array.slot,
        supply: Supply::Array(array.clone()),
    });
    read.chain(unread).collect()
}

impl LayoutRow<'_> {
    pub const HEADINGS: [&'static str; 10] =
        ["loc", "name", "shader", "format", "source", "offset", "stride", "div", "bind", "set"];
    /// Which of the cells hold numbers.
    const IS_NUMERIC: [bool; 10] = [true, false, false, false, false, true, true, true, true, false];

    pub fn name(&self) -> String {
        match self.input {
            Some((input, at)) => input.column_name(at),
            None if self.slot.location().is_some() => "(not read)".into(),
            None => format!("({} not read)", self.slot),
        }
    }

    /// The calls that gave it its present state, each with the fields that it set.
    pub fn calls(&self) -> Vec<(&'static str, CallNumber)> {
        let calls = match &self.supply {
            Supply::Array(Array { attribute, binding, store, .. }) => vec![
                ("format", attribute.format_call),
                ("binding", binding.call.filter(|_| binding.call != attribute.format_call)),
                ("divisor", binding.divisor_call),
                ("enable", attribute.enable_call),
                ("data", store.buffer().and_then(|buffer| buffer.sized_by)),
            ],
            Supply::Constant(current) => vec![("value", current.call)],
            Supply::Immediate => Vec::new(),
        };
        calls.into_iter().filter_map(|(what, call)| Some((what, call?))).collect()
    }

    /// The headings, then the rows, each cell padded to its column. A column that no row uses is left out,
    /// and so are the least needed ones until the rest fits `width`, with `gap` between columns.
    pub fn aligned(rows: &[[String; 10]], width: usize, gap: usize) -> Vec<Vec<String>> {
        let headings = Self::HEADINGS.map(String::from);
        let widest = |at: usize| {
            rows.iter()
                .map(|row| row[at].width())
                .max()
                .filter(|&it| it > 0)
                .map(|it| it.max(headings[at].len()))
        };
        let mut widths: [Option<usize>; 10] = std::array::from_fn(widest);
        for dispensable in [9, 8, 4, 0, 2] {
            if widths.iter().flatten().map(|width| width + gap).sum::<usize>() > width.saturating_add(gap) {
                widths[dispensable] = None;
            }
        }
        let pad = |at: usize, cell: &String| {
            let padding = " ".repeat(widths[at]?.saturating_sub(cell.width()));
            Some(if Self::IS_NUMERIC[at] { padding + cell } else { cell.clone() + &padding })
        };
        std::iter::once(&headings)
            .chain(rows)
            .map(|row| row.iter().enumerate().filter_map(|(at, cell)| pad(at, cell)).collect())
            .collect()
    }

    /// Under [`Self::HEADINGS`].
    pub fn cells(&self, draw: &Draw) -> [String; 10] {
        let mut cells: [String; 10] = Default::default();
        cells[0] = self.slot.location().map_or("-".into(), |location| location.to_string());
        cells[1] = self.name();
        cells[2] = self.input.map_or(String::new(), |(input, _)| {
            if input.is_declared { input.shader_type.to_string() } else { "-".into() }
        });
        cells[9] = self.calls().first().map_or(String::new(), |(_, call)| format!("#{call}"));
        match &self.supply {
            Supply::Array(array) => {
                let (binding, offset) = (array.binding, array.element_range(0).start);
                cells[3] = array.attribute.format.to_string();
                cells[4] = if let Feed::Detached { name, .. } = binding.feed {
                    format!("deleted buffer {name}")
                } else {
                    store_name(&array.store)
                };
                cells[5] =
                    if binding.feed == Feed::Client { format!("{offset:#x}") } else { offset.to_string() };
                cells[6] = binding.stride.to_string();
                cells[7] = if binding.divisor == 0 { String::new() } else { binding.divisor.to_string() };
                cells[8] = array
                    .attribute
                    .binding
                    .location()
                    .filter(|_| array.attribute.binding != array.slot)
                    .map_or(String::new(), |it| it.to_string());
            }
            Supply::Constant(current) => {
                cells[3] = if current.call.is_some() { "constant" } else { "never set" }.into();
                cells[4] = draw.value_of(current.held).map_or_else(
                    |fault| fault.to_string(),
                    |value| joined(value.numbers()).replace(".0,", ",").trim_end_matches(".0").into(),
                );
            }
            Supply::Immediate => (cells[3], cells[4]) = ("per vertex".into(), "glBegin".into()),
        }
        cells
    }
}

/// Arrays that lie within one stride of each other in one store.
pub struct Interleaving<'d> {
    pub store: &'d Store,
    /// The largest of theirs.
    pub stride: u32,
    /// Where the first of them starts.
    pub start: u64,
    /// Each with its number among the draw's columns, sorted by offset.
    pub members: Vec<(usize, &'d Array)>,
}

pub fn interleavings<'d>(draw: &'d Draw) -> Vec<Interleaving<'d>> {
    let mut arrays: Vec<(usize, &Array)> = draw
        .columns()
        .enumerate()
        .filter_map(|(at, (_, _, column))| Some((at, column.supply.array()?)))
        .collect();
    arrays.sort_by_key(|(_, array)| array.element_range(0).start);
    let mut groups: Vec<Interleaving> = Vec::new();
    for (at, array) in arrays.into_iter().filter(|(_, array)| !matches!(array.store, Store::Nothing)) {
        let start = array.element_range(0).start;
        let joins = |group: &&mut Interleaving| {
            let first = group.members[0].1.binding;
            (first.feed, first.divisor) == (array.binding.feed, array.binding.divisor)
                && start - group.start < group.stride.max(array.binding.stride).into()
        };
        match groups.iter_mut().find(joins) {
            Some(group) => {
                group.stride = group.stride.max(array.binding.stride);
                group.members.push((at, array));
            }
            None => groups.push(Interleaving {
                store: &array.store,
                stride: array.binding.stride,
                start,
                members: vec![(at, array)],
            }),
        }
    }
    groups
}

/// Who owns a run of a stride's bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Gap,
    Column(usize),
    Overlap,
}

impl Interleaving<'_> {
    /// The runs of one stride's bytes, each with its length. An element longer than the stride wraps around.
    pub fn runs(&self) -> Vec<(Owner, usize)> {
        let mut owners = vec![Owner::Gap; self.stride.min(2048) as usize];
        for (column, array) in &self.members {
            // An array with a smaller stride than its neighbours comes several times.
            let repeats = (owners.len() as u64).checked_div(array.binding.stride.into()).unwrap_or(0).max(1);
            for at in (0..repeats)
                .flat_map(|element| array.element_range(element))
                .filter_map(|byte| (byte - self.start).checked_rem(self.stride.into()))
            {
                if let Some(owner) = owners.get_mut(at as usize) {
                    *owner = if *owner == Owner::Gap { Owner::Column(*column) } else { Owner::Overlap };
                }
            }
        }
        owners.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect()
    }

    /// The runs as text of about `width` cells, such as "[position····][uv··]___".
    pub fn map(&self, draw: &Draw, width: usize) -> Vec<(Owner, String)> {
        let names: Vec<String> = draw.columns().map(|(input, at, _)| input.column_name(at)).collect();
        let scale = (width as f32 / self.stride.clamp(1, 2048) as f32).min(3.0);
        let draw_run = |(owner, bytes): (Owner, usize)| {
            let cells = ((bytes as f32 * scale) as usize).max(1);
            let text = match owner {
                Owner::Gap => "_".repeat(cells),
                Owner::Overlap => "!".repeat(cells),
                Owner::Column(at) => format!(
                    "[{}]",
                    names[at]
                        .chars()
                        .chain(std::iter::repeat('·'))
                        .take(cells.max(3) - 2)
                        .collect::<String>()
                ),
            };
            (owner, text)
        };
        self.runs().into_iter().map(draw_run).collect()
    }
}
