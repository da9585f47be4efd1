//! Calls and draws that GL refused.

use vertrace_formats::api::{Id, enum_name};
use vertrace_formats::record::Call;
use vertrace_formats::state::{Buffer, Refusal, State, Store};
use vertrace_formats::{CallNumber, Name, Text};

use super::{Examination, Finding, Rule};
use crate::describe::buffer_name;

impl Examination<'_> {
    pub(super) fn refused_draw(&mut self) {
        if let Some(Refusal { error, rule }) = self.draw.state.refusal {
            let message = format!("is refused with {}: {rule}", enum_name(error));
            self.report(
                Rule::RefusedDraw,
                None,
                message,
                format!("nothing is drawn until this holds: {rule}"),
            )
            .identity = rule.into();
        } else if let Some(buffer) = self.mapped_buffer() {
            let message =
                format!("reads {} while it is mapped, which some drivers refuse", buffer_name(buffer));
            let fix = "unmap the buffer before the draw, or map it with GL_MAP_PERSISTENT_BIT";
            self.report(Rule::RefusedDraw, None, message, fix).identity = "mapped".into();
        }
    }

    /// GL need not notice, and the result is undefined if it does not (GL 4.6, 6.3.2).
    fn mapped_buffer(&self) -> Option<&Buffer> {
        let arrays = self.draw.arrays()?;
        let vertices = arrays.arrays.iter().filter(|array| array.enabled).map(|array| &array.store);
        let stores = vertices.chain(arrays.indices.iter().map(|indices| &indices.store));
        stores.filter_map(Store::buffer).find(|buffer| buffer.is_locked())
    }
}

/// The names for which glGetAttribLocation gave -1, the latest last.
#[derive(Default)]
pub(super) struct Lookups(Vec<(Name, Text, CallNumber)>);

impl Lookups {
    #[inline]
    pub(super) fn see(&mut self, call: &Call, number: CallNumber) {
        if call.command.canonical == Id::glGetAttribLocation && call.result() as i32 == -1 {
            let (program, name) = (call.name(0), Text::from(call.bytes(1)));
            self.0.retain(|known| (known.0, &known.1) != (program, &name));
            self.0.drain(..self.0.len().saturating_sub(255));
            self.0.push((program, name, number));
        }
    }

    pub(super) fn explain(
        &self,
        call: &Call,
        number: CallNumber,
        refusal: Refusal,
        state: &State,
    ) -> Finding {
        let Refusal { error, rule } = refusal;
        let index = call.command.position("index").or(call.command.position("attribindex"));
        if let Some(finding) =
            index.filter(|&at| call.int(at) == -1).and_then(|_| self.unknown_attribute(call, number, state))
        {
            return finding;
        }
        let message = format!("{} is refused with {}: {rule}", call.command.name, enum_name(error));
        let finding = Finding::new(
            Rule::RefusedCall,
            number,
            message,
            format!("the call changes nothing until this holds: {rule}"),
        );
        Finding { identity: format!("{} {rule}", call.command.name), ..finding }
    }

    fn unknown_attribute(&self, call: &Call, number: CallNumber, state: &State) -> Option<Finding> {
        let view = state.view()?;
        let latest = || self.0.iter().rev();
        let (program, name, asked) =
            latest().find(|(program, ..)| *program == view.context.program).or(latest().next())?;
        let inputs = view.program(*program).and_then(|it| it.executable.as_ref()?.inputs.as_ref());
        let (wanted, names) =
            (name.to_string(), inputs.into_iter().flatten().map(|input| input.name.to_string()));
        let likeness = |other: &String| {
            strsim::normalized_damerau_levenshtein(&other.to_lowercase(), &wanted.to_lowercase())
        };
        let fix = match names
            .filter(|other| likeness(other) >= 0.5)
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        {
            Some(nearest) => format!(
                "the nearest name is `{nearest}`; if `{name}` is right but unused, skip it when its location is -1"
            ),
            None => format!(
                "the shader does not declare `{name}`, or does not use it; skip it when its location is -1"
            ),
        };
        let message = format!(
            "{} gets the -1 that call {asked} returned: program {program} has no active input `{name}`",
            call.command.name
        );
        Some(Finding {
            attribute: Some(wanted),
            identity: program.to_string(),
            ..Finding::new(Rule::UnknownAttribute, number, message, fix)
        })
    }
}
