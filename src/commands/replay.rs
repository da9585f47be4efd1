//! `replay`.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::json;
use vertrace_formats::Text;
use vertrace_formats::file::Trace;
use vertrace_inspector::describe::{counted, grouped, joined};
use vertrace_replayer::gl::{self, Difference, Options, Report};
use vertrace_replayer::{fetch, soft};

use super::source;
use crate::Status;
use crate::cli::{Backend, DeviceChoice, Replay};
use crate::output::{Printer, Progress, say, shown};

pub(super) fn run(arguments: Replay) -> Result<Status> {
    let mut printer = Printer::new(arguments.format);
    let status = match arguments.device {
        Some(DeviceChoice::List) => list_devices(&mut printer),
        _ => replay(&arguments, &mut printer),
    }?;
    printer.finish()?;
    Ok(status)
}

fn replay(arguments: &Replay, printer: &mut Printer) -> Result<Status> {
    let trace = source::open(arguments.trace.as_ref().context("name the trace to replay")?)?;
    let wants_pictures = arguments.snapshots.is_some() || arguments.window;
    if arguments.backend == Backend::Soft && !arguments.verify {
        let is_plain = !wants_pictures && arguments.frames.is_none() && arguments.device.is_none();
        ensure!(
            is_plain,
            "the fetch core draws no pictures, so --snapshots, --frames, --window and --device need --backend gl"
        );
        return on_fetch_core(&trace, printer);
    }
    let frames = arguments.frames.clone().unwrap_or(0..u64::MAX);
    ensure!(
        frames.start < trace.end.frame.0.max(1),
        "there is no frame {}: the trace has {}",
        frames.start,
        counted(trace.end.frame.0, "frame")
    );
    let device = if let Some(DeviceChoice::Number(number)) = arguments.device { Some(number) } else { None };
    let plain = Options { device, frames: Some(frames.end), ..Options::default() };
    source::shortcomings(&trace).iter().for_each(say);
    gl::report_crashes();
    if wants_pictures || !arguments.verify {
        let snapshots = arguments.snapshots.clone().map(|folder| (folder, frames));
        on_driver(&trace, &Options { window: arguments.window, snapshots, ..plain.clone() }, printer)?;
    }
    if arguments.verify { verify(&trace, &plain, printer) } else { Ok(Status::Clean) }
}

fn list_devices(printer: &mut Printer) -> Result<Status> {
    let devices = gl::devices()?;
    ensure!(!devices.is_empty(), "EGL lists no devices here; leave out --device to use its default");
    for (number, device) in devices.iter().enumerate() {
        let renderer = device.renderer.as_ref().map(Text::to_string);
        let text = || {
            format!(
                "{number}  {}{}",
                renderer.as_deref().unwrap_or("(gives no GL context)"),
                if device.is_software { "  [software]" } else { "" }
            )
        };
        printer.row(
            text,
            || json!({ "device": number, "renderer": renderer, "software": device.is_software }),
        )?;
    }
    Ok(Status::Clean)
}

fn on_fetch_core(trace: &Trace, printer: &mut Printer) -> Result<Status> {
    let (started, mut progress) = (Instant::now(), Progress::new(trace.end));
    let report = soft::replay(trace, move |position| progress.reach(position))?;
    source::report(&report.gaps);
    say(format_args!(
        "decoded in {:.2} s with the {} kernels",
        started.elapsed().as_secs_f64(),
        fetch::kernels::name()
    ));
    let digest = format!("{:016x}", report.digest);
    let faults = if report.faults > 0 {
        format!(", {} that cannot be fetched", counted(report.faults, "value"))
    } else {
        String::new()
    };
    printer.row(
        || format!("{}, {}{faults}; digest {digest}", counted(report.draws, "draw"), counted(report.vertices, "vertex")),
        || json!({ "backend": "soft", "draws": report.draws, "vertices": report.vertices, "unfetchable": report.faults, "digest": digest }),
    )?;
    Ok(Status::Clean)
}

fn renderer(report: &Report) -> String {
    report.renderer.as_ref().map_or("no context".into(), Text::to_string)
}

fn on_driver(trace: &Trace, options: &Options, printer: &mut Printer) -> Result<()> {
    let (started, mut progress) = (Instant::now(), Progress::new(trace.end));
    let report = gl::replay(trace, options, move |position| progress.reach(position))?;
    let (seconds, frames) = (started.elapsed().as_secs_f64(), report.end.frame.0);
    report.remarks.iter().for_each(say);
    let saved = options
        .snapshots
        .as_ref()
        .map(|(folder, _)| format!("; {} in {}", counted(report.snapshots, "snapshot"), shown(folder)));
    let done = format!(
        "{} and {} on {}",
        counted(frames, "frame"),
        counted(report.end.draw.0, "draw"),
        renderer(&report)
    );
    Ok(printer.row(
        || format!("replayed {done} in {seconds:.2} s ({:.1} frames/s){}", frames as f64 / seconds, saved.unwrap_or_default()),
        || json!({ "backend": "gl", "renderer": renderer(&report), "frames": frames, "draws": report.end.draw, "seconds": seconds, "snapshots": report.snapshots }),
    )?)
}

fn verify(trace: &Trace, options: &Options, printer: &mut Printer) -> Result<Status> {
    let (mut progress, mut printed) = (Progress::new(trace.end), Ok(()));
    let mut unexplained = 0u64;
    let found = |difference: Difference| {
        unexplained += u64::from(difference.departure.is_none());
        if printed.is_ok() {
            printed = print_difference(&difference, printer);
        }
    };
    let (report, verdict) = gl::verify(trace, options, found, move |position| progress.reach(position))?;
    printed?;
    report.remarks.iter().for_each(say);
    let skipped: u64 = verdict.not_compared.values().sum();
    let text = || {
        let outcome = match (verdict.differing, unexplained) {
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
    printer.row(text, || {
        json!({
            "renderer": renderer(&report),
            "compared": verdict.compared,
            "differing": verdict.differing,
            "not_compared": skipped,
            "reasons": verdict.not_compared,
            "undefined_values": verdict.undefined_values,
        })
    })?;
    Ok(if verdict.differing > 0 { Status::Found } else { Status::Clean })
}

fn print_difference(difference: &Difference, printer: &mut Printer) -> std::io::Result<()> {
    let Difference { draw, instance, vertex, attribute, expected, actual, departure, count } = difference;
    let text = || {
        let cause = departure.map_or("unexplained".into(), |departure| {
            format!("departure[{}]: {departure}", departure.name())
        });
        let place = format!(
            "draw {draw}, instance {instance}, vertex {vertex}, `{attribute}` ({})",
            counted(*count, "vertex")
        );
        format!(
            "{place}: {cause}\n  fetch core {}\n  driver     {}",
            joined(expected.clone()),
            joined(actual.clone())
        )
    };
    printer.row(text, || {
        json!({
            "draw": draw, "instance": instance, "vertex": vertex, "attribute": attribute, "expected": expected, "actual": actual,
            "departure": departure.map(|departure| departure.name()), "count": count,
        })
    })
}
