//! `import`.

use std::fs::File;
use std::io::Seek;

use anyhow::{Context, Result, bail};
use vertrace_convert::import::{Error, Import, Inputs};
use vertrace_formats::file::Trace;
use vertrace_formats::{CallNumber, Position};

use super::derived::Derived;
use super::source;
use crate::output::{say, shown};
use crate::progress::Progress;
use crate::{Status, cli};

pub(super) fn run(arguments: cli::Import) -> Result<Status> {
    let (input, output) = (&arguments.trace, &arguments.output);
    let failure = || format!("cannot import {}", shown(input));
    if Trace::open(input).is_ok() {
        bail!("{}: it is a trace of vertrace already, and every command reads it as it is", failure());
    }
    let source = Source::open(File::open(input).with_context(failure)?).with_context(failure)?;
    let derived = Derived::create(input, output)?;
    let trace = source.convert(derived.file()).with_context(|| derived.failure())?;
    source::report_cut(input, &trace);
    source::shortcomings(&trace).into_iter().for_each(say);
    derived.keep(&trace)?;
    Ok(Status::Clean)
}

/// A file that was recognised as apitrace's.
pub(super) struct Source {
    pub(super) import: Import<'static>,
    /// Shares its offset with the one that is being read.
    file: File,
}

impl Source {
    pub(super) fn open(file: File) -> Result<Self, Error> {
        Ok(Self { import: Import::open(file.try_clone().map_err(vertrace_formats::Error::from)?)?, file })
    }

    pub(super) fn convert(mut self, output: &File) -> Result<Trace> {
        // How many calls there are is not known before the end, so the bar counts bytes.
        let mut progress =
            Progress::new(Position { call: CallNumber(self.file.metadata()?.len()), ..Default::default() });
        self.import.write(output.try_clone()?, Inputs::Linked, |position| {
            if position.call.0.is_multiple_of(256) {
                progress.reach(Position {
                    call: CallNumber(self.file.stream_position().unwrap_or(0)),
                    ..position
                });
            }
        })?;
        Ok(Trace::from_file(output.try_clone()?)?)
    }
}
