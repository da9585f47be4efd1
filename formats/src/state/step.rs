//! Sends one call to its handler.

use std::sync::Arc;

use super::context::Group;
use super::list_calls::Op;
use super::refusal::{INSIDE_BEGIN, require};
use super::{Context, DrawRequest, Extras, Outcome, Output, View};
use crate::api::{Class, Id, Kind, gl};
use crate::record::Call;
use crate::{CallNumber, Position, Text};

/// Deeper stacks than this overflow on every driver.
pub(super) const STACK_DEPTH: usize = 256;

/// All that one call can change.
pub(super) struct Step<'a> {
    pub(super) context: &'a mut Context,
    pub(super) group: &'a mut Group,
    pub(super) position: &'a mut Position,
    pub(super) extras: &'a Extras,
    pub(super) output: &'a mut Output,
}

impl Step<'_> {
    #[inline]
    pub(super) fn view(&self) -> View<'_> {
        View { context: self.context, group: self.group }
    }

    #[inline]
    pub(super) fn now(&self) -> CallNumber {
        self.position.call
    }

    #[inline]
    pub(super) fn call(&mut self, call: &Call) -> Outcome {
        use Id::*;
        if let Some(setter) = call.command.setter {
            return self.set_current(call, setter);
        }
        if let Some(corners) = super::rectangle_corners(call) {
            return self.issue(Op::Rectangle(Box::new(corners)), call.command.id);
        }
        let id = call.command.canonical;
        let op = match id {
            _ if DrawRequest::is_draw(id) => return self.draw(call),
            glArrayElement => return self.array_element(call),
            glCallLists => return self.call_lists(call),
            glBegin => Op::Begin(call.uint(0)),
            glEnd => Op::End,
            glPrimitiveRestartNV => Op::Restart,
            glEvalCoord1d | glEvalCoord1f | glEvalCoord2d | glEvalCoord2f | glEvalCoord1dv
            | glEvalCoord1fv | glEvalCoord2dv | glEvalCoord2fv | glEvalPoint1 | glEvalPoint2 => Op::Evaluate,
            glCallList => Op::Call(call.uint(0)),
            glListBase => Op::ListBase(call.uint(0)),
            glUseProgram => Op::UseProgram(call.name(0)),
            glEnable | glDisable => match call.uint(0) {
                gl::PRIMITIVE_RESTART | gl::PRIMITIVE_RESTART_FIXED_INDEX | gl::VERTEX_PROGRAM_ARB => {
                    Op::Switch(call.uint(0), id == glEnable)
                }
                _ if self.context.is_inside_begin() => return Err(INSIDE_BEGIN),
                _ => return self.switch_client_array(call),
            },
            glPushAttrib => Op::Push(call.uint(0)),
            glPopAttrib => Op::Pop,
            glPatchParameteri if call.uint(0) == gl::PATCH_VERTICES => Op::PatchVertices(call.uint(1)),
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
