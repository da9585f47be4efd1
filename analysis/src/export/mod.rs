//! Writes a draw as a mesh file: its first instance, as the vertex shader received it.

mod gltf;
mod text;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use glam::{Vec3, Vec4};
use vertrace_formats::DrawNumber;
use vertrace_replayer::Draw;

use crate::describe::{self, counted};
use crate::mesh::Mesh;
use crate::roles::Role;

/// The mesh is built in memory, at up to 130 bytes for each.
const MOST_VERTICES: u64 = 1 << 25;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the file's name must end in .glb, .ply or .obj")]
    UnknownFormat,
    #[error("draw {0} has no vertices")]
    NoVertices(DrawNumber),
    #[error("draw {0} has no positions to export: no attribute varies from vertex to vertex")]
    NoPositions(DrawNumber),
    #[error("draw {0} has no whole primitive whose positions can be fetched; `vertrace check` may say why")]
    Empty(DrawNumber),
    #[error(transparent)]
    TooLarge(#[from] vertrace_formats::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// What every format is written from.
struct Model {
    /// One line of plain text.
    name: String,
    positions: Vec<[f32; 3]>,
    normals: Option<Vec<[f32; 3]>>,
    colors: Option<Vec<[f32; 4]>>,
    tex_coords: Option<Vec<[f32; 2]>>,
    /// 1 for points, 2 for lines, 3 for triangles.
    corners: usize,
    indices: Vec<u32>,
}

/// Returns what it wrote, in words.
pub fn export(draw: &Draw, path: &Path) -> Result<String, Error> {
    type Writer = fn(&Model, &mut dyn Write) -> io::Result<()>;
    let write: Writer = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("glb") => gltf::write,
        Some("ply") => text::write_ply,
        Some("obj") => text::write_obj,
        _ => return Err(Error::UnknownFormat),
    };
    vertrace_formats::Error::check_limit(
        "the number of vertices to export",
        draw.span.count.into(),
        MOST_VERTICES,
    )?;
    if draw.span.count == 0 {
        return Err(Error::NoVertices(draw.state.number));
    }
    let (model, dropped) = Model::new(draw).ok_or(Error::NoPositions(draw.state.number))?;
    if model.indices.is_empty() {
        return Err(Error::Empty(draw.state.number));
    }
    let mut out = BufWriter::new(std::fs::File::create(path)?);
    write(&model, &mut out).and_then(|()| out.flush())?;

    let primitive = ["point", "line", "triangle"][model.corners - 1];
    let mut parts = vec![
        counted(model.positions.len() as u64, "vertex"),
        counted((model.indices.len() / model.corners) as u64, primitive),
    ];
    let extras = [
        ("normals", model.normals.is_some()),
        ("colours", model.colors.is_some()),
        ("texture coordinates", model.tex_coords.is_some()),
    ];
    parts.extend(extras.into_iter().filter(|(_, has)| *has).map(|(name, _)| name.to_owned()));
    parts.extend((draw.span.instances > 1).then(|| "the first instance only".into()));
    parts.extend((dropped > 0).then(|| {
        format!("without {} whose positions are missing or not finite", counted(dropped, "primitive"))
    }));
    Ok(parts.join(", "))
}

impl Model {
    /// Also says how many primitives it had to leave out. None if no attribute can be the position.
    fn new(draw: &Draw) -> Option<(Self, u64)> {
        let position = Role::Position.find(draw)?;
        let others = [Role::Normal, Role::Color, Role::TexCoord]
            .map(|role| role.find(draw).filter(|&column| column != position));
        let columns: Vec<usize> = [position].into_iter().chain(others.into_iter().flatten()).collect();
        let mesh = Mesh::new(draw, 0, &columns, u32::MAX);
        let point = |vertex: u32| Vec4::from(mesh.attributes[0][vertex as usize]).truncate();

        // Only the vertices that some primitive uses are kept, in the order of their first use.
        let (mut kept, mut numbers) = (Vec::new(), vec![u32::MAX; mesh.attributes[0].len()]);
        let (mut indices, mut corners, mut dropped) = (Vec::new(), 1, 0);
        mesh.each_primitive(|rows| {
            let vertex = |corner: usize| mesh.rows[rows[corner]].unwrap_or(0);
            if !(0..rows.len()).all(|corner| point(vertex(corner)).is_finite()) {
                return dropped += 1;
            }
            corners = rows.len().min(3);
            let fan = (2..rows.len()).flat_map(|corner| [0, corner - 1, corner]);
            for vertex in fan.chain(0..if corners < 3 { corners } else { 0 }).map(vertex) {
                if numbers[vertex as usize] == u32::MAX {
                    numbers[vertex as usize] = kept.len() as u32;
                    kept.push(vertex);
                }
                indices.push(numbers[vertex as usize]);
            }
        });
        let values = |column: Option<usize>| {
            let values = &mesh.attributes[columns.iter().position(|&each| Some(each) == column)?];
            Some(kept.iter().map(|&vertex| {
                Vec4::from(values[vertex as usize].map(|it| if it.is_finite() { it } else { 0.0 }))
            }))
        };
        let label = describe::label(draw).map(|label| format!(" {label}")).unwrap_or_default();
        let model = Self {
            name: format!("draw {}{label}", draw.state.number),
            positions: kept.iter().map(|&vertex| point(vertex).into()).collect(),
            normals: values(others[0]).map(|it| {
                it.map(|normal| normal.truncate().try_normalize().unwrap_or(Vec3::Z).into()).collect()
            }),
            colors: values(others[1])
                .map(|it| it.map(|color| color.clamp(Vec4::ZERO, Vec4::ONE).into()).collect()),
            tex_coords: values(others[2])
                .map(|it| it.map(|coordinates| [coordinates.x, coordinates.y]).collect()),
            corners,
            indices,
        };
        Some((model, dropped))
    }
}
