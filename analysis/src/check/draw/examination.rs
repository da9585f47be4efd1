//! What the rules work on, and how they report.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use vertrace_formats::record::Ending;
use vertrace_formats::state::{Array, Buffer, Feed};
use vertrace_formats::vertex::Slot;
use vertrace_replayer::fetch::{Fetcher, Window};
use vertrace_replayer::{Draw, Input};

use crate::check::{Finding, Rule, Severity};
use crate::shader_text::VertexShaders;

/// An array with more elements is taken to have different ones.
const MOST_COMPARED: u64 = 1 << 20;

/// One column of a draw that an array feeds.
#[derive(Clone, Copy)]
pub(super) struct Fed<'d> {
    pub(super) input: &'d Input,
    pub(super) column: usize,
    pub(super) array: &'d Array,
}

impl Fed<'_> {
    pub(super) fn name(&self) -> String {
        self.input.column_name(self.column)
    }

    pub(super) fn start(&self) -> u64 {
        self.array.element_range(0).start
    }

    pub(super) fn stride(&self) -> u64 {
        self.array.binding.stride.into()
    }

    /// How many elements its buffer holds. The last needs only its own bytes, not a whole stride.
    pub(super) fn capacity(&self) -> Option<u64> {
        let size = self.array.store.buffer()?.size;
        let Some(spare) = size.checked_sub(self.array.element_range(0).end) else { return Some(0) };
        Some(spare.checked_div(self.stride()).map_or(u64::MAX, |more| more + 1))
    }

    /// The fixed-function pipeline reads normals only for lighting, and texture coordinates only for
    /// textures. That state is not followed, so such an array may be harmless.
    pub(super) fn may_be_unused(&self) -> bool {
        let slot = self.array.slot;
        !self.input.is_declared && slot.location().is_none() && !matches!(slot, Slot::POSITION | Slot::COLOR)
    }
}

/// Bytes of the store that a slot's array reads.
#[derive(Clone)]
pub(in crate::check) struct ByteRange {
    pub(in crate::check) slot: Slot,
    pub(in crate::check) feed: Feed,
    pub(in crate::check) bytes: Range<u64>,
}

impl ByteRange {
    /// Arrays whose bytes meet give one range.
    #[inline]
    pub(super) fn add(ranges: &mut Vec<Self>, array: &Array, bytes: Range<u64>) {
        let feed = array.binding.feed;
        let meets =
            |it: &&mut Self| it.feed == feed && it.bytes.start <= bytes.end && bytes.start <= it.bytes.end;
        match ranges.iter_mut().find(meets) {
            Some(other) => other.bytes = other.bytes.start.min(bytes.start)..other.bytes.end.max(bytes.end),
            None => ranges.push(Self { slot: array.slot, feed, bytes }),
        }
    }
}

pub(in crate::check) struct Examination<'d> {
    pub(super) draw: &'d Draw<'d>,
    pub(super) shaders: &'d VertexShaders,
    pub(super) fed: Vec<Fed<'d>>,
    /// It knows the indices, and so which elements are read.
    pub(super) reach: Fetcher<'d>,
    pub(in crate::check) findings: Vec<Finding>,
    /// A bit for each slot that has a finding which explains whatever else is wrong with it.
    explained: u64,
    /// No finding explains another, so that the mistakes which one would hide are found too.
    pub(super) shows_hidden: bool,
    /// The draw is one that a fix would make. Its rules try no fixes of their own.
    pub(super) is_trial: bool,
    pub(super) has_tried_a_fix: Cell<bool>,
    /// What was looked at beyond the bytes that the draw reads.
    pub(super) tried_bytes: RefCell<Vec<ByteRange>>,
}

impl<'d> Examination<'d> {
    pub(in crate::check) fn new(draw: &'d Draw<'d>, shaders: &'d VertexShaders) -> Self {
        let mut fed = Vec::with_capacity(draw.inputs.len());
        for (input, column, it) in draw.columns() {
            if let Some(array) = it.supply.array() {
                fed.push(Fed { input, column, array });
            }
        }
        Self {
            draw,
            shaders,
            fed,
            reach: Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX),
            findings: Vec::new(),
            explained: 0,
            shows_hidden: false,
            is_trial: false,
            has_tried_a_fix: Cell::new(false),
            tried_bytes: RefCell::default(),
        }
    }

    /// All the arrays' bytes on which the findings depend.
    pub(in crate::check) fn byte_ranges(&self) -> Vec<ByteRange> {
        let mut ranges = self.tried_bytes.borrow().clone();
        for fed in &self.fed {
            if let Some(bytes) = self.bytes_read(fed.array) {
                ByteRange::add(&mut ranges, fed.array, bytes);
            }
        }
        ranges
    }

    /// From the first element that is read of an array to the last.
    pub(super) fn bytes_read(&self, array: &Array) -> Option<Range<u64>> {
        let (least, greatest) = self.reach.elements(array)?;
        Some(array.byte_range(least.max(0) as u64, greatest.max(0) as u64))
    }

    /// How many elements an array must have, counted from 0.
    pub(super) fn elements_needed(&self, array: &Array) -> u64 {
        self.reach.elements(array).map_or(0, |(_, greatest)| greatest.max(0) as u64 + 1)
    }

    /// Whether every element from the first that is read to the last is known to hold the same bytes.
    pub(super) fn is_uniform(&self, array: &Array) -> bool {
        let Some((least, greatest)) = self.reach.elements(array) else { return false };
        let (first, last) = (least.max(0) as u64, greatest.max(0) as u64);
        if last - first > MOST_COMPARED {
            return false;
        }
        // Nearly every array differs within its first elements, so those are loaded on their own.
        for last in [last.min(first + 3), last] {
            let window = Window::load(self.draw.trace, &array.store, array.byte_range(first, last));
            let Ok(expected) = window.get(array.element_range(first)) else { return false };
            if array.binding.stride != 0
                && (first..=last).any(|at| window.get(array.element_range(at)) != Ok(expected))
            {
                return false;
            }
        }
        true
    }

    /// A trace may have only what the real draws read: of memory that the program writes directly, and of all
    /// buffers if it was trimmed. `buffer` is None for client memory.
    pub(super) fn may_lack_unread_bytes(&self, buffer: Option<&Buffer>) -> bool {
        let is_derived = matches!(self.draw.trace.summary.ending, Some(Ending::Derived(_)));
        is_derived || buffer.is_none_or(|buffer| buffer.mapping.is_some())
    }

    /// Returns whether that leaves no need to look for other causes.
    pub(super) fn add(&mut self, finding: Option<Finding>) -> bool {
        let Some(finding) = finding else { return false };
        if self.shows_hidden {
            self.findings.push(finding);
            return false;
        }
        self.explained |= finding.explained;
        self.findings.push(finding);
        true
    }

    pub(super) fn is_explained(&self, slot: Slot) -> bool {
        self.explained & slot.bit() != 0
    }

    pub(super) fn for_each_array(&mut self, rule: impl Fn(&Self, Fed<'d>) -> Option<Finding>) {
        for at in 0..self.fed.len() {
            self.add(rule(self, self.fed[at]));
        }
    }

    pub(super) fn for_each_unexplained_array(&mut self, rule: impl Fn(&Self, Fed<'d>) -> Option<Finding>) {
        self.for_each_array(
            |this, fed| if this.is_explained(fed.array.slot) { None } else { rule(this, fed) },
        );
    }

    /// A finding about the draw as a whole. The message goes on from "draw 7".
    pub(super) fn about_draw(&self, rule: Rule, message: String, fix: impl Into<String>) -> Finding {
        let state = &self.draw.state;
        let program = state.program.as_ref().map(|program| program.name);
        let index_type = self.draw.indices().map(|indices| indices.kind);
        let finding = Finding::new(rule, state.call, format!("draw {} {message}", state.number), fix);
        Finding { draws: vec![state.number], identity: format!("{program:?} {index_type:?}"), ..finding }
    }

    /// A finding about one attribute.
    pub(super) fn about_slot(
        &self,
        name: String,
        slot: Slot,
        rule: Rule,
        message: String,
        fix: impl Into<String>,
    ) -> Finding {
        let explained = if rule.severity() == Severity::Note { 0 } else { slot.bit() };
        Finding { attribute: Some(name), slot: Some(slot), explained, ..self.about_draw(rule, message, fix) }
    }

    /// A finding about an input with all its columns.
    pub(super) fn about_input(
        &self,
        input: &Input,
        rule: Rule,
        message: String,
        fix: impl Into<String>,
    ) -> Finding {
        self.about_slot(input.name.to_string(), input.columns[0].slot, rule, message, fix)
    }

    /// A finding about an array, whose format call is the one to change.
    pub(super) fn about_array(
        &self,
        fed: Fed,
        rule: Rule,
        message: String,
        fix: impl Into<String>,
    ) -> Finding {
        let Array { slot, attribute, binding, .. } = *fed.array;
        let mut finding = self.about_slot(fed.name(), slot, rule, message, fix);
        finding.identity += &format!(" {} {}", attribute.format, binding.stride);
        finding.at(attribute.format_call.or(attribute.enable_call))
    }
}
