//! `export`.

use anyhow::{Context, Result};
use vertrace_analysis::export::export;
use vertrace_formats::DrawNumber;
use vertrace_replayer::Draw;

use super::source;
use crate::Status;
use crate::cli::Export;
use crate::output::{say, shown};

pub(super) fn run(arguments: Export) -> Result<Status> {
    let trace = source::open(&arguments.trace)?;
    let draw = Draw::find(&trace, DrawNumber(arguments.draw))?;
    let exported = export(&draw, &arguments.role, &arguments.output)
        .with_context(|| format!("cannot write {}", shown(&arguments.output)))?;
    say(format_args!("wrote {}: {}", shown(&arguments.output), exported.written));
    if let Some(left_out) = exported.left_out {
        say(format_args!("left out {left_out}; `--role normal=NAME` gives an attribute a role"));
    }
    Ok(Status::Clean)
}
