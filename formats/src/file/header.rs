//! The start of the file.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use twox_hash::XxHash3_64;

use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"VERTRACE";
const VERSION: u64 = 1;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// The same for all traces of one run of a program and its children.
    pub run: u64,
    /// Where the ring is while the trace is recorded. Chunks step over it.
    pub ring: Range<u64>,
}

/// The little-endian words of a fixed-size structure.
pub(super) fn words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|at| bytes.as_chunks().0.get(at).map_or(0, |&word| u64::from_le_bytes(word)))
}

impl Header {
    pub const BYTES: u64 = 48;

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let fields = [u64::from_le_bytes(*MAGIC), VERSION, self.run, self.ring.start, self.ring.end];
        let mut bytes: Vec<u8> = fields.into_iter().flat_map(u64::to_le_bytes).collect();
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        bytes
    }

    /// None if it is damaged. The chunks can be read without it.
    pub fn read(file: &File) -> Result<Option<Self>> {
        let mut bytes = [0; Self::BYTES as usize];
        let length = file.read_at(&mut bytes, 0)?;
        if !bytes.starts_with(MAGIC) {
            return Err(Error::NotATrace);
        }
        let [_, version, run, start, end, checksum] = words(&bytes);
        // A header that is intact but for its version number is damaged, and not newer.
        let header = Self { run, ring: start..end };
        if version > VERSION && !header.to_bytes().ends_with(&checksum.to_le_bytes()) {
            return Err(Error::NewerVersion(version));
        }
        let is_intact = length == bytes.len() && checksum == XxHash3_64::oneshot(&bytes[..40]);
        Ok(is_intact.then_some(header))
    }
}
