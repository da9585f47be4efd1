//! The bytes around the selected vertex, coloured by attribute.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use vertrace_analysis::describe::{self, LayoutRow, grouped};
use vertrace_formats::state::Array;
use vertrace_replayer::Draw;
use vertrace_replayer::fetch::Window;

use super::{Content, cursor};
use crate::state::app::App;
use crate::state::theme::Theme;

/// The selected attribute of the selected vertex, amid its neighbours.
struct Dump<'a> {
    app: &'a App,
    rows: &'a [LayoutRow<'a>],
    array: &'a Array,
    /// None until the bytes are loaded.
    window: Option<&'a Window>,
    selected: Range<u64>,
}

pub(super) fn content(app: &App, area: Rect) -> Content {
    let Some(shown) = app.shown() else { return Content::message("Bytes", "", area) };
    let rows = describe::layout(&shown.draw);
    let array = rows.get(app.attribute).and_then(|row| row.supply.array());
    let (Some(array), Some(start)) = (array, app.byte_cursor()) else {
        let text = "This attribute of this vertex comes from no array. ←→ choose another.";
        return Content::message("Bytes", text, area);
    };
    let window = match app.tasks.bytes.latest() {
        Some(((of, attribute, _), window)) if of == shown && *attribute == app.attribute => window.as_ref(),
        _ => None,
    };
    let selected = start..start.saturating_add(array.attribute.format.bytes().into());
    let dump = Dump { app, rows: &rows, array, window, selected };

    let size = array.store.buffer().map(|buffer| format!(" · {} bytes", grouped(buffer.size)));
    Content {
        title: format!("Bytes · {}{}", describe::store_name(&array.store), size.unwrap_or_default()),
        footer: format!(
            "[{}] of vertex {} at {start} · ·· is no data",
            rows[app.attribute].name(),
            app.vertex
        ),
        lines: dump.lines(first_vertex(&shown.draw, array).unwrap_or(start), area),
    }
}

/// Where the first of the attributes starts that an array is interleaved with.
fn first_vertex(draw: &Draw, array: &Array) -> Option<u64> {
    let groups = describe::interleavings(draw);
    let group = groups.iter().find(|group| group.members.iter().any(|(_, it)| it.slot == array.slot))?;
    Some(group.start)
}

fn holds(array: &Array, byte: u64) -> bool {
    let Some(distance) = byte.checked_sub(array.element_range(0).start) else { return false };
    let within = distance.checked_rem(array.binding.stride.into()).unwrap_or(distance);
    within < array.attribute.format.bytes().into()
}

impl Dump<'_> {
    /// The lines break in step with `origin`, and the selected one is in the middle.
    fn lines(&self, origin: u64, area: Rect) -> Vec<(Line<'static>, Option<u64>)> {
        let start = self.selected.start;
        let digits = start.saturating_add(4096).to_string().len();
        let per_line = self.bytes_per_line(usize::from(area.width).saturating_sub(digits + 3));
        let selected_line = start.saturating_sub(start.wrapping_sub(origin) % per_line);
        let lines_above = (selected_line / per_line).min(u64::from(area.height) / 2);

        let mut from = selected_line - lines_above * per_line;
        let mut lines = Vec::new();
        for _ in 0..area.height {
            let to = from.saturating_add(per_line);
            let offset = format!("{}{from:>digits$}", cursor(from == selected_line));
            let mut line = Line::from(Span::styled(offset, Theme::DIM));
            for at in from..to {
                line.extend([Span::raw(self.mark_before(at, at == from)), self.byte(at)]);
            }
            if to == self.selected.end {
                line.push_span("]");
            }
            lines.push((line, None));
            from = to;
        }
        lines
    }

    /// One vertex to a line where it fits, so that each attribute is a column.
    fn bytes_per_line(&self, cells: usize) -> u64 {
        let room = (cells / 3).clamp(1, 64) as u64;
        let stride = u64::from(self.array.binding.stride);
        (4..=room).rev().find(|&length| stride.is_multiple_of(length)).unwrap_or(room.min(16))
    }

    fn mark_before(&self, at: u64, starts_line: bool) -> &'static str {
        if at == self.selected.start {
            "["
        } else if at == self.selected.end && !starts_line {
            "]"
        } else {
            " "
        }
    }

    fn byte(&self, at: u64) -> Span<'static> {
        let text = match self.window.map(|window| window.get(at..at.saturating_add(1))) {
            Some(Ok([value])) => format!("{value:02x}"),
            Some(_) => "··".into(),
            None => "  ".into(),
        };
        let style = self.owner(at).map_or(Theme::DIM, |row| self.app.theme.attribute(row));
        Span::styled(text, if self.selected.contains(&at) { style.reversed() } else { style })
    }

    /// The row of the layout that reads a byte. The selected one wins.
    fn owner(&self, at: u64) -> Option<usize> {
        if holds(self.array, at) {
            return Some(self.app.attribute);
        }
        let reads_it = |other: &Array| other.binding.feed == self.array.binding.feed && holds(other, at);
        self.rows.iter().position(|row| row.supply.array().is_some_and(reads_it))
    }
}
