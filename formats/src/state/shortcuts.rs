//! The commonest calls in their commonest form, applied without the way through `step`.
//!
//! A shortcut is taken only where the full rules are certain to accept the call, and it then changes
//! just what they would. Capture and replay take shortcuts of their own for the same calls.

use super::{Feed, State, View};
use crate::Name;
use crate::api::{Class, Id, Object, gl};
use crate::record::Call;
use crate::vertex::{Path, Slot};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortcut {
    /// glVertexAttribPointer with the format and the stride that the attribute has, and a buffer bound.
    BufferPointer,
    /// The same, from one client array to another.
    ClientPointer,
    /// glBindBuffer of an existing buffer to GL_ARRAY_BUFFER.
    ArrayBuffer,
    /// glDrawArrays from buffers whose bytes calls have given, which writes to no buffer.
    Draw,
    /// A glUniform call with no pointer.
    Uniform,
}

impl State {
    /// Applies the call if it has a shortcut. If not, nothing has changed.
    #[inline(always)]
    pub fn shortcut(&mut self, call: &Call) -> Option<Shortcut> {
        let context = self.contexts.get_mut(self.current?).filter(|context| !context.is_inside_begin())?;
        let now = self.position.call;
        let taken = match (call.command.id, call.words) {
            (Id::glVertexAttribPointer, &[index, size, kind, normalized, stride, pointer]) => {
                let (slot, buffer) = (Slot::generic(index as u32)?, context.bound(gl::ARRAY_BUFFER));
                let attribute = context.array.attributes.get_mut(slot)?;
                let binding = context.array.bindings.get_mut(slot)?;
                let format = attribute.format;
                // Equal call numbers show that a pointer call set both, so its rules held for them.
                let is_repeat = attribute.format_call.is_some()
                    && attribute.format_call == binding.call
                    && attribute.binding == slot
                    && (format.path, format.normalized) == (Path::Float, normalized != 0)
                    && [format.gl_size(), format.component.to_gl(), attribute.given_stride]
                        == [size, kind, stride].map(|it| it as u32);
                let taken = match (buffer, binding.feed) {
                    (Some(buffer), Feed::Buffer(_)) if is_repeat => {
                        binding.feed = Feed::Buffer(buffer);
                        Shortcut::BufferPointer
                    }
                    (None, Feed::Client) if is_repeat && pointer != 0 => Shortcut::ClientPointer,
                    _ => return None,
                };
                (attribute.given_pointer, attribute.format_call) = (pointer, Some(now));
                (binding.offset, binding.call) = (pointer, Some(now));
                taken
            }
            (Id::glBindBuffer, &[target, _]) if target == u64::from(gl::ARRAY_BUFFER) => {
                let buffers = &self.groups.get(context.group)?.buffers;
                let id = buffers
                    .id(call.name(1))
                    .filter(|&id| buffers.get(id).is_some_and(|buffer| buffer.exists))?;
                *context.binding_point(gl::ARRAY_BUFFER)? = Some(id);
                Shortcut::ArrayBuffer
            }
            (Id::glDrawArrays, &[mode, first, count]) => {
                let view = View { context, group: self.groups.get(context.group)? };
                // The first draw takes the long way, on which capture sees that there is one.
                let is_routine = mode <= gl::TRIANGLE_FAN.into()
                    && (first | count) as i32 >= 0
                    && self.position.draw.0 > 0
                    && !self.output.wanted.contains(&self.position.draw.0)
                    && context.compiling.is_none()
                    && !(context.abilities.is_core && context.array_name == Name::NONE)
                    && !context.array.has_client_arrays()
                    && !context.can_write_buffers()
                    && !view.has_hidden_bytes();
                self.position.draw.0 = self.position.draw.0.checked_add(1).filter(|_| is_routine)?;
                Shortcut::Draw
            }
            _ if !call.command.has_data
                && call.command.fields.first()?.object == Some(Object::UniformLocation)
                && call.command.class == Class::Replayed =>
            {
                Shortcut::Uniform
            }
            _ => return None,
        };
        self.end_call();
        Some(taken)
    }
}
