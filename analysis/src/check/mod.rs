//! Finds vertex mistakes and explains them, on the fetch core alone. docs/checks.md describes each rule.
//!
//! A false alarm costs more than a miss, so a rule fires only on evidence that a correct program lacks.
//! One mistake gives one finding: an attribute whose layout is wrong is not also blamed for its values.

mod indices;
mod kinds;
mod locations;
mod ranges;
mod refusals;
mod report;
mod rules;
mod strides;
mod values;
mod wiring;

pub use report::{Report, Selection, check};
pub use rules::{Rule, Severity};
use vertrace_formats::state::Array;
use vertrace_formats::vertex::Slot;
use vertrace_formats::{CallNumber, DrawNumber};
use vertrace_replayer::fetch::Fetcher;
use vertrace_replayer::{Draw, Input};

use crate::edit::Edit;

#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: Rule,
    pub severity: Severity,
    /// The first of the draws that it is in; none for a call that is no draw.
    pub draws: Vec<DrawNumber>,
    /// How many draws, or calls, it is in.
    pub count: u64,
    /// The call to change.
    pub call: CallNumber,
    pub attribute: Option<String>,
    pub slot: Option<Slot>,
    pub message: String,
    pub fix: String,
    /// The fix, where it is a change of layout that can be tried.
    pub remedy: Vec<Edit>,
    /// What tells it from another finding of its rule about an attribute of the same name.
    identity: String,
}

impl Finding {
    fn new(rule: Rule, call: CallNumber, message: String, fix: impl Into<String>) -> Self {
        let (severity, fix) = (rule.severity(), fix.into());
        let (draws, attribute, slot, remedy, identity) = Default::default();
        Self { rule, severity, draws, count: 1, call, attribute, slot, message, fix, remedy, identity }
    }
}

/// One column of a draw that an array feeds.
#[derive(Clone, Copy)]
struct Fed<'d> {
    input: &'d Input,
    column: usize,
    array: &'d Array,
}

impl Fed<'_> {
    fn name(&self) -> String {
        self.input.column_name(self.column)
    }

    fn start(&self) -> u64 {
        self.array.element_range(0).start
    }
}

/// The findings of one draw.
struct Examination<'d> {
    draw: &'d Draw<'d>,
    fed: Vec<Fed<'d>>,
    /// It knows the indices, and so which elements are read.
    reach: Fetcher<'d>,
    findings: Vec<Finding>,
    blamed: Blamed,
}

/// The slots that have a finding which explains whatever else is wrong with them.
#[derive(Default)]
struct Blamed(u64);

impl Blamed {
    fn has(&self, slot: Slot) -> bool {
        self.0 & slot.bit() != 0
    }

    fn add(&mut self, slots: impl IntoIterator<Item = Slot>) {
        slots.into_iter().for_each(|slot| self.0 |= slot.bit());
    }
}

impl Examination<'_> {
    /// A finding about the draw as a whole.
    fn report(
        &mut self,
        rule: Rule,
        call: Option<CallNumber>,
        message: String,
        fix: impl Into<String>,
    ) -> &mut Finding {
        let state = &self.draw.state;
        let identity = format!(
            "{:?}",
            (state.program.as_ref().map(|program| program.name), self.draw.indices().map(|it| it.kind))
        );
        let finding =
            Finding::new(rule, call.unwrap_or(state.call), format!("draw {} {message}", state.number), fix);
        self.findings.push_mut(Finding { draws: vec![state.number], identity, ..finding })
    }

    /// A finding about one attribute.
    fn report_on(
        &mut self,
        name: String,
        slot: Slot,
        rule: Rule,
        call: Option<CallNumber>,
        message: String,
        fix: impl Into<String>,
    ) -> &mut Finding {
        if rule.severity() != Severity::Note {
            self.blamed.add([slot]);
        }
        let finding = self.report(rule, call, message, fix);
        (finding.attribute, finding.slot) = (Some(name), Some(slot));
        finding
    }

    /// A finding about an array, whose format call is the one to change.
    fn blame(&mut self, fed: Fed, rule: Rule, message: String, fix: impl Into<String>) -> &mut Finding {
        let Array { slot, attribute, binding, .. } = *fed.array;
        let finding = self.report_on(
            fed.name(),
            slot,
            rule,
            attribute.format_call.or(attribute.enable_call),
            message,
            fix,
        );
        finding.identity += &format!("{} {}", attribute.format, binding.stride);
        finding
    }

    /// As [`Self::blame`], with a fix that is these changes of layout.
    fn blame_with(
        &mut self,
        fed: Fed,
        rule: Rule,
        message: String,
        advice: &str,
        remedy: Vec<Edit>,
    ) -> &mut Finding {
        let calls: Vec<String> =
            remedy.iter().flat_map(|edit| edit.calls(&self.draw.array(edit.slot))).collect();
        let finding = self.blame(fed, rule, message, format!("{advice}: {}", calls.join("; ")));
        finding.remedy = remedy;
        finding
    }

    fn is_blamed(&self, fed: &Fed) -> bool {
        self.blamed.has(fed.array.slot)
    }
}

/// The mistakes in one draw, the worst first.
pub fn examine(draw: &Draw, with_notes: bool) -> Vec<Finding> {
    let fed = draw
        .columns()
        .filter_map(|(input, column, it)| Some(Fed { input, column, array: it.supply.array()? }))
        .collect();
    let reach = Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX);
    let mut examination = Examination { draw, fed, reach, findings: Vec::new(), blamed: Blamed::default() };
    examination.refused_draw();
    if draw.rows() > 0 {
        examination.locations();
        examination.wiring();
        examination.kinds();
        examination.strides();
        if examination.indices() && examination.ranges() {
            examination.values();
        }
        if with_notes {
            examination.unused_arrays();
            examination.needless_normalization();
        }
    }
    examination.findings.sort_by_key(|finding| finding.severity);
    examination.findings
}
