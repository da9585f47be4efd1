//! Claims a file for this process's trace.
//!
//! The processes of one run are all told the same name. It goes to the first that draws, if they come
//! one after the other, and the others get `NAME.2.vtrace` and so on. A trace of an earlier run is replaced.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use vertrace_formats::file::{Header, numbered_paths};

use super::settings::Settings;

/// A file that is new, empty and locked. Nobody else claims one until `_folder_lock` is dropped.
pub(crate) struct Claim {
    pub(crate) file: File,
    pub(crate) path: PathBuf,
    /// The trace of an earlier run that had the name. Its space is freed when this is closed.
    pub(crate) replaced: Option<File>,
    _folder_lock: Option<File>,
}

pub(crate) fn wanted_path(settings: &Settings) -> PathBuf {
    let program = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
    let own_name = || {
        settings.folder.join(program.file_name().unwrap_or("trace".as_ref())).with_added_extension("vtrace")
    };
    let path = settings.file.clone().unwrap_or_else(own_name);
    path.canonicalize().unwrap_or(path)
}

pub(crate) fn claim(settings: &Settings, wanted: &Path) -> io::Result<Claim> {
    // Where the file system has no locks, the claim is still safe, only not as fair.
    let folder_lock =
        wanted.parent().and_then(|folder| File::open(folder).ok()).filter(|folder| folder.lock().is_ok());
    let replaced = if settings.file.is_some() { make_way(wanted, settings.run)? } else { None };
    let (file, path) = create_first_free(wanted)?;
    let _ = file.try_lock();
    Ok(Claim { file, path, replaced, _folder_lock: folder_lock })
}

fn create_first_free(wanted: &Path) -> io::Result<(File, PathBuf)> {
    for path in numbered_paths(wanted) {
        match File::create_new(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return Ok((created?, path)),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

/// Files are unlinked and never cut, since another process may have one mapped.
fn make_way(wanted: &Path, run: u64) -> io::Result<Option<File>> {
    let Ok(metadata) = fs::metadata(wanted) else { return Ok(None) };
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let old = File::open(wanted)?;
    if matches!(old.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        return Ok(None);
    }
    match Header::read(&old).ok().flatten().filter(|header| header.run == run) {
        None => fs::remove_file(wanted).map(|()| Some(old)),
        Some(header) if header.has_drawn(&old) => Ok(None),
        Some(_) => fs::rename(wanted, create_first_free(wanted)?.1).map(|()| None),
    }
}
