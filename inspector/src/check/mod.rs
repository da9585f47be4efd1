//! Finds vertex mistakes and explains them, on the fetch core alone. docs/checks.md describes each rule.
//!
//! A false alarm costs more than a miss, so a rule fires only on evidence that a correct program lacks.
//! One mistake gives one finding: an attribute whose layout is wrong is not also blamed for its values.

mod indices;
mod kinds;
mod locations;
mod ranges;
mod refusals;
mod rules;
mod strides;
mod values;
mod wiring;

pub use rules::{Rule, Severity};
use rustc_hash::FxHashMap;
use vertrace_formats::file::Trace;
use vertrace_formats::record::Record;
use vertrace_formats::state::{Array, DrawRequest};
use vertrace_formats::vertex::Slot;
use vertrace_formats::{CallNumber, DrawNumber, Position};
use vertrace_replayer::fetch::Fetcher;
use vertrace_replayer::{Draw, Gap, Input, Walk};

use crate::edit::Edit;

/// How many draws a finding lists.
const LISTED_DRAWS: usize = 100;
/// Past this many different findings, only the known ones are counted.
const MOST_FINDINGS: usize = 2000;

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
    /// A bit for each slot that has a finding which explains whatever else is wrong with it.
    blamed: u64,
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
        self.blamed |= if rule.severity() == Severity::Note { 0 } else { slot.bit() };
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
        self.blamed & fed.array.slot.bit() != 0
    }
}

/// The mistakes in one draw, the worst first.
pub fn examine(draw: &Draw, with_notes: bool) -> Vec<Finding> {
    let fed = draw
        .columns()
        .filter_map(|(input, column, it)| Some(Fed { input, column, array: it.supply.array()? }))
        .collect();
    let reach = Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX);
    let mut examination = Examination { draw, fed, reach, findings: Vec::new(), blamed: 0 };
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

#[derive(Default)]
pub struct Report {
    /// The worst first, then in the order of the trace.
    pub findings: Vec<Finding>,
    pub gaps: Vec<Gap>,
}

/// Checks a whole trace. `progress` is told of each draw, with its worst finding.
pub fn check(
    trace: &Trace,
    with_notes: bool,
    mut progress: impl FnMut(Position, Option<Severity>),
) -> Report {
    let mut findings: Vec<Finding> = Vec::new();
    let mut known: FxHashMap<(Rule, Severity, Option<String>, String), usize> = FxHashMap::default();
    let mut add = |finding: Finding| {
        let key = (finding.rule, finding.severity, finding.attribute.clone(), finding.identity.clone());
        if let Some(first) = known.get(&key).map(|&at| &mut findings[at]) {
            first.count += 1;
            first.draws.extend(finding.draws.into_iter().take(LISTED_DRAWS - first.draws.len()));
        } else if findings.len() < MOST_FINDINGS {
            known.insert(key, findings.len());
            findings.push(finding);
        }
    };
    let (mut walk, mut lookups) = (Walk::whole(trace), refusals::Lookups::default());
    std::thread::scope(|scope| {
        let _reading_ahead = trace.read_ahead(scope);
        while let Some(draws) = walk.record_with_draws(|record, position, outcome, state| {
            if let Record::Call(call) = record {
                lookups.see(call, position.call);
                // A refused draw is explained with its draw.
                let refusal = outcome.err().filter(|_| !DrawRequest::is_draw(call.command.canonical));
                refusal
                    .into_iter()
                    .for_each(|refusal| add(lookups.explain(call, position.call, refusal, state)));
            }
        }) {
            for draw in draws {
                let position = Position { call: draw.call, draw: draw.number, frame: draw.frame };
                let found = examine(&Draw::new(trace, draw), with_notes);
                progress(position, found.first().map(|finding| finding.severity));
                found.into_iter().for_each(&mut add);
            }
        }
    });
    findings.sort_by_key(|finding| finding.severity);
    Report { findings, gaps: walk.gaps }
}
