//! The table of a draw's layout: a row for each location.

use unicode_width::UnicodeWidthStr;
use vertrace_formats::CallNumber;
use vertrace_formats::state::{Array, Feed};
use vertrace_formats::vertex::Slot;
use vertrace_replayer::{Column, Draw, Input, Supply};

use super::{joined, store_name};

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
                cells[4] = draw.value_of(current.value).map_or_else(
                    |fault| fault.to_string(),
                    |value| joined(value.numbers()).replace(".0,", ",").trim_end_matches(".0").into(),
                );
            }
            Supply::Immediate => (cells[3], cells[4]) = ("per vertex".into(), "glBegin".into()),
        }
        cells
    }
}
