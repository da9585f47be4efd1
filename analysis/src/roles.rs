//! Tells what an attribute is for, from its name.

use vertrace_formats::vertex::Slot;
use vertrace_replayer::{Draw, Input, Supply};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Position,
    Normal,
    Color,
    TexCoord,
}

impl Role {
    pub fn named(input: &Input) -> Option<Self> {
        let name = input.name.to_string().to_lowercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        Some(match () {
            () if has(&["tangent", "binormal", "weight", "index", "secondary", "fog", "column"]) => {
                return None;
            }
            () if has(&["tex", "uv"]) && !has(&["vertex"]) || has(&["texcoord", "vertexuv", "vertex_uv"]) => {
                Self::TexCoord
            }
            () if has(&["norm", "nrm"]) => Self::Normal,
            () if has(&["col", "tint", "rgb", "diffuse"]) => Self::Color,
            () if has(&["pos", "vert", "vtx", "coord", "point", "xyz"]) => Self::Position,
            () => return None,
        })
    }

    /// The column of the draw that has this role. Any draw with a varying input has a position.
    pub fn find(self, draw: &Draw) -> Option<usize> {
        let varies = |supply: &Supply| {
            supply.array().map_or(matches!(supply, Supply::Immediate), |array| array.binding.divisor == 0)
        };
        let vectors = || draw.columns().enumerate().filter(|(_, (input, ..))| input.columns.len() == 1);
        let varying = || vectors().filter(|(_, (.., column))| varies(&column.supply));
        let is_named = |input: &Input| {
            Self::named(input) == Some(self)
                && input.shader_type.rows >= if self == Self::Normal { 3 } else { 2 }
        };
        // With no shader to ask for it, a colour may be left over from an earlier draw, and never used.
        let counts_if_constant = |input: &Input| input.is_declared || self == Self::Normal;
        let found = match self {
            Self::Position => (varying().find(|(_, (.., column))| column.slot == Slot::POSITION))
                .or_else(|| varying().find(|(_, (input, ..))| is_named(input)))
                .or_else(|| varying().find(|(_, (input, ..))| input.shader_type.rows >= 2))
                .or_else(|| varying().next()),
            _ => varying()
                .find(|(_, (input, ..))| is_named(input))
                .or_else(|| vectors().find(|(_, (input, ..))| is_named(input) && counts_if_constant(input))),
        };
        found.map(|(at, _)| at)
    }
}
