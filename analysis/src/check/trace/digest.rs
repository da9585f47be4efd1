//! The keys by which draws are known.
//!
//! Between them they hold all the state that decides which findings a draw has: a rule that looks at more must
//! add it here. They leave out what only the wording depends on, such as the numbers of calls, since a report
//! words each finding as its first draw did. Bytes are known by their place in the trace, and are not read.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use twox_hash::XxHash3_128;
use vertrace_formats::state::{
    Array, ArrayDraw, Attribute, AttributeValue, Binding, Current, DrawState, Extent, Feed, Geometry,
    Immediate, ImmediateCall, Program, Span, Store,
};
use vertrace_formats::vertex::SlotMap;

use crate::check::draw::{ByteRange, are_beside, is_finite};

/// The bytes that a draw's findings rest on.
pub(super) struct Reads {
    pub(super) arrays: Vec<ByteRange>,
    pub(super) indices: Range<u64>,
}

/// Words that are hashed in one go.
#[derive(Default)]
pub(super) struct Digest(Vec<u64>);

impl Digest {
    fn take(&mut self) -> u128 {
        let digest = XxHash3_128::oneshot(bytemuck::cast_slice(&self.0));
        self.0.clear();
        digest
    }

    /// Where the bytes came from.
    pub(super) fn of_sources(&mut self, draw: &DrawState, reads: &Reads) -> u128 {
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

    /// All but the range of the draw, and where its arrays lie.
    pub(super) fn of_layout(&mut self, draw: &DrawState) -> u128 {
        (draw.context, draw.driver.version, draw.command as u32, draw.mode, draw.assembly).hash(self);
        draw.refusal.map(|refusal| refusal.rule).hash(self);
        self.add_program(draw.program.as_deref());
        self.add_current_values(&draw.current);
        match &draw.geometry {
            Geometry::Arrays(arrays, _) => self.add_arrays(arrays),
            Geometry::Immediate(given) => self.add_immediate(given),
        }
        self.take()
    }

    /// The layout, and what its key leaves out.
    pub(super) fn of_draw(&mut self, draw: &DrawState, layout: u128) -> u128 {
        let Geometry::Arrays(arrays, extent) = &draw.geometry else { return layout };
        self.0.extend([layout as u64, (layout >> 64) as u64]);
        let size = |store: &Store| store.buffer().map_or(0, |buffer| buffer.size);
        for array in &arrays.arrays {
            (array.binding.feed, array.binding.offset, size(&array.store)).hash(self);
        }
        (arrays.indices.as_ref().map(|indices| size(&indices.store)), arrays.promised).hash(self);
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

    fn add_arrays(&mut self, draw: &ArrayDraw) {
        self.0.push(draw.arrays.len() as u64);
        for (at, array) in draw.arrays.iter().enumerate() {
            self.add_array(array);
            // Of the places of arrays, only the distances within a vertex count.
            for other in &draw.arrays[..at] {
                if are_beside(array, other) {
                    let distance = array.element_range(0).start.wrapping_sub(other.element_range(0).start);
                    self.0.push(distance << 8 | u64::from(other.slot.bit().trailing_zeros()));
                }
            }
            self.0.push(u64::MAX - 1);
        }
        if let Some(indices) = &draw.indices {
            (indices.kind, draw.restart.index_for(indices.kind), kind_of(&indices.store)).hash(self);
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
            feed == Feed::Nothing,
        ];
        let flags = flags.into_iter().fold(0, |bits, flag| bits << 1 | u64::from(flag));
        let [slot, binding] = [array.slot, binding].map(|slot| slot.bit().trailing_zeros() as u8);
        let [low, high] = (format.component as u16).to_le_bytes();
        let alignment = (offset % 8) as u8;
        self.0.extend([
            u64::from_le_bytes([
                slot,
                binding,
                low,
                high,
                format.size,
                format.path as u8,
                alignment,
                kind_of(&array.store),
            ]),
            u64::from(stride) << 32 | u64::from(divisor),
            u64::from(relative_offset) << 32 | flags,
        ]);
    }

    fn add_sources(&mut self, store: &Store, range: Range<u64>) {
        for (run, source) in store.contents().into_iter().flat_map(|contents| contents.runs(range.clone())) {
            (run.end - range.start, source).hash(self);
        }
    }
}

fn kind_of(store: &Store) -> u8 {
    match store {
        Store::Nothing => 0,
        Store::Client(_) => 1,
        Store::Buffer(buffer) => 2 + u8::from(buffer.mapping.is_some()) + u8::from(buffer.is_locked()),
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
