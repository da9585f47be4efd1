//! The container of a trace, written a second time, so that a test can put anything behind valid checksums.

use std::ops::Range;
use std::path::Path;

use twox_hash::XxHash3_64;
use vertrace_formats::file::{Header, Packer};
use vertrace_formats::record::{Encoder, Ending, Note};

use crate::pieces::Piece;

pub(crate) const RECORDS: u32 = 1;
pub(crate) const BLOBS: u32 = 2;
pub(crate) const CHECKPOINT: u32 = 3;
pub(crate) const INDEX: u32 = 4;
pub(crate) const PADDING: u32 = 5;
const HEAD: usize = 64;

#[derive(Clone)]
pub(crate) struct Chunk {
    pub(crate) kind: u32,
    pub(crate) keys: [u64; 4],
    /// The length that its head claims for the payload once decompressed.
    pub(crate) raw: u32,
    pub(crate) stored: Vec<u8>,
    /// Where it was in the file that it came from.
    pub(crate) place: Range<usize>,
}

impl Chunk {
    pub(crate) fn payload(&self) -> Vec<u8> {
        zstd::decode_all(&self.stored[..]).unwrap_or_default()
    }

    pub(crate) fn set_payload(&mut self, payload: &[u8]) {
        (self.raw, self.stored) = (payload.len() as u32, zstd::bulk::compress(payload, 1).unwrap());
    }

    fn head(&self, offset: usize) -> Vec<u8> {
        let mut head = b"VTCH".to_vec();
        head.extend([self.kind, self.stored.len() as u32, self.raw].map(u32::to_le_bytes).concat());
        head.extend(self.keys.map(u64::to_le_bytes).concat());
        head.extend(XxHash3_64::oneshot(&self.stored).to_le_bytes());
        head.extend(XxHash3_64::oneshot_with_seed(offset as u64, &head).to_le_bytes());
        head
    }

    fn append_to(&self, file: &mut Vec<u8>) {
        file.extend(self.head(file.len()));
        file.extend_from_slice(&self.stored);
    }

    /// Puts a changed head where the chunk was.
    pub(crate) fn overwrite(&self, file: &mut [u8]) {
        file[self.place.start..][..HEAD].copy_from_slice(&self.head(self.place.start));
    }
}

/// Writes each part as chunks of its own, with a checkpoint after it.
pub(crate) fn write_in_parts<'a>(path: &Path, parts: impl IntoIterator<Item = &'a [Piece]>) {
    // Checkpoints come by distance. This is a note of 1 MiB, of a kind that readers skip.
    let mut filler = vec![3, 0x80, 0x80, 0x40];
    filler.resize(4 + (1 << 20), 200);
    let mut packer = Packer::create(std::fs::File::create(path).unwrap(), &Header::default()).unwrap();
    let mut encoder = Encoder::new(Vec::new());
    for part in parts {
        part.iter().for_each(|piece| piece.encode(&mut encoder));
        for records in [&std::mem::take(&mut encoder.stream), &filler] {
            packer.feed(&mut &records[..], usize::MAX).unwrap();
            packer.flush().unwrap();
        }
    }
    packer.note(&Note::Ended(Ending::Exited(0))).unwrap();
    packer.finish().unwrap();
}

pub(crate) fn walk(file: &[u8]) -> Vec<Chunk> {
    let (mut chunks, mut at) = (Vec::<Chunk>::new(), Header::BYTES as usize);
    while file[at..].starts_with(b"VTCH") {
        let [_, kind, stored, raw]: [u32; 4] = bytemuck::pod_read_unaligned(&file[at..][..16]);
        let (keys, end) = (bytemuck::pod_read_unaligned(&file[at + 16..][..32]), at + HEAD + stored as usize);
        chunks.push(Chunk { kind, keys, raw, stored: file[at + HEAD..end].to_vec(), place: at..end });
        at = end;
    }
    chunks
}

/// The chunks of an intact file. The index is last, and its payload lacks the list of chunks.
pub(crate) fn split(file: &[u8]) -> Vec<Chunk> {
    let mut chunks = walk(file);
    let (index, others) = chunks.split_last_mut().unwrap();
    let listed = listing(others.iter().map(|chunk| (chunk.place.start, chunk)));
    index.set_payload(index.payload().strip_prefix(&listed[..]).expect("the index lists every chunk"));
    chunks
}

/// As bincode writes a list of entries.
fn listing<'a>(chunks: impl ExactSizeIterator<Item = (usize, &'a Chunk)>) -> Vec<u8> {
    let count = chunks.len() as u64;
    let fields = chunks.flat_map(|(offset, it)| {
        [[offset as u64, it.kind.into(), it.stored.len() as u64, it.raw.into()], it.keys].concat()
    });
    let varint = |number: u64| match number {
        0..251 => vec![number as u8],
        251..0x1_0000 => [&[251], &number.to_le_bytes()[..2]].concat(),
        0x1_0000..0x1_0000_0000 => [&[252], &number.to_le_bytes()[..4]].concat(),
        _ => [&[253], &number.to_le_bytes()[..]].concat(),
    };
    std::iter::once(count).chain(fields).flat_map(varint).collect()
}

pub(crate) fn header(version: u64, ring: Range<u64>) -> Vec<u8> {
    let mut bytes =
        [u64::from_le_bytes(*b"VERTRACE"), version, 0, ring.start, ring.end].map(u64::to_le_bytes).concat();
    bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
    bytes
}

/// The reverse of [`split`].
pub(crate) fn join(chunks: &[Chunk]) -> Vec<u8> {
    let (mut file, mut placed) = (header(1, 0..0), Vec::new());
    for chunk in chunks {
        let offset = file.len();
        if chunk.kind == INDEX {
            let mut index = chunk.clone();
            index.set_payload(&[listing(placed.iter().copied()), chunk.payload()].concat());
            index.append_to(&mut file);
            file.extend([(offset as u64).to_le_bytes(), *b"VTRINDEX"].concat());
        } else {
            chunk.append_to(&mut file);
            placed.push((offset, chunk));
        }
    }
    file
}
