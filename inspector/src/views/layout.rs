//! The layout, with its byte maps; and the what-if view, which is the layout with its fields unlocked.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;
use vertrace_analysis::check::Severity;
use vertrace_analysis::describe::{self, LayoutRow, Owner};

use super::{Content, cursor, fitted, scrolled, selection, wrapped};
use crate::background::loaders::Shown;
use crate::state::app::App;
use crate::state::panes::Pane;
use crate::state::theme::Theme;
use crate::state::what_if::{Field, WhatIf};

type Lines = Vec<(Line<'static>, Option<u64>)>;

pub(super) fn content(app: &App, area: Rect) -> Content {
    let Some(shown) = app.shown() else {
        let error = app.tasks.shown.latest().and_then(|(_, loaded)| loaded.as_ref().err());
        return Content::message("Layout", error.map_or("Loading…", String::as_str), area);
    };
    let (mut lines, has_changes) = layout_lines(app, area.width);
    // In a low pane the attributes scroll, between the heading and whatever follows them.
    let hidden =
        lines.len().saturating_sub(area.height.into()).min(shown.cells.len().saturating_sub(
            if app.what_if.is_some() { 1 } else { usize::from(area.height).saturating_sub(1) },
        ));
    let (count, kept) = (shown.cells.len(), shown.cells.len() - hidden);
    let first = scrolled(app.attribute as u64, count as u64, kept as u64) as usize;
    lines.drain(1 + first + kept..1 + count);
    lines.drain(1..1 + first);
    let label = describe::label(&shown.draw).map(|label| format!(" · \"{label}\"")).unwrap_or_default();
    let (name, since) = if app.what_if.is_some() {
        ("What if", "* changed by you")
    } else {
        ("Layout", "* changed since the last draw")
    };
    Content {
        title: format!("{name}{label} · {}", describe::summary(&shown.draw)),
        footer: if has_changes { since.into() } else { String::new() },
        lines,
    }
}

/// Also says whether any attribute is marked as changed.
pub(super) fn layout_lines(app: &App, width: u16) -> (Lines, bool) {
    let Some(shown) = app.shown() else { return Default::default() };
    let (width, rows) = (usize::from(width), describe::layout(&shown.draw));
    let gap = if width > 90 { 2 } else { 1 };
    let table = LayoutRow::aligned(&shown.cells, width.saturating_sub(3), gap);
    let heading = if rows.is_empty() {
        "This draw reads no attribute.".into()
    } else {
        format!("   {}", table[0].join(&" ".repeat(gap)))
    };
    let (mut lines, mut has_changes) = (vec![(Line::styled(heading, Theme::DIM), None)], false);
    for (at, (row, cells)) in rows.iter().zip(&table[1..]).enumerate() {
        // Another buffer or another call is no change of layout.
        let earlier =
            shown.earlier_cells.as_ref().map(|all| all.iter().find(|it| it[..2] == shown.cells[at][..2]));
        let changed: Vec<&String> = [2, 3, 5, 6, 7, 8]
            .into_iter()
            .filter(|&it| earlier.is_some_and(|old| old.is_none_or(|old| old[it] != shown.cells[at][it])))
            .map(|it| &shown.cells[at][it])
            .collect();
        has_changes |= !changed.is_empty();
        let severity = app
            .draw_findings()
            .and_then(|findings| findings.iter().find(|it| it.slot == Some(row.slot)))
            .map(|it| it.severity);
        let mut spans = vec![
            Span::raw(cursor(at == app.attribute)),
            severity.map_or(Span::raw(" "), |severity| {
                Span::styled(Theme::mark(severity), app.theme.severity(severity))
            }),
            Span::raw(if changed.is_empty() { " " } else { "*" }),
        ];
        for (heading, cell) in table[0].iter().zip(cells) {
            let source = LayoutRow::HEADINGS.iter().position(|it| *it == heading.trim()).unwrap_or(0);
            let style = match source {
                _ if row.input.is_none() => Theme::DIM,
                1 => app.theme.attribute(at).patch(selection(app, Pane::Layout, at == app.attribute)),
                _ if changed.iter().any(|it| std::ptr::eq(*it, &shown.cells[at][source])) => Theme::STRONG,
                _ => Style::new(),
            };
            spans.extend([Span::styled(cell.clone(), style), Span::raw(" ".repeat(gap))]);
        }
        lines.push((Line::from(spans), Some(at as u64)));
    }
    let editor = app.what_if.iter().flat_map(|what_if| editor(app, what_if, shown, width));
    lines.extend(editor.chain(byte_maps(app, shown, width)).map(|line| (line, None)));
    (lines, has_changes)
}

fn byte_maps(app: &App, shown: &Shown, width: usize) -> Vec<Line<'static>> {
    let map = |group: &describe::Interleaving| {
        let (store, bytes) = (
            format!(" {} ", fitted(&describe::store_name(group.store), width / 3)),
            format!(" {} B", group.stride),
        );
        let runs = group.map(&shown.draw, width.saturating_sub(store.width() + bytes.len())).into_iter().map(
            |(owner, text)| match owner {
                Owner::Gap => Span::styled(text, Theme::DIM),
                Owner::Overlap => Span::styled(text, app.theme.severity(Severity::Error)),
                Owner::Column(column) => Span::styled(text, app.theme.attribute(column)),
            },
        );
        [Span::styled(store, Theme::DIM)]
            .into_iter()
            .chain(runs)
            .chain([Span::styled(bytes, Theme::DIM)])
            .collect()
    };
    describe::interleavings(&shown.draw).iter().map(map).collect()
}

fn editor(app: &App, what_if: &WhatIf, shown: &Shown, width: usize) -> Vec<Line<'static>> {
    let Some(edit) = app.edited() else {
        return vec![Line::styled(" No array feeds this attribute.", Theme::DIM)];
    };
    let mut lines = vec![Line::default()];
    for field in Field::ALL {
        let span = match field == what_if.field {
            true => Span::styled(format!("‹{}›", field.show(&edit)), app.theme.accent().reversed()),
            false => Span::raw(format!(" {} ", field.show(&edit))),
        };
        match lines.last_mut().filter(|line| line.width() + span.width() <= width) {
            Some(line) => line.push_span(span),
            None => lines.push(span.into()),
        }
    }
    let calls = what_if
        .calls(&shown.original)
        .into_iter()
        .flat_map(|call| wrapped(&format!("{call};"), width.saturating_sub(1)));
    lines.into_iter().chain(calls.map(|line| Line::styled(format!(" {line}"), app.theme.accent()))).collect()
}
