//! Moves encoded records into chunks: stores equal blobs once, counts draws, and writes checkpoints.

use rustc_hash::FxHashMap;
use twox_hash::XxHash3_128;

use super::chunk::{ChunkWriter, MAX_CHUNK, Target, kind};
use super::index::{self, StoredIndex};
use super::{Header, planes};
use crate::record::wire::{self, put, tag, take, take_array, take_bytes};
use crate::record::{Decoder, Encoder, Note};
use crate::state::{CHECKPOINT_VERSION, State};
use crate::{Position, Result};

const RECORDS_PER_CHUNK: usize = 2 << 20;
const BLOBS_PER_CHUNK: usize = 1 << 20;
const RECORDS_LEVEL: i32 = 3;
const BLOBS_LEVEL: i32 = 1;
/// A reader runs through about this many bytes of records to reach a draw, at most one chunk more.
const CHECKPOINT_DISTANCE: usize = 512 << 10;
/// Opening a chunk takes about as long as running through this many bytes.
const CHUNK_COST: usize = 4 << 10;
/// Equal blobs are found among at least this many of the latest, so that memory stays bounded.
const REMEMBERED_BLOBS: usize = 28 << 10;

pub struct Packer<T> {
    pub(super) chunks: ChunkWriter<T>,
    decoder: Decoder,
    state: State,
    records: Vec<u8>,
    ordinal: u64,
    /// What lies before `records`.
    start: Position,
    blobs: Vec<u8>,
    /// The address of the first byte of `blobs`.
    blobs_address: u64,
    filtered: Vec<u8>,
    /// Addresses by hash: the latest blobs, and those before them.
    known: [FxHashMap<u128, u64>; 2],
    /// Whether the large blob whose pieces are arriving is stored already.
    skips_pieces: bool,
    until_checkpoint: usize,
}

impl<T: Target> Packer<T> {
    /// Starts a new file.
    pub fn create(mut target: T, header: &Header) -> Result<Self> {
        target.put(0, &header.to_bytes())?;
        let chunks = ChunkWriter::new(target, header.ring.clone(), Header::BYTES, Vec::new());
        Ok(Self::resume(chunks, Decoder::default(), State::default()))
    }

    /// Goes on after the chunks that are there, which led to this decoder and this state.
    pub(super) fn resume(chunks: ChunkWriter<T>, decoder: Decoder, state: State) -> Self {
        let of = |kind: u32| chunks.entries.iter().filter(move |entry| entry.kind == kind);
        Self {
            ordinal: of(kind::RECORDS).count() as u64,
            blobs_address: of(kind::BLOBS).map(|entry| entry.blob_end()).max().unwrap_or(0).min(1 << 62),
            start: state.position,
            chunks,
            decoder,
            state,
            records: Vec::new(),
            blobs: Vec::new(),
            filtered: Vec::new(),
            known: Default::default(),
            skips_pieces: false,
            until_checkpoint: CHECKPOINT_DISTANCE,
        }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// Takes whole records off `input`, until it is empty or `enough` bytes are taken.
    pub fn feed(&mut self, input: &mut &[u8], enough: usize) -> Result<()> {
        let leave = input.len().saturating_sub(enough);
        while input.len() > leave {
            let whole = *input;
            match u64::from(whole[0]) {
                tag::BULK | tag::LARGE | tag::PIECE => self.bulk(input)?,
                _ => {
                    self.decoder.decode(input, |record| self.state.apply(record))?;
                    self.records.extend_from_slice(&whole[..whole.len() - input.len()]);
                }
            }
            if self.records.len() >= RECORDS_PER_CHUNK {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn note(&mut self, note: &Note) -> Result<()> {
        let mut encoder = Encoder::new(Vec::new());
        encoder.note(note);
        self.feed(&mut &encoder.stream[..], usize::MAX)
    }

    fn bulk(&mut self, input: &mut &[u8]) -> Result<()> {
        let bytes = match take(input)? {
            tag::LARGE => {
                let length = take(input)?;
                return self.refer(u128::from_le_bytes(take_array(input)?), length);
            }
            tag::BULK => {
                let bytes = take_bytes(input)?;
                self.refer(XxHash3_128::oneshot(bytes), bytes.len() as u64)?;
                bytes
            }
            _ => take_bytes(input)?,
        };
        let mut rest = if self.skips_pieces { &[] } else { bytes };
        while !rest.is_empty() {
            let (now, later) = rest.split_at(rest.len().min(BLOBS_PER_CHUNK - self.blobs.len()));
            self.blobs.extend_from_slice(now);
            rest = later;
            if self.blobs.len() == BLOBS_PER_CHUNK {
                self.flush_blobs()?;
            }
        }
        Ok(())
    }

    /// Records where the blob with this hash is, or is about to be.
    fn refer(&mut self, hash: u128, length: u64) -> Result<()> {
        let found = self.known.iter().find_map(|known| known.get(&hash)).copied();
        let address = found.unwrap_or(self.blobs_address + self.blobs.len() as u64);
        self.skips_pieces = found.is_some();
        if self.known[0].len() >= REMEMBERED_BLOBS {
            self.known.swap(0, 1);
            self.known[0].clear();
        }
        self.known[0].insert(hash, address);
        let start = self.records.len();
        [tag::BLOB, address, length].into_iter().for_each(|number| put(&mut self.records, number));
        self.decoder.decode(&mut &self.records[start..], |_| ()).map(drop)
    }

    fn flush_blobs(&mut self) -> Result<()> {
        if !self.blobs.is_empty() {
            planes::filter(&self.blobs, &mut self.filtered);
            let length = self.blobs.len() as u64;
            self.chunks.write(
                kind::BLOBS,
                [self.blobs_address, length, 0, 0],
                &self.filtered,
                BLOBS_LEVEL,
            )?;
            self.blobs_address += length;
            self.blobs.clear();
        }
        Ok(())
    }

    /// Writes all that was fed, and returns where the chunks end. Blobs go before the records that use them.
    pub fn flush(&mut self) -> Result<u64> {
        self.flush_blobs()?;
        if !self.records.is_empty() {
            let keys = [self.ordinal, self.start.call.0, self.start.draw.0, self.start.frame.0];
            self.chunks.write(kind::RECORDS, keys, &self.records, RECORDS_LEVEL)?;
            self.until_checkpoint = self.until_checkpoint.saturating_sub(self.records.len() + CHUNK_COST);
            (self.ordinal, self.start) = (self.ordinal + 1, self.state.position);
            self.records.clear();
            if self.until_checkpoint == 0 {
                self.checkpoint()?;
            }
        }
        Ok(self.chunks.end)
    }

    fn checkpoint(&mut self) -> Result<()> {
        let bytes = wire::serialize(&(&self.decoder, &self.state));
        // A large state is saved less often, so that checkpoints stay a small part of the file.
        self.until_checkpoint = CHECKPOINT_DISTANCE.max(8 * bytes.len());
        if bytes.len() as u64 <= MAX_CHUNK {
            self.chunks.write(
                kind::CHECKPOINT,
                [self.ordinal, CHECKPOINT_VERSION, 0, 0],
                &bytes,
                BLOBS_LEVEL,
            )?;
        }
        Ok(())
    }

    /// Writes the index, and does away with the ring, which nobody may have mapped any longer.
    pub fn finish(mut self) -> Result<()> {
        self.until_checkpoint = usize::MAX;
        self.flush()?;
        let mut chunks = self.chunks;
        let entries = std::mem::take(&mut chunks.entries);
        let stored = StoredIndex { entries, end: self.state.position, summary: self.state.summary };
        let entry = chunks.write(kind::INDEX, [0; 4], &wire::serialize(&stored), BLOBS_LEVEL)?;
        let trailer = index::trailer(&entry);
        chunks.target.put(chunks.end, &trailer)?;
        chunks.target.truncate(chunks.end + trailer.len() as u64)?;
        if chunks.ring.end <= entry.offset {
            let zeros = vec![0; 64 << 10];
            chunks.ring.step_by(zeros.len()).try_for_each(|offset| chunks.target.put(offset, &zeros))?;
        }
        Ok(())
    }
}
