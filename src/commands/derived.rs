//! The file of a trace that is made from another. It appears whole or not at all.

use std::fs::{File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indicatif::DecimalBytes;
use tempfile::NamedTempFile;
use vertrace_analysis::describe::counted;
use vertrace_formats::file::Trace;

use crate::output::{say, shown};

pub(super) struct Derived {
    temporary: NamedTempFile,
    path: PathBuf,
}

fn failure(path: &Path) -> String {
    format!("cannot write {}", shown(path))
}

impl Derived {
    pub(super) fn create(input: &Path, output: &Path) -> Result<Self> {
        if let Ok(old) = output.metadata() {
            if input.metadata().is_ok_and(|input| (input.dev(), input.ino()) == (old.dev(), old.ino())) {
                bail!("{}: it is the trace that is being read; give -o another name", failure(output));
            }
            if !old.is_file() {
                bail!("{}: it is no regular file; give -o the name of one", failure(output));
            }
        }
        let folder = output.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let temporary = tempfile::Builder::new()
            .prefix(".vertrace-")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)
            // The error's own text has the temporary name in it, unescaped.
            .map_err(|error| std::io::Error::from(error.kind()))
            .with_context(|| failure(output))?;
        Ok(Self { temporary, path: output.to_owned() })
    }

    pub(super) fn file(&self) -> &File {
        self.temporary.as_file()
    }

    pub(super) fn failure(&self) -> String {
        failure(&self.path)
    }

    /// Gives the file its name, and says what it holds.
    pub(super) fn keep(self, trace: &Trace) -> Result<()> {
        self.temporary.persist(&self.path).map_err(|it| it.error).with_context(|| failure(&self.path))?;
        say(format_args!(
            "wrote {}: {}, {}, {}, {}",
            shown(&self.path),
            counted(trace.end.frame.0, "frame"),
            counted(trace.end.draw.0, "draw"),
            counted(trace.end.call.0, "call"),
            DecimalBytes(trace.file_bytes)
        ));
        Ok(())
    }
}
