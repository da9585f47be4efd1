//! Where the bytes of a buffer are to be had: in a shadow, in pinned memory, in a copy, or from the driver.

use std::borrow::Cow;
use std::ops::Range;

use vertrace_formats::CallNumber;
use vertrace_formats::api::gl;
use vertrace_formats::record::Call;
use vertrace_formats::state::{Buffer, BufferId, DrawRequest, Memory, Place, View};

use super::copies::{self, Copies};
use super::mappings::Mappings;
use super::pinned::Pinned;
use super::shadow::Send;
use crate::output::log::Log;
use crate::system::memory::{Age, ReadablePages};

#[derive(Default)]
pub(super) struct Sources {
    pub(super) mappings: Mappings,
    pub(super) pinned: Pinned,
    pub(super) copies: Copies,
}

impl Sources {
    /// Whether any buffer may hold bytes that no call has given.
    #[inline(always)]
    pub(super) fn has_unseen_buffers(&self, view: View) -> bool {
        view.has_mapped_or_gpu_written_buffers() || !self.pinned.is_empty()
    }

    /// Records what the program has written, with no call to show for it, to a range that a call reads.
    #[inline]
    pub(super) fn record_writes(&mut self, log: &mut Log, id: BufferId, range: Range<u64>, what: Send) {
        if !self.pinned.is_empty() {
            self.pinned.record(log, &mut self.copies, id, &range);
        }
        self.mappings.send(log, &mut self.copies, id, range, what);
    }

    /// Before a call that may write a range of a buffer. True if the program can read that through a mapping.
    pub(super) fn expect_write(&mut self, log: &mut Log, id: BufferId, range: Range<u64>) -> bool {
        // The program's bytes come first. And from here on, only a change tells who wrote a byte.
        self.record_writes(log, id, range.clone(), Send::Unrecorded);
        self.pinned.expect_write(&log.state, id, &range);
        log.state.view().is_some_and(|view| self.mappings.expect_write(view, id, range))
    }

    /// The bytes of a range, once GL's writes have landed.
    pub(super) fn fetch(&mut self, view: View, buffer: &Buffer, range: Range<u64>) -> Option<Cow<'_, [u8]>> {
        match self.mappings.current_bytes(view, buffer, range.clone()) {
            Some(bytes) => Some(bytes.into()),
            None => copies::fetch(view, buffer, range).map(Cow::from),
        }
    }
}

/// Reads the indices and the indirect commands that decide which vertices a draw fetches.
pub(super) struct Reader<'a> {
    view: View<'a>,
    sources: &'a mut Sources,
    pages: &'a mut ReadablePages,
    call: CallNumber,
    pub(super) age: Age,
    /// A range that a draw can read was not to be had.
    pub(super) has_failed: bool,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub(super) fn new(
        view: View<'a>,
        sources: &'a mut Sources,
        pages: &'a mut ReadablePages,
        call: CallNumber,
    ) -> Self {
        Self { view, sources, pages, call, age: Age::ThisCall, has_failed: false }
    }

    /// What the parameter buffer holds for a draw with an indirect count.
    #[inline(always)]
    pub(super) fn draw_count(&mut self, call: &Call) -> Option<u32> {
        let offset = DrawRequest::counter(call)?;
        let bytes = self
            .read_buffer(self.view.context.bound(gl::PARAMETER_BUFFER)?, offset..offset.saturating_add(4))?;
        bytes.first_chunk().map(|&bytes| u32::from_ne_bytes(bytes))
    }

    fn read_buffer(&mut self, id: BufferId, range: Range<u64>) -> Option<&[u8]> {
        let buffer = self.view.buffer(id).filter(|buffer| range.end <= buffer.size)?;
        let Sources { mappings, pinned, copies } = &mut *self.sources;
        let bytes = mappings
            .current_bytes(self.view, buffer, range.clone())
            .or_else(|| pinned.bytes(buffer, &range))
            .or_else(|| copies.read(self.view, buffer, range));
        self.has_failed |= bytes.is_none();
        bytes
    }
}

impl Memory for Reader<'_> {
    #[inline(always)]
    fn read(&mut self, place: Place, range: Range<u64>) -> Option<&[u8]> {
        match place {
            Place::Client => self.pages.range(range, self.call, self.age),
            Place::Buffer(id) => self.read_buffer(id, range),
        }
    }
}
