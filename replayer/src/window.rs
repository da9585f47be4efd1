//! A range of a buffer or of client memory, as it was at a draw.

use std::ops::Range;

use vertrace_formats::file::{Bytes, Trace};
use vertrace_formats::record::Blob;
use vertrace_formats::state::{Source, Store};

use crate::fault::Fault;

#[derive(Clone)]
pub struct Window {
    start: u64,
    bytes: Bytes,
    /// The parts whose bytes are not known, in order.
    holes: Vec<(Range<u64>, Fault)>,
    /// What is wrong with a byte outside the window.
    outside: Fault,
}

impl Window {
    /// Loads as much of the range as lies in the store.
    pub fn load(trace: &Trace, store: &Store, range: Range<u64>) -> Self {
        let (outside, unwritten) = match store {
            Store::Buffer(_) => (Fault::OutOfRange, Fault::Unwritten),
            Store::Client(_) => (Fault::Unreadable, Fault::Unreadable),
            Store::Nothing => (Fault::NoBuffer, Fault::NoBuffer),
        };
        let range = Self::clip(store, range);
        let mut window = Self { start: range.start, bytes: Bytes::default(), holes: Vec::new(), outside };
        let Some(contents) = store.contents().filter(|_| !range.is_empty()) else { return window };
        if let Some((run, Source::Stored(address))) = contents.runs(range.clone()).next()
            && run == range
            && let Ok(bytes) = trace.blob(Blob { address, length: range.end - range.start })
        {
            return Self { bytes, ..window };
        }
        let Ok(mut bytes) = Bytes::allocate(range.end - range.start) else {
            return Self { outside: Fault::TooLarge, ..window };
        };
        for (run, source) in contents.runs(range.clone()) {
            match source {
                Source::Zero => {}
                Source::Gpu => window.holes.push((run, Fault::GpuWritten)),
                Source::Unwritten | Source::Invalidated(_) => window.holes.push((run, unwritten)),
                Source::Stored(address) => {
                    let part =
                        &mut bytes[(run.start - range.start) as usize..(run.end - range.start) as usize];
                    window.read(trace, address, run.start, part);
                }
            }
        }
        Self { bytes: bytes.into(), ..window }
    }

    /// The part of a range that can hold anything.
    pub fn clip(store: &Store, range: Range<u64>) -> Range<u64> {
        let end = match store {
            Store::Buffer(buffer) => buffer.size,
            Store::Client(contents) => contents.end(),
            Store::Nothing => 0,
        };
        range.start.min(end)..range.end.min(end)
    }

    /// Around damage, reads what it can in small steps.
    fn read(&mut self, trace: &Trace, address: u64, offset: u64, out: &mut [u8]) {
        const STEP: usize = 256 << 10;
        if trace.read_blob(address, out).is_err() {
            for (part, at) in out.chunks_mut(STEP).zip((0..).step_by(STEP)) {
                if trace.read_blob(address.saturating_add(at), part).is_err() {
                    self.holes.push((offset + at..offset + at + part.len() as u64, Fault::Lost));
                }
            }
        }
    }

    #[inline]
    pub fn get(&self, range: Range<u64>) -> Result<&[u8], Fault> {
        let start = range.start.checked_sub(self.start).ok_or(self.outside)?;
        let bytes = self
            .bytes
            .get(start as usize..range.end.saturating_sub(self.start) as usize)
            .ok_or(self.outside)?;
        match self.holes.get(self.holes.partition_point(|(hole, _)| hole.end <= range.start)) {
            Some((hole, fault)) if hole.start < range.end => Err(*fault),
            _ => Ok(bytes),
        }
    }

    /// With zeros for those that are not known.
    pub(crate) fn into_bytes(self) -> Bytes {
        self.bytes
    }

    /// The runs of known bytes, each with its offset.
    pub fn known(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let starts = std::iter::once(self.start).chain(self.holes.iter().map(|(hole, _)| hole.end));
        let ends =
            self.holes.iter().map(|(hole, _)| hole.start).chain([self.start + self.bytes.len() as u64]);
        starts
            .zip(ends)
            .filter(|(start, end)| start < end)
            .filter_map(|(start, end)| Some((start, self.get(start..end).ok()?)))
    }
}
