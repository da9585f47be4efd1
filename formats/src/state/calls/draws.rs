//! Turns a draw call into draws (GL 4.6, 10.4).

use std::sync::Arc;

use super::Step;
use crate::api::{Id, gl};
use crate::record::{Api, Call};
use crate::state::context::{ListCommand, View};
use crate::state::draws::{
    Array, ArrayDraw, DrawRequest, DrawState, Extent, Geometry, Indices, Shape, Span, Store,
};
use crate::state::objects::{Contents, Feed, Source};
use crate::state::refusal::{Outcome, Refusal, invalid_enum, invalid_operation, invalid_value, require};
use crate::vertex::Slot;
use crate::{DrawNumber, Name};

#[derive(Clone, Copy)]
pub(super) struct IssuedBy {
    pub(super) command: Id,
    pub(super) part: u32,
    pub(super) list: Option<u32>,
}

impl View<'_> {
    #[inline]
    pub(super) fn check_mode(self, mode: u32) -> Outcome {
        let driver = &self.context.driver;
        let is_mode = match mode {
            gl::QUADS | gl::QUAD_STRIP | gl::POLYGON => driver.api == Api::Gl && driver.has_fixed_function(),
            _ => mode <= gl::PATCHES,
        };
        require(is_mode, invalid_enum("mode must be a primitive type that this context accepts"))
    }

    /// The rules that depend on the state.
    #[inline]
    fn check_draw(self, request: &DrawRequest) -> Outcome {
        let context = self.context;
        require(
            !context.is_inside_begin(),
            invalid_operation("a draw call must not stand between glBegin and glEnd"),
        )?;
        self.check_mode(request.mode(0))?;
        if context.capabilities.is_core {
            let rule = "a draw in a core context needs a vertex array object to be bound";
            require(context.array_name != Name::NONE, invalid_operation(rule))?;
            let has_indices = request.indices.is_none() || context.array.elements.is_some();
            require(
                has_indices,
                invalid_operation("indices in a core context need a buffer on GL_ELEMENT_ARRAY_BUFFER"),
            )?;
        }
        if let Shape::Indirect { counter, most, .. } = request.shape {
            self.check_indirect(request, counter, most)?;
        }
        // If the driver counted vertices, the object is there, also in a trace that lacks its making.
        if let Some(name) =
            request.feedback_object().filter(|_| request.span(0).is_none_or(|it| it.count == 0))
        {
            let feedback = context.feedbacks.get(&name);
            require(
                feedback.is_some() || name == Name::NONE,
                invalid_value("id must name a transform feedback object"),
            )?;
            require(
                feedback.is_some_and(|it| it.has_ended),
                invalid_operation("the object needs a glEndTransformFeedback before it is drawn"),
            )?;
        }
        if self.group.buffers.mapped > 0 {
            let arrays = Slot::each(context.array.enabled)
                .filter_map(|slot| context.array.array(slot).1.feed.buffer());
            let mut buffers = arrays.chain(context.array.elements.filter(|_| request.indices.is_some()));
            let is_locked = buffers.any(|id| self.buffer(id).is_some_and(|buffer| buffer.is_locked()));
            require(
                !is_locked,
                invalid_operation("a draw must not read a buffer that is mapped, unless persistently"),
            )?;
        }
        Ok(())
    }

    fn check_indirect(self, request: &DrawRequest, counter: Option<u64>, most: u32) -> Outcome {
        let context = self.context;
        let has_indices = request.indices.is_none() || context.array.elements.is_some();
        require(
            has_indices,
            invalid_operation("an indirect draw needs a buffer on GL_ELEMENT_ARRAY_BUFFER"),
        )?;
        let is_default = context.driver.api == Api::Gles && context.array_name == Name::NONE;
        require(
            !is_default,
            invalid_operation("an indirect draw in GLES needs a vertex array object to be bound"),
        )?;
        let holds = |target: u32, end: u64| {
            self.bound_buffer(target).is_some_and(|it| end <= it.size && !it.is_locked())
        };
        let has_count = counter.is_none_or(|offset| holds(gl::PARAMETER_BUFFER, offset.saturating_add(4)));
        require(
            has_count,
            invalid_operation("the count must lie in an unmapped buffer on GL_PARAMETER_BUFFER"),
        )?;
        let from_client =
            context.driver.has_fixed_function() && context.bound(gl::DRAW_INDIRECT_BUFFER).is_none();
        let last = most.checked_sub(1).and_then(|last| request.command_offset(last));
        let end = last.map_or(0, |last| last.saturating_add(Span::command_bytes(request.indices.is_some())));
        let has_commands = from_client && counter.is_none() || holds(gl::DRAW_INDIRECT_BUFFER, end);
        require(
            has_commands,
            invalid_operation("the commands must lie in an unmapped buffer on GL_DRAW_INDIRECT_BUFFER"),
        )
    }
}

impl Step<'_> {
    #[inline]
    pub(super) fn draw(&mut self, call: &Call) -> Outcome {
        let issued_by = IssuedBy { command: call.command.id, part: 0, list: None };
        let request = match DrawRequest::parse(call, self.inputs.count) {
            Ok(request) => request,
            Err(refusal) => {
                let nothing = Extent::Direct(Span::default());
                self.emit(issued_by, call.uint(0), Some(refusal), |step| {
                    Geometry::Arrays(step.freeze(None), nothing)
                });
                return Err(refusal);
            }
        };
        let outcome = self.view().check_draw(&request);
        if self.context.compiling.is_some()
            && outcome.is_ok()
            && !matches!(request.shape, Shape::Indirect { .. })
        {
            return self.compile_draw(call, &request);
        }
        let parts = if outcome.is_ok() { request.parts } else { request.parts.max(1) };
        let (first, wanted) = (self.position.draw.0, self.collector.wanted.clone());
        let end = first.saturating_add(parts.into());
        let mut frozen = None;
        for number in first.max(wanted.start)..end.min(wanted.end) {
            let part = (number - first) as u32;
            let arrays = frozen.get_or_insert_with(|| self.freeze(Some(&request)));
            let geometry = Geometry::Arrays(arrays.clone(), self.extent(&request, part));
            self.collect(number, IssuedBy { part, ..issued_by }, request.mode(part), outcome.err(), geometry);
        }
        self.position.draw.0 = end;
        outcome.map(|()| self.shaders_write())
    }

    /// A display list keeps the vertices themselves, as they are now.
    fn compile_draw(&mut self, call: &Call, request: &DrawRequest) -> Outcome {
        let arrays = self.freeze(Some(request));
        // It is compiled as glArrayElement calls, which make a vertex only from a position.
        let has_position = self.context.array.enabled & (Slot::ZERO.bit() | Slot::POSITION.bit()) != 0;
        (0..request.parts).try_for_each(|part| {
            let nothing = Extent::Direct(Span { instances: 1, ..Span::default() });
            let extent = Box::new(if has_position { self.extent(request, part) } else { nothing });
            self.issue(ListCommand::Draw(request.mode(part), arrays.clone(), extent), call.command.id)
        })
    }

    /// Counts one draw, and builds it if it is wanted.
    pub(super) fn emit(
        &mut self,
        issued_by: IssuedBy,
        mode: u32,
        refusal: Option<Refusal>,
        geometry: impl FnOnce(&Self) -> Geometry,
    ) {
        let number = self.position.draw.0;
        if self.collector.wanted.contains(&number) {
            self.collect(number, issued_by, mode, refusal, geometry(self));
        }
        self.position.draw.0 = number.saturating_add(1);
        self.shaders_write();
    }

    fn collect(
        &mut self,
        number: u64,
        issued_by: IssuedBy,
        mode: u32,
        refusal: Option<Refusal>,
        geometry: Geometry,
    ) {
        let (context, program) = (&*self.context, self.view().vertex_program().cloned());
        self.collector.draws.push(DrawState {
            number: DrawNumber(number),
            frame: self.position.frame,
            call: self.position.call,
            command: issued_by.command,
            part: issued_by.part,
            list: issued_by.list,
            context: context.id,
            driver: context.driver.clone(),
            debug_groups: context.debug_groups.clone(),
            mode,
            patch_vertices: context.patch_vertices,
            assembly: context.assembly && program.is_none(),
            program,
            current: context.current.clone(),
            geometry,
            refusal,
        });
    }

    fn extent(&self, request: &DrawRequest, part: u32) -> Extent {
        match (request.span(part), request.command_offset(part)) {
            (Some(span), _) => Extent::Direct(span),
            (_, Some(offset)) => {
                Extent::Indirect(self.bound_store(gl::DRAW_INDIRECT_BUFFER, &self.client_memory()), offset)
            }
            _ => Extent::Uncounted,
        }
    }

    pub(super) fn client_memory(&self) -> Option<Arc<Contents>> {
        let mut contents = Contents::default();
        for &(address, blob) in &self.inputs.client {
            contents.write(address..address.saturating_add(blob.length), Source::Stored(blob.address));
        }
        (!contents.is_empty()).then(|| Arc::new(contents))
    }

    fn store(&self, feed: Feed, client: &Option<Arc<Contents>>) -> Store {
        match feed {
            Feed::Buffer(id) => self.group.buffers.get(id).cloned().map_or(Store::Nothing, Store::Buffer),
            Feed::Client => Store::Client(client.clone().unwrap_or_default()),
            Feed::Nothing | Feed::Detached { .. } => Store::Nothing,
        }
    }

    fn bound_store(&self, target: u32, client: &Option<Arc<Contents>>) -> Store {
        self.store(self.context.bound(target).map_or(Feed::Client, Feed::Buffer), client)
    }

    pub(super) fn frozen_array(&self, slot: Slot, client: &Option<Arc<Contents>>) -> Array {
        let (attribute, binding) = self.context.array.array(slot);
        let enabled = self.context.array.enabled & slot.bit() != 0;
        Array { slot, enabled, attribute, binding, store: self.store(binding.feed, client) }
    }

    fn freeze(&self, request: Option<&DrawRequest>) -> Arc<ArrayDraw> {
        let (array, client) = (&self.context.array, self.client_memory());
        let touched = array.attributes.iter().filter(|(_, it)| it.format_call.or(it.enable_call).is_some());
        let indices = request.and_then(|request| request.indices);
        Arc::new(ArrayDraw {
            vertex_array: self.context.array_name,
            label: array.label.clone(),
            arrays: touched.map(|(slot, _)| self.frozen_array(slot, &client)).collect(),
            indices: indices
                .map(|kind| Indices { kind, store: self.bound_store(gl::ELEMENT_ARRAY_BUFFER, &client) }),
            restart: self.context.restart,
            promised: request.and_then(|request| request.promised),
        })
    }
}
