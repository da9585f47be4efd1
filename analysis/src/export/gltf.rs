//! Binary glTF 2.0.

use std::io::{self, Write};

use glam::Vec3;
use serde_json::{Value, json};
use vertrace_formats::api::gl;

use super::Model;

#[derive(Default)]
struct Builder {
    /// One for each accessor, at the same index.
    views: Vec<Value>,
    accessors: Vec<Value>,
    binary: Vec<u8>,
}

impl Builder {
    /// Returns the accessor's index. Scalars are indices, and vectors are floats.
    fn add<T: bytemuck::Pod>(&mut self, values: &[T], kind: &str) -> usize {
        let (component, target) = match kind {
            "SCALAR" => (gl::UNSIGNED_INT, gl::ELEMENT_ARRAY_BUFFER),
            _ => (gl::FLOAT, gl::ARRAY_BUFFER),
        };
        let index = self.accessors.len();
        self.views.push(json!({
            "buffer": 0,
            "byteLength": size_of_val(values),
            "byteOffset": self.binary.len(),
            "target": target,
        }));
        self.accessors.push(json!({
            "bufferView": index,
            "count": values.len(),
            "componentType": component,
            "type": kind,
        }));
        self.binary.extend(bytemuck::cast_slice(values));
        index
    }

    /// glTF requires the bounds of positions.
    fn add_positions(&mut self, positions: &[[f32; 3]]) -> usize {
        let index = self.add(positions, "VEC3");
        let points = positions.iter().map(|&position| Vec3::from(position));
        if let (Some(min), Some(max)) = (points.clone().reduce(Vec3::min), points.reduce(Vec3::max)) {
            self.accessors[index]["min"] = json!(min.to_array());
            self.accessors[index]["max"] = json!(max.to_array());
        }
        index
    }
}

pub(super) fn write(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let mut builder = Builder::default();
    let mut attributes = json!({ "POSITION": builder.add_positions(&model.positions) });
    if let Some(normals) = &model.normals {
        attributes["NORMAL"] = builder.add(normals, "VEC3").into();
    }
    if let Some(colors) = &model.colors {
        attributes["COLOR_0"] = builder.add(colors, "VEC4").into();
    }
    if let Some(tex_coords) = &model.tex_coords {
        attributes["TEXCOORD_0"] = builder.add(tex_coords, "VEC2").into();
    }
    let indices = builder.add(&model.indices, "SCALAR");
    let mode = [gl::POINTS, gl::LINES, gl::TRIANGLES][model.corners - 1];
    let root = json!({
        "asset": { "generator": "vertrace", "version": "2.0" },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0, "name": model.name }],
        "meshes": [{
            "name": model.name,
            "primitives": [{ "attributes": attributes, "indices": indices, "mode": mode }],
        }],
        "accessors": builder.accessors,
        "bufferViews": builder.views,
        "buffers": [{ "byteLength": builder.binary.len() }],
    });
    write_container(root.to_string().into_bytes(), &builder.binary, out)
}

fn write_container(mut json: Vec<u8>, binary: &[u8], out: &mut dyn Write) -> io::Result<()> {
    json.resize(json.len().next_multiple_of(4), b' ');
    let length = |bytes: usize| {
        u32::try_from(bytes)
            .map(u32::to_le_bytes)
            .map_err(|_| io::Error::other("a .glb file holds at most 4 GiB; write .ply instead"))
    };
    let head = [*b"glTF", length(2)?, length(28 + json.len() + binary.len())?, length(json.len())?, *b"JSON"];
    for part in [head.as_flattened(), &json, &length(binary.len())?, b"BIN\0", binary] {
        out.write_all(part)?;
    }
    Ok(())
}
