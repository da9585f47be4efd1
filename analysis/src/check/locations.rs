//! Locations that are not what the program takes them to be.

use vertrace_formats::state::AttributeBinding;
use vertrace_replayer::Input;

use super::{Examination, Rule};

impl<'d> Examination<'d> {
    pub(super) fn locations(&mut self) {
        let Some((program, executable)) = self.draw.state.program.as_ref().zip(self.draw.executable()) else {
            return;
        };
        let inputs: &'d [Input] = &self.draw.inputs;
        for input in inputs.iter().filter(|input| input.is_declared) {
            let (name, slot) = (&input.name, input.columns[0].slot);
            let Some(location) = slot.location() else { continue };
            let find =
                |bindings: &'d [AttributeBinding]| bindings.iter().find(|binding| binding.name == *name);
            let (linked, latest) = (find(&executable.bindings), find(&program.bindings));
            if let Some(late) = latest.filter(|late| {
                linked.is_none_or(|it| it.location != late.location) && late.location != location
            }) {
                let message = format!(
                    "has `{name}` at location {location}: it was bound to {} only after the link in call {}",
                    late.location, executable.link_call
                );
                self.report_on(
                    name.to_string(),
                    slot,
                    Rule::BindAfterLink,
                    Some(late.call),
                    message,
                    "call glBindAttribLocation before glLinkProgram, or link again",
                );
            } else if let Some(bound) = linked.filter(|bound| bound.location != location) {
                let message = format!(
                    "has `{name}` at location {location}, not {}: a layout qualifier wins over glBindAttribLocation",
                    bound.location
                );
                self.report_on(
                    name.to_string(),
                    slot,
                    Rule::BindOverridden,
                    Some(bound.call),
                    message,
                    "make the two agree, or drop one of them",
                );
            }
        }
        for (at, second) in inputs.iter().enumerate() {
            for first in &inputs[..at] {
                let (a, b) = (first.components(), second.components());
                let shared =
                    second.columns.iter().find(|it| first.columns.iter().any(|other| other.slot == it.slot));
                if let Some(slot) =
                    shared.map(|column| column.slot).filter(|_| a.start < b.end && b.start < a.end)
                {
                    let message = format!(
                        "has both `{}` and `{}` on location {}",
                        first.name,
                        second.name,
                        slot.location().unwrap_or(0)
                    );
                    let fix = match first.columns.len() {
                        1 => "give each input a location of its own".to_owned(),
                        columns => format!(
                            "`{}` takes {columns} locations; start the next input after them",
                            first.name
                        ),
                    };
                    let call = executable
                        .bindings
                        .iter()
                        .find(|it| it.name == second.name)
                        .map_or(executable.link_call, |it| it.call);
                    self.report_on(
                        second.name.to_string(),
                        slot,
                        Rule::AliasedInputs,
                        Some(call),
                        message,
                        fix,
                    );
                }
            }
        }
    }
}
