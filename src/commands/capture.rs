//! `capture` and `library`.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use anyhow::{Context, Result, anyhow};
use indicatif::DecimalBytes;
use vertrace_analysis::describe::counted;
use vertrace_formats::file::{Left, Trace, gather, numbered_paths};
use vertrace_formats::record::Ending;
use vertrace_formats::variables;

use super::source;
use crate::Status;
use crate::cli::Capture;
use crate::launch::{library, obstacles, process};
use crate::output::{say, shown, typed};

pub(super) fn library() -> Result<Status> {
    std::io::stdout().write_all(&[library::extract()?.as_os_str().as_encoded_bytes(), b"\n"].concat())?;
    Ok(Status::Clean)
}

pub(super) fn run(arguments: Capture) -> Result<Status> {
    let program = Path::new(&arguments.command[0]);
    let given = arguments.output.clone().map_or_else(|| free_name(program), Ok)?;
    let path = given
        .canonicalize()
        .or_else(|_| std::path::absolute(&given))
        .context("the output has no usable name")?;
    let run = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as u64)
        ^ u64::from(std::process::id()) << 40;
    let preloads = [
        Some(library::extract()?.into_os_string()),
        std::env::var_os("LD_PRELOAD").filter(|it| !it.is_empty()),
    ];
    let mut command = Command::new(program);
    command
        .args(&arguments.command[1..])
        .env("LD_PRELOAD", preloads.into_iter().flatten().collect::<Vec<OsString>>().join(":".as_ref()));
    command
        .env(variables::FILE, &path)
        .env(variables::RUN, run.to_string())
        .env_remove(variables::FRAMES)
        .env_remove(variables::QUIT);
    command
        .envs(arguments.frames.map(|frames| (variables::FRAMES, frames.to_string())))
        .envs(arguments.quit.then_some((variables::QUIT, "1")));

    let obstacle = obstacles::of(program.as_ref());
    // Said at once, so that nobody plays on for nothing. The program's children may still be recorded.
    let warning = obstacle.filter(|it| it.is_certain);
    let warn = || {
        if let Some(obstacle) = warning {
            say(format_args!("cannot record {}: {}", shown(program), obstacle.message));
        }
    };
    let (id, status) = process::run(&mut command, warn).map_err(|error| match (error.kind(), obstacle) {
        (_, Some(obstacle)) => anyhow!("cannot run {}: {}", shown(program), obstacle.message),
        (ErrorKind::NotFound, _) => {
            anyhow!("cannot run {}: there is no such program; give its path, such as ./game", shown(program))
        }
        _ => anyhow!("cannot run {}: {error}", shown(program)),
    })?;
    let left = gather(&path, run, status.signal().map(|signal| (id, Ending::Signalled(signal))));
    // Where the folder cannot be written, the interceptor has said so already.
    if left.is_empty() && (warning.is_none() || path.is_file()) && can_write(&path) {
        let usual = "the program made no GL call; it may have failed before it opened a context, use Vulkan, or be a launcher that clears LD_PRELOAD or starts a static, setuid or 32-bit program";
        let stale = path.is_file().then(|| format!("; {} is still that of an earlier run", shown(&given)));
        say(format_args!(
            "nothing was recorded from {}: {}{}",
            shown(program),
            obstacle.map_or(usual, |it| it.message),
            stale.unwrap_or_default()
        ));
    }
    if let Some(frames) = arguments.last {
        left.iter().for_each(|trace| super::last_frames::keep(&trace.path, frames));
    }
    report(&left, &given);
    if let Some(signal) = status.signal() {
        process::die_by(signal);
    }
    Ok(Status::Program(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(2) as u8))
}

fn free_name(program: &Path) -> Result<PathBuf> {
    let name = Path::new(program.file_name().unwrap_or("trace".as_ref())).with_added_extension("vtrace");
    numbered_paths(&name)
        .find(|path| path.symlink_metadata().is_err())
        .context("every name for the trace is taken; give one with -o")
}

fn can_write(path: &Path) -> bool {
    let test = path.parent().and_then(|folder| tempfile::tempfile_in(folder).ok());
    test.is_some_and(|mut file| file.write_all(b"test").is_ok())
        && path.metadata().map_or(true, |it| it.is_file())
}

fn report(left: &[Left], given: &Path) {
    let as_given = |path: &Path| {
        if given.is_symlink() {
            path.to_owned()
        } else {
            given.with_file_name(path.file_name().unwrap_or_default())
        }
    };
    let opened = left.iter().filter_map(|it| Some((as_given(&it.path), Trace::open(&it.path).ok()?)));
    let mut first = None;
    for (path, trace) in opened.filter(|(.., trace)| trace.end.call.0 > 0) {
        let counts = [(trace.end.frame.0, "frame"), (trace.end.draw.0, "draw"), (trace.end.call.0, "call")]
            .map(|(count, noun)| counted(count, noun));
        let remark = match &trace.summary.ending {
            _ if trace.is_live => "; its process is still running".into(),
            Some(ending @ Ending::Signalled(_)) => format!("; {ending}"),
            Some(ending @ Ending::Abrupt) => format!("; it ended {ending}"),
            _ => format!(", {}", DecimalBytes(trace.file_bytes)),
        };
        say(format_args!("wrote {}: {}{remark}", shown(&path), counts.join(", ")));
        source::shortcomings(&trace).iter().for_each(say);
        first.get_or_insert(path);
    }
    if let Some(path) = first.map(|path| typed(&path)) {
        say(format_args!(
            "next: `vertrace check {path}` finds mistakes, and `vertrace {path}` shows the draws"
        ));
    }
}
