//! The bytes around the selected vertex, coloured by attribute.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use vertrace_analysis::describe::{self, grouped};
use vertrace_formats::state::Array;

use super::{Content, cursor};
use crate::state::app::App;
use crate::state::theme::Theme;

fn holds(array: &Array, byte: u64) -> bool {
    let within = byte
        .checked_sub(array.element_range(0).start)
        .map(|it| it.checked_rem(array.binding.stride.into()).unwrap_or(it));
    within.is_some_and(|within| within < array.attribute.format.bytes().into())
}

pub(super) fn content(app: &App, area: Rect) -> Content {
    let Some(shown) = app.shown() else { return Content::message("Bytes", "", area) };
    let rows = describe::layout(&shown.draw);
    let Some(((row, array), start)) =
        rows.get(app.attribute).and_then(|row| Some((row, row.supply.array()?))).zip(app.byte_cursor())
    else {
        return Content::message(
            "Bytes",
            "This attribute of this vertex comes from no array. ←→ choose another.",
            area,
        );
    };
    let window = app
        .tasks
        .bytes
        .latest()
        .filter(|((of, attribute, _), _)| (of, *attribute) == (shown, app.attribute))
        .and_then(|(_, it)| it.as_ref());
    let own = start..start.saturating_add(array.attribute.format.bytes().into());
    let digits = start.saturating_add(4096).to_string().len();
    // One vertex to a line where it fits, so that each attribute is a column.
    let (room, stride) = (
        (usize::from(area.width).saturating_sub(digits + 3) / 3).clamp(1, 64) as u64,
        u64::from(array.binding.stride),
    );
    let per_line = (4..=room).rev().find(|length| stride % length == 0).unwrap_or(room.min(16));
    let origin = describe::interleavings(&shown.draw)
        .iter()
        .find(|it| it.members.iter().any(|(_, it)| it.slot == array.slot))
        .map_or(start, |it| it.start);
    let selected_line = start.saturating_sub(start.wrapping_sub(origin) % per_line);
    let top = selected_line - (selected_line / per_line).min(u64::from(area.height) / 2) * per_line;
    let byte = |at: u64| {
        let text = match window.map(|window| window.get(at..at.saturating_add(1))) {
            Some(Ok([value])) => format!("{value:02x}"),
            Some(_) => "··".into(),
            None => "  ".into(),
        };
        let is_owner = |&column: &usize| {
            rows[column]
                .supply
                .array()
                .is_some_and(|it| it.binding.feed == array.binding.feed && holds(it, at))
        };
        let style = [app.attribute]
            .into_iter()
            .chain(0..rows.len())
            .find(is_owner)
            .map_or(Theme::DIM, |column| app.theme.attribute(column));
        let bracket = if at == own.start {
            "["
        } else if at == own.end {
            "]"
        } else {
            " "
        };
        [Span::raw(bracket), Span::styled(text, if own.contains(&at) { style.reversed() } else { style })]
    };
    let line = |line: u64| {
        let (from, to) = (top.saturating_add(line * per_line), top.saturating_add((line + 1) * per_line));
        let offset = Span::styled(format!("{}{from:>digits$}", cursor(from == selected_line)), Theme::DIM);
        let mut spans: Vec<Span> = [offset]
            .into_iter()
            .chain((from..to).flat_map(byte))
            .chain((to == own.end).then(|| Span::raw("]")))
            .collect();
        if from == own.end && spans.len() > 1 {
            spans[1] = Span::raw(" ");
        }
        (Line::from(spans), None)
    };
    let size =
        array.store.buffer().map(|buffer| format!(" · {} bytes", grouped(buffer.size))).unwrap_or_default();
    Content {
        title: format!("Bytes · {}{size}", describe::store_name(&array.store)),
        footer: format!("[{}] of vertex {} at {start} · ·· is no data", row.name(), app.vertex),
        lines: (0..area.height.into()).map(line).collect(),
    }
}
