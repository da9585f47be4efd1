//! Judges a draw whose state and bytes have not changed only once, and only scans one whose layout has not.

use rustc_hash::{FxHashMap, FxHashSet};
use vertrace_formats::file::Trace;
use vertrace_formats::state::{DrawState, Extent, Geometry};
use vertrace_replayer::Draw;

use super::digest::{Digest, Reads};
use super::report::Identity;
use crate::check::Finding;
use crate::check::draw::{Examination, Scanner, SteadyLayout};
use crate::shader_text::VertexShaders;

/// More different draws than a frame has. A full map starts anew.
const MOST_ENTRIES: usize = 1 << 15;
/// A draw of no more vertices and instances is scanned sooner than it is looked up.
const FEW: u32 = 48;

pub(super) struct Cache<'t> {
    trace: &'t Trace,
    with_notes: bool,
    layouts: FxHashMap<u128, SteadyLayout>,
    verdicts: FxHashMap<u128, Verdict>,
    scanner: Scanner<'t>,
    shaders: VertexShaders,
    /// The mistakes whose fixes have been tried. A report has only the first of each.
    advised: FxHashSet<Identity>,
    digest: Digest,
}

struct Verdict {
    findings: Vec<Finding>,
    reads: Reads,
    /// A digest of where the bytes that were read came from.
    sources: u128,
}

fn insert<T>(map: &mut FxHashMap<u128, T>, key: u128, value: T) {
    if map.len() == MOST_ENTRIES {
        map.clear();
    }
    map.insert(key, value);
}

fn is_small(draw: &DrawState) -> bool {
    matches!(draw.geometry, Geometry::Arrays(_, Extent::Direct(span)) if span.count.max(span.instances) <= FEW)
}

impl<'t> Cache<'t> {
    pub(super) fn new(trace: &'t Trace, with_notes: bool) -> Self {
        let (layouts, verdicts, shaders, advised, digest) = Default::default();
        Self { trace, with_notes, layouts, verdicts, scanner: Scanner::new(trace), shaders, advised, digest }
    }

    /// The worst first. They may be worded for an earlier draw.
    pub(super) fn findings(&mut self, draw: &DrawState) -> &[Finding] {
        let layout = self.digest.of_layout(draw);
        if is_small(draw) && self.scan(draw, layout) {
            return &self.layouts[&layout].findings;
        }
        let key = self.digest.of_draw(draw, layout);
        let known = self.verdicts.get(&key);
        if known.is_none_or(|verdict| verdict.sources != self.digest.of_sources(draw, &verdict.reads)) {
            let (findings, reads) = self.scanned(draw, layout).unwrap_or_else(|| self.examined(draw, layout));
            let sources = self.digest.of_sources(draw, &reads);
            insert(&mut self.verdicts, key, Verdict { findings, reads, sources });
        }
        &self.verdicts[&key].findings
    }

    /// Whether the draw has a steady layout, and just the findings of that.
    fn scan(&mut self, draw: &DrawState, layout: u128) -> bool {
        let Geometry::Arrays(arrays, Extent::Direct(span)) = &draw.geometry else { return false };
        self.layouts.get(&layout).is_some_and(|layout| self.scanner.clears(layout, arrays, *span))
    }

    fn scanned(&mut self, draw: &DrawState, layout: u128) -> Option<(Vec<Finding>, Reads)> {
        let Geometry::Arrays(arrays, Extent::Direct(span)) = &draw.geometry else { return None };
        if is_small(draw) || !self.scan(draw, layout) {
            return None;
        }
        let indices = arrays.indices.as_ref().map_or(0..0, |indices| span.index_range(indices.kind));
        Some((self.layouts[&layout].findings.clone(), Reads { arrays: self.scanner.ranges.clone(), indices }))
    }

    fn examined(&mut self, state: &DrawState, layout: u128) -> (Vec<Finding>, Reads) {
        let draw = Draw::new(self.trace, state.clone());
        let mut examination = Examination::new(&draw, &self.shaders);
        examination.run(self.with_notes);
        if !self.layouts.contains_key(&layout)
            && let Some(steady) = examination.steady_layout()
        {
            insert(&mut self.layouts, layout, steady);
        }
        let indices = draw.indices().map_or(0..0, |indices| draw.span.index_range(indices.kind));
        let reads = Reads { arrays: examination.byte_ranges(), indices };
        let mut findings = std::mem::take(&mut examination.findings);
        for finding in &mut findings {
            if self.advised.insert(Identity::of(finding)) {
                *finding = examination.with_safe_advice(finding);
            }
        }
        (findings, reads)
    }
}
