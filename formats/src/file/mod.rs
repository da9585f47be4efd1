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
mod run;
mod trace;
mod transpose;
mod writer;

pub use blobs::{Bytes, MAX_BLOB, ReadAhead};
pub use chunk::Target;
pub use cursor::Cursor;
pub use header::Header;
pub use packer::Packer;
pub use run::{Left, gather, numbered_paths};
pub use trace::Trace;
pub use writer::{Direct, TraceWriter};
