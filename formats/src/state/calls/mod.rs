//! The calls that change the state, each with GL's rules for refusing it. There is a file for each
//! family of commands, and this one sends a call to its handler.

mod buffer_rules;
mod buffers;
mod client_state;
mod current_values;
mod display_lists;
mod draws;
mod programs;
mod shader_buffers;
mod vertex_arrays;

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use current_values::rectangle_corners;

use crate::api::{Class, Id, Kind, gl};
use crate::record::{Blob, Call};
use crate::state::context::{Context, ListCommand, ShareGroup, View};
use crate::state::draws::{DrawRequest, DrawState};
use crate::state::refusal::{INSIDE_BEGIN, Outcome, require};
use crate::{CallNumber, Position, Text};

/// Deeper stacks than this overflow on every driver.
const STACK_DEPTH: usize = 256;

/// What the tracer recorded for the next call.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct CallInputs {
    /// Blobs of client memory, each with its address.
    pub client: Vec<(u64, Blob)>,
    pub count: Option<u32>,
}

#[derive(Clone, Default)]
pub(crate) struct DrawCollector {
    /// Keep no vertex data: enough to know what a draw reads.
    pub(crate) bindings_only: bool,
    pub(crate) wanted: Range<u64>,
    pub(crate) draws: Vec<DrawState>,
}

/// All that one call can change.
pub(crate) struct Step<'a> {
    pub(crate) context: &'a mut Context,
    pub(crate) group: &'a mut ShareGroup,
    pub(crate) position: &'a mut Position,
    pub(crate) inputs: &'a CallInputs,
    pub(crate) collector: &'a mut DrawCollector,
}

impl Step<'_> {
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View { context: self.context, group: self.group }
    }

    #[inline]
    pub(crate) fn now(&self) -> CallNumber {
        self.position.call
    }

    #[inline]
    pub(crate) fn call(&mut self, call: &Call) -> Outcome {
        use Id::*;
        if let Some(setter) = call.command.setter {
            return self.set_current(call, setter);
        }
        if let Some(corners) = rectangle_corners(call) {
            return self.issue(ListCommand::Rectangle(Box::new(corners)), call.command.id);
        }
        let id = call.command.canonical;
        let op = match id {
            _ if DrawRequest::is_draw(id) => return self.draw(call),
            glArrayElement => return self.array_element(call),
            glCallLists => return self.call_lists(call),
            glBegin => ListCommand::Begin(call.uint(0)),
            glEnd => ListCommand::End,
            glPrimitiveRestartNV => ListCommand::Restart,
            glEvalCoord1d | glEvalCoord1f | glEvalCoord2d | glEvalCoord2f | glEvalCoord1dv
            | glEvalCoord1fv | glEvalCoord2dv | glEvalCoord2fv | glEvalPoint1 | glEvalPoint2 => {
                ListCommand::Evaluate
            }
            glCallList => ListCommand::Call(call.uint(0)),
            glListBase => ListCommand::ListBase(call.uint(0)),
            glUseProgram => ListCommand::UseProgram(call.name(0)),
            glEnable | glDisable => match call.uint(0) {
                gl::PRIMITIVE_RESTART | gl::PRIMITIVE_RESTART_FIXED_INDEX | gl::VERTEX_PROGRAM_ARB => {
                    ListCommand::Switch(call.uint(0), id == glEnable)
                }
                _ if self.context.is_inside_begin() => return Err(INSIDE_BEGIN),
                _ => return self.switch_client_array(call),
            },
            glPushAttrib => ListCommand::Push(call.uint(0)),
            glPopAttrib => ListCommand::Pop,
            glPatchParameteri if call.uint(0) == gl::PATCH_VERTICES => {
                ListCommand::PatchVertices(call.uint(1))
            }
            _ if self.context.is_inside_begin() => return Self::inside_begin(call),
            _ => return self.unlisted(call),
        };
        self.issue(op, call.command.id)
    }

    fn inside_begin(call: &Call) -> Outcome {
        let allowed = call.command.name.starts_with("glMaterial") || call.command.class == Class::Window;
        require(allowed, INSIDE_BEGIN)
    }

    /// The calls that are executed at once, even while a display list is compiled.
    #[inline]
    fn unlisted(&mut self, call: &Call) -> Outcome {
        use Id::*;
        match call.command.canonical {
            glNewList => return self.new_list(call),
            glEndList => return self.end_list(),
            glDeleteLists => return self.delete_lists(call),
            glPrimitiveRestartIndex => self.context.restart.index = call.uint(0),
            glPixelStorei => self.context.unpack.set(call.uint(0), call.int(1)),
            glPixelStoref => {
                self.context.unpack.set(call.uint(0), f32::from_bits(call.uint(1)).round() as i32)
            }
            glPushDebugGroup => self.push_debug_group(call.bytes(3)),
            glPushGroupMarkerEXT => self.push_debug_group(call.bytes(1)),
            glPopDebugGroup | glPopGroupMarkerEXT => {
                drop(Arc::make_mut(&mut self.context.debug_groups).pop())
            }
            glObjectLabel | glLabelObjectEXT => self.label(call),
            _ => {
                let handled = self.array_call(call).or_else(|| self.buffer_call(call));
                let handled = handled.or_else(|| self.client_call(call)).or_else(|| self.program_call(call));
                return handled.unwrap_or_else(|| self.other(call));
            }
        }
        Ok(())
    }

    /// Any command may write to a buffer through its last parameter.
    #[inline]
    fn other(&mut self, call: &Call) -> Outcome {
        match call.command.params().last().map(|param| param.kind) {
            Some(Kind::Pack) => self.gpu_writes_bound(gl::PIXEL_PACK_BUFFER, call, u64::MAX),
            Some(Kind::QueryResult) => self.gpu_writes_bound(gl::QUERY_BUFFER, call, 8),
            _ => {}
        }
        Ok(())
    }

    fn push_debug_group(&mut self, name: &[u8]) {
        if self.context.debug_groups.len() < STACK_DEPTH {
            Arc::make_mut(&mut self.context.debug_groups).push(name.into());
        }
    }

    fn label(&mut self, call: &Call) {
        let name = call.name(1);
        let label = match call.uint(0) {
            gl::BUFFER | gl::BUFFER_OBJECT_EXT => self
                .group
                .buffers
                .id(name)
                .and_then(|id| self.group.buffers.get_mut(id))
                .map(|it| &mut it.label),
            gl::PROGRAM | gl::PROGRAM_OBJECT_EXT => self.group.programs.get_mut(name).map(|it| &mut it.label),
            gl::VERTEX_ARRAY | gl::VERTEX_ARRAY_OBJECT_EXT => self.any_array(name).map(|it| &mut it.label),
            _ => None,
        };
        if let Some(label) = label {
            *label = Some(call.bytes(3)).filter(|bytes| !bytes.is_empty()).map(Text::from);
        }
    }
}
