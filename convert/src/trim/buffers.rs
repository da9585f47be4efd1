//! Gives the new trace its buffers, under their old names and sizes, with only the bytes that are read.

use std::ops::Range;

use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::Destination;
use vertrace_formats::state::{Buffer, Contents, Source, Store};
use vertrace_formats::{CallNumber, Name, Text};
use vertrace_replayer::fetch::Window;

use super::reads::Reads;
use super::rebuilder::{Rebuilder, write_call};

/// Bytes are copied in pieces of this size at most.
const PIECE: u64 = 64 << 20;

#[derive(Default)]
pub(super) struct MadeBuffer {
    name: Name,
    label: Option<Text>,
    sized_by: Option<CallNumber>,
    /// The original's source of each byte that has been copied.
    copied: Contents,
    pub(super) is_deleted: bool,
}

impl Rebuilder<'_> {
    /// Whether the new trace's buffer of this name passes the test. False if there is none.
    fn own_buffer_is(&self, name: Name, test: impl FnOnce(&Buffer) -> bool) -> bool {
        self.out.state().view().and_then(|view| view.named_buffer(name)).is_some_and(|buffer| test(buffer))
    }

    pub(super) fn generate_buffer(&mut self, name: Name) {
        if name != Name::NONE && !self.own_buffer_is(name, |_| true) {
            write_call!(self, glGenBuffers(1), 1 => name.0.to_le_bytes());
        }
    }

    pub(super) fn bind_buffer(&mut self, target: u32, name: Name) {
        self.generate_buffer(name);
        let bound = self.ask(|context| context.bound(target));
        if !self.own_buffer_is(name, |own| Some(own.id) == bound) && (name != Name::NONE || bound.is_some()) {
            write_call!(self, glBindBuffer(target, name.0));
        }
    }

    pub(super) fn delete_buffer(&mut self, name: Name) {
        write_call!(self, glDeleteBuffers(1), 1 => name.0.to_le_bytes());
    }

    /// Deletes an earlier buffer that has the name of this one.
    pub(super) fn free_name(&mut self, buffer: &Buffer) {
        if !self.made.buffers.contains_key(&buffer.id) && self.own_buffer_is(buffer.name, |_| true) {
            self.made.buffers.retain(|_, made| made.is_deleted || made.name != buffer.name);
            self.delete_buffer(buffer.name);
        }
    }

    /// Makes it exist with its size and its label, and ready to be written.
    pub(super) fn allocate(&mut self, buffer: &Buffer, reads: &[Range<u64>]) {
        let is_new = !self.made.buffers.contains_key(&buffer.id);
        let made = self.made.buffers.entry(buffer.id).or_default();
        let has_forgotten =
            reads.iter().flat_map(|range| buffer.contents.runs(range.clone())).any(|(run, source)| {
                source.is_undefined() && made.copied.runs(run).any(|(_, old)| !old.is_undefined())
            });
        let allocates = made.sized_by != buffer.sized_by || has_forgotten && buffer.storage.is_none();
        let relabels = made.label != buffer.label;
        (made.name, made.label, made.sized_by) = (buffer.name, buffer.label.clone(), buffer.sized_by);
        let unmaps = self.own_buffer_is(buffer.name, |own| {
            let [old, new] = [own, buffer].map(|it| it.mapping.as_ref().map(|it| (&it.range, it.access)));
            own.is_locked() || old.is_some() && old != new
        });
        if is_new || allocates || unmaps {
            self.bind_buffer(gl::ARRAY_BUFFER, buffer.name);
        }
        if unmaps {
            write_call!(self, glUnmapBuffer(gl::ARRAY_BUFFER));
        }
        if allocates {
            self.give_size(
                buffer,
                matches!(reads, [only] if *only == (0..buffer.size) && buffer.size <= PIECE),
            );
        }
        if relabels {
            self.label(gl::BUFFER, buffer.name, &buffer.label);
        }
    }

    fn give_size(&mut self, buffer: &Buffer, is_all_read: bool) {
        let whole = is_all_read.then(|| self.load(buffer, 0..buffer.size));
        let bytes = whole.as_ref().and_then(|window| window.get(0..buffer.size).ok());
        let (id, last) = match buffer.storage {
            Some(flags) => (Id::glBufferStorage, flags | gl::DYNAMIC_STORAGE_BIT),
            None => (Id::glBufferData, gl::STATIC_DRAW),
        };
        self.call(id, &[gl::ARRAY_BUFFER.into(), buffer.size, 0, last.into()], bytes.map(|bytes| (2, bytes)));
        self.made.buffers.entry(buffer.id).or_default().copied =
            if bytes.is_some() { buffer.contents.clone() } else { Contents::default() };
    }

    fn load(&self, buffer: &Buffer, range: Range<u64>) -> Window {
        let mut contents = Contents::default();
        buffer.contents.runs(range.clone()).for_each(|(run, source)| contents.write(run, source));
        Window::load(self.trace, &Store::Client(contents.into()), range)
    }

    /// Copies those bytes of the ranges that the new buffer does not have yet.
    pub(super) fn fill(&mut self, buffer: &Buffer, ranges: &[Range<u64>]) {
        let copied = &mut self.made.buffers.entry(buffer.id).or_default().copied;
        // Each with whether the GPU wrote it.
        let mut missing: Vec<(Range<u64>, bool)> = Vec::new();
        for (run, source) in ranges.iter().flat_map(|range| buffer.contents.runs(range.clone())) {
            if source.is_undefined() || copied.runs(run.clone()).eq([(run.clone(), source)]) {
                continue;
            }
            copied.write(run.clone(), source);
            match missing.last_mut() {
                Some((last, false)) if last.end == run.start && source != Source::Gpu => last.end = run.end,
                _ => missing.push((run, source == Source::Gpu)),
            }
        }
        for (range, is_gpu) in missing {
            self.bind_buffer(gl::ARRAY_BUFFER, buffer.name);
            if is_gpu {
                // A clear to anything but zero counts as the GPU's work, whose bytes no trace has.
                let (target, size) = (gl::ARRAY_BUFFER, range.end - range.start);
                write_call!(self, glClearBufferSubData(target, gl::R8, range.start, size, gl::RED, gl::UNSIGNED_BYTE), 6 => [1]);
                continue;
            }
            let end = range.end.min(range.start.saturating_add(vertrace_formats::file::MAX_BLOB));
            for start in (range.start..end).step_by(PIECE as usize) {
                for (offset, bytes) in self.load(buffer, start..end.min(start.saturating_add(PIECE))).known()
                {
                    write_call!(self, glBufferSubData(gl::ARRAY_BUFFER, offset, bytes.len()), 3 => bytes);
                }
            }
        }
    }

    pub(super) fn map(&mut self, buffer: &Buffer) {
        if let Some(mapping) = &buffer.mapping
            && self.own_buffer_is(buffer.name, |own| own.mapping.is_none())
        {
            let (start, length) =
                (mapping.range.start, mapping.range.end.saturating_sub(mapping.range.start));
            self.bind_buffer(gl::ARRAY_BUFFER, buffer.name);
            // Invalidating would undo the writes before it.
            let access = mapping.access & !(gl::MAP_INVALIDATE_BUFFER_BIT | gl::MAP_INVALIDATE_RANGE_BIT);
            write_call!(self, glMapBufferRange(gl::ARRAY_BUFFER, start, length, access, mapping.address));
        }
    }

    /// For the next call.
    pub(super) fn client_memory(&mut self, reads: &Reads) {
        let Some((store, ranges)) = &reads.client else { return };
        for range in ranges {
            for (address, bytes) in Window::load(self.trace, store, range.clone()).known() {
                self.out.bytes(Destination::Client { address }, bytes);
            }
        }
    }
}
