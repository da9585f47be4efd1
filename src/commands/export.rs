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
    let written = export(&draw, &arguments.output)
        .with_context(|| format!("cannot write {}", shown(&arguments.output)))?;
    say(format_args!("wrote {}: {written}", shown(&arguments.output)));
    Ok(Status::Clean)
}
