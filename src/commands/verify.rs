//! `replay --verify`.

use anyhow::Result;
use serde_json::{Value, json};
use vertrace_analysis::describe::{counted, grouped, joined};
use vertrace_formats::Text;
use vertrace_formats::file::Trace;
use vertrace_replayer::gl::{self, Difference, Options};

use super::replay::renderer;
use crate::Status;
use crate::output::{Printer, numbers, say, unless_closed};
use crate::progress::Progress;

pub(super) fn run(trace: &Trace, options: &Options, printer: &mut Printer) -> Result<Status> {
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
    let skipped: u64 = verdict.not_compared.values().sum();
    let text = || {
        let outcome = match (verdict.differing, unexplained) {
            (0, _) if verdict.compared == 0 => "nothing is verified".into(),
            (0, _) => "no difference".into(),
            (count, 0) => {
                format!("{} with differences, all of them known departures of the driver", grouped(count))
            }
            (count, _) => format!("{} with differences", grouped(count)),
        };
        let reasons: String = verdict
            .not_compared
            .iter()
            .map(|(reason, &count)| format!("\n  {}: {reason}", grouped(count)))
            .collect();
        let undefined = (verdict.undefined_values > 0).then(|| {
            format!(
                "\n{} left out, as undefined in GL or unknown",
                counted(verdict.undefined_values, "value")
            )
        });
        let compared = counted(verdict.compared, "draw");
        format!(
            "compared {compared} with {}: {outcome}\n{} not compared{reasons}{}",
            renderer(&report),
            counted(skipped, "draw"),
            undefined.unwrap_or_default()
        )
    };
    let fields = || {
        let reasons =
            verdict.not_compared.iter().map(|(reason, count)| json!({ "message": reason, "count": count }));
        json!({
            "kind": "verdict",
            "renderer": report.renderer.as_ref().map(Text::unescaped),
            "compared": verdict.compared,
            "differing": verdict.differing,
            "not_compared": skipped,
            "reasons": reasons.collect::<Value>(),
            "undefined_values": verdict.undefined_values,
        })
    };
    unless_closed(printer.row(text, fields))?;
    Ok(if verdict.differing > 0 { Status::Found } else { Status::Clean })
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
