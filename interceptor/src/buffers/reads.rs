//! Records the bytes that a call reads and that are none of its arguments: client arrays, what the
//! program wrote through a mapping, and what the GPU wrote.

use std::ops::Range;

use vertrace_formats::CallNumber;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Call, Destination, Note};
use vertrace_formats::state::{Buffer, DrawRequest, Feed, Memory, Place, ReadRanges, View};
use vertrace_formats::vertex::Slot;

use super::buffer_reader::{Copies, Reader, fetch, gpu_ranges};
use super::feedback_count;
use super::mappings::{Mappings, is_live};
use super::pinned::Pinned;
use crate::output::log::Log;
use crate::system::memory::{Age, ReadablePages};

#[derive(Default)]
pub(crate) struct ReadRecorder {
    needs: ReadRanges,
    copies: Copies,
    pinned: Pinned,
    counters: feedback_count::Counters,
    mappings: Mappings,
    /// The last call that read client memory.
    last_client_read: CallNumber,
    /// How old an answer about the client memory of the call at hand may be.
    age: Age,
}

/// In the interceptor's state, a buffer's contents list only what the GPU wrote.
fn has_unseen_bytes(buffer: &Buffer) -> bool {
    is_live(buffer) || !buffer.contents.is_empty()
}

/// Whether a draw leaves a driver no reason to pass over any of its client memory. A program lives
/// with a stale pointer where no shader reads it, so each must have been given `since` the last draw.
#[inline(always)]
fn driver_reads_all(view: View, request: &DrawRequest, since: CallNumber) -> bool {
    let is_fresh = |slot: Slot| {
        let binding = view.context.array.array(slot).1;
        binding.feed != Feed::Client || binding.call > Some(since)
    };
    // Of these two, a driver reads only the first.
    let aliases = Slot::ZERO.bit() | Slot::POSITION.bit();
    request.span(0).is_some_and(|span| span.count >= 3 && span.instances > 0)
        && view.context.open_list().is_none()
        && view.check_draw(request).is_ok()
        && view.context.array.enabled & aliases != aliases
        && view.vertex_program().is_some()
        && Slot::each(view.context.array.enabled).all(is_fresh)
}

impl ReadRecorder {
    #[inline]
    pub(crate) fn record(&mut self, log: &mut Log, pages: &mut ReadablePages, call: &Call) {
        use Id::*;
        self.pinned.record(log, call);
        let Some(view) = log.state.view() else { return };
        let can_read_back = || view.context.driver.at_least((0, 0), (3, 0));
        match call.command.canonical {
            id if DrawRequest::is_draw(id) => self.draw(log, pages, call),
            glUnmapBuffer | glUnmapNamedBuffer | glFlushMappedBufferRange | glFlushMappedNamedBufferRange => {
                self.mappings.release(log, &mut self.copies, call)
            }
            glArrayElement => {
                self.needs.clear();
                self.needs.add_element(view, call.int(0), |buffer| {
                    !view.context.is_inside_begin() && has_unseen_bytes(buffer)
                });
                self.satisfy(log, pages, true);
            }
            glBufferData if call.uint(0) == gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD => {
                self.pinned.lend(log, call)
            }
            glBufferData if !can_read_back() => {
                self.copies.see_allocation(view, call, log.state.position.call)
            }
            glBufferSubData | glDeleteBuffers if !can_read_back() => self.copies.see_upload(view, call),
            _ if !view.has_mapped_or_gpu_written_buffers() || view.context.is_inside_begin() => return,
            glDeleteBuffers => {
                self.needs.clear();
                self.needs.add_survivors(view, call);
                self.satisfy(log, pages, true);
            }
            // The driver cannot be asked after this, and glArrayElement may read any element.
            glBegin => {
                self.needs.clear();
                self.needs.add_whole_arrays(view, has_unseen_bytes);
                self.satisfy(log, pages, true);
            }
            _ => {}
        }
        if let Some(view) = log
            .state
            .view()
            .filter(|view| view.has_mapped_or_gpu_written_buffers() && !view.context.is_inside_begin())
        {
            self.needs.clear();
            self.needs.add_other(view, call);
            self.satisfy(log, pages, false);
        }
    }

    #[inline]
    fn draw(&mut self, log: &mut Log, pages: &mut ReadablePages, call: &Call) {
        let Some(view) = log.state.view().filter(|view| !view.context.is_inside_begin()) else { return };
        let mut reader = Reader {
            view,
            copies: &mut self.copies,
            pages,
            call: log.state.position.call,
            age: Age::ThisCall,
        };
        let count = match DrawRequest::counter(call).zip(view.context.bound(gl::PARAMETER_BUFFER)) {
            Some((offset, buffer)) => {
                let bytes = reader.read(Place::Buffer(buffer), offset..offset.saturating_add(4));
                bytes.and_then(|bytes| bytes.first_chunk()).map(|&bytes| u32::from_ne_bytes(bytes))
            }
            None => self.counters.count(view, call),
        };
        let Ok(request) = DrawRequest::parse(call, count) else { return };
        self.needs.clear();
        if view.has_mapped_or_gpu_written_buffers() || view.reads_client_memory(&request) {
            // Memory that the driver is about to read too goes by an earlier answer of the kernel. Should it be
            // gone, the program dies here and not in the driver, and the draft keeps the fatal draw.
            if view.reads_client_memory(&request) && driver_reads_all(view, &request, self.last_client_read) {
                (reader.age, self.age) = (Age::Frames, Age::Frames);
                log.slot.enter_with_draft(log.state.thread(), log.encoder.introduce(call.command), call);
            }
            self.needs.add_draw(view, &request, &mut reader, has_unseen_bytes);
            self.satisfy(log, pages, true);
            self.age = Age::ThisCall;
            log.slot.leave();
        }
        if let Some(count) = count {
            log.note(&Note::DrawCount(count));
        }
    }

    /// What the GPU wrote matters only if it is `fetched`: a driver writes it again for its other readers.
    fn satisfy(&mut self, log: &mut Log, pages: &mut ReadablePages, fetched: bool) {
        self.needs.merge();
        for at in 0..self.needs.list.len() {
            let range = self.needs.list[at].range.clone();
            let Place::Buffer(id) = self.needs.list[at].place else {
                self.last_client_read = log.state.position.call;
                if let Some(bytes) = pages.range(range.clone(), log.state.position.call, self.age) {
                    log.bytes(Destination::Client { address: range.start }, bytes);
                }
                continue;
            };
            let buffer = |log: &Log| log.state.view()?.buffer(id).cloned();
            if let Some(buffer) = buffer(log).filter(|buffer| is_live(buffer)) {
                self.mappings.record(log, &mut self.copies, buffer, range.clone());
            }
            if let Some(buffer) = buffer(log).filter(|buffer| fetched && buffer.deleted_by.is_none()) {
                read_back(log, &buffer, range);
            }
        }
    }
}

fn read_back(log: &mut Log, buffer: &Buffer, range: Range<u64>) {
    for run in gpu_ranges(buffer, range.start..range.end.min(buffer.size)) {
        if let Some(bytes) = log.state.view().and_then(|view| fetch(view, buffer, run.clone())) {
            log.bytes(Destination::ReadBack { buffer: buffer.name, offset: run.start }, &bytes);
        }
    }
}
