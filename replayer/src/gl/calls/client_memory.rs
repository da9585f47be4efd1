//! Copies of the client memory that a draw reads, and the calls that point arrays at them.

use std::ops::Range;

use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::{Bytes, Trace};
use vertrace_formats::record::Blob;
use vertrace_formats::state::{Context, ReadRanges};
use vertrace_formats::vertex::Slot;

use super::arguments::Scratch;

/// The client memory that the trace has for one call.
#[derive(Clone, Copy)]
pub(crate) struct ClientMemory<'a> {
    pub(crate) trace: &'a Trace,
    pub(crate) blobs: &'a [(u64, Blob)],
}

impl ClientMemory<'_> {
    fn find(self, range: &Range<u64>) -> Option<Blob> {
        let (address, blob) = self.blobs.iter().find(|it| holds(it, range))?;
        Some(Blob { address: blob.address + (range.start - address), length: range.end - range.start })
    }

    pub(crate) fn get(self, range: &Range<u64>) -> Option<Bytes> {
        self.trace.blob(self.find(range)?).ok()
    }

    /// One block that holds all the ranges where they were, and the recorded address of its start.
    pub(crate) fn block<'r>(
        self,
        ranges: impl Iterator<Item = &'r Range<u64>> + Clone,
    ) -> Option<(u64, Bytes)> {
        let hull = ranges.clone().cloned().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))?;
        if let Some(bytes) = self.get(&hull) {
            return Some((hull.start, bytes));
        }
        let mut block = Bytes::allocate(hull.end - hull.start).ok()?;
        for range in ranges {
            block[(range.start - hull.start) as usize..(range.end - hull.start) as usize]
                .copy_from_slice(&self.get(range)?);
        }
        Some((hull.start, block.into()))
    }

    /// Hands `make` the calls that point each array among `needs` at a copy that `scratch` holds.
    /// Returns a bit for each array that it has a copy for.
    pub(crate) fn point_arrays(
        self,
        context: &Context,
        needs: &ReadRanges,
        scratch: &mut Scratch,
        make: &mut impl FnMut(Id, &[u64]),
    ) -> u64 {
        // Interleaved arrays share one blob, so that they stay interleaved for the driver.
        let mut shared: Option<(Blob, u64)> = None;
        let mut pointed = 0;
        for slot in Slot::each(needs.slots()) {
            let ranges = needs.list.iter().filter(|need| need.slot == Some(slot)).map(|need| &need.range);
            let whole = self.blobs.iter().find(|it| ranges.clone().all(|range| holds(it, range)));
            let copy = match whole {
                Some(&(address, blob)) => {
                    if shared.is_none_or(|(held, _)| held != blob) {
                        shared = self.trace.blob(blob).ok().map(|bytes| (blob, scratch.hold(bytes)));
                    }
                    shared.map(|(_, local)| (address, local))
                }
                None => self.block(ranges).map(|(start, bytes)| (start, scratch.hold(bytes))),
            };
            let Some((recorded, local)) = copy else { continue };
            let (attribute, binding) = context.array.array(slot);
            let offset = binding.offset.wrapping_add(attribute.relative_offset.into());
            let pointer = offset.wrapping_sub(recorded).wrapping_add(local);
            slot.pointer_call(attribute.format, binding.stride.into(), pointer, |id, words| {
                on_texture_unit(context, slot, id, words, make)
            });
            pointed |= slot.bit();
        }
        pointed
    }
}

fn holds((address, blob): &(u64, Blob), range: &Range<u64>) -> bool {
    *address <= range.start && range.end - address <= blob.length
}

/// Hands `make` a call about an array, between those that select the array's texture unit and leave it.
pub(crate) fn on_texture_unit(
    context: &Context,
    slot: Slot,
    id: Id,
    words: &[u64],
    make: &mut impl FnMut(Id, &[u64]),
) {
    match slot.texture_unit().filter(|&unit| unit != context.client_texture) {
        Some(unit) => {
            make(Id::glClientActiveTexture, &[(gl::TEXTURE0 + unit).into()]);
            make(id, words);
            make(Id::glClientActiveTexture, &[(gl::TEXTURE0 + context.client_texture).into()]);
        }
        None => make(id, words),
    }
}
