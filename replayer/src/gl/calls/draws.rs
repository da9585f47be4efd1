//! Makes a draw call, with copies of the client memory that it reads.
//!
//! A pointer call never gives the driver a recorded address. Client arrays are pointed at their copies
//! just before each draw, and an enabled array with nothing behind it is switched off for the draw.

use std::ops::Range;

use vertrace_driver::{Gl, Word, call};
use vertrace_formats::Name;
use vertrace_formats::api::{Id, Kind, gl};
use vertrace_formats::file::Bytes;
use vertrace_formats::record::Driver;
use vertrace_formats::state::{CallInputs, DrawRequest, Memory, Place, ReadRanges, Store, View};
use vertrace_formats::vertex::{IndexType, Slot};

use super::arguments::{Invocation, NO_BUFFER, Skipped};
use super::client_memory::{ClientMemory, on_texture_unit};
use crate::fetch::Window;
use crate::gl::objects::contexts::Context;

const NOT_RECORDED: Skipped = "the client memory that it reads is not in the trace";
const DISAGREES: Skipped = "this driver refused a call that set up its vertex arrays";

/// Indices and commands in buffers are read from the driver: those are the ones that it will use.
struct Reader<'a> {
    gl: Gl<'a>,
    driver: &'a Driver,
    view: View<'a>,
    client: ClientMemory<'a>,
    shaders_store: bool,
    last: Option<Bytes>,
}

impl Memory for Reader<'_> {
    fn read(&mut self, place: Place, range: Range<u64>) -> Option<&[u8]> {
        let bytes = match place {
            Place::Client => self.client.get(&range)?,
            Place::Buffer(id) if self.driver.at_least((1, 5), (3, 0)) => {
                let buffer = self.view.buffer(id).filter(|buffer| range.end <= buffer.size)?;
                let target = if self.view.context.array.elements == Some(buffer.id) {
                    gl::ELEMENT_ARRAY_BUFFER
                } else {
                    gl::DRAW_INDIRECT_BUFFER
                };
                let mut bytes = Bytes::allocate(range.end - range.start).ok()?;
                if self.shaders_store {
                    self.gl.await_shader_stores(self.driver);
                }
                // A mapped buffer cannot be read, and yet some drivers draw from it.
                let is_read = self.gl.read_bound_buffer(self.driver, target, range.start, &mut bytes);
                (call!(self.gl, glGetError()) == 0 && is_read).then_some(bytes)?.into()
            }
            Place::Buffer(id) => {
                let window = Window::load(
                    self.client.trace,
                    &Store::Buffer(self.view.buffer(id)?.clone()),
                    range.clone(),
                );
                window.get(range).ok()?.to_vec().into()
            }
        };
        Some(self.last.insert(bytes))
    }
}

impl Invocation<'_> {
    /// For a pointer call. False if GL refused it, and would take it once its address is gone.
    #[inline]
    pub(crate) fn hide_address(&mut self) -> Result<bool, Skipped> {
        let (context, last) = (self.view.context, self.call.words.len() - 1);
        if context.bound(gl::ARRAY_BUFFER).is_none() {
            return Ok(std::mem::take(&mut self.words[last]) == 0 || context.array_name == Name::NONE);
        }
        if self.gl.integer(gl::ARRAY_BUFFER_BINDING) == 0 { Err(NO_BUFFER) } else { Ok(true) }
    }

    /// Whether the driver's arrays are known to be as the state machine has them.
    #[inline]
    pub(crate) fn arrays_agree(&mut self) -> bool {
        let Context { array_check, driver, names, .. } = &mut *self.context;
        if self.view.context.is_inside_begin() {
            array_check.has_agreed(self.view)
        } else {
            array_check.agrees(self.gl, driver, names, self.view)
        }
    }

    #[inline]
    pub(crate) fn draw(&mut self, extras: &CallInputs, needs: &mut ReadRanges) -> Result<(), Skipped> {
        // GL refused it for its arguments, so it did nothing.
        let Ok(request) = DrawRequest::parse(&self.call, extras.count) else { return Ok(()) };
        let (context, bufferless) = (self.view.context, self.view.context.array.bufferless());
        if context.is_inside_begin() {
            return Ok(());
        }
        let agrees = self.arrays_agree();
        let is_unbound =
            |target: u32, query: u32| context.bound(target).is_some() && self.gl.integer(query) == 0;
        if !agrees
            || request.indices.is_some()
                && is_unbound(gl::ELEMENT_ARRAY_BUFFER, gl::ELEMENT_ARRAY_BUFFER_BINDING)
            || request.command_offset(0).is_some()
                && is_unbound(gl::DRAW_INDIRECT_BUFFER, gl::DRAW_INDIRECT_BUFFER_BINDING)
        {
            return Err(DISAGREES);
        }
        let switched_off = if bufferless != 0 || self.view.reads_client_memory(&request) {
            bufferless
                & !self.supply_client_memory(
                    &request,
                    ClientMemory { trace: self.trace, blobs: &extras.client },
                    needs,
                )?
        } else {
            0
        };
        Slot::each(switched_off).for_each(|slot| self.switch(slot, false));
        // SAFETY: each offset is into a buffer that the driver has bound, or was replaced by a copy's address.
        unsafe { self.make() };
        Slot::each(switched_off).for_each(|slot| self.switch(slot, true));
        Ok(())
    }

    /// Returns a bit for each array that it has pointed at a copy.
    fn supply_client_memory(
        &mut self,
        request: &DrawRequest,
        client: ClientMemory,
        needs: &mut ReadRanges,
    ) -> Result<u64, Skipped> {
        needs.clear();
        let mut reader = Reader {
            gl: self.gl,
            driver: &self.context.driver,
            view: self.view,
            client,
            shaders_store: self.group.programs.any_stores,
            last: None,
        };
        needs.add_draw(self.view, request, &mut reader, |_| false);
        if needs.incomplete {
            return Err(NOT_RECORDED);
        }
        self.supply_indices(request, client, needs)?;
        let slots = needs.slots();
        if slots != 0 {
            self.confine(request, slots)?;
        }
        // A driver may copy the whole promised range, and only what is read was recorded.
        if let Some(((least, greatest), _)) = needs.index_bounds.zip(request.promised).filter(|_| slots != 0)
        {
            (self.words[1], self.words[2]) = (least.into(), greatest.into());
        }
        let gl = self.gl;
        // SAFETY: the elements that the draw fetches lie in blocks that are held until the draw is over.
        let mut make = |id: Id, words: &[u64]| _ = unsafe { gl.call(id, words) };
        call!(gl, glGetError());
        let pointed = gl
            .with_array_buffer(0, || client.point_arrays(self.view.context, needs, self.scratch, &mut make));
        // A pointer that this driver refused would leave the one of an earlier draw in place.
        if call!(gl, glGetError()) == 0 { Ok(pointed) } else { Err(DISAGREES) }
    }

    /// Makes sure that the driver fetches no more from the client arrays in `slots` than was worked out.
    fn confine(&mut self, request: &DrawRequest, slots: u64) -> Result<(), Skipped> {
        let array = &self.view.context.array;
        let is_aligned = |kind: IndexType| {
            let mut spans = (0..request.parts).filter_map(|part| request.span(part));
            array.elements.is_none() || spans.all(|span| span.first % (1 << kind as u64) == 0)
        };
        if self.call.command.name.starts_with("glDrawTransformFeedback") {
            return Err("only the driver knows how much of its client arrays it would read");
        }
        // A pointer call moves the attribute to its own binding, which has another divisor and other readers.
        if Slot::each(slots).any(|slot| array.array(slot).0.binding != slot) {
            return Err("a client array is read through another attribute's binding");
        }
        if !request.indices.is_none_or(is_aligned) {
            return Err("its index offset is no multiple of the index size");
        }
        // The count in the driver's parameter buffer may be greater than the recorded one.
        if DrawRequest::counter(&self.call).is_some() {
            self.words[self.call.words.len() - 2] = request.parts.into();
        }
        if self.has_safe_indices(request) { Ok(()) } else { Err(DISAGREES) }
    }

    /// Whether the driver skips the same restart index that was left out of the bounds.
    fn has_safe_indices(&self, request: &DrawRequest) -> bool {
        let (restart, gl) = (self.view.context.restart, self.gl);
        match request.indices {
            Some(_) if restart.fixed => gl.is_enabled(gl::PRIMITIVE_RESTART_FIXED_INDEX),
            Some(_) if restart.enabled => {
                gl.is_enabled(gl::PRIMITIVE_RESTART)
                    && gl.integer(gl::PRIMITIVE_RESTART_INDEX) == restart.index
                    && !gl.is_enabled(gl::PRIMITIVE_RESTART_FIXED_INDEX)
            }
            _ => true,
        }
    }

    /// Replaces the addresses of client indices or of client commands.
    fn supply_indices(
        &mut self,
        request: &DrawRequest,
        client: ClientMemory,
        needs: &ReadRanges,
    ) -> Result<(), Skipped> {
        let context = self.view.context;
        let is_indirect = request.command_offset(0).is_some();
        if is_indirect && request.indices.is_some() && context.array.elements.is_none() {
            return Err("an indirect draw needs an index buffer");
        }
        let target = if is_indirect { gl::DRAW_INDIRECT_BUFFER } else { gl::ELEMENT_ARRAY_BUFFER };
        if context.bound(target).is_some() || !is_indirect && request.indices.is_none() {
            return Ok(());
        }
        let command = self.call.command;
        let at = command.position("indices").or(command.position("indirect")).ok_or(NOT_RECORDED)?;
        if self.gl.integer(if is_indirect {
            gl::DRAW_INDIRECT_BUFFER_BINDING
        } else {
            gl::ELEMENT_ARRAY_BUFFER_BINDING
        }) != 0
            || DrawRequest::counter(&self.call).is_some()
        {
            return Err(DISAGREES);
        }
        let ranges = needs.list.iter().filter(|need| need.slot.is_none()).map(|need| &need.range);
        static NOTHING: [u64; 4] = [0; 4];
        let nothing = NOTHING.as_ptr().word();
        if command.fields[at].kind == Kind::Offset {
            self.words[at] = if ranges.clone().next().is_none() {
                nothing
            } else {
                self.scratch.hold(client.block(ranges).ok_or(NOT_RECORDED)?.1)
            };
            return Ok(());
        }
        // A driver may read all that lies between the parts' indices, so they go into one block, end to end.
        let kind = request.indices.ok_or(NOT_RECORDED)?;
        let (mut joined, mut starts) = (Vec::new(), Vec::new());
        for range in
            (0..request.parts).filter_map(|part| request.span(part)).map(|span| span.index_range(kind))
        {
            starts.push(joined.len() as u64);
            if !range.is_empty() {
                joined.extend_from_slice(
                    &client.get(&range).filter(|_| joined.len() < 1 << 30).ok_or(NOT_RECORDED)?,
                );
            }
        }
        let base = if joined.is_empty() { nothing } else { self.scratch.hold(joined.into()) };
        let pointers: Vec<u64> = starts.into_iter().map(|start| base + start).collect();
        self.words[at] = self.scratch.place(at, bytemuck::cast_slice(&pointers), 0).as_ptr().word();
        Ok(())
    }

    fn switch(&self, slot: Slot, on: bool) {
        let (id, argument) = match (slot.location(), on) {
            (Some(location), true) => (Id::glEnableVertexAttribArray, location),
            (Some(location), false) => (Id::glDisableVertexAttribArray, location),
            (None, true) => (Id::glEnableClientState, slot.array()),
            (None, false) => (Id::glDisableClientState, slot.array()),
        };
        on_texture_unit(self.view.context, slot, id, &[argument.into()], &mut |id, words| {
            _ = self.gl.plain(id, words)
        });
    }
}
