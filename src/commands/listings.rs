//! `calls` and `draws`.

use std::ops::ControlFlow;

use anyhow::{Context, Result, ensure};
use regex::Regex;
use serde_json::{Map, Value, json};
use vertrace_formats::api::{Argument, Kind, Scalar};
use vertrace_formats::file::Trace;
use vertrace_formats::record::{Data, split_strings};
use vertrace_formats::{Position, Text};
use vertrace_inspector::calls::{Listed, each_call};
use vertrace_inspector::describe;
use vertrace_replayer::{Draw, Walk};

use super::source;
use crate::Status;
use crate::cli::{Calls, Draws};
use crate::output::Printer;

/// The first and the last frame to list. What follows the last swap is a frame too.
fn frames(trace: &Trace, wanted: Option<u64>) -> Result<(u64, u64)> {
    let last = trace.end.frame.0;
    ensure!(
        wanted.is_none_or(|frame| frame <= last),
        "there is no frame {}: the trace has frames 0 to {}",
        wanted.unwrap_or(0),
        last.saturating_sub(1)
    );
    Ok(wanted.map_or((0, u64::MAX), |frame| (frame, frame)))
}

pub(super) fn calls(Calls { listing, grep }: Calls) -> Result<Status> {
    let last_line = |error: regex::Error| {
        anyhow::anyhow!(
            "{}",
            error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ")
        )
    };
    let pattern = grep
        .map(|it| Regex::new(&it).map_err(last_line))
        .transpose()
        .context("--grep takes a regular expression")?;
    let trace = source::open(&listing.trace)?;
    let (first, last) = frames(&trace, listing.frame)?;
    let (mut printer, has_threads) = (Printer::new(listing.format), trace.summary.threads > 1);
    let (failure, gaps) = each_call(
        &trace,
        |position| position.frame.0 >= first,
        |listed| {
            if listed.position.frame.0 > last {
                return ControlFlow::Break(Ok(()));
            }
            if pattern.as_ref().is_some_and(|pattern| !pattern.is_match(&listed.to_string())) {
                return ControlFlow::Continue(());
            }
            let text = || {
                let thread = if has_threads { format!("@{} ", listed.thread) } else { String::new() };
                format!(
                    "{:>7} {thread}{listed}{}",
                    listed.position.call,
                    listed.remark().map(|it| format!("  // {it}")).unwrap_or_default()
                )
            };
            printer
                .row(text, || call_fields(listed))
                .map_or_else(|error| ControlFlow::Break(Err(error)), ControlFlow::Continue)
        },
    );
    failure.transpose()?;
    printer.finish()?;
    source::report(&gaps);
    Ok(Status::Clean)
}

fn call_fields(listed: &Listed) -> Value {
    let (mut arguments, mut result) = (Map::new(), Value::Null);
    for argument in listed.call.iter().flat_map(|call| call.arguments()) {
        match argument.param.name {
            "result" => result = argument_value(&argument),
            name => _ = arguments.insert(name.into(), argument_value(&argument)),
        }
    }
    json!({
        "call": listed.position.call,
        "frame": listed.position.frame,
        "thread": listed.thread,
        "name": listed.call.map_or_else(Text::unescaped, |call| call.command.name.into()),
        "arguments": arguments,
        "result": result,
        "refused": listed.refusal.map(|refusal| refusal.to_string()),
        "unfinished": listed.is_unfinished,
    })
}

/// Numbers stay numbers, and text stays whole. Enums, bits and addresses are as the text format has them.
fn argument_value(argument: &Argument) -> Value {
    let text = |bytes: &[u8]| Value::from(Text::from(bytes).unescaped());
    let shown = |argument: &Argument| {
        argument.to_string().parse().map_or_else(|_| argument.to_string().into(), Value::Number)
    };
    match (argument.data, argument.param.kind, argument.param.scalar) {
        (Some(Data::Inline(bytes)), Kind::Strings { .. }, _) => split_strings(bytes).map(text).collect(),
        (Some(Data::Inline(bytes)), _, Scalar::Char) => text(bytes),
        (Some(Data::Inline(_)), _, scalar) if scalar != Scalar::Void => argument
            .elements()
            .map(|element| element.parse().map_or_else(|_| element.into(), Value::Number))
            .collect(),
        _ => shown(argument),
    }
}

pub(super) fn draws(listing: Draws) -> Result<Status> {
    let trace = source::open(&listing.trace)?;
    let (first, last) = frames(&trace, listing.frame)?;
    let mut printer = Printer::new(listing.format);
    printer.text(format_args!("{:>7} {:>6} {:>8}  {:<24} what", "draw", "frame", "call", "command"))?;
    let mut walk = Walk::new(&trace, Walk::ALL_DRAWS, |position: Position| position.frame.0 >= first);
    for state in walk.by_ref().skip_while(|it| it.frame.0 < first).take_while(|it| it.frame.0 <= last) {
        let draw = Draw::new(&trace, state);
        printer.row(|| draw_text(&draw), || draw_fields(&draw))?;
    }
    printer.finish()?;
    source::report(&walk.gaps);
    Ok(Status::Clean)
}

fn draw_text(draw: &Draw) -> String {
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

fn draw_fields(draw: &Draw) -> Value {
    let (state, span) = (&draw.state, draw.unknown_span.is_none().then_some(draw.span));
    json!({
        "draw": state.number,
        "frame": state.frame,
        "call": state.call,
        "command": state.command.command().name,
        "mode": format!("GL_{}", describe::mode_name(state.mode)),
        "vertices": span.map(|span| span.count),
        "instances": span.map(|span| span.instances),
        "first": span.map(|span| span.first),
        "base_vertex": span.map(|span| span.base_vertex),
        "base_instance": span.map(|span| span.base_instance),
        "index_type": draw.indices().map(|indices| vertrace_formats::api::enum_name(indices.kind.to_gl())),
        "restart_index": draw.restart_index(),
        "program": state.program.as_ref().map(|program| program.name),
        "list": state.list,
        "label": describe::label(draw),
        "refused": state.refusal.map(|refusal| refusal.to_string()),
    })
}
