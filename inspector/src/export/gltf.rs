//! Binary glTF 2.0.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::Vec3;
use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::buffer::{Target, View};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Buffer, Index, Mesh, Node, Root, Scene};

use super::Model;

#[derive(Default)]
struct Builder {
    root: Root,
    binary: Vec<u8>,
}

impl Builder {
    /// Scalars are indices, and vectors are floats.
    fn add<T: bytemuck::Pod>(&mut self, values: &[T], kind: Type) -> Index<Accessor> {
        let (component, target) = if kind == Type::Scalar {
            (ComponentType::U32, Target::ElementArrayBuffer)
        } else {
            (ComponentType::F32, Target::ArrayBuffer)
        };
        let view = self.root.push(View {
            buffer: Index::new(0),
            byte_length: size_of_val(values).into(),
            byte_offset: Some(self.binary.len().into()),
            byte_stride: None,
            name: None,
            target: Some(Valid(target)),
            extensions: None,
            extras: Default::default(),
        });
        self.binary.extend(bytemuck::cast_slice(values));
        self.root.push(Accessor {
            buffer_view: Some(view),
            byte_offset: None,
            count: values.len().into(),
            component_type: Valid(GenericComponentType(component)),
            extensions: None,
            extras: Default::default(),
            type_: Valid(kind),
            min: None,
            max: None,
            name: None,
            normalized: false,
            sparse: None,
        })
    }
}

pub(super) fn write(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let mut builder = Builder::default();
    let positions = builder.add(&model.positions, Type::Vec3);
    let bound = |pick: fn(Vec3, Vec3) -> Vec3| {
        model.positions.iter().map(|&it| Vec3::from(it)).reduce(pick).map(|it| it.to_array().to_vec().into())
    };
    let accessor = &mut builder.root.accessors[positions.value()];
    (accessor.min, accessor.max) = (bound(Vec3::min), bound(Vec3::max));
    let mut attributes = BTreeMap::from([(Valid(Semantic::Positions), positions)]);
    attributes
        .extend(model.normals.as_ref().map(|it| (Valid(Semantic::Normals), builder.add(it, Type::Vec3))));
    attributes
        .extend(model.colors.as_ref().map(|it| (Valid(Semantic::Colors(0)), builder.add(it, Type::Vec4))));
    attributes.extend(
        model.tex_coords.as_ref().map(|it| (Valid(Semantic::TexCoords(0)), builder.add(it, Type::Vec2))),
    );
    let primitive = Primitive {
        attributes,
        extensions: None,
        extras: Default::default(),
        indices: Some(builder.add(&model.indices, Type::Scalar)),
        material: None,
        mode: Valid([Mode::Points, Mode::Lines, Mode::Triangles][model.corners - 1]),
        targets: None,
    };
    let Builder { mut root, binary } = builder;
    let (name, extras) = (Some(model.name.clone()), Default::default);
    root.push(Buffer {
        byte_length: binary.len().into(),
        name: None,
        uri: None,
        extensions: None,
        extras: extras(),
    });
    let mesh = root.push(Mesh {
        name: name.clone(),
        primitives: vec![primitive],
        weights: None,
        extensions: None,
        extras: extras(),
    });
    let node = root.push(Node { mesh: Some(mesh), name, ..Node::default() });
    root.scene = Some(root.push(Scene { name: None, nodes: vec![node], extensions: None, extras: extras() }));
    root.asset.generator = Some("vertrace".into());

    let mut json = root.to_vec()?;
    json.resize(json.len().next_multiple_of(4), b' ');
    let length = |bytes: usize| {
        u32::try_from(bytes)
            .map(u32::to_le_bytes)
            .map_err(|_| io::Error::other("a .glb file holds at most 4 GiB; write .ply instead"))
    };
    let head = [*b"glTF", length(2)?, length(28 + json.len() + binary.len())?, length(json.len())?, *b"JSON"];
    [head.as_flattened(), &json, &length(binary.len())?, b"BIN\0", &binary]
        .into_iter()
        .try_for_each(|part| out.write_all(part))
}
