//! The list of frames and draws.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::{Content, cursor, padded, scrolled, selection};
use crate::background::loaders::DrawLine;
use crate::background::task::Pending;
use crate::state::app::App;
use crate::state::panes::Pane;
use crate::state::theme::Theme;

pub(super) fn content(app: &App, area: Rect) -> Content {
    let title = app.filter.as_ref().map_or("Draws".into(), |filter| format!("Draws with {filter:?}"));
    let Some((_, all)) =
        app.tasks.list.latest().filter(|_| app.filter.is_none() || !app.tasks.list.is_busy())
    else {
        return Content::message(title, "Looking…", area);
    };
    if all.is_empty() {
        return Content::message(title, "None. Esc shows all draws.", area);
    }
    let (height, middle) = (usize::from(area.height), all.partition_point(|line| line.number < app.draw));
    let near = &all[middle.saturating_sub(height)..all.len().min(middle + height)];
    let digits = near.last().map_or(1, |line| line.number.to_string().len());
    let mut lines = Vec::new();
    for frame in near.chunk_by(|a, b| a.frame == b.frame) {
        lines.push((Line::styled(format!("▾ frame {}", frame[0].frame), Theme::DIM), None));
        lines
            .extend(frame.iter().map(|draw| (line(app, draw, digits, area.width.into()), Some(draw.number))));
    }
    let selected = lines.iter().position(|(_, number)| *number >= Some(app.draw)).unwrap_or(lines.len());
    lines.drain(..scrolled(selected as u64, lines.len() as u64, height as u64) as usize);
    Content {
        title,
        footer: if app.filter.is_some() { format!("{} found", all.len()) } else { String::new() },
        lines,
    }
}

fn line(app: &App, draw: &DrawLine, digits: usize, width: usize) -> Line<'static> {
    let is_selected = draw.number == app.draw;
    let label = padded(&draw.label, width.saturating_sub(digits + draw.size.width() + 4));
    let text = Span::styled(
        format!("{}{:>digits$} {label} {}", cursor(is_selected), draw.number, draw.size),
        selection(app, Pane::Draws, is_selected),
    );
    let mark = app
        .tasks
        .survey()
        .severity_of(draw.number)
        .map(|severity| Span::styled(Theme::mark(severity), app.theme.severity(severity)));
    [text].into_iter().chain(mark).collect()
}
