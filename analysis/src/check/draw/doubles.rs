//! Doubles that are read as floats.

use vertrace_formats::api::gl;
use vertrace_formats::record::Api;
use vertrace_formats::vertex::{Component, Format, Slot};
use vertrace_replayer::fetch::Window;

use super::{Examination, Fed, Finding, Rule};
use crate::edit::Edit;
use crate::roles::Role;

/// So many of an array's first doubles are judged.
const SAMPLE: usize = 64;

impl<'d> Examination<'d> {
    pub(super) fn doubles_as_floats(&self, fed: Fed<'d>) -> Option<Finding> {
        let format = fed.array.attribute.format;
        if format.component != Component::F32 {
            return None;
        }
        let mut range = self.bytes_read(fed.array)?;
        range.end = range.end.min(range.start.saturating_add(2 * SAMPLE as u64 * fed.stride().max(16)));
        let window = Window::load(self.draw.trace, &fed.array.store, range.clone());
        if !look_like_doubles(fed, window.get(range).ok()?, self.draw.state.mode) {
            return None;
        }

        let message =
            format!("reads `{}` as 32-bit floats, but its bytes look like 64-bit doubles", fed.name());
        if self.draw.state.driver.api == Api::Gles {
            return Some(self.about_array(
                fed,
                Rule::DoublesAsFloats,
                message,
                "store floats: GLES has no doubles",
            ));
        }
        let format = Format { component: Component::F64, ..format };
        let stride = fed.array.binding.stride.max(format.bytes());
        let finding =
            self.about_array(fed, Rule::DoublesAsFloats, message, "store floats, or pass GL_DOUBLE");
        Some(finding.with_edits([Edit { format, stride, ..Edit::of(fed.array) }]))
    }
}

/// Evidence: as doubles, the bytes are numbers of everyday sizes. Their low halves, which as floats would be
/// such numbers too, are random bits, or all 0. `bytes` start at an element of `fed`, an array of floats.
pub(super) fn look_like_doubles(fed: Fed, bytes: &[u8], mode: u32) -> bool {
    let (components, stride) = (fed.array.attribute.format.components(), fed.stride() as usize);
    // The stride is either that of the floats, or the true size of the vertex.
    let is_packed = stride == 4 * components;
    if !is_packed && (stride < 8 * components || !stride.is_multiple_of(8)) {
        return false;
    }
    let mut census = Census::default();
    for at in 0..SAMPLE {
        let offset = if is_packed { 8 * at } else { at / components * stride + at % components * 8 };
        let Some(&double) = bytes.get(offset..).and_then(<[u8]>::first_chunk) else { break };
        if !census.admits(u64::from_le_bytes(double)) {
            return false;
        }
    }
    if census.has_round_numbers() {
        // Floats with every x at 0 look the same, but as positions they make no faces.
        let makes_faces = components > 1 && mode >= gl::TRIANGLES && fed.array.binding.divisor == 0;
        return makes_faces
            && (Role::named(fed.input) == Some(Role::Position) || fed.array.slot == Slot::ZERO);
    }
    census.has_random_low_halves()
}

#[derive(Default)]
struct Census {
    /// Doubles above 1/128, whose high halves are floats above 1.
    everyday: usize,
    /// What rounding leaves of a 0, and other small numbers.
    tiny: usize,
    /// Low halves that are not 0, and those of them that no program would store as floats.
    low_halves: usize,
    wild_low_halves: usize,
    /// Everyday high halves that as floats are no multiples of 0.5.
    odd_high_halves: usize,
}

impl Census {
    /// False as soon as the bytes cannot be doubles.
    fn admits(&mut self, bits: u64) -> bool {
        let magnitude = f64::from_bits(bits).abs();
        if magnitude == 0.0 {
            return true;
        }
        if !(1e-20..1e9).contains(&magnitude) {
            return false;
        }
        if magnitude > 1.0 / 128.0 {
            let high_half = (bits >> 32) as u32;
            self.everyday += 1;
            self.odd_high_halves += usize::from((f32::from_bits(high_half) * 2.0).fract() != 0.0);
        } else {
            self.tiny += 1;
        }
        if bits as u32 != 0 {
            self.low_halves += 1;
            self.wild_low_halves += usize::from(!(1e-9..1e7).contains(&f32::from_bits(bits as u32).abs()));
        }
        self.tiny <= self.everyday + 4 && self.low_halves <= 3 * self.wild_low_halves + 6
    }

    fn has_random_low_halves(&self) -> bool {
        self.wild_low_halves >= 2 && 2 * self.wild_low_halves >= self.low_halves && self.everyday > self.tiny
    }

    /// Doubles such as 0.5 and 1.0 read as 0 and 1.75, and as 0 and 1.875.
    fn has_round_numbers(&self) -> bool {
        self.low_halves == 0
            && self.tiny == 0
            && self.everyday >= 3
            && 2 * self.odd_high_halves > self.everyday
    }
}
