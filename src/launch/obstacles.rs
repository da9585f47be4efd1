//! What keeps a library from being preloaded into a program.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use elf::ElfStream;
use elf::endian::AnyEndian;
use elf::file::Class;

use super::process;

#[derive(Clone, Copy)]
pub(crate) struct Obstacle {
    /// The cause and the way out.
    pub(crate) message: &'static str,
    /// False for a setuid or setgid program that would run with the ids that this user has anyway.
    pub(crate) is_certain: bool,
}

fn find(program: &OsStr) -> Option<PathBuf> {
    if program.as_encoded_bytes().contains(&b'/') {
        return Some(program.into());
    }
    let is_program = |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0);
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(program)).find(is_program)
}

/// None if the program's file shows none.
pub(crate) fn of(program: &OsStr) -> Option<Obstacle> {
    let path = find(program)?;
    let file = path.metadata().ok()?;
    let [sets_user, sets_group] = [libc::S_ISUID, libc::S_ISGID].map(|bit| file.mode() & bit != 0);
    if sets_user || sets_group {
        return Some(Obstacle {
            message: "it is setuid or setgid, and the loader preloads nothing into such a program; capture a plain copy of it",
            is_certain: sets_user && file.uid() != process::user()
                || sets_group && file.gid() != process::group(),
        });
    }
    of_elf(&path).map(|message| Obstacle { message, is_certain: true })
}

fn of_elf(path: &Path) -> Option<&'static str> {
    let elf = ElfStream::<AnyEndian, _>::open_stream(File::open(path).ok()?).ok()?;
    if elf.ehdr.class == Class::ELF32 {
        return Some("it is a 32-bit program, and vertrace records only 64-bit ones; capture a 64-bit build");
    }
    let is_static = elf.segments().iter().all(|segment| segment.p_type != elf::abi::PT_INTERP);
    is_static.then_some(
        "it is statically linked, so no library can be preloaded into it; capture a dynamically linked build",
    )
}
