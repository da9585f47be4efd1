//! Rebuilds a call's arguments for this driver, and makes the call.

use vertrace_driver::{Gl, Word};
use vertrace_formats::api::{Id, Kind, Length, MAX_FIELDS, Object, Param, PixelStore, gl};
use vertrace_formats::file::{Bytes, Trace};
use vertrace_formats::record::{Api, Call, Data, split_strings};
use vertrace_formats::state::View;

use crate::gl::objects::contexts::{Context, Group};
use crate::gl::objects::names;

/// Why a call was not made.
pub(crate) type Skipped = &'static str;
const NO_BYTES: Skipped = "its bytes are not in the trace";
const TOO_SHORT: Skipped = "the trace has fewer bytes than the driver would read";
pub(crate) const NO_BUFFER: Skipped = "it needs a buffer that is not bound on this driver";
/// No `pname` has more values than fit in this.
const PADDING: usize = 32 * 8;

/// The memory that a call's pointers point into. It is kept, so that most calls allocate nothing.
#[derive(Default)]
pub(crate) struct Scratch {
    /// One for each field, and aligned for any type.
    blocks: [Vec<u64>; MAX_FIELDS],
    pub(crate) blobs: Vec<Bytes>,
}

impl Scratch {
    /// A copy of `bytes`, followed by zeros.
    pub(crate) fn place(&mut self, at: usize, bytes: &[u8], zeros: usize) -> &mut [u8] {
        let block = &mut self.blocks[at];
        block.clear();
        block.resize((bytes.len() + zeros).div_ceil(8).max(1), 0);
        let block: &mut [u8] = bytemuck::cast_slice_mut(block);
        block[..bytes.len()].copy_from_slice(bytes);
        block
    }

    /// Keeps bytes until the call is over, at an address that suits any vertex or pixel type.
    pub(crate) fn hold(&mut self, bytes: Bytes) -> u64 {
        let bytes = if bytes.as_ptr().addr().is_multiple_of(4) { bytes } else { bytes.to_vec().into() };
        self.blobs.push(bytes);
        self.blobs[self.blobs.len() - 1].as_ptr().word()
    }
}

/// One call on its way to the driver.
pub(crate) struct Invocation<'a> {
    pub(crate) gl: Gl<'a>,
    pub(crate) trace: &'a Trace,
    pub(crate) context: &'a mut Context,
    pub(crate) group: &'a mut Group,
    pub(crate) scratch: &'a mut Scratch,
    /// The state before the call.
    pub(crate) view: View<'a>,
    pub(crate) call: Call<'a>,
    pub(crate) words: [u64; MAX_FIELDS],
}

impl Invocation<'_> {
    /// Offsets are left as they are, for `arrays` to deal with.
    #[inline]
    pub(crate) fn rebuild(&mut self) -> Result<(), Skipped> {
        for (at, param) in self.call.command.params().iter().enumerate() {
            self.words[at] = match (param.kind, param.object) {
                (Kind::Value | Kind::Offset, None) => self.call.words[at],
                (Kind::Value | Kind::Opaque, Some(kind)) => self.local(kind, self.call.words[at]),
                // Filled in with the strings.
                (Kind::StringLengths, _) => continue,
                _ => self.pointer(at, param)?,
            };
        }
        Ok(())
    }

    /// Makes the call, and pairs the names that it gives out with the recorded ones.
    ///
    /// # Safety
    /// [`Self::rebuild`] has succeeded, and no offset is left that the driver would take as an address.
    #[inline]
    pub(crate) unsafe fn make(&mut self) -> u64 {
        let command = self.call.command;
        // SAFETY: the caller's promise.
        let result = unsafe { self.gl.call(command.id, &self.words) };
        for (at, field) in command.fields.iter().enumerate().filter(|_| command.records_after) {
            match (field.object, field.kind) {
                (Some(kind), Kind::Out(_)) => {
                    let made: Vec<u64> =
                        field.scalar.words(bytemuck::cast_slice(&self.scratch.blocks[at])).collect();
                    self.call
                        .array(at)
                        .zip(made)
                        .for_each(|(recorded, local)| self.names(kind).pair(kind, recorded, local));
                }
                (Some(kind), _) if at == command.params().len() => {
                    let recorded = self.call.result();
                    self.names(kind).pair(kind, recorded, result);
                }
                _ => {}
            }
        }
        result
    }

    pub(crate) fn names(&mut self, kind: Object) -> &mut names::Names {
        if names::is_shared(kind) { &mut self.group.names } else { &mut self.context.names }
    }

    #[inline]
    pub(crate) fn local(&mut self, kind: Object, recorded: u64) -> u64 {
        match kind {
            Object::ChosenBy(at) => names::chosen_by(self.call.uint(at.into()))
                .map_or(recorded, |kind| self.local(kind, recorded)),
            Object::UniformLocation | Object::UniformBlock | Object::StorageBlock => {
                let is_named = self.call.command.fields[0].object == Some(Object::Program);
                let program = if is_named { self.call.name(0) } else { self.view.uniform_program() };
                self.group.programs.translate(program, kind, recorded as i32) as u64
            }
            _ => self.names(kind).local(kind, recorded),
        }
    }

    pub(crate) fn bytes(&self, at: usize) -> Result<Bytes, Skipped> {
        match self.call.data(at).ok_or(NO_BYTES)? {
            Data::Stored(blob) => {
                self.trace.blob(blob).map_err(|_| "its bytes are in a damaged part of the trace")
            }
            Data::Inline(bytes) => Ok(bytes.to_vec().into()),
        }
    }

    fn pointer(&mut self, at: usize, param: &Param) -> Result<u64, Skipped> {
        let size = |length: Length, store: &PixelStore| length.bytes(param.scalar, self.call.words, store);
        match param.kind {
            Kind::In(_) | Kind::Bulk(_) if self.call.is_null(at) && self.takes_null(at, param) => Ok(0),
            Kind::In(length) => self.input(at, param, length),
            Kind::Bulk(length) => self.block(at, size(length, &PixelStore::default()), 0),
            Kind::Unpack(length) => {
                match (self.call.data(at).is_some(), self.is_bound(gl::PIXEL_UNPACK_BUFFER_BINDING)) {
                    // Mesa copies these into a display list as if the offset were an address.
                    (false, true)
                        if matches!(length, Length::Compressed { .. } | Length::Counted { .. })
                            && self.is_compiling() =>
                    {
                        Err("a display list cannot safely take it from a pixel buffer")
                    }
                    (false, true) => Ok(self.call.words[at]),
                    (false, false) if self.call.is_null(at) && self.takes_null(at, param) => Ok(0),
                    (false, false) if self.view.context.bound(gl::PIXEL_UNPACK_BUFFER).is_none() => {
                        Err(NO_BYTES)
                    }
                    (true, false) => {
                        let store = self.pixel_store(&PixelStore::SETTINGS);
                        let room = match length {
                            Length::Compressed { extent, .. } => {
                                store.compressed_bound(extent.size(self.call.words))
                            }
                            _ => 0,
                        };
                        self.block(at, size(length, &store), room)
                    }
                    _ => Err(NO_BUFFER),
                }
            }
            Kind::Out(length) => {
                let size = size(length, &PixelStore::default())
                    .filter(|&size| size <= self.call.bytes(at).len() as u64)
                    .ok_or(NO_BYTES)?;
                Ok(self.scratch.place(at, &[], size as usize + PADDING).as_mut_ptr().word())
            }
            Kind::Strings { count, lengths } => self.strings(at, count.into(), lengths.map(usize::from)),
            Kind::Pack if self.is_bound(gl::PIXEL_PACK_BUFFER_BINDING) => Ok(self.call.words[at]),
            Kind::Pack => self.room_for_pixels(),
            Kind::QueryResult if self.is_bound(gl::QUERY_BUFFER_BINDING) => Ok(self.call.words[at]),
            Kind::QueryResult => Ok(self.scratch.place(at, &[], PADDING).as_mut_ptr().word()),
            Kind::Kept => {
                let count = usize::try_from(self.call.int(0))
                    .ok()
                    .filter(|&count| count <= 1 << 26)
                    .ok_or("its buffer is too large")?;
                // If the driver refuses the call, it goes on using the old buffer. So that one stays.
                let kept = &mut self.context.kept[usize::from(self.call.command.id == Id::glSelectBuffer)];
                if kept.len() <= count {
                    std::mem::replace(kept, vec![0; (count + 1).next_power_of_two()]).leak();
                }
                Ok(kept.as_mut_ptr().word())
            }
            _ => Err("it has a pointer of unknown size"),
        }
    }

    /// Where the specification gives NULL a meaning.
    fn takes_null(&self, at: usize, param: &Param) -> bool {
        let name = self.call.command.name;
        match (param.kind, param.name) {
            (Kind::Unpack(_), _) => name.contains("Image") && !name.contains("Sub") || name == "glBitmap",
            (Kind::Bulk(_), "data") => !name.contains("Sub"),
            (Kind::In(Length::Texel { .. } | Length::Attributes { .. }), _) | (_, "label") => true,
            (_, "buffers" | "textures" | "samplers") => {
                name.starts_with("glBind") || name.ends_with("VertexBuffers")
            }
            (_, "offsets" | "sizes" | "strides") => {
                self.call.command.position("buffers").is_some_and(|it| it < at && self.call.is_null(it))
            }
            _ => false,
        }
    }

    /// The driver is asked, since it may have refused a binding that the trace's driver took.
    fn is_bound(&self, binding: u32) -> bool {
        let driver = &self.context.driver;
        let knows_it = match binding {
            gl::QUERY_BUFFER_BINDING => {
                driver.is_gl((4, 4)) || driver.has_extension("GL_ARB_query_buffer_object")
            }
            _ => driver.at_least((1, 5), (2, 0)),
        };
        knows_it && self.gl.integer(binding) != 0
    }

    fn is_compiling(&self) -> bool {
        let driver = &self.context.driver;
        driver.api == Api::Gl && driver.has_fixed_function() && self.gl.integer(gl::LIST_INDEX) != 0
    }

    /// The driver's settings with these names, in the order of [`PixelStore::SETTINGS`].
    fn pixel_store(&self, names: &[u32]) -> PixelStore {
        let driver = &self.context.driver;
        let known = if driver.api == Api::Gl {
            usize::MAX
        } else if driver.version.0 >= 2 {
            6
        } else {
            1
        };
        let mut store = PixelStore::default();
        PixelStore::SETTINGS
            .iter()
            .zip(names)
            .take(known)
            .for_each(|(&setting, &name)| store.set(setting, self.gl.integer(name) as i32));
        store
    }

    /// At least `size` recorded bytes, followed by zeros up to `room`.
    fn block(&mut self, at: usize, size: Option<u64>, room: u64) -> Result<u64, Skipped> {
        let size = size.ok_or("its pixel format is unknown")?;
        let bytes = if size == 0 { vec![0; 8].into() } else { self.bytes(at)? };
        if (bytes.len() as u64) < size {
            return Err(TOO_SHORT);
        }
        if room <= bytes.len() as u64 {
            return Ok(self.scratch.hold(bytes));
        }
        let mut padded = Bytes::allocate(room).map_err(|_| TOO_SHORT)?;
        padded[..bytes.len()].copy_from_slice(&bytes);
        Ok(self.scratch.hold(padded.into()))
    }

    fn input(&mut self, at: usize, param: &Param, length: Length) -> Result<u64, Skipped> {
        let bytes = self.call.bytes(at);
        match (length.bytes(param.scalar, self.call.words, &PixelStore::default()), length) {
            (Some(size), _) if size <= bytes.len() as u64 => {}
            // The list ends with a key of zeros, also if its last key lacks a value.
            (None, Length::Attributes { end: 0 }) if self.call.data(at).is_some() => {
                return Ok(self.scratch.place(at, bytes, PADDING).as_ptr().word());
            }
            (None, Length::Text { .. }) if self.call.data(at).is_some() => {}
            // The capture kept what it could read of a uniform whose count was too large.
            (_, Length::Counted { count, times }) if self.call.command.position("location").is_some() => {
                self.words[usize::from(count)] =
                    (bytes.len() / param.scalar.bytes() / usize::from(times)) as u64;
            }
            _ => return Err(if bytes.is_empty() { NO_BYTES } else { TOO_SHORT }),
        }
        let names: Vec<u8> = match param.object {
            Some(kind) => {
                self.call.array(at).flat_map(|name| (self.local(kind, name) as u32).to_ne_bytes()).collect()
            }
            None => Vec::new(),
        };
        let zeros =
            if matches!(length, Length::ByName { .. } | Length::ClearValue { .. }) { PADDING } else { 1 };
        Ok(self.scratch.place(at, if param.object.is_some() { &names } else { bytes }, zeros).as_ptr().word())
    }

    fn strings(&mut self, at: usize, count: usize, lengths: Option<usize>) -> Result<u64, Skipped> {
        let joined = if self.call.int(count) == 0 { Bytes::default() } else { self.bytes(at)? };
        if split_strings(&joined).count() != self.call.uint(count) as usize {
            return Err(TOO_SHORT);
        }
        let pointers: Vec<u64> =
            split_strings(&joined).map(|string| self.scratch.hold([string, &[0]].concat().into())).collect();
        if let Some(field) = lengths {
            let lengths: Vec<i32> =
                split_strings(&joined).map(|string| string.len().min(i32::MAX as usize) as i32).collect();
            self.words[field] = self.scratch.place(field, bytemuck::cast_slice(&lengths), 0).as_ptr().word();
        }
        Ok(self.scratch.place(at, bytemuck::cast_slice(&pointers), 0).as_ptr().word())
    }

    /// For glReadPixels, the one call that packs pixels and is replayed without a buffer.
    fn room_for_pixels(&mut self) -> Result<u64, Skipped> {
        if self.call.command.canonical != Id::glReadPixels {
            return Err(NO_BUFFER);
        }
        let store = self.pixel_store(&[
            gl::PACK_ALIGNMENT,
            gl::PACK_ROW_LENGTH,
            gl::PACK_SKIP_PIXELS,
            gl::PACK_SKIP_ROWS,
        ]);
        let side = |at: usize| self.call.int(at).max(0) as u64;
        // Some drivers touch the padding of the last row too.
        let size = store
            .image_bytes(self.call.uint(4), self.call.uint(5), (side(2), side(3) + 1, None))
            .ok_or("its pixel format is unknown")?;
        let mut room =
            Bytes::allocate(size.saturating_add(PADDING as u64)).map_err(|_| "it reads too many pixels")?;
        let address = room.as_mut_ptr().word();
        self.scratch.blobs.push(room.into());
        Ok(address)
    }
}
