//! `replay --verify`.

use std::io::Write;

use anyhow::{Result, bail};
use serde_json::{Value, json};
use vertrace_analysis::describe::{counted, grouped, joined};
use vertrace_formats::Text;
use vertrace_formats::file::Trace;
use vertrace_replayer::gl::{self, Difference, Options, Report, Verdict};

use super::replay::renderer;
use crate::Status;
use crate::output::{Printer, numbers, say, unless_closed};
use crate::progress::Progress;

pub(super) fn run(
    trace: &Trace,
    options: &Options,
    require_draws: bool,
    printer: &mut Printer,
) -> Result<Status> {
    let (mut progress, mut printed) = (Progress::new(trace.end), Ok(()));
    let mut unexplained = 0u64;
    let found = |difference: Difference| {
        unexplained += u64::from(difference.departure.is_none());
        if printed.is_ok() {
            printed = print_difference(&difference, printer);
        }
    };
    let (report, verdict) = gl::verify(trace, options, found, move |position| progress.reach(position))?;
    unless_closed(printed)?;
    report.warnings.iter().for_each(say);
    let text = || describe(&verdict, &report, unexplained);
    unless_closed(printer.row(text, || fields(&verdict, &report)))?;
    if require_draws && verdict.compared == 0 {
        unless_closed(printer.out.flush())?;
        bail!("no draw was compared, and --require-draws makes that a failure");
    }
    Ok(if verdict.differing > 0 { Status::Found } else { Status::Clean })
}

fn describe(verdict: &Verdict, report: &Report, unexplained: u64) -> String {
    let differing = grouped(verdict.differing);
    let outcome = match (verdict.compared, verdict.differing, unexplained) {
        (0, ..) => "nothing is verified".into(),
        (_, 0, _) => "no difference".into(),
        (.., 0) => format!("{differing} with differences, all of them known departures of the driver"),
        _ => format!("{differing} with differences"),
    };
    let mut text =
        format!("compared {} with {}: {outcome}", counted(verdict.compared, "draw"), renderer(report));
    text += &format!("\n{} not compared", counted(verdict.not_compared.values().sum(), "draw"));
    for (reason, &count) in &verdict.not_compared {
        text += &format!("\n  {}: {reason}", grouped(count));
    }
    if verdict.undefined_values > 0 {
        text += &format!(
            "\n{} left out, as undefined in GL or unknown",
            counted(verdict.undefined_values, "value")
        );
    }
    text
}

fn fields(verdict: &Verdict, report: &Report) -> Value {
    let reasons =
        verdict.not_compared.iter().map(|(reason, count)| json!({ "message": reason, "count": count }));
    json!({
        "kind": "verdict",
        "renderer": report.renderer.as_ref().map(Text::unescaped),
        "compared": verdict.compared,
        "differing": verdict.differing,
        "not_compared": verdict.not_compared.values().sum::<u64>(),
        "reasons": reasons.collect::<Value>(),
        "undefined_values": verdict.undefined_values,
    })
}

fn print_difference(difference: &Difference, printer: &mut Printer) -> std::io::Result<()> {
    let Difference { draw, instance, vertex, attribute, expected, actual, departure, count } = difference;
    let text = || {
        let cause = departure.map_or("unexplained".into(), |departure| {
            format!("departure[{}]: {departure}", departure.name())
        });
        let place = match attribute {
            Some(name) => {
                format!(
                    "draw {draw}, instance {instance}, vertex {vertex}, `{name}` ({})",
                    counted(*count, "vertex")
                )
            }
            None => format!("draw {draw}, the number of vertices"),
        };
        format!(
            "{place}: {cause}\n  fetch core {}\n  driver     {}",
            joined(expected.clone()),
            joined(actual.clone())
        )
    };
    printer.row(text, || {
        json!({
            "kind": "difference",
            "draw": draw,
            "instance": instance,
            "vertex": vertex,
            "attribute": attribute,
            "expected": numbers(expected),
            "actual": numbers(actual),
            "departure": departure.map(|departure| departure.name()),
            "count": count,
        })
    })
}
