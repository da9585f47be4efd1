//! `calls`.

use std::ops::ControlFlow;

use anyhow::{Context, Result};
use regex::Regex;
use serde_json::{Value, json};
use vertrace_analysis::calls::{Listed, each_call};
use vertrace_formats::Text;
use vertrace_formats::api::{Kind, Scalar};
use vertrace_formats::record::Argument;
use vertrace_formats::record::{Data, split_strings};

use super::source;
use crate::Status;
use crate::cli::Calls;
use crate::output::{Column, Printer, object};

pub(super) fn run(Calls { listing, grep }: Calls) -> Result<Status> {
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
    let (first, last) = source::frames(&trace, listing.frame)?;
    let (mut printer, has_threads) = (Printer::table(listing.format, &columns())?, trace.summary.threads > 1);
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
                .row(text, || object(&columns(), listed))
                .map_or_else(|error| ControlFlow::Break(Err(error)), ControlFlow::Continue)
        },
    );
    failure.transpose()?;
    printer.finish()?;
    source::report(&gaps);
    Ok(Status::Clean)
}

fn columns<'a>() -> [Column<Listed<'a>>; 8] {
    [
        ("call", |it| json!(it.position.call)),
        ("frame", |it| json!(it.position.frame)),
        ("thread", |it| json!(it.thread)),
        ("command", |it| json!(it.call.map_or_else(Text::unescaped, |call| call.command.name.into()))),
        ("arguments", |it| arguments(it, false).map(|it| (it.param.name, argument_value(&it))).collect()),
        ("result", |it| json!(arguments(it, true).next().map(|it| argument_value(&it)))),
        ("refused", |it| json!(it.refusal.map(|refusal| refusal.to_string()))),
        ("unfinished", |it| json!(it.is_unfinished)),
    ]
}

fn arguments<'a>(listed: &'a Listed, results: bool) -> impl Iterator<Item = Argument<'a>> {
    let all = listed.call.iter().flat_map(|call| call.arguments());
    all.filter(move |argument| (argument.param.name == "result") == results)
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
