//! The commonest calls in their commonest form, applied without the way through `step`.
//!
//! A shortcut is taken only where the full rules are certain to accept the call, and it then changes
//! just what they would. Capture and replay take shortcuts of their own for the same calls.

use super::{BufferId, Context, Feed, State, VertexArray, View};
use crate::api::{Id, gl};
use crate::record::Call;
use crate::vertex::{IndexType, Path, Slot};
use crate::{CallNumber, Name, Position};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortcut {
    /// glVertexAttribPointer with the format and the stride that the attribute has, and a buffer bound.
    BufferPointer,
    /// The same, from one client array to another.
    ClientPointer,
    /// glBindBuffer of an existing buffer to GL_ARRAY_BUFFER.
    ArrayBuffer,
    /// glDrawArrays or glDrawElements from buffers whose bytes calls have given. It writes to no buffer.
    Draw,
    /// The same, but arrays or indices are in client memory.
    ClientDraw,
    /// A glUniform call with no pointer.
    Uniform,
}

/// All that shortcuts change, as it is at some point.
pub struct Milestone {
    pub position: Position,
    array: Box<VertexArray>,
    array_buffer: Option<BufferId>,
}

impl State {
    /// Applies the call if it has a shortcut. If not, nothing has changed.
    #[inline(always)]
    pub fn shortcut(&mut self, call: &Call) -> Option<Shortcut> {
        if !call.command.is_routine {
            return None;
        }
        let context = self.contexts.get_mut(self.current?)?;
        if context.is_inside_begin() {
            return None;
        }
        let taken = match (call.command.id, call.words) {
            (Id::glVertexAttribPointer, _) => repoint(context, call, self.position.call)?,
            (Id::glBindBuffer, &[target, _]) if target == u64::from(gl::ARRAY_BUFFER) => {
                let id = self.groups.get_mut(context.group)?.buffers.existing(call.name(1))?;
                *context.binding_point(gl::ARRAY_BUFFER)? = Some(id);
                Shortcut::ArrayBuffer
            }
            (Id::glBindBuffer, _) => return None,
            (Id::glDrawArrays | Id::glDrawElements, _) => {
                let number = self.position.draw.0;
                // The first draw takes the long way, on which capture sees that there is one.
                if number == 0 || self.collector.wanted.contains(&number) {
                    return None;
                }
                let taken = routine_draw(View { context, group: self.groups.get(context.group)? }, call)?;
                self.position.draw.0 = number.checked_add(1)?;
                taken
            }
            _ => Shortcut::Uniform,
        };
        self.count_call();
        Some(taken)
    }

    pub fn milestone(&self) -> Option<Milestone> {
        let context = self.view()?.context;
        let array_buffer = context.bound(gl::ARRAY_BUFFER);
        Some(Milestone { position: self.position, array: context.array.clone(), array_buffer })
    }

    /// Catches up with a twin that has taken nothing but shortcuts since the two were equal.
    pub(crate) fn reach(&mut self, milestone: &Milestone) {
        self.count_call();
        self.position = milestone.position;
        if let Some(step) = self.step() {
            step.context.array = milestone.array.clone();
            if let Some(bound) = step.context.binding_point(gl::ARRAY_BUFFER) {
                *bound = milestone.array_buffer;
            }
        }
    }
}

#[inline(always)]
fn repoint(context: &mut Context, call: &Call, now: CallNumber) -> Option<Shortcut> {
    let &[index, size, kind, normalized, stride, pointer] = call.words else { return None };
    let (slot, buffer) = (Slot::generic(index as u32)?, context.bound(gl::ARRAY_BUFFER));
    let attribute = context.array.attributes.get_mut(slot)?;
    let binding = context.array.bindings.get_mut(slot)?;
    let format = attribute.format;
    // Equal call numbers show that a pointer call set both, so its rules held for them.
    let is_repeat = attribute.format_call.is_some()
        && attribute.format_call == binding.call
        && attribute.binding == slot
        && (format.path, format.normalized) == (Path::Float, normalized != 0)
        && (format.gl_size(), format.component.to_gl()) == (size as u32, kind as u32)
        && attribute.given_stride == stride as u32;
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
    Some(taken)
}

#[inline(always)]
fn routine_draw(view: View, call: &Call) -> Option<Shortcut> {
    let (context, is_indexed) = (view.context, call.command.id == Id::glDrawElements);
    let client_indices = is_indexed && context.array.elements.is_none();
    let is_well_formed = call.uint(0) <= gl::TRIANGLE_FAN
        && call.int(1) >= 0
        && if is_indexed { IndexType::from_gl(call.uint(2)).is_some() } else { call.int(2) >= 0 };
    let is_routine = is_well_formed
        && context.compiling.is_none()
        && !(context.capabilities.is_core && (context.array_name == Name::NONE || client_indices))
        && !context.can_write_buffers()
        && !view.has_mapped_or_gpu_written_buffers();
    let reads_client = client_indices || context.array.has_client_arrays();
    is_routine.then_some(if reads_client { Shortcut::ClientDraw } else { Shortcut::Draw })
}

#[cfg(test)]
mod tests;
