//! Checks a whole trace, and gathers the repeats of a mistake into one finding.

use rustc_hash::FxHashMap;
use vertrace_formats::Position;
use vertrace_formats::file::Trace;
use vertrace_formats::record::Record;
use vertrace_formats::state::DrawRequest;
use vertrace_replayer::{Draw, Gap, Walk};

use super::{Finding, Rule, Severity, examine, refusals};

/// How many draws a finding lists.
const LISTED_DRAWS: usize = 100;
/// Of each severity, so that a flood of warnings hides no error.
const MOST_FINDINGS: usize = 2000;

/// Which findings are wanted.
#[derive(Default)]
pub struct Selection {
    pub with_notes: bool,
    pub allowed: Vec<Rule>,
}

#[derive(Default)]
pub struct Report {
    /// The worst first, then in the order of the trace.
    pub findings: Vec<Finding>,
    /// How often a mistake was found that is not listed, since too many others are.
    pub unlisted: u64,
    pub gaps: Vec<Gap>,
}

impl Report {
    pub fn count(&self, severity: Severity) -> u64 {
        self.findings.iter().filter(|finding| finding.severity == severity).count() as u64
    }
}

#[derive(Default)]
struct Gatherer {
    report: Report,
    /// Positions among the findings.
    known: FxHashMap<(Rule, Severity, Option<String>, String), usize>,
    counts: FxHashMap<Severity, usize>,
}

impl Gatherer {
    fn add(&mut self, finding: Finding, wanted: &Selection) {
        if wanted.allowed.contains(&finding.rule) || finding.severity == Severity::Note && !wanted.with_notes
        {
            return;
        }
        let (findings, count) = (&mut self.report.findings, self.counts.entry(finding.severity).or_default());
        let key = (finding.rule, finding.severity, finding.attribute.clone(), finding.identity.clone());
        if let Some(first) = self.known.get(&key).map(|&at| &mut findings[at]) {
            first.count += 1;
            first.draws.extend(finding.draws.into_iter().take(LISTED_DRAWS - first.draws.len()));
        } else if *count < MOST_FINDINGS {
            *count += 1;
            self.known.insert(key, findings.len());
            findings.push(finding);
        } else {
            self.report.unlisted += 1;
        }
    }
}

/// `progress` is told of each draw, with its worst finding.
pub fn check(
    trace: &Trace,
    wanted: &Selection,
    mut progress: impl FnMut(Position, Option<Severity>),
) -> Report {
    let mut gatherer = Gatherer::default();
    let (mut walk, mut lookups) = (Walk::whole(trace), refusals::Lookups::default());
    std::thread::scope(|scope| {
        let _reading_ahead = trace.read_ahead(scope);
        while let Some(draws) = walk.record_with_draws(|record, position, outcome, state| {
            let Record::Call(call) = record else { return };
            lookups.see(call, position.call);
            // A refused draw is explained with its draw.
            if let Some(refusal) = outcome.err().filter(|_| !DrawRequest::is_draw(call.command.canonical)) {
                gatherer.add(lookups.explain(call, position.call, refusal, state), wanted);
            }
        }) {
            for draw in draws {
                let position = Position { call: draw.call, draw: draw.number, frame: draw.frame };
                let found = examine(&Draw::new(trace, draw), wanted.with_notes);
                progress(position, found.first().map(|finding| finding.severity));
                found.into_iter().for_each(|finding| gatherer.add(finding, wanted));
            }
        }
    });
    gatherer.report.findings.sort_by_key(|finding| finding.severity);
    Report { gaps: walk.gaps, ..gatherer.report }
}
