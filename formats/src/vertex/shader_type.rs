//! The GLSL types that a vertex shader's inputs and outputs can have.

use std::fmt;

use super::Base;
use crate::api::gl::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShaderType {
    pub base: Base,
    /// More than 1 for a matrix. Each takes a location, whatever its width (GLSL 4.60, 4.4.1).
    pub columns: u8,
    pub rows: u8,
}

/// For each base, the enums by columns and then by rows.
const TYPES: [(Base, &[[u32; 4]]); 4] = [
    (
        Base::Float,
        &[
            [FLOAT, FLOAT_VEC2, FLOAT_VEC3, FLOAT_VEC4],
            [NONE, FLOAT_MAT2, FLOAT_MAT2x3, FLOAT_MAT2x4],
            [NONE, FLOAT_MAT3x2, FLOAT_MAT3, FLOAT_MAT3x4],
            [NONE, FLOAT_MAT4x2, FLOAT_MAT4x3, FLOAT_MAT4],
        ],
    ),
    (Base::Int, &[[INT, INT_VEC2, INT_VEC3, INT_VEC4]]),
    (Base::Uint, &[[UNSIGNED_INT, UNSIGNED_INT_VEC2, UNSIGNED_INT_VEC3, UNSIGNED_INT_VEC4]]),
    (
        Base::Double,
        &[
            [DOUBLE, DOUBLE_VEC2, DOUBLE_VEC3, DOUBLE_VEC4],
            [NONE, DOUBLE_MAT2, DOUBLE_MAT2x3, DOUBLE_MAT2x4],
            [NONE, DOUBLE_MAT3x2, DOUBLE_MAT3, DOUBLE_MAT3x4],
            [NONE, DOUBLE_MAT4x2, DOUBLE_MAT4x3, DOUBLE_MAT4],
        ],
    ),
];

impl ShaderType {
    pub const fn vector(base: Base, rows: u8) -> Self {
        Self { base, columns: 1, rows }
    }

    pub fn from_gl(value: u32) -> Option<Self> {
        TYPES.iter().filter(|_| value != NONE).find_map(|&(base, table)| {
            let at = table.as_flattened().iter().position(|&entry| entry == value)? as u8;
            Some(Self { base, columns: at / 4 + 1, rows: at % 4 + 1 })
        })
    }

    pub fn to_gl(self) -> u32 {
        let column = TYPES[self.base as usize].1.get(usize::from(self.columns) - 1);
        column.map_or(NONE, |column| column[usize::from(self.rows) - 1])
    }
}

/// As GLSL spells it.
impl fmt::Display for ShaderType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (scalar, prefix) =
            [("float", ""), ("int", "i"), ("uint", "u"), ("double", "d")][self.base as usize];
        match (self.columns, self.rows) {
            (1, 1) => f.write_str(scalar),
            (1, rows) => write!(f, "{prefix}vec{rows}"),
            (columns, rows) if columns == rows => write!(f, "{prefix}mat{columns}"),
            (columns, rows) => write!(f, "{prefix}mat{columns}x{rows}"),
        }
    }
}
