//! How one attribute of one vertex lies in memory.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Base;
use crate::api::gl;

/// The `type` of glVertexAttribPointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u16)]
pub enum Component {
    I8 = gl::BYTE as u16,
    U8 = gl::UNSIGNED_BYTE as u16,
    I16 = gl::SHORT as u16,
    U16 = gl::UNSIGNED_SHORT as u16,
    I32 = gl::INT as u16,
    U32 = gl::UNSIGNED_INT as u16,
    F16 = gl::HALF_FLOAT as u16,
    /// The same as `F16`, under the enum of OES_vertex_half_float.
    F16Oes = gl::HALF_FLOAT_OES as u16,
    F32 = gl::FLOAT as u16,
    F64 = gl::DOUBLE as u16,
    Fixed = gl::FIXED as u16,
    I2101010 = gl::INT_2_10_10_10_REV as u16,
    U2101010 = gl::UNSIGNED_INT_2_10_10_10_REV as u16,
    F111110 = gl::UNSIGNED_INT_10F_11F_11F_REV as u16,
}

/// Which family of calls described the attribute: glVertexAttribPointer, …IPointer or …LPointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Path {
    Float,
    Integer,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Format {
    pub component: Component,
    /// 1 to 4; 4 with `bgra`.
    pub size: u8,
    pub bgra: bool,
    /// As the program gave it, also for a type that ignores it.
    pub normalized: bool,
    pub path: Path,
}

const COMPONENTS: [(Component, &str); 14] = [
    (Component::I8, "i8"),
    (Component::U8, "u8"),
    (Component::I16, "i16"),
    (Component::U16, "u16"),
    (Component::I32, "i32"),
    (Component::U32, "u32"),
    (Component::F16, "f16"),
    (Component::F16Oes, "f16"),
    (Component::F32, "f32"),
    (Component::F64, "f64"),
    (Component::Fixed, "fixed"),
    (Component::I2101010, "i2_10_10_10"),
    (Component::U2101010, "u2_10_10_10"),
    (Component::F111110, "10f_11f_11f"),
];

/// Divided by this, each enum leaves a remainder of its own.
const MODULUS: u32 = 28;
const BY_REMAINDER: [Option<Component>; MODULUS as usize] = {
    let mut table = [None; MODULUS as usize];
    let mut at = 0;
    while at < COMPONENTS.len() {
        let component = COMPONENTS[at].0;
        assert!(table[component as usize % MODULUS as usize].replace(component).is_none());
        at += 1;
    }
    table
};

impl Component {
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        COMPONENTS.iter().map(|entry| entry.0)
    }

    #[inline]
    pub fn from_gl(value: u32) -> Option<Self> {
        BY_REMAINDER[(value % MODULUS) as usize].filter(|component| component.to_gl() == value)
    }

    #[inline]
    pub fn to_gl(self) -> u32 {
        self as u32
    }

    /// For sets of components.
    #[inline]
    pub(crate) fn bit(self) -> u32 {
        1 << (self.to_gl() % MODULUS)
    }

    /// The size of one component or, for a packed type, of all together.
    #[inline]
    pub fn bytes(self) -> u32 {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 | Self::F16Oes => 2,
            Self::F64 => 8,
            _ => 4,
        }
    }

    #[inline]
    pub fn is_packed(self) -> bool {
        matches!(self, Self::I2101010 | Self::U2101010 | Self::F111110)
    }

    /// Whether `normalized` means anything for it.
    #[inline]
    pub fn is_integer(self) -> bool {
        !matches!(self, Self::F16 | Self::F16Oes | Self::F32 | Self::F64 | Self::Fixed | Self::F111110)
    }

    #[inline]
    pub fn is_signed_integer(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I2101010)
    }
}

impl Format {
    /// What glVertexAttribPointer gives, not normalized.
    pub const fn new(component: Component, size: u8) -> Self {
        Self { component, size, bgra: false, normalized: false, path: Path::Float }
    }

    /// Every format that GL or GLES accepts, without those whose `normalized` is ignored.
    pub fn all() -> Vec<Self> {
        let mut all = Vec::new();
        for (component, size) in
            Component::all().flat_map(|component| (1..=4).map(move |size| (component, size)))
        {
            let plain = Self::new(component, size);
            if component.is_packed() && size != if component == Component::F111110 { 3 } else { 4 } {
                continue;
            }
            all.push(plain);
            if component.is_integer() {
                all.push(Self { normalized: true, ..plain });
                if size == 4 && (component.is_packed() || component == Component::U8) {
                    all.push(Self { normalized: true, bgra: true, ..plain });
                }
                if !component.is_packed() {
                    all.push(Self { path: Path::Integer, ..plain });
                }
            } else if component == Component::F64 {
                all.push(Self { path: Path::Double, ..plain });
            }
        }
        all
    }

    /// `size`, kept within 1 to 4 whatever a trace claims.
    #[inline]
    pub fn components(self) -> usize {
        self.size.clamp(1, 4).into()
    }

    /// The size of one element.
    #[inline]
    pub fn bytes(self) -> u32 {
        self.component.bytes() * if self.component.is_packed() { 1 } else { self.components() as u32 }
    }

    /// The `size` argument.
    #[inline]
    pub fn gl_size(self) -> u32 {
        if self.bgra { gl::BGRA } else { self.size.into() }
    }

    pub fn normalizes(self) -> bool {
        self.normalized && self.path == Path::Float && self.component.is_integer()
    }

    /// The kind of number that it hands to the shader.
    #[inline]
    pub fn base(self) -> Base {
        match self.path {
            Path::Float => Base::Float,
            Path::Double => Base::Double,
            Path::Integer if self.component.is_signed_integer() => Base::Int,
            Path::Integer => Base::Uint,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.bgra, self.component.is_packed()) {
            (true, _) => f.write_str("bgra ")?,
            (false, false) => write!(f, "{} × ", self.size)?,
            (false, true) => {}
        }
        f.write_str(COMPONENTS.iter().find(|entry| entry.0 == self.component).map_or("", |entry| entry.1))?;
        f.write_str(match self.path {
            Path::Float if self.normalizes() => " norm",
            Path::Float if self.component.is_integer() || self.component == Component::F64 => " → float",
            _ => "",
        })
    }
}
