//! Most draws that change do so only in their range and their bytes. For a layout whose findings hold whatever
//! those are, a quick look at them takes the place of an examination.

use std::ops::Range;

use vertrace_formats::file::{Bytes, Trace};
use vertrace_formats::record::Blob;
use vertrace_formats::state::{Array, ArrayDraw, Indices, Source, Span, Store};
use vertrace_formats::vertex::IndexType;
use vertrace_replayer::fetch::{MAX_ROWS, Window};

use super::indices::has_only_low_halves;
use super::{ByteRange, Examination, Fed, Finding, Rule, doubles, scan};

/// The rules that look at neither the range of a draw nor its bytes.
const STEADY_RULES: &[Rule] = &[
    Rule::TypeMismatch,
    Rule::NormalizedFloat,
    Rule::InputNotFed,
    Rule::MatrixColumns,
    Rule::UnusedArray,
    Rule::BindAfterLink,
    Rule::BindOverridden,
    Rule::AliasedInputs,
];

pub(in crate::check) struct SteadyLayout {
    pub(in crate::check) findings: Vec<Finding>,
    /// The arrays that are read, by their positions in [`ArrayDraw::arrays`].
    arrays: Vec<usize>,
}

impl<'d> Examination<'d> {
    /// After a run. None if another range or other bytes might change what the rules about layouts find.
    pub(in crate::check) fn steady_layout(&self) -> Option<SteadyLayout> {
        let all = &self.draw.arrays()?.arrays;
        let has_steady_findings = self.findings.iter().all(|finding| STEADY_RULES.contains(&finding.rule));
        if self.draw.rows() == 0 || !has_steady_findings || self.has_tried_a_fix.get() {
            return None;
        }
        if self.may_collapse() || !self.has_finite_constants() {
            return None;
        }
        let mut arrays = Vec::new();
        for &fed in &self.fed {
            if self.is_explained(fed.array.slot) || !self.is_steady(fed) {
                return None;
            }
            arrays.push(all.iter().position(|array| array.slot == fed.array.slot)?);
        }
        Some(SteadyLayout { findings: self.findings.clone(), arrays })
    }

    fn is_steady(&self, fed: Fed<'d>) -> bool {
        self.suits_any_range(fed) && !self.has_idle_old_divisor(fed) && !self.is_color_in_raw_bytes(fed)
    }
}

/// Looks at draws of steady layouts.
pub(in crate::check) struct Scanner<'t> {
    reader: Reader<'t>,
    /// The bytes of the last draw's arrays.
    pub(in crate::check) ranges: Vec<ByteRange>,
}

impl<'t> Scanner<'t> {
    pub(in crate::check) fn new(trace: &'t Trace) -> Self {
        Self { reader: Reader { trace, chunks: Default::default(), window: None }, ranges: Vec::new() }
    }

    /// True only if the draw has the findings of its layout, and no others.
    pub(in crate::check) fn clears(&mut self, layout: &SteadyLayout, draw: &ArrayDraw, span: Span) -> bool {
        if span.count == 0 || span.instances == 0 || u64::from(span.count.max(span.instances)) > MAX_ROWS {
            return false;
        }
        let Some(vertices) = self.vertices(draw, span) else { return false };
        let arrays = layout.arrays.iter().filter_map(|&at| draw.arrays.get(at));
        self.ranges.clear();
        for array in arrays.clone() {
            ByteRange::add(&mut self.ranges, array, bytes_read(array, span, vertices));
        }
        for range in &self.ranges {
            let mut members = arrays.clone().filter(|array| array.binding.feed == range.feed).peekable();
            let Some(first) = members.peek() else { return false };
            if range.bytes.end - range.bytes.start > scan::most_bytes(span) {
                return false;
            }
            let Some(bytes) = self.reader.read(&first.store, range.bytes.clone()) else { return false };
            for array in members {
                let own = bytes_read(array, span, vertices);
                if own.start < range.bytes.start || own.end > range.bytes.end {
                    continue;
                }
                let bytes =
                    &bytes[(own.start - range.bytes.start) as usize..][..(own.end - own.start) as usize];
                if !scan::has_plain_numbers(array, bytes) || doubles::evidence(array, bytes).is_some() {
                    return false;
                }
            }
        }
        true
    }

    /// The first and the last element of the arrays that have no divisor. None if a rule about indices may fire.
    fn vertices(&mut self, draw: &ArrayDraw, span: Span) -> Option<[u64; 2]> {
        let Some(Indices { kind, store }) = &draw.indices else {
            let first = u64::from(u32::try_from(span.first).ok()?);
            return Some([first, first + u64::from(span.count) - 1]);
        };
        let bytes = self.reader.read(store, span.index_range(*kind))?;
        let (least, greatest) = kind.bounds(bytes, draw.restart.index_for(*kind))?;
        let looks_wider =
            IndexType::ALL.iter().any(|wider| wider > kind && has_only_low_halves(bytes, *wider));
        let breaks_promise = draw.promised.is_some_and(|(start, end)| least < start || greatest > end);
        if looks_wider || breaks_promise || !span.first.is_multiple_of(kind.bytes()) {
            return None;
        }
        let element = |index: u32| u64::from(index).checked_add_signed(span.base_vertex.into());
        Some([element(least)?, element(greatest)?])
    }
}

fn bytes_read(array: &Array, span: Span, [first, last]: [u64; 2]) -> Range<u64> {
    match array.binding.divisor {
        0 => array.byte_range(first, last),
        divisor => array.byte_range(
            span.instance_element(0, divisor),
            span.instance_element(span.instances - 1, divisor),
        ),
    }
}

/// Reads from the chunks that it used last without asking the trace, whose cache all threads share.
struct Reader<'t> {
    trace: &'t Trace,
    /// Each with the address of its first byte. The latest is first.
    chunks: [(u64, Bytes); 4],
    /// For bytes that come from several places.
    window: Option<Window>,
}

impl Reader<'_> {
    /// None if some of the bytes are outside the store, or not known.
    fn read(&mut self, store: &Store, range: Range<u64>) -> Option<&[u8]> {
        if store.buffer().is_some_and(|buffer| range.end > buffer.size) {
            return None;
        }
        if let (run, Source::Stored(address)) = store.contents()?.runs(range.clone()).next()?
            && run == range
        {
            return self.stored(Blob { address, length: range.end - range.start });
        }
        self.window.insert(Window::load(self.trace, store, range.clone())).get(range).ok()
    }

    fn stored(&mut self, blob: Blob) -> Option<&[u8]> {
        let place_in = |(start, chunk): &(u64, Bytes)| {
            let offset = blob.address.checked_sub(*start)?;
            let end = offset.checked_add(blob.length)?;
            (end <= chunk.allocation().len() as u64).then_some(offset as usize..end as usize)
        };
        let at = match self.chunks.iter().position(|chunk| place_in(chunk).is_some()) {
            Some(at) => at,
            None => {
                let bytes = self.trace.blob(blob).ok()?;
                self.chunks.rotate_right(1);
                let offset = bytes.as_ptr().addr() - bytes.allocation().as_ptr().addr();
                self.chunks[0] = (blob.address - offset as u64, bytes);
                0
            }
        };
        Some(&self.chunks[at].1.allocation()[place_in(&self.chunks[at])?])
    }
}
