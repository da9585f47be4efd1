//! `draws`.

use std::fmt::Display;

use anyhow::Result;
use serde_json::json;
use vertrace_analysis::describe;
use vertrace_formats::Position;
use vertrace_formats::api::enum_name;
use vertrace_formats::state::{DrawState, Span};
use vertrace_replayer::{Draw, Walk};

use super::source;
use crate::Status;
use crate::cli::Draws;
use crate::output::{Column, Printer, object};

/// So many draws are looked at before they are printed. If a later command is longer, the heading comes again.
const PAGE: usize = 1024;

pub(super) fn run(listing: Draws) -> Result<Status> {
    let trace = source::open(&listing.trace)?;
    let (first, last) = source::frames(&trace, listing.frame)?;
    let mut printer = Printer::table(listing.format, &columns())?;
    let mut walk = Walk::new(&trace, Walk::ALL_DRAWS, |position: Position| position.frame.0 >= first);
    let mut states =
        walk.by_ref().skip_while(|it| it.frame.0 < first).take_while(|it| it.frame.0 <= last).fuse();
    let mut last_widths: Option<Widths> = None;
    loop {
        let page: Vec<DrawState> = states.by_ref().take(PAGE).collect();
        let is_last = page.len() < PAGE;
        let widths = last_widths.unwrap_or(Widths::of(trace.end)).widened_for(&page);
        if last_widths.replace(widths) != Some(widths) {
            printer.text(widths.line([&"draw", &"frame", &"call", &"command", &"what"]))?;
        }
        for state in page {
            let draw = Draw::new(&trace, state);
            printer.row(|| text(&draw, widths), || object(&columns(), &draw))?;
        }
        if is_last {
            break;
        }
    }
    printer.finish()?;
    source::report(&walk.gaps);
    Ok(Status::Clean)
}

/// Of the text's columns but the last.
#[derive(Clone, Copy, PartialEq)]
struct Widths {
    numbers: [usize; 3],
    command: usize,
}

impl Widths {
    fn of(end: Position) -> Self {
        let numbers = [(end.draw.0, 7), (end.frame.0, 6), (end.call.0, 8)];
        Self { numbers: numbers.map(|(count, least)| count.to_string().len().max(least)), command: 24 }
    }

    fn widened_for(self, draws: &[DrawState]) -> Self {
        let lengths = draws.iter().map(|draw| draw.command.command().name.len());
        Self { command: lengths.fold(self.command, usize::max), ..self }
    }

    fn line(self, [draw, frame, call, command, what]: [&dyn Display; 5]) -> String {
        let Self { numbers: [draws, frames, calls], command: commands } = self;
        format!("{draw:>draws$} {frame:>frames$} {call:>calls$}  {command:<commands$} {what}")
    }
}

fn text(draw: &Draw, widths: Widths) -> String {
    let state = &draw.state;
    let label = describe::label(draw).map(|label| format!("\"{label}\" · ")).unwrap_or_default();
    let refusal = state.refusal.map(|refusal| format!("  // {refusal}")).unwrap_or_default();
    let what = format!("{label}{}{refusal}", describe::summary(draw));
    widths.line([&state.number, &state.frame, &state.call, &state.command.command().name, &what])
}

fn span(draw: &Draw) -> Option<Span> {
    draw.unknown_span.is_none().then_some(draw.span)
}

fn columns<'t>() -> [Column<Draw<'t>>; 17] {
    [
        ("draw", |it| json!(it.state.number)),
        ("frame", |it| json!(it.state.frame)),
        ("call", |it| json!(it.state.call)),
        ("command", |it| json!(it.state.command.command().name)),
        ("mode", |it| json!(describe::mode_enum(it.state.mode))),
        ("vertices", |it| json!(span(it).map(|span| span.count))),
        ("instances", |it| json!(span(it).map(|span| span.instances))),
        ("first", |it| json!(span(it).filter(|_| it.indices().is_none()).map(|span| span.first))),
        ("base_vertex", |it| json!(span(it).map(|span| span.base_vertex))),
        ("base_instance", |it| json!(span(it).map(|span| span.base_instance))),
        ("index_type", |it| json!(it.indices().map(|indices| enum_name(indices.kind.to_gl())))),
        ("index_offset", |it| {
            json!(it.indices().and_then(|it| it.store.buffer()).and(span(it)).map(|span| span.first))
        }),
        ("restart_index", |it| json!(it.restart_index())),
        ("program", |it| json!(it.state.program.as_ref().map(|program| program.name))),
        ("list", |it| json!(it.state.list)),
        ("label", |it| json!(describe::label(it).map(|label| label.unescaped()))),
        ("refused", |it| json!(it.state.refusal.map(|refusal| refusal.to_string()))),
    ]
}
