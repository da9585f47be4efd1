//! The table of vertices: what the shader received, or what it produced.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use vertrace_analysis::check::Severity;
use vertrace_analysis::describe::{grouped, joined};
use vertrace_formats::vertex::Number;
use vertrace_replayer::fetch::{Batch, Row};

use super::{Content, cursor, padded, scrolled, selection};
use crate::background::loaders::{SURVEYED_ROWS, Shown};
use crate::state::app::App;
use crate::state::panes::Pane;
use crate::state::theme::Theme;

/// The cells of one number.
const WIDTH: usize = 7;

/// One attribute of one row: its numbers, or why it has none.
type Entry = Result<Vec<Number>, String>;

/// A number as short as a cell of the table. The footer has the selected ones in full.
fn short(number: Number) -> String {
    let value = number.to_f64();
    let text = match (number, value.abs()) {
        (Number::Int(_) | Number::Uint(_), ..1e6) => number.to_string(),
        (_, size) if !size.is_finite() => format!("!{number}"),
        (_, 0.0 | 0.001..100.0) => format!("{value:.3}"),
        (_, 100.0..1e4) => format!("{value:.1}"),
        (_, 1e4..1e6) => format!("{value:.0}"),
        _ => [1, 0]
            .map(|digits| format!("{value:.digits$e}"))
            .into_iter()
            .find(|text| text.len() <= WIDTH)
            .unwrap_or_default(),
    };
    format!(" {text:>WIDTH$}")
}

pub(super) fn content(app: &App, area: Rect) -> Content {
    let name = match app.shows_outputs {
        false => "Vertices",
        true if app.what_if.is_some() => "Outputs, without your changes",
        true if !app.trace.summary.omissions.is_empty() => "Outputs, of an incomplete trace",
        true => "Outputs",
    };
    let Some((shown, batch)) = app.shown().zip(app.batch()) else { return Content::message(name, "", area) };
    let draw = &shown.draw;
    let instance = if draw.span.instances > 1 {
        format!(" · instance {} of {}", batch.instance, grouped(draw.span.instances.into()))
    } else {
        String::new()
    };
    let title = format!("{name} · {}{instance}", grouped(draw.span.count.into()));
    if draw.rows() == 0 {
        let reason = draw
            .state
            .refusal
            .map(|it| format!("GL refused this draw with {it}"))
            .or(draw.unknown_span.map(String::from));
        return Content::message(title, &reason.unwrap_or("This draw has no vertices.".into()), area);
    }
    let table = Table { app, shown, batch, area };
    if !app.shows_outputs {
        return table.inputs(title);
    }
    match app.tasks.outputs.value() {
        None => Content::message(title, &app.tasks.driver.status(), area),
        Some(Err(reason)) => Content::message(title, &format!("No outputs: {reason}."), area),
        Some(Ok(outputs)) => {
            let title = match outputs.left_out[..] {
                [] => title,
                _ => format!("{title} · left out: {}", outputs.left_out.join(", ")),
            };
            table.content(title, &outputs.variables, Vec::new(), |vertex, column| {
                let start: usize = outputs.variables[..column].iter().map(|(_, count)| count).sum();
                let row = outputs.rows.get(vertex as usize);
                let values = row.and_then(|row| row.get(start..start + outputs.variables[column].1));
                values.map(<[Number]>::to_vec).ok_or("not shown".into())
            })
        }
    }
}

struct Table<'a> {
    app: &'a App,
    shown: &'a Shown,
    batch: &'a Batch,
    area: Rect,
}

impl Table<'_> {
    fn row_of(&self, vertex: u32) -> Option<usize> {
        vertex.checked_sub(self.batch.first).map(|row| row as usize).filter(|&row| row < self.batch.len())
    }

    fn inputs(&self, title: String) -> Content {
        let draw = &self.shown.draw;
        let inputs: Vec<_> = draw.columns().map(|(input, ..)| input).collect();
        let headings: Vec<(String, usize)> =
            draw.columns().map(|(input, at, _)| (input.column_name(at), input.components().len())).collect();
        let is_partial = if draw.rows() > SURVEYED_ROWS.into() { " so far" } else { "" };
        let extreme = |side: usize, name: &str| {
            let entry = |column: usize| {
                let found = self.app.tasks.extremes.value().ok_or("…")?[column]
                    .iter()
                    .flatten()
                    .map(|pair| pair[side]);
                Some(found.collect::<Vec<_>>())
                    .filter(|it| it.len() == headings[column].1)
                    .ok_or(String::new())
            };
            (format!("{name}{is_partial}"), (0..inputs.len()).map(entry).collect())
        };
        let summary =
            if self.area.height > 5 { vec![extreme(0, "min"), extreme(1, "max")] } else { Vec::new() };
        self.content(title, &headings, summary, |vertex, column| {
            let numbers = self.batch.columns[column].numbers(self.row_of(vertex).ok_or("")?, inputs[column]);
            numbers.map(Iterator::collect).map_err(|fault| format!("✗ {fault}"))
        })
    }

    /// The first columns stay, and the attributes scroll so that the selected one is whole.
    fn content(
        &self,
        title: String,
        headings: &[(String, usize)],
        summary: Vec<(String, Vec<Entry>)>,
        entry: impl Fn(u32, usize) -> Entry,
    ) -> Content {
        let (app, count) = (self.app, self.shown.draw.span.count);
        let digits = (count - 1).to_string().len().max(3);
        let index_width = (0..self.batch.len()).map(|row| self.index(row).len()).max().unwrap_or(0).max(5);
        let frozen = 2 + digits + index_width;
        let width_of = |column: usize| headings[column].1 * (WIDTH + 1);
        let selected =
            if app.shows_outputs { app.output } else { app.attribute }.min(headings.len().saturating_sub(1));
        let fits_from = |&first: &usize| {
            (first..=selected).map(|it| width_of(it) + 2).sum::<usize>() + frozen <= self.area.width.into()
        };
        let columns =
            (0..headings.len().min(selected + 1)).find(fits_from).unwrap_or(selected)..headings.len();
        let line = |start: Span<'static>, cell: &dyn Fn(usize) -> Span<'static>| -> Line<'static> {
            [start]
                .into_iter()
                .chain(columns.clone().flat_map(|column| [Span::styled(" │", Theme::DIM), cell(column)]))
                .collect()
        };
        let cell = |entry: &Entry, column: usize, style: Style| match entry {
            Ok(numbers) if numbers.iter().all(|it| it.to_f64().is_finite()) => {
                Span::styled(numbers.iter().copied().map(short).collect::<String>(), style)
            }
            Ok(numbers) => Span::styled(
                numbers.iter().copied().map(short).collect::<String>(),
                app.theme.severity(Severity::Warning),
            ),
            Err(reason) => Span::styled(
                padded(&format!(" {reason}"), width_of(column)),
                if reason.starts_with('✗') { app.theme.severity(Severity::Error) } else { style },
            ),
        };
        let heading = |column: usize| {
            Span::styled(
                padded(&format!("{}{}", cursor(column == selected), headings[column].0), width_of(column)),
                app.theme.attribute(column).bold(),
            )
        };
        let mut lines = vec![(
            line(
                Span::styled(format!(" {:>digits$} {:>index_width$}", "vtx", "index"), Theme::DIM),
                &heading,
            ),
            None,
        )];
        let height = u64::from(self.area.height).saturating_sub(1 + summary.len() as u64);
        let top = scrolled(app.vertex.into(), count.into(), height);
        for vertex in (top..(top + height).min(count.into())).map(|vertex| vertex as u32) {
            let (row, style) = (self.row_of(vertex), selection(app, Pane::Detail, vertex == app.vertex));
            let start = Span::styled(
                format!(
                    "{}{vertex:>digits$} {:>index_width$}",
                    cursor(vertex == app.vertex),
                    row.map(|row| self.index(row)).unwrap_or_default()
                ),
                style,
            );
            lines.push(match row.map(|row| self.batch.row(row)) {
                Some(Row::Restart) => {
                    (Line::from(vec![start, Span::styled(" ├─── restart", Theme::DIM)]), Some(vertex.into()))
                }
                _ => {
                    (line(start, &|column| cell(&entry(vertex, column), column, style)), Some(vertex.into()))
                }
            });
        }
        for (name, entries) in &summary {
            lines.push((
                line(
                    Span::styled(format!("{:>frozen$}", super::fitted(name, frozen)), Theme::DIM),
                    &|column| cell(&entries[column], column, Theme::DIM),
                ),
                None,
            ));
        }
        let exact = headings
            .get(selected)
            .and_then(|(name, _)| Some(format!("{name} = {}", joined(entry(app.vertex, selected).ok()?))));
        Content { title, footer: exact.unwrap_or_default(), lines }
    }

    fn index(&self, row: usize) -> String {
        match self.batch.row(row) {
            Row::Vertex(index) => index.to_string(),
            Row::Restart => String::new(),
            Row::NoIndex(_) => "?".into(),
        }
    }
}
