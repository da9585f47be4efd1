//! `draws`.

use anyhow::Result;
use serde_json::json;
use vertrace_analysis::describe;
use vertrace_formats::Position;
use vertrace_formats::api::enum_name;
use vertrace_formats::state::Span;
use vertrace_replayer::{Draw, Walk};

use super::source;
use crate::Status;
use crate::cli::Draws;
use crate::output::{Column, Printer, object};

pub(super) fn run(listing: Draws) -> Result<Status> {
    let trace = source::open(&listing.trace)?;
    let (first, last) = source::frames(&trace, listing.frame)?;
    let mut printer = Printer::table(listing.format, &columns())?;
    printer.text(format_args!("{:>7} {:>6} {:>8}  {:<24} what", "draw", "frame", "call", "command"))?;
    let mut walk = Walk::new(&trace, Walk::ALL_DRAWS, |position: Position| position.frame.0 >= first);
    for state in walk.by_ref().skip_while(|it| it.frame.0 < first).take_while(|it| it.frame.0 <= last) {
        let draw = Draw::new(&trace, state);
        printer.row(|| text(&draw), || object(&columns(), &draw))?;
    }
    printer.finish()?;
    source::report(&walk.gaps);
    Ok(Status::Clean)
}

fn text(draw: &Draw) -> String {
    let state = &draw.state;
    let label = describe::label(draw).map(|label| format!("\"{label}\" · ")).unwrap_or_default();
    let refusal = state.refusal.map(|refusal| format!("  // {refusal}")).unwrap_or_default();
    format!(
        "{:>7} {:>6} {:>8}  {:<24} {label}{}{refusal}",
        state.number,
        state.frame,
        state.call,
        state.command.command().name,
        describe::summary(draw)
    )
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
