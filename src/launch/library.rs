//! Puts the embedded interceptor where the dynamic loader can find it, and nobody else can change it.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Result, bail};

use super::process;
use crate::output::shown;

static LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/interceptor.so"));
const NAME: &str = concat!("libvertrace-", env!("INTERCEPTOR_HASH"), ".so");
/// The time that the extracted file is given. Any write changes it, so its bytes need no comparing.
const UNTOUCHED: SystemTime = SystemTime::UNIX_EPOCH;

pub(crate) fn extract() -> Result<PathBuf> {
    let from =
        |variable: &str, below: &str| std::env::var_os(variable).map(|folder| Path::new(&folder).join(below));
    let private = format!("vertrace-{}", process::user());
    let own = [
        from("XDG_CACHE_HOME", "vertrace"),
        from("HOME", ".cache/vertrace"),
        from("XDG_RUNTIME_DIR", "vertrace"),
        from("TMPDIR", &private),
    ];
    let shared = ["/tmp", "/var/tmp", "/dev/shm"].map(|folder| Path::new(folder).join(&private));
    let mut causes = Vec::new();
    for folder in own.into_iter().flatten().chain(shared).filter(|folder| folder.is_absolute()) {
        match extract_into(&folder) {
            Ok(path) => return Ok(path),
            Err(cause) => causes.push(format!("{}: {cause}", shown(&folder))),
        }
    }
    bail!(
        "there is no safe place for the library ({}); set XDG_CACHE_HOME to a folder of your own",
        causes.join("; ")
    )
}

fn extract_into(folder: &Path) -> io::Result<PathBuf> {
    // LD_PRELOAD splits at the first two, and expands the third.
    let fits =
        |path: &Path| !path.as_os_str().as_encoded_bytes().iter().any(|byte| b" :$\t\n".contains(byte));
    let unfit = || io::Error::other("LD_PRELOAD cannot hold its path");
    fits(folder)
        .then(|| DirBuilder::new().recursive(true).mode(0o700).create(folder))
        .ok_or_else(unfit)??;
    let folder = Some(folder.canonicalize()?).filter(|folder| fits(folder)).ok_or_else(unfit)?;
    if !is_private(&folder)? {
        return Err(io::Error::other("another user could change it"));
    }
    if process::forbids_programs(&folder) {
        return Err(io::Error::other("it is mounted noexec"));
    }
    let path = folder.join(NAME);
    let is_intact = fs::symlink_metadata(&path).is_ok_and(|it| {
        let is_own_file = it.is_file() && it.uid() == process::user() && it.mode() & 0o022 == 0;
        is_own_file && it.len() == LIBRARY.len() as u64 && it.modified().ok() == Some(UNTOUCHED)
    });
    if !is_intact {
        let mut file = tempfile::NamedTempFile::new_in(&folder)?;
        file.write_all(LIBRARY)?;
        file.as_file().set_modified(UNTOUCHED)?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
    }
    Ok(path)
}

/// Whoever can write to a folder above could swap this one, unless that folder is sticky, as /tmp is.
fn is_private(folder: &Path) -> io::Result<bool> {
    folder.ancestors().enumerate().try_fold(true, |is_private, (depth, folder)| {
        let metadata = fs::metadata(folder)?;
        let is_trusted = metadata.uid() == process::user() || depth > 0 && metadata.uid() == 0;
        Ok(is_private
            && is_trusted
            && (metadata.mode() & 0o022 == 0 || depth > 0 && metadata.mode() & 0o1000 != 0))
    })
}
