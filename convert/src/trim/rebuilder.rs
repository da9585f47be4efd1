//! Writes the calls that lead to one draw after another.
//!
//! A call is written again only where the original had a new one, so that a mistake which many draws share
//! stays one mistake. State that no call can take back is left behind in an old context.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use vertrace_formats::api::{Id, MAX_FIELDS, gl};
use vertrace_formats::file::{Trace, TraceWriter};
use vertrace_formats::record::{
    Api, Call, Config, ContextId, ContextRequest, Data, Driver, Note, Profile, Surface, SurfaceId,
};
use vertrace_formats::state::{BufferId, Context, Current, Extent, Geometry, Program, Restart};
use vertrace_formats::vertex::Slot;
use vertrace_formats::{FrameNumber, Name, Text};
use vertrace_replayer::Draw;

use super::arrays::MadeArray;
use super::buffers::MadeBuffer;
use super::reads::Reads;

const SURFACE: SurfaceId = SurfaceId(0);
/// Names from here on are for objects that the original had under no known name.
pub(super) const SPARE_NAME: u32 = 0x7000_0000;

/// Writes a call whose arguments are integers; a negative one must be of a signed type.
macro_rules! write_call {
    ($rebuilder:expr, $id:ident($($word:expr),*) $(, $at:literal => $bytes:expr)?) => {
        $rebuilder.call(Id::$id, &[$($word as u64),*], None$(.or(Some(($at, &$bytes[..]))))?)
    };
}
pub(super) use write_call;

/// What a context of the new trace has been given, in the terms of the original.
#[derive(Default)]
pub(super) struct Made {
    pub(super) buffers: FxHashMap<BufferId, MadeBuffer>,
    pub(super) arrays: FxHashMap<Name, MadeArray>,
    pub(super) programs: FxHashMap<Name, Arc<Program>>,
    pub(super) current: FxHashMap<Slot, Current>,
    debug_groups: Vec<Text>,
    assembly: bool,
    patch_vertices: Option<u32>,
    has_drawn: bool,
}

pub(super) struct Rebuilder<'t> {
    pub(super) trace: &'t Trace,
    pub(super) out: TraceWriter,
    pub(super) made: Made,
    /// The current context: the original, and the one that stands for it.
    context: Option<(ContextId, ContextId)>,
    others: FxHashMap<ContextId, (ContextId, Made)>,
    contexts: u32,
    frame: Option<FrameNumber>,
}

impl<'t> Rebuilder<'t> {
    pub(super) fn new(trace: &'t Trace, mut out: TraceWriter) -> Self {
        out.thread(0);
        trace.summary.process.iter().for_each(|process| out.note(&Note::Process(process.clone())));
        trace.summary.omissions.iter().for_each(|what| out.note(&Note::Omitted(what.clone())));
        let (width, height) = trace.summary.sizes.last().copied().unwrap_or((256, 256));
        out.note(&Note::Surface(Surface {
            id: SURFACE,
            width,
            height,
            config: Config::USUAL,
            is_pbuffer: true,
        }));
        let (made, others) = Default::default();
        Self { trace, out, made, context: None, others, contexts: 0, frame: None }
    }

    /// Missing words are 0.
    pub(super) fn call(&mut self, id: Id, given: &[u64], bytes: Option<(u8, &[u8])>) {
        let (command, mut words) = (id.command(), [0; MAX_FIELDS]);
        words[..given.len()].copy_from_slice(given);
        let attachment = bytes.map(|(at, bytes)| (at, Data::Inline(bytes)));
        self.out.call(&Call {
            command,
            words: &words[..command.fields.len()],
            attachments: attachment.as_slice(),
        });
    }

    /// Something about the new trace's current context.
    pub(super) fn ask<T: Default>(&self, question: impl FnOnce(&Context) -> T) -> T {
        self.out.state().view().map(|view| question(view.context)).unwrap_or_default()
    }

    pub(super) fn label(&mut self, kind: u32, name: Name, label: &Option<Text>) {
        let text = label.as_ref().map_or(&[][..], Text::bytes);
        write_call!(self, glObjectLabel(kind, name.0, text.len()), 3 => text);
    }

    pub(super) fn enter(&mut self, original: ContextId, driver: &Driver) {
        if self.context.is_some_and(|(current, _)| current == original) {
            return;
        }
        if let Some((left, own)) = self.context.take() {
            self.others.insert(left, (own, std::mem::take(&mut self.made)));
        }
        match self.others.remove(&original) {
            Some((own, made)) => {
                self.made = made;
                self.make_current(original, own);
            }
            None => self.start_afresh(original, driver),
        }
    }

    fn make_current(&mut self, original: ContextId, own: ContextId) {
        self.context = Some((original, own));
        self.out.note(&Note::MakeCurrent { context: Some(own), draw: Some(SURFACE), read: Some(SURFACE) });
    }

    fn start_afresh(&mut self, original: ContextId, driver: &Driver) {
        self.context.iter().for_each(|&(_, old)| self.out.note(&Note::ContextDestroyed(old)));
        // The least of its kind: any driver then gives the newest that it has.
        let version = match (driver.api, driver.profile) {
            (Api::Gles, _) => (driver.version.0.min(2), 0),
            (_, Profile::Core) => (3, 2),
            _ => (1, 0),
        };
        let (context, config) = (ContextId(self.contexts), Some(Config::USUAL));
        let request = ContextRequest {
            api: driver.api,
            version,
            profile: driver.profile,
            config,
            ..Default::default()
        };
        self.contexts = self.contexts.wrapping_add(1);
        self.made = Made::default();
        self.out.note(&Note::ContextCreated { context, share: None, request });
        self.make_current(original, context);
        self.out.note(&Note::Driver(driver.clone()));
    }

    /// `refused` is the original call, if GL refused it. Its arguments may be ones that no draw can hold.
    pub(super) fn draw(&mut self, draw: &Draw, refused: Option<&Call>) {
        let state = &draw.state;
        if self.frame.replace(state.frame).is_some_and(|last| last != state.frame) {
            self.out.note(&Note::Swap(SURFACE));
        }
        self.enter(state.context, &state.driver);
        if self.made.has_drawn && !(self.can_reach_values(draw) && self.can_reach_arrays(draw)) {
            self.start_afresh(state.context, &state.driver);
        }
        self.made.has_drawn = true;
        self.debug_groups(&state.debug_groups);
        self.use_program(state.program.as_ref());
        if std::mem::replace(&mut self.made.assembly, state.assembly) != state.assembly {
            self.switch(gl::VERTEX_PROGRAM_ARB, state.assembly);
        }
        if state.mode == gl::PATCHES
            && self.made.patch_vertices.replace(state.patch_vertices) != Some(state.patch_vertices)
        {
            write_call!(self, glPatchParameteri(gl::PATCH_VERTICES, state.patch_vertices));
        }
        let refused_before = self.out.state().summary.refused_calls;
        match &state.geometry {
            Geometry::Immediate(immediate) => {
                self.set_values(draw, &immediate.initial);
                self.in_list(state.list, |this| this.immediate(draw, immediate));
            }
            Geometry::Arrays(arrays, extent) => {
                let reads = Reads::of(draw);
                self.set_values(draw, &state.current);
                self.arrays(draw, arrays, &reads);
                if arrays.indices.is_some() {
                    self.restart(arrays.restart);
                }
                self.in_list(state.list, |this| {
                    this.client_memory(&reads);
                    match refused {
                        Some(call) => this.out.call(call),
                        None => this.draw_call(draw, extent),
                    }
                });
            }
        }
        if let Some(refusal) =
            state.refusal.filter(|_| self.out.state().summary.refused_calls == refused_before)
        {
            self.out.note(&Note::Omitted(format!("what made GL refuse a draw with {refusal}")[..].into()));
        }
    }

    fn in_list(&mut self, list: Option<u32>, body: impl FnOnce(&mut Self)) {
        let Some(list) = list else { return body(self) };
        write_call!(self, glNewList(list, gl::COMPILE));
        body(self);
        write_call!(self, glEndList());
        write_call!(self, glCallList(list));
    }

    fn switch(&mut self, capability: u32, on: bool) {
        self.call(if on { Id::glEnable } else { Id::glDisable }, &[capability.into()], None);
    }

    fn debug_groups(&mut self, groups: &[Text]) {
        let common = self.made.debug_groups.iter().zip(groups).take_while(|(old, new)| old == new).count();
        (common..self.made.debug_groups.len()).for_each(|_| write_call!(self, glPopDebugGroup()));
        for name in groups[common..].iter().map(Text::bytes) {
            write_call!(self, glPushDebugGroup(gl::DEBUG_SOURCE_APPLICATION, 0, name.len()), 3 => name);
        }
        self.made.debug_groups = groups.to_vec();
    }

    fn restart(&mut self, wanted: Restart) {
        let (old, is_standard) = self.ask(|context| (context.restart, context.driver.is_gl((3, 1))));
        if old.fixed != wanted.fixed {
            self.switch(gl::PRIMITIVE_RESTART_FIXED_INDEX, wanted.fixed);
        }
        match (old.enabled, wanted.enabled) {
            (false, true) | (true, false) if is_standard => {
                self.switch(gl::PRIMITIVE_RESTART, wanted.enabled)
            }
            (false, true) => write_call!(self, glEnableClientState(gl::PRIMITIVE_RESTART_NV)),
            (true, false) => write_call!(self, glDisableClientState(gl::PRIMITIVE_RESTART_NV)),
            _ => {}
        }
        if old.index != wanted.index {
            write_call!(self, glPrimitiveRestartIndex(wanted.index));
        }
    }

    /// The plainest call that draws just this part.
    fn draw_call(&mut self, draw: &Draw, extent: &Extent) {
        use Id::*;
        let (mode, span) = (u64::from(draw.state.mode), draw.span);
        let [count, instances, base_instance] =
            [span.count, span.instances, span.base_instance].map(u64::from);
        let (first, base_vertex) = (span.first, span.base_vertex as u64);
        let kind = draw.indices().map(|indices| u64::from(indices.kind.to_gl()));
        let promised =
            draw.arrays().and_then(|it| it.promised).map(|(start, end)| (start.into(), end.into()));
        let (id, words): (Id, &[u64]) =
            match (extent, kind, promised, (instances, base_vertex, base_instance)) {
                (Extent::Uncounted, ..) => (glDrawTransformFeedback, &[mode]),
                (&Extent::Indirect(_, offset), None, ..) => (glDrawArraysIndirect, &[mode, offset]),
                (&Extent::Indirect(_, offset), Some(kind), ..) => {
                    (glDrawElementsIndirect, &[mode, kind, offset])
                }
                (_, None, _, (1, _, 0)) => (glDrawArrays, &[mode, first, count]),
                (_, None, _, (.., 0)) => (glDrawArraysInstanced, &[mode, first, count, instances]),
                (_, None, ..) => {
                    (glDrawArraysInstancedBaseInstance, &[mode, first, count, instances, base_instance])
                }
                (_, Some(kind), Some((start, end)), (_, 0, _)) => {
                    (glDrawRangeElements, &[mode, start, end, count, kind, first])
                }
                (_, Some(kind), Some((start, end)), _) => {
                    (glDrawRangeElementsBaseVertex, &[mode, start, end, count, kind, first, base_vertex])
                }
                (_, Some(kind), _, (1, 0, 0)) => (glDrawElements, &[mode, count, kind, first]),
                (_, Some(kind), _, (1, _, 0)) => {
                    (glDrawElementsBaseVertex, &[mode, count, kind, first, base_vertex])
                }
                (_, Some(kind), _, (_, 0, 0)) => {
                    (glDrawElementsInstanced, &[mode, count, kind, first, instances])
                }
                (_, Some(kind), _, (.., 0)) => {
                    (glDrawElementsInstancedBaseVertex, &[mode, count, kind, first, instances, base_vertex])
                }
                (_, Some(kind), ..) => (
                    glDrawElementsInstancedBaseVertexBaseInstance,
                    &[mode, count, kind, first, instances, base_vertex, base_instance],
                ),
            };
        self.call(id, words, None);
    }
}
