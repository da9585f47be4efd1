//! What keeps a library from being preloaded into a program.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use elf::ElfStream;
use elf::endian::AnyEndian;
use elf::file::Class;

use super::process;

const SETUID: u32 = 0o4000;
const SETGID: u32 = 0o2000;

fn find(program: &OsStr) -> Option<PathBuf> {
    if program.as_encoded_bytes().contains(&b'/') {
        return Some(program.into());
    }
    let is_program = |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0);
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(program)).find(is_program)
}

/// As [`of`], but not for a setuid or setgid program that would run with the ids that this user has anyway.
pub(crate) fn certain(program: &OsStr) -> Option<&'static str> {
    let file = find(program)?.metadata().ok()?;
    let changes_ids = file.mode() & SETUID != 0 && file.uid() != process::user()
        || file.mode() & SETGID != 0 && file.gid() != process::group();
    of(program).filter(|_| changes_ids || file.mode() & (SETUID | SETGID) == 0)
}

/// The cause and the way out, if the program's file shows one.
pub(crate) fn of(program: &OsStr) -> Option<&'static str> {
    let path: &Path = &find(program)?;
    if path.metadata().ok()?.mode() & (SETUID | SETGID) != 0 {
        return Some(
            "it is setuid or setgid, and the loader preloads nothing into such a program; capture a plain copy of it",
        );
    }
    let elf = ElfStream::<AnyEndian, _>::open_stream(File::open(path).ok()?).ok()?;
    if elf.ehdr.class == Class::ELF32 {
        return Some("it is a 32-bit program, and vertrace records only 64-bit ones; capture a 64-bit build");
    }
    let is_static = elf.segments().iter().all(|segment| segment.p_type != elf::abi::PT_INTERP);
    is_static.then_some(
        "it is statically linked, so no library can be preloaded into it; capture a dynamically linked build",
    )
}
