//! A file that is made from a trace. It appears whole or not at all.

use std::fs::{File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indicatif::DecimalBytes;
use rustix::fs::{AtFlags, CWD, linkat};
use tempfile::TempPath;
use vertrace_analysis::describe::counted;
use vertrace_formats::file::Trace;

use crate::output::{say, shown};

pub(super) struct Derived {
    file: File,
    /// Only on a file system that has no files without a name. Such a one is gone however the command ends.
    temporary: Option<TempPath>,
    path: PathBuf,
}

const PREFIX: &str = ".vertrace-";

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The name under which a file that has none can be given one.
fn alias(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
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
        Self::replacing(output)
    }

    /// Whatever has that name now stays as it is until the new file is whole.
    pub(super) fn replacing(output: &Path) -> Result<Self> {
        let (folder, path) = (folder_of(output), output.to_owned());
        let nameless = File::options().read(true).write(true).custom_flags(libc::O_TMPFILE).open(folder);
        if let Some(file) = nameless.ok().filter(|file| alias(file).exists()) {
            return Ok(Self { file, temporary: None, path });
        }
        let named = tempfile::Builder::new()
            .prefix(PREFIX)
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder);
        // The error's own text has the temporary name in it, unescaped.
        let named = named.map_err(|error| io::Error::from(error.kind())).with_context(|| failure(output))?;
        let (file, temporary) = named.into_parts();
        Ok(Self { file, temporary: Some(temporary), path })
    }

    pub(super) fn file(&self) -> &File {
        &self.file
    }

    pub(super) fn failure(&self) -> String {
        failure(&self.path)
    }

    pub(super) fn give_name(self) -> Result<()> {
        let link = |name: &Path| Ok(linkat(CWD, alias(&self.file), CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let temporary = match self.temporary {
            Some(temporary) => Ok(temporary),
            None => tempfile::Builder::new()
                .prefix(PREFIX)
                .make_in(folder_of(&self.path), link)
                .map(|it| it.into_temp_path()),
        };
        temporary
            .and_then(|it| it.persist(&self.path).map_err(|it| it.error))
            .with_context(|| failure(&self.path))
    }

    /// Gives the file its name, and says what it holds.
    pub(super) fn keep(self, trace: &Trace) -> Result<()> {
        let path = self.path.clone();
        self.give_name()?;
        say(format_args!(
            "wrote {}: {}, {}, {}, {}",
            shown(&path),
            counted(trace.end.frame.0, "frame"),
            counted(trace.end.draw.0, "draw"),
            counted(trace.end.call.0, "call"),
            DecimalBytes(trace.file_bytes)
        ));
        Ok(())
    }
}
