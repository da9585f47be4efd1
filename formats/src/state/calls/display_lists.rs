//! Display lists, and the operations that they can hold (GL 4.6 compatibility, 21.4).
//!
//! A call that can be compiled becomes an [`ListCommand`], which is stored, executed, or both.

use std::sync::Arc;

use super::draws::IssuedBy;
use super::{STACK_DEPTH, Step};
use crate::api::{Id, Length, gl};
use crate::record::Call;
use crate::state::context::{Compiling, ListCommand, SavedState};
use crate::state::draws::{AttributeValue, Current, Geometry, Immediate, ImmediateCall, MAX_PARTS};
use crate::state::refusal::{
    INSIDE_BEGIN, NEGATIVE_N, Outcome, UNDERFLOW, invalid_enum, invalid_operation, invalid_value, require,
    too_large,
};
use crate::vertex::{Slot, SlotMap};

const MAX_NESTING: u32 = 64;
/// For one list, one glBegin to glEnd, or all that one call executes.
const MAX_OPS: usize = 1 << 23;

/// What one call may still spend. Lists can call each other, so a short trace could run for ever.
struct Budget {
    ops: usize,
    last_draw: u64,
}

impl Step<'_> {
    #[inline]
    pub(super) fn issue(&mut self, op: ListCommand, command: Id) -> Outcome {
        if let Some(compiling) = &mut self.context.compiling {
            let fits = compiling.ops.len() < MAX_OPS;
            require(fits, too_large("vertrace follows at most 8,388,608 operations in a display list"))?;
            compiling.ops.push(op.clone());
            if !compiling.executes {
                return Ok(());
            }
        }
        let mut budget =
            Budget { ops: MAX_OPS, last_draw: self.position.draw.0.saturating_add(MAX_PARTS.into()) };
        self.execute(&op, IssuedBy { command, part: 0, list: None }, 0, &mut budget)
    }

    fn execute(&mut self, op: &ListCommand, issued_by: IssuedBy, depth: u32, budget: &mut Budget) -> Outcome {
        let now = self.now();
        let context = &mut *self.context;
        match *op {
            ListCommand::Set(slot, value) => {
                let is_vertex = slot == Slot::POSITION || slot == Slot::ZERO && context.is_inside_begin();
                if !is_vertex {
                    *context.current.entry(slot, Current::initial) = Current { value, call: Some(now) };
                }
                return self.add_to_immediate(if is_vertex {
                    ImmediateCall::Vertex(value)
                } else {
                    ImmediateCall::Set(slot, value)
                });
            }
            ListCommand::Restart => return self.add_to_immediate(ImmediateCall::Restart),
            ListCommand::Evaluate => {
                return self.add_to_immediate(ImmediateCall::Vertex(AttributeValue::Unknown));
            }
            ListCommand::Call(name) => return self.run_list(name, issued_by, depth, budget),
            ListCommand::CallSeveral(ref names) => {
                let base = context.list_base;
                return names
                    .iter()
                    .try_for_each(|name| self.run_list(base.wrapping_add(*name), issued_by, depth, budget));
            }
            ListCommand::End => {
                let immediate =
                    context.immediate.take().ok_or(invalid_operation("glEnd needs a glBegin before it"))?;
                let refusal = self.view().check_mode(immediate.mode).err();
                self.emit(issued_by, immediate.mode, refusal, |_| Geometry::Immediate(Arc::new(immediate)));
            }
            _ if context.is_inside_begin() => return Err(INSIDE_BEGIN),
            ListCommand::Rectangle(ref corners) => {
                let corners =
                    corners.map(|corner| ListCommand::Set(Slot::POSITION, AttributeValue::Known(corner)));
                let mut ops =
                    [ListCommand::Begin(gl::POLYGON)].into_iter().chain(corners).chain([ListCommand::End]);
                return ops.try_for_each(|op| self.execute(&op, issued_by, depth, budget));
            }
            ListCommand::Begin(mode) => {
                self.need_fixed_function()?;
                self.view().check_mode(mode)?;
                let initial = if self.collector.bindings_only {
                    SlotMap::default()
                } else {
                    self.context.current.clone()
                };
                self.context.immediate =
                    Some(Immediate { mode, begin_call: now, initial, calls: Vec::new() });
            }
            ListCommand::Draw(mode, ref arrays, ref extent) => {
                self.emit(issued_by, mode, None, |_| Geometry::Arrays(arrays.clone(), (**extent).clone()));
            }
            ListCommand::ListBase(base) => context.list_base = base,
            ListCommand::UseProgram(name) => return self.use_program(name),
            ListCommand::Switch(gl::PRIMITIVE_RESTART, on) => {
                context.restart.enabled = on && context.driver.is_gl((3, 1))
            }
            ListCommand::Switch(gl::PRIMITIVE_RESTART_FIXED_INDEX, on) => context.restart.fixed = on,
            ListCommand::Switch(_, on) => context.assembly = on,
            ListCommand::PatchVertices(count) => context.patch_vertices = count,
            ListCommand::Push(mask) if context.saved.len() < STACK_DEPTH => context.saved.push(SavedState {
                current: (mask & gl::CURRENT_BIT != 0).then(|| context.current.clone()),
                assembly: (mask & gl::ENABLE_BIT != 0).then_some(context.assembly),
                list_base: (mask & gl::LIST_BIT != 0).then_some(context.list_base),
            }),
            ListCommand::Push(_) => {}
            ListCommand::Pop => {
                let saved = context.saved.pop().ok_or(UNDERFLOW)?;
                if let Some(current) = saved.current {
                    context.current = current;
                }
                context.assembly = saved.assembly.unwrap_or(context.assembly);
                context.list_base = saved.list_base.unwrap_or(context.list_base);
            }
        }
        Ok(())
    }

    fn add_to_immediate(&mut self, call: ImmediateCall) -> Outcome {
        let Some(immediate) = self.context.immediate.as_mut().filter(|_| !self.collector.bindings_only)
        else {
            return Ok(());
        };
        let fits = immediate.calls.len() < MAX_OPS;
        require(fits, too_large("vertrace follows at most 8,388,608 calls between glBegin and glEnd"))?;
        immediate.calls.push(call);
        Ok(())
    }

    fn run_list(&mut self, name: u32, issued_by: IssuedBy, depth: u32, budget: &mut Budget) -> Outcome {
        let ops = self.group.lists.get(&name).filter(|_| depth < MAX_NESTING).cloned().unwrap_or_default();
        let exhausted =
            too_large("vertrace follows at most 8,388,608 operations and 1,048,576 draws for one call");
        budget.ops = budget.ops.checked_sub(1 + ops.len()).ok_or(exhausted)?;
        for op in ops.iter() {
            require(self.position.draw.0 < budget.last_draw, exhausted)?;
            // GL goes on with the list after an error of its own.
            if self.execute(op, IssuedBy { list: Some(name), ..issued_by }, depth + 1, budget)
                == Err(exhausted)
            {
                return Err(exhausted);
            }
        }
        Ok(())
    }

    pub(super) fn call_lists(&mut self, call: &Call) -> Outcome {
        let (kind, width) = (call.uint(1), Length::list_name_bytes(call.uint(1)) as usize);
        require(call.int(0) >= 0, NEGATIVE_N)?;
        require(width > 0, invalid_enum("type must be one that glCallLists accepts"))?;
        let name = |bytes: &[u8]| {
            let little = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
            match kind {
                gl::BYTE => little as i8 as u32,
                gl::SHORT => little as i16 as u32,
                gl::FLOAT => f32::from_bits(little) as i32 as u32,
                gl::UNSIGNED_BYTE..=gl::UNSIGNED_INT => little,
                _ => little.swap_bytes() >> (32 - 8 * width),
            }
        };
        self.issue(
            ListCommand::CallSeveral(call.bytes(2).chunks_exact(width).map(name).collect()),
            call.command.id,
        )
    }

    pub(super) fn new_list(&mut self, call: &Call) -> Outcome {
        let (name, mode) = (call.uint(0), call.uint(1));
        self.need_fixed_function()?;
        require(name != 0, invalid_value("list must not be 0"))?;
        let is_mode = matches!(mode, gl::COMPILE | gl::COMPILE_AND_EXECUTE);
        require(is_mode, invalid_enum("mode must be GL_COMPILE or GL_COMPILE_AND_EXECUTE"))?;
        require(
            self.context.compiling.is_none(),
            invalid_operation("the last glNewList needs its glEndList first"),
        )?;
        self.context.compiling = Some(Compiling { name, executes: mode != gl::COMPILE, ops: Vec::new() });
        Ok(())
    }

    pub(super) fn end_list(&mut self) -> Outcome {
        let list = self
            .context
            .compiling
            .take()
            .ok_or(invalid_operation("glEndList needs a glNewList before it"))?;
        self.group.lists.insert(list.name, Arc::new(list.ops));
        Ok(())
    }

    pub(super) fn delete_lists(&mut self, call: &Call) -> Outcome {
        require(call.int(1) >= 0, invalid_value("range must not be negative"))?;
        let names = call.uint(0)..call.uint(0).saturating_add(call.uint(1));
        if names.len() < self.group.lists.len() {
            names.for_each(|name| drop(self.group.lists.remove(&name)));
        } else {
            self.group.lists.retain(|name, _| !names.contains(name));
        }
        Ok(())
    }
}
