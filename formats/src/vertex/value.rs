//! What a shader receives.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Base {
    Float,
    Int,
    Uint,
    Double,
}

/// The four components of one attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Value {
    pub base: Base,
    /// All but doubles use the low 32 bits.
    pub bits: [u64; 4],
}

/// One component. It prints so that it parses back exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Float(f32),
    Int(i32),
    Uint(u32),
    Double(f64),
}

impl Value {
    /// 0, 0, 0, 1.
    #[inline]
    pub const fn initial(base: Base) -> Self {
        let one = match base {
            Base::Float => 1f32.to_bits() as u64,
            Base::Double => 1f64.to_bits(),
            Base::Int | Base::Uint => 1,
        };
        Self { base, bits: [0, 0, 0, one] }
    }

    pub fn floats(values: [f32; 4]) -> Self {
        Self { base: Base::Float, bits: values.map(|value| value.to_bits().into()) }
    }

    pub fn numbers(&self) -> [Number; 4] {
        self.bits.map(|bits| Number::new(self.base, bits))
    }
}

impl Number {
    pub fn new(base: Base, bits: u64) -> Self {
        match base {
            Base::Float => Self::Float(f32::from_bits(bits as u32)),
            Base::Int => Self::Int(bits as i32),
            Base::Uint => Self::Uint(bits as u32),
            Base::Double => Self::Double(f64::from_bits(bits)),
        }
    }

    /// Exact for every kind.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Float(value) => value.into(),
            Self::Int(value) => value.into(),
            Self::Uint(value) => value.into(),
            Self::Double(value) => value,
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // Debug gives the shortest digits that parse back, with an exponent where that is shorter.
        match self {
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::Int(value) => write!(f, "{value}"),
            Self::Uint(value) => write!(f, "{value}"),
        }
    }
}

/// JSON has no NaN and no infinity, so those are strings.
impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            _ if !self.to_f64().is_finite() => serializer.collect_str(self),
            Self::Float(value) => serializer.serialize_f32(value),
            Self::Double(value) => serializer.serialize_f64(value),
            Self::Int(value) => serializer.serialize_i32(value),
            Self::Uint(value) => serializer.serialize_u32(value),
        }
    }
}
