//! The state of one context, and of the objects that contexts share.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::buffers::Buffers;
use super::client_calls::SavedClientState;
use super::list_calls::{Compiling, Op, SavedState};
use super::programs::{Pipeline, Programs};
use super::{Buffer, BufferId, Current, Immediate, Program, Restart, VertexArray};
use crate::api::{PixelStore, gl};
use crate::record::{Api, ContextId, Driver, Profile};
use crate::vertex::{Component, SignedRule, Slot, SlotMap};
use crate::{Name, Text};

/// The targets of glBindBuffer that belong to the context. The index buffer belongs to the vertex array.
const TARGETS: [u32; 15] = [
    gl::ARRAY_BUFFER,
    gl::UNIFORM_BUFFER,
    gl::PIXEL_UNPACK_BUFFER,
    gl::PIXEL_PACK_BUFFER,
    gl::COPY_READ_BUFFER,
    gl::COPY_WRITE_BUFFER,
    gl::DRAW_INDIRECT_BUFFER,
    gl::DISPATCH_INDIRECT_BUFFER,
    gl::PARAMETER_BUFFER,
    gl::SHADER_STORAGE_BUFFER,
    gl::ATOMIC_COUNTER_BUFFER,
    gl::TRANSFORM_FEEDBACK_BUFFER,
    gl::TEXTURE_BUFFER,
    gl::QUERY_BUFFER,
    gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD,
];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Context {
    pub id: ContextId,
    pub driver: Arc<Driver>,
    pub unpack: PixelStore,
    /// The bound vertex array.
    pub array: VertexArray,
    pub array_name: Name,
    pub client_texture: u32,
    pub restart: Restart,
    pub program: Name,
    /// Which share group it is in. The number is used again when the group is gone.
    pub group: usize,
    pub(super) destroyed: bool,
    pub(super) abilities: Abilities,
    pub(super) bound: [Option<BufferId>; TARGETS.len()],
    /// Of uniform, storage and atomic counter buffers.
    pub(super) indexed: Vec<IndexedBinding>,
    /// The vertex arrays that are not bound.
    pub(super) other_arrays: FxHashMap<Name, VertexArray>,
    pub(super) feedback_name: Name,
    pub(super) feedbacks: FxHashMap<Name, Feedback>,
    pub(super) pipeline: Name,
    pub(super) pipelines: FxHashMap<Name, Pipeline>,
    /// Whether an assembly vertex program is enabled.
    pub(super) assembly: bool,
    pub(super) has_bound_images: bool,
    pub(super) patch_vertices: u32,
    pub(super) current: SlotMap<Current>,
    /// Between glBegin and glEnd.
    pub(super) immediate: Option<Immediate>,
    pub(super) compiling: Option<Compiling>,
    pub(super) list_base: u32,
    pub(super) saved: Vec<SavedState>,
    pub(super) saved_client: Vec<SavedClientState>,
    pub(super) debug_groups: Arc<Vec<Text>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Group {
    pub(super) in_use: bool,
    pub(super) buffers: Buffers,
    pub(super) programs: Programs,
    pub(super) lists: FxHashMap<u32, Arc<Vec<Op>>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct IndexedBinding {
    pub(super) target: u32,
    pub(super) index: u32,
    pub(super) buffer: BufferId,
    pub(super) range: Range<u64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Feedback {
    pub(super) buffers: Vec<IndexedBinding>,
    pub(super) active: bool,
    pub(super) paused: bool,
    /// Whether it has captured, so that it can be drawn.
    pub(super) has_ended: bool,
}

/// What follows from a context's version and extensions.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Abilities {
    /// A bit for each `Component` that glVertexAttribPointer takes.
    pub(super) components: u16,
    pub(super) bgra: bool,
    pub(super) is_core: bool,
}

impl Abilities {
    fn of(driver: &Driver) -> Self {
        let takes = |component| match component {
            Component::I32 | Component::U32 => driver.at_least((0, 0), (3, 0)),
            Component::F64 => driver.api == Api::Gl,
            Component::F16 => driver.has((3, 0), Some((3, 0)), "GL_ARB_half_float_vertex"),
            Component::F16Oes => driver.has_extension("GL_OES_vertex_half_float"),
            Component::Fixed => driver.has((4, 1), Some((0, 0)), "GL_ARB_ES2_compatibility"),
            Component::I2101010 | Component::U2101010 => {
                driver.has((3, 3), Some((3, 0)), "GL_ARB_vertex_type_2_10_10_10_rev")
            }
            Component::F111110 => driver.has((4, 4), None, "GL_ARB_vertex_type_10f_11f_11f_rev"),
            _ => true,
        };
        Self {
            components: Component::all().filter(|&it| takes(it)).map(Component::bit).sum(),
            bgra: driver.has((3, 2), None, "GL_ARB_vertex_array_bgra")
                || driver.has_extension("GL_EXT_vertex_array_bgra"),
            is_core: driver.api == Api::Gl && driver.profile == Profile::Core,
        }
    }
}

impl Driver {
    pub fn signed_rule(&self) -> SignedRule {
        if self.at_least((4, 2), (3, 0)) { SignedRule::Clamped } else { SignedRule::Legacy }
    }
}

impl Context {
    pub(super) fn new(id: ContextId, group: usize) -> Self {
        // Until the driver is known, nothing is refused for want of an ability.
        let abilities = Abilities { components: !0, bgra: true, is_core: false };
        let array = VertexArray { exists: true, ..VertexArray::default() };
        Self { id, group, abilities, array, patch_vertices: 3, ..Self::default() }
    }

    pub(super) fn set_driver(&mut self, driver: Arc<Driver>) {
        self.abilities = Abilities::of(&driver);
        self.driver = driver;
    }

    /// Between glBegin and glEnd, where no query is allowed.
    #[inline]
    pub fn is_inside_begin(&self) -> bool {
        self.immediate.is_some()
    }

    /// The name of the display list being compiled, and whether calls are also executed.
    pub fn open_list(&self) -> Option<(u32, bool)> {
        self.compiling.as_ref().map(|compiling| (compiling.name, compiling.executes))
    }

    /// Whether anything is bound through which a draw could write to a buffer.
    #[inline]
    pub(super) fn can_write_buffers(&self) -> bool {
        !self.feedbacks.is_empty()
            || self.has_bound_images
            || self.indexed.iter().any(|it| it.target != gl::UNIFORM_BUFFER)
    }

    pub fn is_capturing_feedback(&self) -> bool {
        self.feedbacks.get(&self.feedback_name).is_some_and(|feedback| feedback.active && !feedback.paused)
    }

    #[inline]
    pub fn bound(&self, target: u32) -> Option<BufferId> {
        let at = TARGETS.iter().position(|&each| each == target);
        at.map_or(self.array.elements.filter(|_| target == gl::ELEMENT_ARRAY_BUFFER), |at| self.bound[at])
    }

    #[inline]
    pub(super) fn binding_point(&mut self, target: u32) -> Option<&mut Option<BufferId>> {
        match TARGETS.iter().position(|&each| each == target) {
            Some(at) => Some(&mut self.bound[at]),
            None => (target == gl::ELEMENT_ARRAY_BUFFER).then_some(&mut self.array.elements),
        }
    }

    pub(super) fn uses_program(&self, name: Name) -> bool {
        self.program == name || self.pipelines.values().any(|pipeline| pipeline.stages.contains(&name))
    }

    pub(super) fn held_buffers(&self) -> impl Iterator<Item = BufferId> {
        let saved = self.saved_client.iter().filter_map(SavedClientState::array);
        let arrays = self.other_arrays.values().chain([&self.array]).chain(saved);
        let indexed = self.feedbacks.values().flat_map(|feedback| &feedback.buffers).chain(&self.indexed);
        arrays
            .flat_map(VertexArray::buffers)
            .chain(indexed.map(|it| it.buffer))
            .chain(self.bound.into_iter().flatten())
    }
}

/// A context together with the objects that it shares.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub context: &'a Context,
    pub(super) group: &'a Group,
}

impl<'a> View<'a> {
    #[inline]
    pub fn buffer(self, id: BufferId) -> Option<&'a Arc<Buffer>> {
        self.group.buffers.get(id)
    }

    pub fn named_buffer(self, name: Name) -> Option<&'a Arc<Buffer>> {
        self.buffer(self.group.buffers.id(name)?)
    }

    pub fn bound_buffer(self, target: u32) -> Option<&'a Arc<Buffer>> {
        self.buffer(self.context.bound(target)?)
    }

    pub fn program(self, name: Name) -> Option<&'a Arc<Program>> {
        self.group.programs.programs.get(&name)
    }

    fn pipeline(self) -> Option<&'a Pipeline> {
        self.context.pipelines.get(&self.context.pipeline).filter(|_| self.context.program == Name::NONE)
    }

    /// The program that glUniform changes.
    pub fn uniform_program(self) -> Name {
        self.pipeline().map_or(self.context.program, |pipeline| pipeline.active)
    }

    /// The program that runs a stage, given by the number of its bit in glUseProgramStages.
    pub fn stage_program(self, stage: usize) -> Name {
        self.pipeline().map_or(self.context.program, |pipeline| pipeline.stages[stage])
    }

    /// The program whose vertex shader runs.
    pub fn vertex_program(self) -> Option<&'a Arc<Program>> {
        let program = self.program(self.stage_program(0))?;
        program.executable.as_ref()?.has_vertex_stage.then_some(program)
    }

    pub(super) fn may_write_buffers(self) -> bool {
        let programs = (0..6).filter_map(|stage| self.program(self.stage_program(stage)));
        programs
            .filter_map(|program| program.executable.as_ref())
            .any(|executable| executable.may_write_buffers)
    }

    /// A bit for each enabled array that a draw would read now.
    pub fn fetched_slots(self) -> u64 {
        let enabled = self.context.array.enabled;
        // A display list keeps every array, for whichever program is in use when it is called.
        if self.context.compiling.is_some() || self.context.is_inside_begin() {
            return enabled;
        }
        let aliases = Slot::ZERO.bit() | Slot::POSITION.bit();
        let read = match self.vertex_program().and_then(|program| program.executable.as_ref()) {
            Some(executable) if executable.slots & aliases != 0 => executable.slots | aliases,
            Some(executable) => executable.slots,
            None if self.context.assembly || !self.context.driver.has_fixed_function() => !0,
            None => !0 << Slot::GENERICS | aliases,
        };
        enabled & (read | Slot::EDGE_FLAG.bit())
    }
}
