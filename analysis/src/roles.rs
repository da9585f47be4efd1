//! Tells what an attribute is for: from its name, and else from its values.

use glam::{Vec3, Vec4};
use vertrace_formats::vertex::{Base, Slot};
use vertrace_replayer::{Column, Draw, Input, Supply};

use crate::mesh::Mesh;
use crate::shader_text::VertexShader;

/// Values are judged on this many rows.
const SAMPLED_ROWS: u32 = 4096;

/// Parts of the names of attributes that have none of the roles, whatever their values.
const OTHER_PURPOSES: &[&str] = &["tangent", "binormal", "weight", "index", "secondary", "fog", "column"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Position,
    Normal,
    Color,
    TexCoord,
}

/// A column of a draw that could have a role: it is no part of a matrix.
#[derive(Clone, Copy)]
struct Candidate<'d> {
    /// Its number among the draw's columns.
    at: usize,
    input: &'d Input,
    column: &'d Column,
}

fn candidates<'d>(draw: &'d Draw) -> Vec<Candidate<'d>> {
    let all = draw.columns().enumerate().map(|(at, (input, _, column))| Candidate { at, input, column });
    all.filter(|candidate| candidate.input.columns.len() == 1).collect()
}

impl Candidate<'_> {
    fn varies(&self) -> bool {
        match &self.column.supply {
            Supply::Array(array) => array.binding.divisor == 0,
            Supply::Constant(_) => false,
            Supply::Immediate => true,
        }
    }

    fn is_named(&self, role: Role) -> bool {
        let least_components = if role == Role::Normal { 3 } else { 2 };
        Role::named(self.input) == Some(role) && self.input.shader_type.rows >= least_components
    }

    /// Whether the program meant the one value that all vertices have.
    fn is_meant_for(&self, role: Role) -> bool {
        let is_never_set = matches!(self.column.supply, Supply::Constant(current) if current.call.is_none());
        // With no shader to ask for it, a colour may be left over from an earlier draw, and never used.
        !is_never_set && (self.input.is_declared || role == Role::Normal)
    }

    /// How many components both come from the program and reach the shader.
    fn components(&self) -> usize {
        let stored = self.column.supply.array().map_or(4, |array| array.attribute.format.components());
        stored.min(self.input.shader_type.rows.into())
    }
}

fn name_has(input: &Input, parts: &[&str]) -> bool {
    let name = input.name.to_string().to_lowercase();
    parts.iter().any(|part| name.contains(part))
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Position, Self::Normal, Self::Color, Self::TexCoord];

    /// As the user names it.
    pub fn name(self) -> &'static str {
        ["position", "normal", "color", "uv"][self as usize]
    }

    pub fn named(input: &Input) -> Option<Self> {
        let has = |parts: &[&str]| name_has(input, parts);
        if has(OTHER_PURPOSES) {
            None
        } else if has(&["tex", "uv"]) && !has(&["vertex"]) || has(&["texcoord", "vertexuv", "vertex_uv"]) {
            Some(Self::TexCoord)
        } else if has(&["norm", "nrm"]) {
            Some(Self::Normal)
        } else if has(&["col", "tint", "rgb", "diffuse"]) {
            Some(Self::Color)
        } else if has(&["pos", "vert", "vtx", "coord", "point", "xyz"]) {
            Some(Self::Position)
        } else {
            None
        }
    }

    /// The column of the draw that is named for this role. Any draw with a varying input has a position.
    pub fn find(self, draw: &Draw) -> Option<usize> {
        let (varying, constant): (Vec<_>, Vec<_>) = candidates(draw).into_iter().partition(Candidate::varies);
        if self == Self::Position {
            return find_position(draw, &varying);
        }
        let meant = constant.iter().filter(|candidate| candidate.is_meant_for(self));
        let found = varying.iter().chain(meant).find(|candidate| candidate.is_named(self))?;
        Some(found.at)
    }

    /// A column whose name says nothing, and whose values suit this role. It is none of the `taken` ones.
    pub fn find_by_values(self, draw: &Draw, position: usize, taken: &[usize]) -> Option<usize> {
        for candidate in candidates(draw) {
            // A name such as `vertex_n` passes for a position only while no other input is that.
            let has_other_name = name_has(candidate.input, OTHER_PURPOSES)
                || Self::named(candidate.input).is_some_and(|role| role != Self::Position)
                || name_has(candidate.input, &["pos"]);
            let is_float = candidate.input.shader_type.base == Base::Float;
            if taken.contains(&candidate.at) || has_other_name || !is_float || !candidate.varies() {
                continue;
            }
            let sample = Mesh::new(draw, 0, &[position, candidate.at], SAMPLED_ROWS);
            let suits = match self {
                Self::Position => false,
                Self::Normal => candidate.components() >= 3 && are_normals(&sample),
                Self::Color => candidate.components() >= 3 && are_colors(&sample, candidate.components()),
                Self::TexCoord => candidate.components() == 2,
            };
            if suits {
                return Some(candidate.at);
            }
        }
        None
    }
}

fn find_position(draw: &Draw, varying: &[Candidate]) -> Option<usize> {
    let shader = VertexShader::read(&draw.vertex_source());
    // The strongest evidence first. Of equals, the first wins.
    let evidence = |candidate: &&Candidate| {
        let moves_position = shader.moves_position(candidate.input) != Some(false);
        std::cmp::Reverse((
            candidate.column.slot == Slot::POSITION,
            candidate.is_named(Role::Position) && moves_position,
            candidate.input.shader_type.rows >= 2,
            moves_position,
            Role::named(candidate.input).is_none(),
        ))
    };
    Some(varying.iter().min_by_key(evidence)?.at)
}

/// The sample's values, apart from those that could not be fetched.
fn values(sample: &Mesh) -> Vec<Vec4> {
    sample.attributes[1].iter().map(|&value| Vec4::from(value)).filter(|value| value.is_finite()).collect()
}

/// Pure red, green and blue have unit length too, and so have tangents, but neither stands on the faces.
fn are_normals(sample: &Mesh) -> bool {
    let values = values(sample);
    let unit_count = values.iter().filter(|value| (value.truncate().length() - 1.0).abs() < 0.05).count();
    if unit_count * 10 <= values.len() * 9 {
        return false;
    }
    let vector = |attribute: usize, row: usize| {
        Vec3::from_slice(&sample.attributes[attribute][sample.rows[row].unwrap_or(0) as usize])
    };
    let mut corners = 0.0;
    let mut agreement = 0.0;
    sample.each_primitive(|rows| {
        let &[a, b, c, ..] = rows else { return };
        let across = (vector(0, b) - vector(0, a)).cross(vector(0, c) - vector(0, a));
        let Some(face_normal) = across.try_normalize() else { return };
        for &row in rows {
            corners += 1.0;
            agreement += vector(1, row).normalize_or_zero().dot(face_normal).abs();
        }
    });
    if corners > 0.0 {
        agreement / corners > 0.55
    } else {
        values.iter().any(|value| value.truncate().min_element() < 0.0)
    }
}

fn are_colors(sample: &Mesh, components: usize) -> bool {
    let values = values(sample);
    let are_in_range = values.iter().all(|value| value.min_element() >= 0.0 && value.max_element() <= 1.0);
    let are_weights = components == 4 && values.iter().all(|value| (value.element_sum() - 1.0).abs() < 0.02);
    let are_black = values.iter().all(|value| value.truncate() == Vec3::ZERO);
    are_in_range && !are_weights && !are_black
}
