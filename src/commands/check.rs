//! `check`.

use anyhow::{Result, anyhow};
use serde_json::{Value, json};
use vertrace_formats::file::Trace;
use vertrace_inspector::calls;
use vertrace_inspector::check::{self, Finding, Rule, Severity};
use vertrace_inspector::describe::{counted, grouped};

use super::source;
use crate::Status;
use crate::cli::Check;
use crate::output::{Printer, Progress, say, typed};

pub(super) fn run(arguments: Check) -> Result<Status> {
    let rule = |name: &String| {
        Rule::named(name).map_err(|nearest| {
            anyhow!("there is no rule {name:?} to allow; the nearest is {}", nearest.name())
        })
    };
    let allowed: Vec<Rule> = arguments.allow.iter().map(rule).collect::<Result<_>>()?;
    let trace = source::open(&arguments.trace)?;
    let mut progress = Progress::new(trace.end);
    let mut report = check::check(&trace, arguments.notes, move |position, _| progress.reach(position));
    report.findings.retain(|finding| {
        !allowed.contains(&finding.rule) && (arguments.notes || finding.severity != Severity::Note)
    });

    let mut printer = Printer::new(arguments.format);
    for finding in &report.findings {
        printer.row(|| text(&trace, finding), || fields(finding))?;
        printer.text("")?;
    }
    printer.finish()?;
    source::report(&report.gaps);
    let count = |severity: Severity| {
        report.findings.iter().filter(|finding| finding.severity == severity).count() as u64
    };
    let (errors, warnings) = (count(Severity::Error), count(Severity::Warning));
    let first_draw = report.findings.iter().find_map(|finding| finding.draws.first());
    let next = first_draw
        .map(|draw| format!("; `vertrace {} --draw {draw}` shows the first", typed(&arguments.trace)))
        .unwrap_or_default();
    say(format_args!(
        "{} and {} in {}{next}",
        counted(errors, "error"),
        counted(warnings, "warning"),
        counted(trace.end.draw.0, "draw")
    ));
    Ok(if errors > 0 || warnings > 0 && arguments.deny.is_some() { Status::Found } else { Status::Clean })
}

fn text(trace: &Trace, finding: &Finding) -> String {
    let call = calls::text_of(trace, finding.call)
        .map(|text| format!("\n  call {}: {text}", finding.call))
        .unwrap_or_default();
    let noun = if finding.draws.is_empty() { "call" } else { "draw" };
    let more = match finding.count - 1 {
        0 => String::new(),
        more => format!("\n  also in {} more {noun}{}", grouped(more), if more == 1 { "" } else { "s" }),
    };
    format!(
        "{}[{}]: {}{call}\n  {}{more}",
        finding.severity,
        finding.rule.name(),
        finding.message,
        finding.fix
    )
}

fn fields(finding: &Finding) -> Value {
    json!({
        "severity": finding.severity.to_string(),
        "rule": finding.rule.name(),
        "draws": finding.draws,
        "count": finding.count,
        "call": finding.call,
        "attribute": finding.attribute,
        "message": finding.message,
        "fix": finding.fix,
    })
}
