//! Calls that GL refused, and the earlier calls that explain them.

use std::collections::VecDeque;

use vertrace_formats::api::Id;
use vertrace_formats::record::Call;
use vertrace_formats::state::{DrawRequest, Outcome, Program, Refusal, State};
use vertrace_formats::{CallNumber, Name, Text};

use super::{Checked, Gatherer};
use crate::check::refusals::refused;
use crate::check::{Finding, Rule};

/// So many failed lookups are remembered.
const MOST_LOOKUPS: usize = 256;
/// So many lines of a compiler's log are shown.
const LOG_LINES: usize = 6;

pub(super) enum LookupEvent {
    Failed(FailedLookup),
    /// A call was refused, with -1 for an attribute's index.
    Used {
        call: CallNumber,
        command: &'static str,
        refusal: Refusal,
        program: Name,
    },
}

/// A glGetAttribLocation that gave -1.
pub(super) struct FailedLookup {
    call: CallNumber,
    name: Text,
    program: Box<Program>,
}

#[inline]
pub(super) fn see(call: &Call, number: CallNumber, outcome: Outcome, state: &State, checked: &mut Checked) {
    if call.command.canonical == Id::glGetAttribLocation && call.result() as i32 == -1 {
        see_failed_lookup(call, number, state, checked);
    }
    if let Err(refusal) = outcome {
        see_refused(call, number, refusal, state, checked);
    }
}

fn see_failed_lookup(call: &Call, number: CallNumber, state: &State, checked: &mut Checked) {
    let program = program_named(call.name(0), state).cloned().unwrap_or_default();
    let lookup = FailedLookup { call: number, name: call.bytes(1).into(), program: program.into() };
    checked.lookups.push(LookupEvent::Failed(lookup));
}

fn see_refused(call: &Call, number: CallNumber, refusal: Refusal, state: &State, checked: &mut Checked) {
    let command = call.command;
    // A refused draw is explained with its draw.
    if DrawRequest::is_draw(command.canonical) {
        return;
    }
    let index = command.position("index").or(command.position("attribindex"));
    if index.is_some_and(|at| call.int(at) == -1) {
        let program = state.view().map_or(Name::NONE, |view| view.context.program);
        checked.lookups.push(LookupEvent::Used { call: number, command: command.name, refusal, program });
        return;
    }
    let used = if command.canonical == Id::glUseProgram { program_named(call.name(0), state) } else { None };
    let finding = used.and_then(|program| failed_link(program, command.name, number));
    let finding = finding.unwrap_or_else(|| refused(Rule::RefusedCall, command.name, number, refusal));
    checked.findings.add(&finding, number, None);
}

fn program_named(name: Name, state: &State) -> Option<&Program> {
    Some(state.view()?.program(name)?)
}

/// A program may try a shader and fall back on another, so a failed link counts only once it is used.
fn failed_link(program: &Program, command: &str, call: CallNumber) -> Option<Finding> {
    let log = program.failure_log.as_ref()?;
    let message = format!("{command} is refused: program {} failed to compile or link", program.name);
    let lines =
        log.bytes().split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    let lines: Vec<String> = lines.map(|line| Text::from(line).to_string()).collect();
    let fix = match lines.len() {
        0 => "the trace has no log of it: print glGetShaderInfoLog and glGetProgramInfoLog".into(),
        1..=LOG_LINES => format!("the driver said: {}", lines.join(" | ")),
        more => format!(
            "the driver said: {} | and {} more lines",
            lines[..LOG_LINES].join(" | "),
            more - LOG_LINES
        ),
    };
    let identity = format!("link of {} {log}", program.name);
    Some(Finding::new(Rule::RefusedCall, call, message, fix).identified_by(identity))
}

/// The latest last.
#[derive(Default)]
pub(super) struct FailedLookups(VecDeque<FailedLookup>);

impl FailedLookups {
    pub(super) fn follow(&mut self, event: LookupEvent, gatherer: &mut Gatherer) {
        match event {
            LookupEvent::Failed(lookup) => {
                self.0
                    .retain(|known| (known.program.name, &known.name) != (lookup.program.name, &lookup.name));
                if self.0.len() == MOST_LOOKUPS {
                    self.0.pop_front();
                }
                self.0.push_back(lookup);
            }
            LookupEvent::Used { call, command, refusal, program } => {
                let own = self.0.iter().rfind(|lookup| lookup.program.name == program);
                let finding = match own.or(self.0.back()) {
                    Some(lookup) => lookup.explain(command, call),
                    None => refused(Rule::RefusedCall, command, call, refusal),
                };
                gatherer.add(&finding, call, None);
            }
        }
    }
}

impl FailedLookup {
    fn explain(&self, command: &str, call: CallNumber) -> Finding {
        if let Some(finding) = failed_link(&self.program, command, call) {
            return finding;
        }
        let (name, program) = (&self.name, self.program.name);
        let message = format!(
            "{command} gets the -1 that call {} returned: program {program} has no active input `{name}`",
            self.call
        );
        let fix = match self.nearest_input() {
            Some(nearest) => format!(
                "the nearest name is `{nearest}`; if `{name}` is right but unused, skip it when its location is -1"
            ),
            None => format!(
                "the shader does not declare `{name}`, or does not use it; skip it when its location is -1"
            ),
        };
        let finding =
            Finding::new(Rule::UnknownAttribute, call, message, fix).identified_by(program.to_string());
        Finding { attribute: Some(name.to_string()), ..finding }
    }

    fn nearest_input(&self) -> Option<&Text> {
        let wanted = self.name.to_string().to_lowercase();
        let mut nearest = None;
        let mut best = 0.5;
        for input in self.program.executable.as_ref()?.inputs.as_ref()? {
            let likeness =
                strsim::normalized_damerau_levenshtein(&input.name.to_string().to_lowercase(), &wanted);
            if likeness >= best {
                (nearest, best) = (Some(&input.name), likeness);
            }
        }
        nearest
    }
}
