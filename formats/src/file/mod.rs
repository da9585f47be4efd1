//! The trace file, as docs/trace-format.md describes it.
//!
//! Writing: encoder → `ring` → `packer` → `chunk`s. Reading: `trace` opens the file, with `recovery` if
//! it has no index; a `cursor` runs through its records, and `blobs` gives the bytes that they refer to.

mod blobs;
mod chunk;
mod cursor;
mod header;
mod index;
mod packer;
mod planes;
mod recovery;
pub mod ring;
mod trace;
mod transpose;
mod writer;

pub use blobs::{Bytes, MAX_BLOB, ReadAhead};
pub use chunk::Target;
pub use cursor::{Bookmark, Cursor};
pub use header::Header;
pub use packer::Packer;
pub use recovery::seal;
pub use trace::Trace;
pub use writer::{Direct, TraceWriter};

/// The path itself, then `NAME.2.vtrace`, `NAME.3.vtrace` and so on.
pub fn numbered_paths(path: &std::path::Path) -> impl Iterator<Item = std::path::PathBuf> {
    let numbered = |number: u32| {
        path.with_extension(number.to_string()).with_added_extension(path.extension().unwrap_or_default())
    };
    std::iter::once(path.to_owned()).chain((2..100_000).map(numbered))
}
