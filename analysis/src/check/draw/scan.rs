//! A quick look at a draw's raw bytes, which clears nearly every draw without fetching its vertices.

use std::ops::Range;

use vertrace_formats::state::{Array, AttributeValue, Geometry, ImmediateCall, Span};
use vertrace_formats::vertex::{Base, Component};
use vertrace_replayer::Supply;
use vertrace_replayer::fetch::Window;

use super::{Examination, Fed, doubles};

impl Examination<'_> {
    /// True only if no rule about values can fire. It looks at all elements from the least index to the
    /// greatest, so it may be false for one that no index names.
    pub(super) fn has_plain_values(&self) -> bool {
        self.has_finite_constants() && self.has_plain_arrays()
    }

    pub(super) fn has_finite_constants(&self) -> bool {
        if let Geometry::Immediate(given) = &self.draw.state.geometry {
            let is_plain = |call: &ImmediateCall| match call {
                ImmediateCall::Set(_, value) | ImmediateCall::Vertex(value) => is_finite(value),
                ImmediateCall::Restart => true,
            };
            if !given.calls.iter().all(is_plain) || !given.initial.iter().all(|(_, it)| is_finite(&it.value))
            {
                return false;
            }
        }
        self.draw.columns().all(|(.., column)| match &column.supply {
            Supply::Constant(current) => is_finite(&current.value),
            _ => true,
        })
    }

    fn has_plain_arrays(&self) -> bool {
        let mut window: Option<(Fed, Window)> = None;
        for &fed in self.fed.iter().filter(|fed| !self.is_explained(fed.array.slot)) {
            let Some(range) = self.bytes_read(fed.array) else { continue };
            if range.end - range.start > most_bytes(self.draw.span) {
                return false;
            }
            let holds_it = |(owner, window): &(Fed, Window)| {
                owner.array.binding.feed == fed.array.binding.feed && window.get(range.clone()).is_ok()
            };
            if !window.as_ref().is_some_and(holds_it) {
                let whole = with_whole_vertices(&range, fed.stride());
                window = Some((fed, Window::load(self.draw.trace, &fed.array.store, whole)));
            }
            let Some(Ok(bytes)) = window.as_ref().map(|(_, window)| window.get(range)) else { return false };
            if !self.is_plain(fed, bytes) {
                return false;
            }
        }
        true
    }

    fn is_plain(&self, fed: Fed, bytes: &[u8]) -> bool {
        has_plain_numbers(fed.array, bytes)
            && doubles::evidence(fed.array, bytes).is_none()
            && !self.is_color_in_raw_bytes(fed)
    }
}

/// Scanning takes far less for a byte than fetching for a vertex, but a few indices can span a huge buffer.
pub(super) fn most_bytes(span: Span) -> u64 {
    (u64::from(span.count.max(span.instances)) * 1024).min(1 << 30)
}

/// True only if no number is NaN, infinite or denormal. `bytes` start at an element of the array.
#[inline]
pub(super) fn has_plain_numbers(array: &Array, bytes: &[u8]) -> bool {
    let format = array.attribute.format;
    let stride = (array.binding.stride as usize).max(1);
    match (format.component, format.components()) {
        (Component::F32, 1) => all_ordinary::<4>(bytes, stride),
        (Component::F32, 2) => all_ordinary::<8>(bytes, stride),
        (Component::F32, 3) => all_ordinary::<12>(bytes, stride),
        (Component::F32, _) => all_ordinary::<16>(bytes, stride),
        (Component::F16 | Component::F16Oes, 1) => all_finite_halves::<2>(bytes, stride),
        (Component::F16 | Component::F16Oes, 2) => all_finite_halves::<4>(bytes, stride),
        (Component::F16 | Component::F16Oes, 3) => all_finite_halves::<6>(bytes, stride),
        (Component::F16 | Component::F16Oes, _) => all_finite_halves::<8>(bytes, stride),
        (Component::F64, components) => all_fit_floats(bytes, stride, components),
        (Component::F111110, _) => false,
        _ => true,
    }
}

fn all_fit_floats(bytes: &[u8], stride: usize, components: usize) -> bool {
    (0..components).all(|component| {
        let mut doubles = elements::<8>(bytes.get(8 * component..).unwrap_or_default(), stride);
        doubles.all(|&double| (f64::from_le_bytes(double) as f32).is_finite())
    })
}

/// Takes in the rest of the last vertex, so that interleaved attributes share the window.
fn with_whole_vertices(range: &Range<u64>, stride: u64) -> Range<u64> {
    let elements = (range.end - range.start).div_ceil(stride.max(1));
    let end = range.start.saturating_add(elements * stride).max(range.end);
    range.start..end
}

/// Whether a current value is known, and would be finite as a float and as its own type.
pub(in crate::check) fn is_finite(value: &AttributeValue) -> bool {
    let AttributeValue::Known(value) = value else { return false };
    match value.base {
        Base::Double => value.bits.iter().all(|&bits| f64::from_bits(bits).is_finite()),
        _ => value.bits.iter().fold(true, |all, &bits| all & f32::from_bits(bits as u32).is_finite()),
    }
}

/// Whether no float is NaN, infinite or denormal, in elements of `SIZE` bytes.
fn all_ordinary<const SIZE: usize>(bytes: &[u8], stride: usize) -> bool {
    // Without branches. Taking 1 from 0 wraps, so that 0 does not count as a denormal.
    let (mut least, mut greatest) = (u32::MAX, 0);
    for element in elements::<SIZE>(bytes, stride) {
        for &float in element.as_chunks().0 {
            let magnitude = u32::from_le_bytes(float) & !(1 << 31);
            least = least.min(magnitude.wrapping_sub(1));
            greatest = greatest.max(magnitude);
        }
    }
    least >= f32::MIN_POSITIVE.to_bits() - 1 && greatest < f32::INFINITY.to_bits()
}

fn all_finite_halves<const SIZE: usize>(bytes: &[u8], stride: usize) -> bool {
    // In four halves at once: only an exponent of all ones carries into the sign when 1 is added to it.
    const EXPONENTS: u64 = 0x7c00_7c00_7c00_7c00;
    const ONES: u64 = 0x0400_0400_0400_0400;
    const SIGNS: u64 = 0x8000_8000_8000_8000;
    let mut carries = 0;
    for element in elements::<SIZE>(bytes, stride) {
        let mut halves = [0; 8];
        halves[..SIZE].copy_from_slice(element);
        carries |= (u64::from_le_bytes(halves) & EXPONENTS) + ONES;
    }
    carries & SIGNS == 0
}

fn elements<const SIZE: usize>(bytes: &[u8], stride: usize) -> impl Iterator<Item = &[u8; SIZE]> {
    (0..).map_while(move |at| bytes.get(at * stride..)?.first_chunk())
}
