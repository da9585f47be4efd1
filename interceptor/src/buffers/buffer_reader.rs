//! Reads the indices and the indirect commands that decide which vertices a draw fetches.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use vertrace_formats::CallNumber;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::Call;
use vertrace_formats::state::{Buffer, BufferId, Memory, Place, Source, View, buffer_of};

use crate::system::entries;
use crate::system::memory::{self, Age, ReadablePages};

/// Copies from the driver are dropped when together they grow past this.
const KEPT_BYTES: usize = 32 << 20;

/// Whether any program that was linked can store to a buffer.
pub(crate) static SHADERS_STORE: AtomicBool = AtomicBool::new(false);

/// Copies of buffers, each known by the call that allocated it, which no other buffer shares.
#[derive(Default)]
pub(crate) struct Copies {
    fetched: FxHashMap<Option<CallNumber>, Fetched>,
    fetched_bytes: usize,
    /// Index buffers as they were uploaded, where the driver cannot give them back.
    uploaded: FxHashMap<Option<CallNumber>, Vec<u8>>,
}

struct Fetched {
    version: u64,
    start: u64,
    bytes: Vec<u8>,
}

pub(crate) fn gpu_ranges(buffer: &Buffer, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    buffer.contents.runs(range).filter(|(_, source)| *source == Source::Gpu).map(|(run, _)| run)
}

/// The part of `range` that the program can write at any time, and its bytes.
pub(crate) fn mapped_bytes<'a>(buffer: &Buffer, range: Range<u64>) -> Option<(u64, &'a [u8])> {
    let mapping = buffer.mapping.as_ref().filter(|mapping| mapping.has(gl::MAP_WRITE_BIT))?;
    let (start, end) = (range.start.max(mapping.range.start), range.end.min(mapping.range.end));
    (start < end).then(|| {
        // SAFETY: the driver mapped this range, and no call has unmapped it since.
        (start, unsafe { memory::trusted(mapping.address + (start - mapping.range.start), end - start) })
    })
}

/// Asks the driver for a buffer's bytes.
pub(crate) fn fetch(view: View, buffer: &Buffer, range: Range<u64>) -> Option<Vec<u8>> {
    let (gl, context) = (entries::driver(), view.context);
    if buffer.is_locked() || context.is_inside_begin() || range.end > buffer.size {
        return None;
    }
    if SHADERS_STORE.load(Relaxed) {
        gl.await_shader_stores(&context.driver);
    }
    let mut bytes = vec![0; (range.end - range.start) as usize];
    let mut read = |target| gl.read_bound_buffer(&context.driver, target, range.start, &mut bytes);
    // A deleted buffer has no name to bind it by, but an index buffer is bound already.
    let is_read = match buffer.deleted_by {
        _ if context.array.elements == Some(buffer.id) => read(gl::ELEMENT_ARRAY_BUFFER),
        None => gl.with_array_buffer(buffer.name.0, || read(gl::ARRAY_BUFFER)),
        Some(_) => false,
    };
    is_read.then_some(bytes)
}

impl Copies {
    /// Follows uploads before GLES 3.
    pub(crate) fn see_upload(&mut self, view: View, call: &Call) {
        match call.command.canonical {
            Id::glDeleteBuffers => call
                .names(1)
                .filter_map(|name| view.named_buffer(name))
                .for_each(|it| drop(self.uploaded.remove(&it.sized_by))),
            Id::glBufferSubData => {
                if let Some(buffer) = buffer_of(view, call, 0) {
                    self.see_write(buffer, call.words[1], call.bytes(3));
                }
            }
            _ => {}
        }
    }

    /// Follows glBufferData before GLES 3. `number` is that of the call.
    pub(crate) fn see_allocation(&mut self, view: View, call: &Call, number: CallNumber) {
        let Some(buffer) = buffer_of(view, call, 0) else { return };
        if self.uploaded.remove(&buffer.sized_by).is_some() || call.uint(0) == gl::ELEMENT_ARRAY_BUFFER {
            self.uploaded.insert(Some(number), call.bytes(2).to_vec());
        }
    }

    pub(crate) fn see_write(&mut self, buffer: &Buffer, offset: u64, bytes: &[u8]) {
        self.fetched.remove(&buffer.sized_by);
        let end = offset.saturating_add(bytes.len() as u64);
        if let Some(copy) = self.uploaded.get_mut(&buffer.sized_by).filter(|_| end <= buffer.size) {
            copy.resize(copy.len().max(end as usize), 0);
            copy[offset as usize..end as usize].copy_from_slice(bytes);
        }
    }

    /// A buffer that changes between draws is read range by range. One that does not is read whole, once.
    fn read(&mut self, view: View, buffer: &Buffer, range: Range<u64>) -> Option<&[u8]> {
        if self.uploaded.contains_key(&buffer.sized_by) {
            return self.uploaded[&buffer.sized_by].get(range.start as usize..range.end as usize);
        }
        let is_live = buffer.mapping.is_some();
        let current =
            self.fetched.get(&buffer.sized_by).filter(|copy| copy.version == buffer.version && !is_live);
        if !current.is_some_and(|copy| {
            copy.start <= range.start && range.end <= copy.start + copy.bytes.len() as u64
        }) {
            let wanted = if current.is_some() && buffer.size <= KEPT_BYTES as u64 {
                0..buffer.size
            } else {
                range.clone()
            };
            let copy =
                Fetched { version: buffer.version, start: wanted.start, bytes: fetch(view, buffer, wanted)? };
            self.fetched_bytes += copy.bytes.len();
            if self.fetched_bytes > KEPT_BYTES {
                self.fetched.clear();
                self.fetched_bytes = copy.bytes.len();
            }
            self.fetched.insert(buffer.sized_by, copy);
        }
        let copy = self.fetched.get(&buffer.sized_by)?;
        copy.bytes.get((range.start - copy.start) as usize..(range.end - copy.start) as usize)
    }
}

pub(crate) struct Reader<'a> {
    pub(crate) view: View<'a>,
    pub(crate) copies: &'a mut Copies,
    pub(crate) pages: &'a mut ReadablePages,
    pub(crate) call: CallNumber,
    pub(crate) age: Age,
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

impl Reader<'_> {
    fn read_buffer(&mut self, id: BufferId, range: Range<u64>) -> Option<&[u8]> {
        let length = range.end - range.start;
        let buffer = self.view.buffer(id)?;
        let mapped = mapped_bytes(buffer, range.clone()).filter(|(_, bytes)| bytes.len() as u64 == length);
        match mapped.filter(|_| gpu_ranges(buffer, range.clone()).next().is_none()) {
            Some((_, bytes)) => Some(bytes),
            None => self.copies.read(self.view, buffer, range),
        }
    }
}
