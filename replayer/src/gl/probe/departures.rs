//! Tells rounding from a difference, and names the ways in which drivers are known to depart from GL.

use std::fmt;

use vertrace_formats::vertex::{Component, Format, Number, SignedRule};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Departure {
    FixedDivisor,
    UnclampedMinimum,
    UnsignedAsSigned,
    LowBitsLost,
    OtherSignedRule,
}

impl Departure {
    pub fn name(self) -> &'static str {
        match self {
            Self::FixedDivisor => "fixed-divided-by-65535",
            Self::UnclampedMinimum => "snorm-minimum-not-clamped",
            Self::UnsignedAsSigned => "uint-read-as-signed",
            Self::LowBitsLost => "unorm32-low-bits-lost",
            Self::OtherSignedRule => "snorm-formula-of-another-version",
        }
    }
}

impl fmt::Display for Departure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::FixedDivisor => "the driver divides GL_FIXED by 65535, not 65536",
            Self::UnclampedMinimum => "the driver does not clamp the most negative normalized value to -1",
            Self::UnsignedAsSigned => "the driver reads a GL_UNSIGNED_INT above 2^31 as negative",
            Self::LowBitsLost => "the driver loses low bits of a normalized GL_UNSIGNED_INT",
            Self::OtherSignedRule => {
                "the driver normalizes signed values by the formula of another GL version"
            }
        })
    }
}

/// Whether two floats are at most this many representable steps apart.
fn is_within(steps: u32, a: f32, b: f32) -> bool {
    a == b || a.is_sign_negative() == b.is_sign_negative() && a.to_bits().abs_diff(b.to_bits()) <= steps
}

/// Whether the driver's value is one that GL allows. `format` is None for a current value.
///
/// GL does not say how a conversion rounds, so its result may be the next float. It may also flush a
/// denormal to zero, and give any NaN for another (GL 4.6, 2.3.4.1). Everything else must be exact.
pub(super) fn agrees(expected: Number, actual: Number, format: Option<Format>) -> bool {
    let converts = format.is_none_or(|it| {
        !matches!(it.component, Component::F32 | Component::F16 | Component::F16Oes | Component::F111110)
    });
    match (expected, actual) {
        (Number::Float(a), Number::Float(b)) => {
            is_within(converts.into(), a, b) || a.is_nan() && b.is_nan() || a.is_subnormal() && b == 0.0
        }
        (Number::Double(a), Number::Double(b)) => {
            a == b || a.is_nan() && b.is_nan() || a.is_subnormal() && b == 0.0
        }
        _ => expected == actual,
    }
}

/// The known departure that gives exactly this wrong value, if there is one.
pub(super) fn explain(
    expected: Number,
    actual: Number,
    format: Option<Format>,
    rule: SignedRule,
) -> Option<Departure> {
    let (Number::Float(_), Number::Float(got)) = (expected, actual) else { return None };
    let (expected, actual) = (expected.to_f64(), actual.to_f64());
    let gives = |value: f64| is_within(2, value as f32, got);
    let widths: &[i32] = match format.map(|it| (it.component, it.normalizes())) {
        Some((Component::Fixed, _)) => {
            return gives(expected * 65536.0 / 65535.0).then_some(Departure::FixedDivisor);
        }
        // The expected value is rounded to a multiple of 256, and the negative one is not.
        Some((Component::U32, false)) => {
            return (actual < 0.0 && (expected - 2f64.powi(32) - actual).abs() <= 256.0)
                .then_some(Departure::UnsignedAsSigned);
        }
        Some((Component::U32, true)) => {
            return ((expected - actual).abs() <= 2f64.powi(-22)).then_some(Departure::LowBitsLost);
        }
        Some((Component::I8, true)) => &[8],
        Some((Component::I16, true)) => &[16],
        Some((Component::I32, true)) => &[32],
        Some((Component::I2101010, true)) => &[10, 2],
        Some(_) => &[],
        None => &[8, 16, 32, 10, 2],
    };
    widths.iter().find_map(|&width| {
        let (half, full) = (2f64.powi(width - 1) - 1.0, 2f64.powi(width) - 1.0);
        let other = match rule {
            SignedRule::Clamped => (2.0 * (expected * half).round() + 1.0) / full,
            SignedRule::Legacy => ((expected * full - 1.0) / 2.0).round() / half,
        };
        if expected == -1.0 && gives(-(half + 1.0) / half) {
            return Some(Departure::UnclampedMinimum);
        }
        gives(other).then_some(Departure::OtherSignedRule)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arbitrary_error_is_neither_rounding_nor_a_departure() {
        for format in Format::all().into_iter().map(Some).chain([None]) {
            let (expected, actual) = (Number::Float(0.25), Number::Float(0.3));
            assert!(!agrees(expected, actual, format));
            assert_eq!(explain(expected, actual, format, SignedRule::Clamped), None, "{format:?}");
        }
    }

    #[test]
    fn floats_that_are_only_copied_must_be_exact() {
        let (one, next) = (Number::Float(1.0), Number::Float(1f32.next_up()));
        assert!(!agrees(one, next, Some(Format::new(Component::F32, 1))));
        assert!(agrees(one, next, Some(Format::new(Component::I32, 1))));
    }
}
