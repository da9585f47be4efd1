//! Locations that are not what the program takes them to be.

use vertrace_formats::state::AttributeBinding;
use vertrace_replayer::Input;

use super::{Change, Examination, Finding, Rule};

fn binding_of<'b>(input: &Input, bindings: &'b [AttributeBinding]) -> Option<&'b AttributeBinding> {
    bindings.iter().find(|binding| binding.name == input.name)
}

impl Examination<'_> {
    pub(super) fn locations(&mut self) {
        let inputs = &self.draw.inputs;
        for input in inputs.iter().filter(|input| input.is_declared) {
            self.add(self.bound_after_link(input).or_else(|| self.binding_overridden(input)));
        }
        for (at, second) in inputs.iter().enumerate() {
            for first in &inputs[..at] {
                self.add(self.aliased(first, second));
            }
        }
    }

    fn bound_after_link(&self, input: &Input) -> Option<Finding> {
        let late = binding_of(input, &self.draw.state.program.as_ref()?.bindings)?;
        let executable = self.draw.executable()?;
        let slot = input.columns[0].slot;
        let location = slot.location()?;
        if late.location == location {
            return None;
        }
        if binding_of(input, &executable.bindings).is_some_and(|linked| linked.location == late.location) {
            return None;
        }
        let message = format!(
            "has `{}` at location {location}: it was bound to {} only after the link in call {}",
            input.name, late.location, executable.link_call
        );
        let fix = "call glBindAttribLocation before glLinkProgram, or link again";
        let finding = self.about_input(input, Rule::BindAfterLink, message, fix).at(Some(late.call));
        Some(finding.with_change(Change::Relocate(slot, late.location)))
    }

    fn binding_overridden(&self, input: &Input) -> Option<Finding> {
        let bound = binding_of(input, &self.draw.executable()?.bindings)?;
        let location = input.columns[0].slot.location()?;
        if bound.location == location {
            return None;
        }
        let message = format!(
            "has `{}` at location {location}, not {}: a layout qualifier wins over glBindAttribLocation",
            input.name, bound.location
        );
        let fix = "make the two agree, or drop one of them";
        Some(self.about_input(input, Rule::BindOverridden, message, fix).at(Some(bound.call)))
    }

    fn aliased(&self, first: &Input, second: &Input) -> Option<Finding> {
        let shared =
            second.columns.iter().find(|it| first.columns.iter().any(|other| other.slot == it.slot))?;
        let executable = self.draw.executable()?;
        let (a, b) = (first.components(), second.components());
        if a.end <= b.start || b.end <= a.start {
            return None;
        }
        let location = shared.slot.location().unwrap_or(0);
        let message = format!("has both `{}` and `{}` on location {location}", first.name, second.name);
        let fix = match first.columns.len() {
            1 => "give each input a location of its own".to_owned(),
            columns => format!("`{}` takes {columns} locations; start the next input after them", first.name),
        };
        let call = binding_of(second, &executable.bindings).map_or(executable.link_call, |it| it.call);
        Some(
            self.about_slot(second.name.to_string(), shared.slot, Rule::AliasedInputs, message, fix)
                .at(Some(call)),
        )
    }
}
