//! Writes a draw as a mesh file: its first instance, as the vertex shader received it. The `attributes`
//! make a `model`, which `gltf` or `text` writes.

mod attributes;
mod gltf;
mod model;
mod text;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use attributes::Attributes;
pub use attributes::NamedRole;
use model::Model;
use vertrace_formats::DrawNumber;
use vertrace_replayer::Draw;

use crate::describe::counted;

/// The mesh is built in memory, at up to 150 bytes for each.
const MOST_VERTICES: u64 = 1 << 25;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the file's name must end in .glb, .ply or .obj")]
    UnknownFormat,
    #[error("draw {0} has no vertices")]
    NoVertices(DrawNumber),
    #[error("draw {draw} has no attribute {wanted:?}; it has {names}")]
    NoSuchAttribute { draw: DrawNumber, wanted: String, names: String },
    #[error(
        "draw {0} has no positions to export: no attribute varies from vertex to vertex and is free for them"
    )]
    NoPositions(DrawNumber),
    #[error("draw {0} has no whole primitive whose positions can be fetched; `vertrace check` may say why")]
    Empty(DrawNumber),
    #[error(transparent)]
    TooLarge(#[from] vertrace_formats::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// What an export holds and lacks, in words.
pub struct Exported {
    pub written: String,
    /// The attributes that have no role, if there are any.
    pub left_out: Option<String>,
}

pub fn export(draw: &Draw, named: &[NamedRole], path: &Path) -> Result<Exported, Error> {
    type Writer = fn(&Model, &mut dyn Write) -> io::Result<()>;
    let write: Writer = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("glb") => gltf::write,
        Some("ply") => text::write_ply,
        Some("obj") => text::write_obj,
        _ => return Err(Error::UnknownFormat),
    };
    let count = draw.span.count.into();
    vertrace_formats::Error::check_limit("the number of vertices to export", count, MOST_VERTICES)?;
    if count == 0 {
        return Err(Error::NoVertices(draw.state.number));
    }
    let attributes = Attributes::choose(draw, named)?;
    let model = Model::new(draw, &attributes);
    if model.indices.is_empty() {
        return Err(Error::Empty(draw.state.number));
    }
    let mut out = BufWriter::new(std::fs::File::create(path)?);
    write(&model, &mut out)?;
    out.flush()?;

    let primitive = ["point", "line", "triangle"][model.corners - 1];
    let mut parts = vec![
        counted(model.positions.len() as u64, "vertex"),
        counted((model.indices.len() / model.corners) as u64, primitive),
    ];
    parts.extend(attributes.describe(draw));
    parts.extend(model.losses);
    let left_out = attributes.left_out(draw);
    Ok(Exported { written: parts.join(", "), left_out: (!left_out.is_empty()).then(|| left_out.join(", ")) })
}
