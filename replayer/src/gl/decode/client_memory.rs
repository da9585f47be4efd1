//! Copies of the client memory that a call reads, and the calls that point arrays at them.

use std::ops::Range;

use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::{Bytes, Trace};
use vertrace_formats::record::Blob;
use vertrace_formats::state::ReadRanges;
use vertrace_formats::vertex::Slot;

use super::CallDecoder;

/// The client memory that the trace has for one call.
#[derive(Clone, Copy)]
pub(super) struct ClientMemory<'a> {
    trace: &'a Trace,
    /// Each with the address that it had.
    blobs: &'a [(u64, Blob)],
}

fn holds(&(address, blob): &(u64, Blob), range: &Range<u64>) -> bool {
    address <= range.start && range.end - address <= blob.length
}

/// The ranges that one array reads or, with no slot, the indices or commands.
pub(super) fn ranges_of(
    ranges: &ReadRanges,
    slot: Option<Slot>,
) -> impl Iterator<Item = &Range<u64>> + Clone {
    ranges.list.iter().filter(move |it| it.slot == slot).map(|it| &it.range)
}

impl ClientMemory<'_> {
    pub(super) fn get(self, range: &Range<u64>) -> Option<Bytes> {
        let (address, blob) = self.blobs.iter().find(|it| holds(it, range))?;
        let part = Blob { address: blob.address + (range.start - address), length: range.end - range.start };
        self.trace.blob(part).ok()
    }

    /// One block that holds all the ranges where they were, and the recorded address of its start.
    pub(super) fn block<'r>(
        self,
        ranges: impl Iterator<Item = &'r Range<u64>> + Clone,
    ) -> Option<(u64, Bytes)> {
        let start = ranges.clone().map(|range| range.start).min()?;
        let end = ranges.clone().map(|range| range.end).max()?;
        if let Some(bytes) = self.get(&(start..end)) {
            return Some((start, bytes));
        }
        let mut block = Bytes::allocate(end - start).ok()?;
        for range in ranges {
            let bytes = self.get(range)?;
            block[(range.start - start) as usize..][..bytes.len()].copy_from_slice(&bytes);
        }
        Some((start, block.into()))
    }
}

/// A copy of client memory.
#[derive(Clone, Copy)]
struct Moved {
    recorded_address: u64,
    address: u64,
}

impl<'a> CallDecoder<'a> {
    pub(super) fn client_memory(&self) -> ClientMemory<'a> {
        ClientMemory { trace: self.trace, blobs: &self.inputs.client }
    }

    /// Points each array among `ranges` at a copy. Returns a bit for each array that there is a copy for.
    pub(super) fn point_arrays(&mut self, ranges: &ReadRanges) -> u64 {
        let mut last_blob = None;
        let mut pointed = 0;
        for slot in Slot::each(ranges.slots()) {
            let Some(copy) = self.copy_array(ranges, slot, &mut last_blob) else { continue };
            let (attribute, binding) = self.view.context.array.array(slot);
            let recorded = binding.offset.wrapping_add(attribute.relative_offset.into());
            let pointer = recorded.wrapping_sub(copy.recorded_address).wrapping_add(copy.address);
            slot.pointer_call(attribute.format, binding.stride.into(), pointer, |id, words| {
                self.own_array_call(slot, id, words)
            });
            pointed |= slot.bit();
        }
        pointed
    }

    /// Interleaved arrays share the copy of the `last_blob`, so that they stay interleaved for the driver.
    fn copy_array(
        &mut self,
        ranges: &ReadRanges,
        slot: Slot,
        last_blob: &mut Option<(Blob, u64)>,
    ) -> Option<Moved> {
        let (client, ranges) = (self.client_memory(), ranges_of(ranges, Some(slot)));
        let whole = client.blobs.iter().find(|blob| ranges.clone().all(|range| holds(blob, range)));
        let Some(&(recorded_address, blob)) = whole else {
            let (recorded_address, bytes) = client.block(ranges)?;
            return Some(Moved { recorded_address, address: self.batch.memory.hold(bytes).address });
        };
        let address = match *last_blob {
            Some((last, address)) if last == blob => address,
            _ => self.batch.memory.hold(self.trace.blob(blob).ok()?).address,
        };
        *last_blob = Some((blob, address));
        Some(Moved { recorded_address, address })
    }

    /// Adds a call about an array, between those that select the array's texture unit and leave it.
    pub(super) fn own_array_call(&mut self, slot: Slot, id: Id, words: &[u64]) {
        let active = self.view.context.client_texture;
        let Some(unit) = slot.texture_unit().filter(|&unit| unit != active) else {
            return self.own_call(id, words);
        };
        self.own_call(Id::glClientActiveTexture, &[(gl::TEXTURE0 + unit).into()]);
        self.own_call(id, words);
        self.own_call(Id::glClientActiveTexture, &[(gl::TEXTURE0 + active).into()]);
    }
}
