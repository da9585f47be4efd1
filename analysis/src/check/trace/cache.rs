//! Judges a draw whose state and bytes have not changed only once.
//!
//! A draw's key holds all the state that decides which findings it has: a rule that looks at more must add it
//! here. It leaves out what only their wording depends on, such as the numbers of calls, since a report words
//! each finding as its first draw did. Bytes are known by their place in the trace, and are not read.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use twox_hash::XxHash3_128;
use vertrace_formats::file::Trace;
use vertrace_formats::state::{
    Array, ArrayDraw, Attribute, AttributeValue, Binding, Current, DrawState, Extent, Geometry, Immediate,
    ImmediateCall, Program, Span, Store,
};
use vertrace_formats::vertex::SlotMap;
use vertrace_replayer::Draw;

use super::report::Identity;
use crate::check::Finding;
use crate::check::draw::{ByteRange, Examination, is_finite};
use crate::shader_text::VertexShaders;

/// More different draws than a frame has. A full cache starts anew.
const MOST_VERDICTS: usize = 1 << 15;

pub(super) struct Cache<'t> {
    trace: &'t Trace,
    with_notes: bool,
    verdicts: FxHashMap<u128, Verdict>,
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

/// The bytes that a verdict rests on.
struct Reads {
    arrays: Vec<ByteRange>,
    indices: Range<u64>,
}

impl<'t> Cache<'t> {
    pub(super) fn new(trace: &'t Trace, with_notes: bool) -> Self {
        let (verdicts, shaders, advised, digest) = Default::default();
        Self { trace, with_notes, verdicts, shaders, advised, digest }
    }

    /// The worst first. They may be worded for an earlier draw.
    pub(super) fn findings(&mut self, draw: DrawState) -> &[Finding] {
        let key = self.digest.of_state(&draw);
        let known = self.verdicts.get(&key);
        if known.is_none_or(|verdict| verdict.sources != self.digest.of_sources(&draw, &verdict.reads)) {
            if self.verdicts.len() == MOST_VERDICTS {
                self.verdicts.clear();
            }
            let verdict = self.judge(draw);
            self.verdicts.insert(key, verdict);
        }
        &self.verdicts[&key].findings
    }

    fn judge(&mut self, state: DrawState) -> Verdict {
        let draw = Draw::new(self.trace, state);
        let mut examination = Examination::new(&draw, &self.shaders);
        examination.run(self.with_notes);
        let indices = draw.indices().map_or(0..0, |indices| draw.span.index_range(indices.kind));
        let reads = Reads { arrays: examination.byte_ranges(), indices };
        let mut findings = std::mem::take(&mut examination.findings);
        for finding in &mut findings {
            if self.advised.insert(Identity::of(finding)) {
                *finding = examination.with_safe_advice(finding);
            }
        }
        Verdict { findings, sources: self.digest.of_sources(&draw.state, &reads), reads }
    }
}

/// Words that are hashed in one go.
#[derive(Default)]
struct Digest(Vec<u64>);

impl Digest {
    fn take(&mut self) -> u128 {
        let digest = XxHash3_128::oneshot(bytemuck::cast_slice(&self.0));
        self.0.clear();
        digest
    }

    fn of_sources(&mut self, draw: &DrawState, reads: &Reads) -> u128 {
        let Geometry::Arrays(arrays, _) = &draw.geometry else { return 0 };
        for range in &reads.arrays {
            if let Some(array) = arrays.arrays.iter().find(|array| array.slot == range.slot) {
                self.add_sources(&array.store, range.bytes.clone());
            }
        }
        if let Some(indices) = &arrays.indices {
            self.add_sources(&indices.store, reads.indices.clone());
        }
        self.take()
    }

    fn of_state(&mut self, draw: &DrawState) -> u128 {
        (draw.context, draw.driver.version, draw.command as u32, draw.mode, draw.assembly).hash(self);
        draw.refusal.map(|refusal| refusal.rule).hash(self);
        self.add_program(draw.program.as_deref());
        self.add_current_values(&draw.current);
        match &draw.geometry {
            Geometry::Arrays(arrays, extent) => self.add_arrays(arrays, extent),
            Geometry::Immediate(given) => self.add_immediate(given),
        }
        self.take()
    }

    /// A link is known by its call. Bindings and lookups only ever grow at their end.
    fn add_program(&mut self, program: Option<&Program>) {
        let Some(program) = program else { return self.0.push(0) };
        let executable = program.executable.as_ref();
        let link = executable.map(|it| (it.link_call, it.inputs.is_some(), it.lookups.len()));
        (program.name, link, program.bindings.last().map(|binding| binding.call)).hash(self);
    }

    fn add_current_values(&mut self, values: &SlotMap<Current>) {
        for (slot, current) in values.iter() {
            if current.call.is_some() {
                self.0.push(slot.bit());
                self.add_value(&current.value);
            }
        }
        self.0.push(0);
    }

    /// No rule tells one finite value from another.
    fn add_value(&mut self, value: &AttributeValue) {
        match value {
            AttributeValue::Known(known) if is_finite(value) => self.0.push(known.base as u64),
            AttributeValue::Known(known) => (4, known.base as u64, known.bits).hash(self),
            AttributeValue::Stored { format, address } => (5, format, address).hash(self),
            AttributeValue::Unknown => self.0.push(6),
        }
    }

    fn add_immediate(&mut self, given: &Immediate) {
        self.add_current_values(&given.initial);
        let mut slots = 0;
        let mut has_vertex = false;
        let mut are_plain = true;
        for call in &given.calls {
            let value = match call {
                ImmediateCall::Set(slot, value) => {
                    slots |= slot.bit();
                    value
                }
                ImmediateCall::Vertex(value) => {
                    has_vertex = true;
                    value
                }
                ImmediateCall::Restart => continue,
            };
            are_plain &= is_finite(value);
        }
        // Any other is judged for itself, unless a display list repeats it.
        (slots, has_vertex, (!are_plain).then_some(given.begin_call)).hash(self);
    }

    fn add_arrays(&mut self, draw: &ArrayDraw, extent: &Extent) {
        self.0.push(draw.arrays.len() as u64);
        for array in &draw.arrays {
            self.add_array(array);
        }
        if let Some(indices) = &draw.indices {
            (indices.kind, draw.restart.index_for(indices.kind), draw.promised).hash(self);
            self.add_store(&indices.store);
        }
        match extent {
            &Extent::Direct(Span { first, count, base_vertex, instances, base_instance }) => {
                (0, first, count, base_vertex, instances, base_instance).hash(self);
            }
            Extent::Indirect(store, offset) => {
                self.0.push(1);
                self.add_sources(store, *offset..offset.saturating_add(Span::command_bytes(true)));
            }
            Extent::Uncounted => self.0.push(2),
        }
    }

    fn add_array(&mut self, array: &Array) {
        let Attribute {
            format,
            relative_offset,
            binding,
            given_stride,
            format_call,
            enable_call,
            given_pointer: _,
        } = array.attribute;
        let Binding { feed, offset, stride, divisor, call, divisor_call } = array.binding;
        let flags = [
            array.enabled,
            format.bgra,
            format.normalized,
            given_stride == 0,
            format_call.is_some(),
            enable_call.is_some(),
            call == format_call,
            divisor_call > format_call,
        ];
        let flags = flags.into_iter().fold(0, |bits, flag| bits << 1 | u8::from(flag));
        let [slot, binding] = [array.slot, binding].map(|slot| slot.bit().trailing_zeros() as u8);
        let [low, high] = (format.component as u16).to_le_bytes();
        self.0.extend([
            u64::from_le_bytes([flags, slot, binding, low, high, format.size, format.path as u8, 0]),
            u64::from(stride) << 32 | u64::from(divisor),
            offset,
            relative_offset.into(),
        ]);
        feed.hash(self);
        self.add_store(&array.store);
    }

    fn add_store(&mut self, store: &Store) {
        match store {
            Store::Buffer(buffer) => {
                let mapping = u64::from(buffer.mapping.is_some()) + u64::from(buffer.is_locked());
                self.0.extend([mapping, buffer.size]);
            }
            Store::Client(_) => self.0.push(3),
            Store::Nothing => self.0.push(4),
        }
    }

    fn add_sources(&mut self, store: &Store, range: Range<u64>) {
        for (run, source) in store.contents().into_iter().flat_map(|contents| contents.runs(range.clone())) {
            (run.end - range.start, source).hash(self);
        }
    }
}

/// Each number becomes a word.
impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        for part in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..part.len()].copy_from_slice(part);
            self.0.push(u64::from_le_bytes(word));
        }
    }

    fn write_u8(&mut self, number: u8) {
        self.0.push(number.into());
    }

    fn write_u32(&mut self, number: u32) {
        self.0.push(number.into());
    }

    fn write_u64(&mut self, number: u64) {
        self.0.push(number);
    }

    fn write_usize(&mut self, number: usize) {
        self.0.push(number as u64);
    }

    fn finish(&self) -> u64 {
        XxHash3_128::oneshot(bytemuck::cast_slice(&self.0)) as u64
    }
}
