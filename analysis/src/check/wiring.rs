//! Inputs and arrays that are not connected as they were meant to be.

use vertrace_formats::state::{Array, Feed};
use vertrace_formats::vertex::Slot;
use vertrace_replayer::{Input, Supply};

use super::{Examination, Fed, Finding, Rule, Severity};
use crate::describe::{buffer_name, grouped};
use crate::edit::Edit;

fn is_never_set(supply: &Supply) -> bool {
    matches!(supply, Supply::Constant(current) if current.call.is_none())
}

impl<'d> Examination<'d> {
    pub(super) fn wiring(&mut self) {
        let draw = self.draw;
        // The fixed-function attributes have useful initial values, such as white.
        for input in
            draw.inputs.iter().filter(|input| input.is_declared && input.columns[0].slot.location().is_some())
        {
            match input.columns.iter().filter(|column| is_never_set(&column.supply)).count() {
                _ if self.blamed.has(input.columns[0].slot) => {}
                unset if unset == input.columns.len() => self.not_fed(input),
                _ if input.shader_type.columns > 1 => self.matrix(input),
                _ => {}
            }
        }
        for at in 0..self.fed.len() {
            self.source(self.fed[at]);
            self.divisor(self.fed[at]);
        }
    }

    fn not_fed(&mut self, input: &Input) {
        let (name, slot) = (&input.name, input.columns[0].slot);
        let (location, own) = (slot.location().unwrap_or(0), self.draw.array(slot));
        let link_call = self.draw.executable().map(|executable| executable.link_call);
        let is_stray = |array: &&Array| array.slot.location().is_some() && !self.blamed.has(array.slot);
        if own.attribute.format_call.is_none()
            && let Some(stray) = self.draw.unread_arrays().find(is_stray)
        {
            self.blamed.add([stray.slot]);
            let other = stray.slot.location().unwrap_or(0);
            let message = format!(
                "reads `{name}` from location {location}, which nothing feeds, while no input reads the array at location {other}"
            );
            let fix = format!(
                "ask glGetAttribLocation for the location, or declare `layout(location = {other}) in {} {name}`",
                input.shader_type
            );
            self.report_on(
                name.to_string(),
                slot,
                Rule::WrongLocation,
                stray.attribute.format_call,
                message,
                fix,
            );
            return;
        }
        let (cause, fix) = match own.attribute.format_call {
            Some(_) => (
                "its array is described, but not enabled",
                format!("call glEnableVertexAttribArray({location})"),
            ),
            None => (
                "it has no enabled array, and no value was set",
                format!("enable an array at location {location}, or set a value with glVertexAttrib"),
            ),
        };
        let message = format!("reads (0, 0, 0, 1) for every `{name}`: {cause}");
        let call = own.attribute.enable_call.or(own.attribute.format_call).or(link_call);
        let finding = self.report_on(name.to_string(), slot, Rule::InputNotFed, call, message, fix);
        // A program that switches an array off, as for an untextured draw, counts on the initial value.
        if own.attribute.enable_call.is_some() {
            finding.severity = Severity::Note;
        }
    }

    fn matrix(&mut self, input: &Input) {
        let (name, first) = (&input.name, &input.columns[0]);
        let divisor = |supply: &Supply| supply.array().map(|array| array.binding.divisor);
        let Some(odd) = input
            .columns
            .iter()
            .position(|it| is_never_set(&it.supply) || divisor(&it.supply) != divisor(&first.supply))
        else {
            return;
        };
        let trouble = match (divisor(&first.supply), divisor(&input.columns[odd].supply)) {
            (Some(expected), Some(found)) => format!("has divisor {found}, and column 0 has {expected}"),
            _ => "is not fed like the others".into(),
        };
        let (location, count) = (first.slot.location().unwrap_or(0), input.columns.len() as u32);
        let message = format!("reads the {} `{name}`, whose column {odd} {trouble}", input.shader_type);
        let fix = format!(
            "a matrix takes a location for each column: set up locations {location} to {} alike",
            location + count - 1
        );
        let call = first.supply.array().and_then(|array| array.attribute.format_call);
        self.report_on(name.to_string(), first.slot, Rule::MatrixColumns, call, message, fix);
        self.blamed.add(input.columns.iter().map(|column| column.slot));
    }

    fn source(&mut self, fed: Fed) {
        let binding = fed.array.binding;
        match (binding.feed, fed.array.store.buffer()) {
            (Feed::Nothing, _) => {
                let fix = "bind the buffer to GL_ARRAY_BUFFER before the pointer call, give its binding a buffer, or disable the array";
                self.blame(
                    fed,
                    Rule::ArrayWithoutBuffer,
                    format!("reads `{}` from an enabled array that has no buffer", fed.name()),
                    fix,
                )
                .soften_if_unused(fed);
            }
            (Feed::Detached { name, call }, _) => {
                let message = format!(
                    "reads `{}` from buffer {name}, which was deleted while its vertex array was bound",
                    fed.name()
                );
                let finding = self.blame(
                    fed,
                    Rule::ArrayWithoutBuffer,
                    message,
                    "delete the buffer after its last draw, or disable the array",
                );
                finding.call = call;
                finding.soften_if_unused(fed);
            }
            // Programs are loaded at 4 MiB or above, and an offset that is merely wrong is seldom so far out.
            (_, Some(buffer)) if binding.offset >= 4 << 20 && binding.offset / 16 > buffer.size => {
                let message = format!(
                    "reads `{}` at offset {:#x} of {}, which has {} bytes: that is an address",
                    fed.name(),
                    binding.offset,
                    buffer_name(buffer),
                    grouped(buffer.size)
                );
                self.blame(fed, Rule::AddressAsOffset, message, "while a buffer is bound, pass an offset into it; for a client array, bind buffer 0 first");
            }
            _ => {}
        }
    }

    /// Evidence: the array was described after its divisor was set, and the draw has no use for one.
    fn divisor(&mut self, fed: Fed) {
        let (Array { attribute, binding, .. }, draw) = (fed.array, self.draw);
        if binding.divisor == 0
            || binding.divisor_call > attribute.format_call
            || draw.span.count < 2
            || self.is_blamed(&fed)
        {
            return;
        }
        let command = draw.state.command.command().name;
        let is_instanced = command.contains("Instance") || command.contains("Indirect");
        let counts_vertices = draw
            .executable()
            .and_then(|it| it.inputs.as_ref())
            .is_none_or(|it| it.iter().any(|it| it.name.bytes().starts_with(b"gl_VertexID")));
        let nothing_varies =
            !counts_vertices && self.fed.iter().all(|other| other.array.binding.divisor != 0);
        let last = self.reach.bounds.map_or(0, |(_, greatest)| greatest.max(0) as u64);
        let has_every_vertex =
            fed.array.store.buffer().is_none_or(|buffer| fed.array.element_range(last).end <= buffer.size);
        if has_every_vertex && (nothing_varies || !is_instanced) {
            let message = format!(
                "gives every vertex the same `{}`: its divisor is still {} from before the array was described",
                fed.name(),
                binding.divisor
            );
            let remedy = vec![Edit { divisor: 0, ..Edit::of(fed.array) }];
            let finding = self.blame_with(
                fed,
                Rule::StaleDivisor,
                message,
                "a pointer call does not reset the divisor",
                remedy,
            );
            finding.call = binding.divisor_call.unwrap_or(finding.call);
        }
    }

    pub(super) fn unused_arrays(&mut self) {
        let draw = self.draw;
        for array in draw.unread_arrays().filter(|array| array.slot != Slot::EDGE_FLAG) {
            if !self.blamed.has(array.slot) {
                let message = format!("has an enabled array, {}, that no input reads", array.slot);
                self.report_on(
                    array.slot.to_string(),
                    array.slot,
                    Rule::UnusedArray,
                    array.attribute.enable_call,
                    message,
                    "disable it: another program may read it",
                );
            }
        }
    }
}

impl Finding {
    /// The fixed-function pipeline reads normals only for lighting, and texture coordinates only for
    /// textures. That state is not followed, so such an array may be harmless.
    pub(super) fn soften_if_unused(&mut self, fed: Fed) {
        if !fed.input.is_declared
            && fed.array.slot.location().is_none()
            && !matches!(fed.array.slot, Slot::POSITION | Slot::COLOR)
        {
            self.severity = Severity::Note;
        }
    }
}
