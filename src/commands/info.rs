//! `info`.

use anyhow::Result;
use indicatif::DecimalBytes;
use serde_json::{Map, Value, json};
use vertrace_analysis::describe::{counted, grouped};
use vertrace_formats::Text;
use vertrace_formats::file::Trace;
use vertrace_formats::record::{Ending, Seam};

use super::source;
use crate::Status;
use crate::cli::Info;
use crate::output::Printer;

pub(super) fn run(arguments: Info) -> Result<Status> {
    let trace = source::open(&arguments.trace)?;
    let damage = trace.count_damage();
    let mut printer = Printer::new(arguments.format);
    printer.row(|| text(&trace, damage), || fields(&trace, damage))?;
    printer.finish()?;
    Ok(Status::Clean)
}

fn text(trace: &Trace, damage: u64) -> String {
    let summary = &trace.summary;
    let mut lines: Vec<(&str, String)> = Vec::new();
    lines.extend(
        summary
            .process
            .iter()
            .map(|it| ("program", it.command.iter().map(Text::to_string).collect::<Vec<_>>().join(" "))),
    );
    lines.extend(
        summary
            .drivers
            .iter()
            .map(|it| ("context", format!("{} on {} ({})", it.api_name(), it.renderer, it.version_text))),
    );
    let sizes: Vec<String> =
        summary.sizes.iter().take(8).map(|(width, height)| format!("{width}×{height}")).collect();
    lines.extend((!sizes.is_empty()).then(|| ("surfaces", sizes.join(", "))));
    lines.extend(
        [("frames", trace.end.frame.0), ("draws", trace.end.draw.0), ("calls", trace.end.call.0)]
            .map(|(name, count)| (name, grouped(count))),
    );
    lines.extend(source_frames(trace).map(|(seam, end)| {
        let frames = match end.saturating_sub(seam.source.frame.0) {
            0 => format!("part of frame {}", seam.source.frame),
            1 => format!("frame {}", seam.source.frame),
            _ => format!("frames {} to {}", seam.source.frame, end - 1),
        };
        let set_up = format!("{} and {}", counted(seam.own.call.0, "call"), counted(seam.own.draw.0, "draw"));
        (
            "cut",
            format!("{frames} of its source, from draw {} on, after a set-up of {set_up}", seam.source.draw),
        )
    }));
    lines.extend((summary.refused_calls > 0).then(|| {
        ("refused", format!("{}; `vertrace check` says why", counted(summary.refused_calls, "call")))
    }));
    lines.extend((summary.threads > 1).then(|| ("threads", summary.threads.to_string())));
    lines.push(("size", DecimalBytes(trace.file_bytes).to_string()));
    lines.extend(summary.ending.iter().map(|ending| ("ended", ending.to_string())));
    lines.extend(trace.is_live.then(|| ("ended", "not yet: the program is still running".into())));
    lines.extend(summary.unfinished.iter().map(|call| ("unfinished", format!("call {call}"))));
    lines.extend(
        (damage > 0)
            .then(|| ("damage", format!("{} cannot be read; the rest is intact", counted(damage, "chunk")))),
    );
    lines.extend(source::shortcomings(trace).into_iter().map(|line| ("warning", line)));
    lines.into_iter().map(|(name, value)| format!("{name:<10} {value}\n")).collect()
}

/// For a slice: where it starts, and the number in its source of the frame after its last whole one.
fn source_frames(trace: &Trace) -> Option<(Seam, u64)> {
    trace.summary.seam.map(|seam| (seam, seam.source.frame.0.saturating_add(trace.end.frame.0)))
}

fn fields(trace: &Trace, damage: u64) -> Value {
    let summary = &trace.summary;
    let texts = |texts: &[Text]| texts.iter().map(Text::unescaped).collect::<Vec<_>>();
    let contexts = summary.drivers.iter().map(|it| {
        json!({
            "api": it.api_name(),
            "renderer": it.renderer.unescaped(),
            "vendor": it.vendor.unescaped(),
            "version": it.version_text.unescaped(),
        })
    });
    let unsupported = summary.unsupported.iter().map(|(name, &count)| (name.unescaped(), count.into()));
    let ending = summary.ending.as_ref().map(|ending| match ending {
        Ending::Exited(_) => "exit",
        Ending::Signalled(_) => "signal",
        Ending::FrameLimit => "frame-limit",
        Ending::Abrupt => "abrupt",
        Ending::Stopped(_) => "stopped",
        Ending::Derived(_) => "derived",
        Ending::Cut => "cut",
    });
    json!({
        "calls": trace.end.call,
        "draws": trace.end.draw,
        "frames": trace.end.frame,
        "complete": summary.is_complete() && damage == 0,
        "ending": ending.or(trace.is_live.then_some("running")),
        "ending_message": summary.ending.as_ref().map(Ending::to_string),
        "unfinished_calls": summary.unfinished,
        "damaged_chunks": damage,
        "refused_calls": summary.refused_calls,
        "unsupported": unsupported.collect::<Map<_, _>>(),
        "omitted": texts(&summary.omissions),
        "program": summary.process.as_ref().map(|process| texts(&process.command)),
        "contexts": contexts.collect::<Vec<_>>(),
        "threads": summary.threads,
        "bytes": trace.file_bytes,
        "source": source_frames(trace).map(|(seam, end)| json!({
            "first_frame": seam.source.frame,
            "end_frame": end,
            "first_draw": seam.source.draw,
            "first_call": seam.source.call,
            "set_up_draws": seam.own.draw,
            "set_up_calls": seam.own.call,
        })),
    })
}
