//! A draw as indexed points, lines or triangles: what every format is written from.

use glam::{Vec3, Vec4};
use vertrace_replayer::Draw;

use super::attributes::Attributes;
use crate::describe::{self, counted};
use crate::mesh::Mesh;
use crate::roles::Role;

#[derive(Default)]
pub(super) struct Model {
    /// One line of plain text.
    pub(super) name: String,
    pub(super) positions: Vec<[f32; 3]>,
    pub(super) normals: Option<Vec<[f32; 3]>>,
    pub(super) colors: Option<Vec<[f32; 4]>>,
    pub(super) tex_coords: Option<Vec<[f32; 2]>>,
    /// 1 for points, 2 for lines, 3 for triangles.
    pub(super) corners: usize,
    pub(super) indices: Vec<u32>,
    /// How it differs from the draw, in words.
    pub(super) losses: Vec<String>,
}

impl Model {
    pub(super) fn new(draw: &Draw, attributes: &Attributes) -> Self {
        let label = describe::label(draw).map(|label| format!(" {label}")).unwrap_or_default();
        let mut model = Self { name: format!("draw {}{label}", draw.state.number), ..Self::default() };
        if draw.span.instances > 1 {
            model.losses.push("the first instance only".into());
        }
        let mesh = Mesh::new(draw, 0, &attributes.taken(), u32::MAX);
        model.add_primitives(&mesh);
        let kept = model.renumber_vertices(mesh.attributes[0].len());
        let roles = Role::ALL.into_iter().filter(|&role| attributes.columns[role as usize].is_some());
        for (role, values) in roles.zip(&mesh.attributes) {
            model.add_attribute(role, kept.iter().map(|&vertex| values[vertex as usize].into()).collect());
        }
        model
    }

    fn add_primitives(&mut self, mesh: &Mesh) {
        let mut dropped = 0;
        let mut vertices = Vec::new();
        mesh.each_primitive(|rows| {
            vertices.clear();
            vertices.extend(rows.iter().filter_map(|&row| mesh.rows[row]));
            let has_position =
                |&vertex: &u32| Vec3::from_slice(&mesh.attributes[0][vertex as usize]).is_finite();
            if !vertices.iter().all(has_position) {
                dropped += 1;
                return;
            }
            self.corners = vertices.len().min(3);
            if self.corners < 3 {
                self.indices.extend(&vertices);
            }
            for corner in 2..vertices.len() {
                self.indices.extend([vertices[0], vertices[corner - 1], vertices[corner]]);
            }
        });
        if dropped > 0 {
            let primitives = counted(dropped, "primitive");
            self.losses.push(format!("without {primitives} whose positions are missing or not finite"));
        }
    }

    /// Keeps only the vertices that some primitive uses, in the order of their first use, and returns them.
    fn renumber_vertices(&mut self, count: usize) -> Vec<u32> {
        let mut kept = Vec::new();
        let mut numbers = vec![u32::MAX; count];
        for index in &mut self.indices {
            let number = &mut numbers[*index as usize];
            if *number == u32::MAX {
                *number = kept.len() as u32;
                kept.push(*index);
            }
            *index = *number;
        }
        kept
    }

    fn add_attribute(&mut self, role: Role, mut values: Vec<Vec4>) {
        if role != Role::Position && values.iter().any(|value| !value.is_finite()) {
            self.losses.push(format!("0 where a {} is missing or not finite", role.name()));
            for value in &mut values {
                *value = value.map(|component| if component.is_finite() { component } else { 0.0 });
            }
        }
        match role {
            Role::Position => {
                if values.iter().any(|position| position.w != 1.0) {
                    self.losses.push("without the positions' fourth component".into());
                }
                self.positions = values.iter().map(|position| position.truncate().into()).collect();
            }
            Role::Normal => {
                let unit = |normal: &Vec4| normal.truncate().normalize_or(Vec3::Z).into();
                self.normals = Some(values.iter().map(unit).collect());
            }
            Role::Color => {
                let clamped = |color: &Vec4| color.clamp(Vec4::ZERO, Vec4::ONE);
                if values.iter().any(|color| clamped(color) != *color) {
                    self.losses.push("colours clamped to 0 to 1".into());
                }
                self.colors = Some(values.iter().map(|color| clamped(color).into()).collect());
            }
            Role::TexCoord => {
                if values.iter().any(|coordinates| coordinates.z != 0.0) {
                    self.losses.push("only the first two texture coordinates".into());
                }
                self.tex_coords = Some(values.iter().map(|it| [it.x, it.y]).collect());
            }
        }
    }
}
