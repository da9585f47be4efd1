//! Replays glArrayElement on client arrays.
//!
//! No pointer can be set between glBegin and glEnd, so the element's values are given one by one, which
//! is how the specification defines the call.

use vertrace_driver::{Gl, Word, call};
use vertrace_formats::api::{Id, gl};
use vertrace_formats::state::{Array, CallInputs, Store};
use vertrace_formats::vertex::{Base, Slot, Value};

use super::arguments::{Invocation, Skipped};
use super::client_memory::ClientMemory;
use crate::fetch::Window;

impl Invocation<'_> {
    pub(crate) fn array_element(&mut self, extras: &CallInputs) -> Result<(), Skipped> {
        let (context, index) = (self.view.context, self.call.uint(0));
        if context.array.enabled == 0 {
            return Ok(());
        }
        if context.restart.enabled && context.restart.index == index {
            call!(self.gl, glPrimitiveRestartNV());
            return Ok(());
        }
        // A driver reads the element on the CPU, and does not look where the buffer ends.
        let is_in_buffer = |slot: Slot| {
            let (attribute, binding) = context.array.array(slot);
            let end = Array { attribute, binding, ..Array::initial(slot) }.element_range(index.into()).end;
            binding.feed.buffer().and_then(|id| self.view.buffer(id)).is_some_and(|buffer| end <= buffer.size)
        };
        if Slot::each(context.array.enabled).all(is_in_buffer) && self.arrays_agree() {
            call!(self.gl, glArrayElement(index));
            return Ok(());
        }
        let enabled = context.array.enabled;
        let position = if enabled & Slot::ZERO.bit() != 0 { Slot::ZERO } else { Slot::POSITION };
        for slot in Slot::each(enabled & !Slot::ZERO.bit() & !Slot::POSITION.bit())
            .chain(Slot::each(enabled & position.bit()))
        {
            let (attribute, binding) = context.array.array(slot);
            let range = Array { attribute, binding, ..Array::initial(slot) }.element_range(index.into());
            let decode = |bytes: &[u8]| {
                (bytes.len() >= attribute.format.bytes() as usize)
                    .then(|| attribute.format.decode(bytes, context.driver.signed_rule()))
            };
            let value = match binding.feed.buffer().and_then(|id| self.view.buffer(id)) {
                Some(buffer) => Window::load(self.trace, &Store::Buffer(buffer.clone()), range.clone())
                    .get(range)
                    .ok()
                    .and_then(decode),
                None => ClientMemory { trace: self.trace, blobs: &extras.client }
                    .get(&range)
                    .and_then(|bytes| decode(&bytes)),
            };
            set_current(self.gl, slot, value.ok_or("the element that it reads is not in the trace")?);
        }
        Ok(())
    }
}

pub(crate) fn set_current(gl: Gl, slot: Slot, value: Value) {
    let with_first = |id: Id, first: u32| {
        gl.plain(id, &[first.word(), value.bits[0], value.bits[1], value.bits[2], value.bits[3]])
    };
    match (slot.location(), slot.texture_unit(), slot) {
        (Some(location), ..) => {
            let id = match value.base {
                Base::Float => Id::glVertexAttrib4f,
                Base::Int => Id::glVertexAttribI4i,
                Base::Uint => Id::glVertexAttribI4ui,
                Base::Double => Id::glVertexAttribL4d,
            };
            with_first(id, location)
        }
        (_, Some(unit), _) => with_first(Id::glMultiTexCoord4f, gl::TEXTURE0 + unit),
        (.., Slot::POSITION) => gl.plain(Id::glVertex4f, &value.bits),
        (.., Slot::NORMAL) => gl.plain(Id::glNormal3f, &value.bits),
        (.., Slot::COLOR) => gl.plain(Id::glColor4f, &value.bits),
        (.., Slot::SECONDARY_COLOR) => gl.plain(Id::glSecondaryColor3f, &value.bits),
        (.., Slot::FOG_COORD) => gl.plain(Id::glFogCoordf, &value.bits),
        (.., Slot::COLOR_INDEX) => gl.plain(Id::glIndexf, &value.bits),
        _ => call!(gl, glEdgeFlag(value.bits[0] != 0)),
    };
}
