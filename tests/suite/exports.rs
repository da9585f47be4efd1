//! Exports, read back by other people's libraries; and what the vertex shader produced.

use ply_rs_bw::ply::{DefaultElement, Property};
use serde_json::json;

use crate::support::{Sandbox, program};

/// The strip of shapes.c: two triangles, and one more after the restart, all wound alike.
const STRIP: [[f32; 3]; 9] = [
    [0., 0., 0.],
    [1., 0., 0.],
    [0., 1., 0.],
    [0., 1., 0.],
    [1., 0., 0.],
    [1., 1., 0.],
    [0., 1., 0.],
    [1., 1., 0.],
    [2., 2., 2.],
];

fn shapes() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.capture(program("shapes"), "").success();
    sandbox
}

fn exported(sandbox: &Sandbox, draw: u32, name: &str) -> Vec<u8> {
    sandbox.vertrace(&format!("export t.vtrace --draw {draw} -o {name}")).success();
    std::fs::read(sandbox.path(name)).unwrap()
}

#[test]
fn gltf_has_each_kind_of_primitive() {
    use gltf::mesh::Mode;
    let sandbox = shapes();
    let quad = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
    let lines = [0, 1, 1, 2, 2, 0].map(|at| STRIP[at]);
    for (draw, mode, corners) in [
        (0, Mode::Triangles, &STRIP[..]),
        (1, Mode::Triangles, &quad),
        (2, Mode::Lines, &lines),
        (3, Mode::Points, &STRIP[7..]),
    ] {
        let file = gltf::Gltf::from_slice(&exported(&sandbox, draw, "m.glb")).unwrap();
        let primitive = file.meshes().next().unwrap().primitives().next().unwrap();
        let reader = primitive.reader(|_| file.blob.as_deref());
        let positions: Vec<[f32; 3]> = reader.read_positions().unwrap().collect();
        let found: Vec<[f32; 3]> =
            reader.read_indices().unwrap().into_u32().map(|at| positions[at as usize]).collect();
        assert_eq!((primitive.mode(), &found[..]), (mode, corners));
        if draw == 1 {
            let colors: Vec<[f32; 3]> = reader.read_colors(0).unwrap().into_rgb_f32().collect();
            assert_eq!(colors, [[1., 0., 0.], [1., 0., 0.], [0., 0., 1.], [0., 0., 1.]]);
        } else {
            assert!(reader.read_normals().unwrap().all(|normal| normal == [0., 0., 1.]));
            assert_eq!(reader.read_tex_coords(0).unwrap().into_f32().count(), positions.len());
        }
    }
}

#[test]
fn a_colour_that_is_left_over_from_an_earlier_draw_is_not_exported() {
    let sandbox = shapes();
    let has_colors = |draw| {
        let file = gltf::Gltf::from_slice(&exported(&sandbox, draw, "m.glb")).unwrap();
        file.meshes().next().unwrap().primitives().next().unwrap().get(&gltf::Semantic::Colors(0)).is_some()
    };
    assert_eq!([1, 4].map(has_colors), [true, false]);
}

#[test]
fn obj_has_the_strip_and_its_label_adds_no_face() {
    let bytes = exported(&shapes(), 0, "m.obj");
    let options = tobj::LoadOptions { single_index: true, ..Default::default() };
    let (models, _) = tobj::load_obj_buf(&mut &bytes[..], &options, |_| unreachable!()).unwrap();
    let mesh = &models[0].mesh;
    let found: Vec<[f32; 3]> =
        mesh.indices.iter().map(|&at| mesh.positions.as_chunks().0[at as usize]).collect();
    assert_eq!((models.len(), &found[..]), (1, &STRIP[..]));
    assert_eq!(mesh.texcoords, [0., 0., 1., 0., 0., 1., 1., 1., 0.5, 0.5]);
    assert!(!bytes.contains(&0x1b));
}

#[test]
fn ply_has_the_strip() {
    let bytes = exported(&shapes(), 0, "m.PLY");
    let file = ply_rs_bw::parser::Parser::<DefaultElement>::new().read_ply(&mut &bytes[..]).unwrap();
    let indices = file.payload["face"].iter().flat_map(|face| match &face["vertex_indices"] {
        Property::ListUInt(indices) => indices.clone(),
        other => panic!("{other:?}"),
    });
    let found: Vec<_> = indices
        .map(|at| ["x", "y", "z"].map(|name| file.payload["vertex"][at as usize][name].clone()))
        .collect();
    assert_eq!(found, STRIP.map(|position| position.map(Property::Float)));
}

#[test]
fn a_draw_with_no_positions_is_refused() {
    shapes().vertrace("export t.vtrace --draw 5 -o m.obj").fails_with("no attribute varies");
}

#[test]
fn an_unknown_format_is_refused() {
    shapes().vertrace("export t.vtrace --draw 0 -o m.stl").fails_with(".glb, .ply or .obj");
}

#[test]
fn a_hostile_label_stays_text() {
    let sandbox = shapes();
    for command in [
        "draws t.vtrace",
        "draws t.vtrace --format csv",
        "calls t.vtrace",
        "calls t.vtrace --format jsonl",
        "layout t.vtrace --draw 0",
    ] {
        let text = sandbox.vertrace(command).success().stdout;
        assert!(
            text.contains("=cmd|")
                && !text.contains('\x1b')
                && !text.contains("\nf 1")
                && !text.contains(",=cmd"),
            "{text}"
        );
    }
}

#[test]
fn outputs_come_from_the_shader_with_its_uniforms() {
    let sandbox = shapes();
    // `dead` must be missing: the linker dropped its uniform, so its value is not known.
    let rows = sandbox.json("vertices t.vtrace --draw 0 --stage output");
    assert_eq!(rows[4], json!({"instance": 0, "vertex": 4, "restart": true}));
    assert_eq!(
        rows[7]["attributes"],
        json!({"gl_Position": [2.0, 2.0, 8.0, 1.0], "turned": [-0.5, 0.5], "id": [4]})
    );
    let fixed_function = sandbox.json("vertices t.vtrace --draw 1 --stage output");
    assert_eq!(fixed_function[2]["attributes"]["gl_Position"], json!([11.0, 1.0, 0.0, 1.0]));
}
