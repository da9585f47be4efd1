//! The conversions of the specification, written plainly. The vector kernels are tested against them.

use half::f16;
use serde::{Deserialize, Serialize};

use super::{Base, Component, Format, Value};

/// How a signed integer `c` of `b` bits is normalized.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum SignedRule {
    /// max(c / (2^(b-1) - 1), -1), since GL 4.2 and GLES 3.0.
    #[default]
    Clamped,
    /// (2c + 1) / (2^b - 1), which cannot give 0.
    Legacy,
}

impl Format {
    /// What the shader receives for the element at the start of `bytes`. Each result is the exact
    /// quotient, rounded to a double and then to a float (GL 4.6, 2.3.4 to 2.3.5 and 10.3).
    ///
    /// # Panics
    /// If `bytes` is shorter than [`Format::bytes`].
    pub fn decode(self, bytes: &[u8], rule: SignedRule) -> Value {
        let mut value = Value::initial(self.base());
        for lane in 0..self.components() {
            let (raw, width) = self.field(bytes, if self.bgra { [2, 1, 0, 3][lane] } else { lane });
            let signed = (raw << (64 - width)) as i64 >> (64 - width);
            value.bits[lane] = match self.base() {
                Base::Int => u64::from(signed as u32),
                Base::Uint | Base::Double => raw,
                Base::Float => self.to_float(raw, signed, width, rule).to_bits().into(),
            };
        }
        value
    }

    /// The bits of one stored component, and how many they are.
    pub fn field(self, bytes: &[u8], at: usize) -> (u64, u32) {
        let size = self.component.bytes() as usize;
        let read = |at: usize| {
            bytes[at * size..][..size].iter().rev().fold(0, |word, &it| word << 8 | u64::from(it))
        };
        let (shift, width) = match self.component {
            Component::I2101010 | Component::U2101010 => [(0, 10), (10, 10), (20, 10), (30, 2)][at],
            Component::F111110 => [(0, 11), (11, 11), (22, 10), (22, 10)][at],
            _ => return (read(at), 8 * size as u32),
        };
        (read(0) >> shift & ((1 << width) - 1), width)
    }

    fn to_float(self, raw: u64, signed: i64, width: u32, rule: SignedRule) -> f32 {
        let largest = |bits: u32| ((1u64 << bits) - 1) as f64;
        let exact = match self.component {
            Component::F32 => return f32::from_bits(raw as u32),
            Component::F16 | Component::F16Oes => return f16::from_bits(raw as u16).to_f32(),
            // Like a half without its sign and with fewer bits of mantissa.
            Component::F111110 => return f16::from_bits((raw << (15 - width)) as u16).to_f32(),
            Component::F64 => f64::from_bits(raw),
            Component::Fixed => signed as f64 / 65536.0,
            component => match (component.is_signed_integer(), self.normalized, rule) {
                (false, false, _) => raw as f64,
                (false, true, _) => raw as f64 / largest(width),
                (true, false, _) => signed as f64,
                (true, true, SignedRule::Clamped) => (signed as f64 / largest(width - 1)).max(-1.0),
                (true, true, SignedRule::Legacy) => (2.0 * signed as f64 + 1.0) / largest(width),
            },
        };
        exact as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vertex::Path;

    fn floats(format: Format, bytes: &[u8], rule: SignedRule) -> [f32; 4] {
        format.decode(bytes, rule).bits.map(|bits| f32::from_bits(bits as u32))
    }

    fn normalized(component: Component, size: u8) -> Format {
        Format { normalized: true, ..Format::new(component, size) }
    }

    #[test]
    fn signed_normalization_has_two_formulas() {
        let (format, bytes) = (normalized(Component::I8, 4), [0x80, 0x81, 0, 0x7f]);
        assert_eq!(floats(format, &bytes, SignedRule::Clamped), [-1.0, -1.0, 0.0, 1.0]);
        assert_eq!(floats(format, &bytes, SignedRule::Legacy), [-1.0, -253.0 / 255.0, 1.0 / 255.0, 1.0]);
    }

    #[test]
    fn packed_fields_keep_their_signs_and_swap_for_bgra() {
        let word = (0x3ff_u32 | 0x200 << 10 | 0x1ff << 20 | 2 << 30).to_le_bytes();
        let rule = SignedRule::Clamped;
        assert_eq!(floats(Format::new(Component::I2101010, 4), &word, rule), [-1.0, -512.0, 511.0, -2.0]);
        let bgra = Format { bgra: true, ..normalized(Component::I2101010, 4) };
        assert_eq!(floats(bgra, &word, rule), [1.0, -1.0, -1.0 / 511.0, -1.0]);
    }

    #[test]
    fn small_floats_and_fixed_point() {
        let word = (0x3c0_u32 | 0x7c0 << 11 | 0x001 << 22).to_le_bytes();
        let rule = SignedRule::Clamped;
        let denormal = 2f32.powi(-14) / 32.0;
        assert_eq!(
            floats(Format::new(Component::F111110, 3), &word, rule),
            [1.0, f32::INFINITY, denormal, 1.0]
        );
        assert_eq!(
            floats(normalized(Component::Fixed, 1), &(-0x18000_i32).to_le_bytes(), rule),
            [-1.5, 0.0, 0.0, 1.0]
        );
    }

    #[test]
    fn pure_integers_are_extended_and_filled_with_an_integer_one() {
        let format = Format { path: Path::Integer, ..Format::new(Component::I16, 1) };
        assert_eq!(format.decode(&[0xfe, 0xff], SignedRule::Clamped).bits, [0xffff_fffe, 0, 0, 1]);
    }
}
