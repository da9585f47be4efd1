//! `--stage output` and `--verify` for shaders of every kind, on drivers that are less lenient than Mesa.

use serde_json::{Value, json};

use crate::support::{Sandbox, build, program, run};

fn with_variables(variables: &[(&str, &str)]) -> Sandbox {
    let mut sandbox = Sandbox::new();
    for (name, value) in variables {
        sandbox.set(name, value);
    }
    sandbox
}

/// Its driver lists no outputs for most shaders, so they have to be found in the text.
fn enforcing_per_vertex() -> Sandbox {
    let mut sandbox = Sandbox::new();
    let library = build("strict_separable", "strict_separable.so", &["-shared", "-fPIC"]);
    let vendor = json!({"file_format_version": "1.0.0", "ICD": {"library_path": library}});
    std::fs::write(sandbox.path("vendor.json"), vendor.to_string()).unwrap();
    sandbox.set("__EGL_VENDOR_LIBRARY_FILENAMES", "vendor.json");
    sandbox
}

fn exact_gles(version: &str) -> Sandbox {
    with_variables(&[
        ("MESA_GLES_VERSION_OVERRIDE", version),
        ("MESA_EXTENSION_OVERRIDE", "-GL_OES_geometry_shader"),
    ])
}

/// Checks the outputs for the point (3, 4) besides its position, and that the draw verifies.
#[track_caller]
fn check(sandbox: &Sandbox, case: &str, mut expected: Value) {
    sandbox.capture(program("outputs"), case).success();
    let printed = sandbox.vertrace("vertices t.vtrace --draw 0 --stage output --format jsonl").success();
    expected["gl_Position"] = json!([3.0, 4.0, 0.0, 10.0]);
    assert_eq!((&printed.rows()[1]["attributes"], &printed.stderr[..]), (&expected, ""), "{case}");
    assert_eq!(sandbox.json("replay t.vtrace --verify")[0]["compared"], 1, "{case}");
}

fn scaled() -> Value {
    json!({"a": [30.0, 40.0]})
}

fn built_ins() -> Value {
    json!({
        "a": [30.0, 40.0], "gl_FrontColor": [0.375, 0.5, 0.0, 1.0], "gl_TexCoord[2]": [3.0, 4.0, 3.0, 4.0],
        "gl_FogFragCoord": [4.0], "gl_PointSize": [3.0],
    })
}

fn check_every_way_to_write_a_shader(sandbox: &Sandbox) {
    for case in ["plain", "objects", "reused", "included", "pipeline", "binary", "own_feedback", "subroutine"]
    {
        check(sandbox, case, scaled());
    }
    check(sandbox, "old", built_ins());
    check(sandbox, "macros", json!({"a": [30.0, 40.0], "b": [3.0]}));
    let parts = json!({
        "s.x": [3.0], "s.y": [3, 4], "Named.n": [3.0, 4.0], "Named.list": [4.0, 10.0], "id": [1],
        "gl_ClipDistance": [-3.0],
    });
    check(sandbox, "blocks", parts);
    let column =
        |first: i32, step: i32| (0..48).map(|at| f64::from(first + step * (at / 4))).collect::<Vec<_>>();
    check(sandbox, "wide", json!({"a": column(3, 1), "b": column(4, -1), "d": [3.1, 4.1]}));
}

#[test]
fn every_shader_that_the_program_could_compile_shows_its_outputs() {
    check_every_way_to_write_a_shader(&Sandbox::new());
}

#[test]
fn a_driver_that_enforces_gl_per_vertex_shows_the_same() {
    check_every_way_to_write_a_shader(&enforcing_per_vertex());
}

#[test]
fn a_byte_order_mark_is_no_obstacle_where_the_driver_takes_it() {
    check(&enforcing_per_vertex(), "es_marked", scaled());
}

#[test]
fn a_driver_that_gives_exactly_an_old_version_shows_the_same() {
    check(&with_variables(&[("MESA_GL_VERSION_OVERRIDE", "3.3")]), "plain", scaled());
    let no_objects = ("MESA_EXTENSION_OVERRIDE", "-GL_ARB_transform_feedback2");
    check(&with_variables(&[("MESA_GL_VERSION_OVERRIDE", "3.3"), no_objects]), "plain", scaled());
    let glsl_120 = ("MESA_GLSL_VERSION_OVERRIDE", "120");
    check(&with_variables(&[("MESA_GL_VERSION_OVERRIDE", "2.1"), glsl_120, no_objects]), "old", built_ins());
}

#[test]
fn gles_shows_its_outputs_and_indexed_draws_without_geometry_shaders() {
    for version in ["3.0", "3.1"] {
        let sandbox = exact_gles(version);
        check(&sandbox, "es_strings", scaled());
        check(&sandbox, "es_100", scaled());
        sandbox.capture(program("outputs"), "es_indexed").success();
        assert_eq!(sandbox.json("replay t.vtrace --verify")[0]["compared"], 2);
        for draw in 0..2 {
            let rows = sandbox.json(&format!("vertices t.vtrace --draw {draw} --stage output"));
            let shown = |row: &Value| json!([row["attributes"]["gl_Position"][0], row["attributes"]["a"]]);
            let instance = |id: f64| {
                [
                    json!([5.0, [2.0, id]]),
                    json!([1.0, [0.0, id]]),
                    json!([null, null]),
                    json!([5.0, [2.0, id]]),
                ]
            };
            assert_eq!(rows.iter().map(shown).collect::<Vec<_>>(), [instance(0.0), instance(1.0)].concat());
        }
    }
}

#[test]
fn spir_v_shows_its_outputs_with_its_specialization() {
    let sandbox = Sandbox::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs/outputs.vert");
    run(sandbox.command("glslangValidator").args(["-G", source])).success();
    check(&sandbox, "spirv", json!({"a": [60.0, 80.0], "Block.id": [1], "Block.m": [3.0, 4.0, -3.0, -4.0]}));
}

#[test]
fn outputs_that_never_had_a_value_are_left_out_and_named() {
    for sandbox in [Sandbox::new(), enforcing_per_vertex()] {
        sandbox.capture(program("outputs"), "dropped").success();
        let printed = sandbox.vertrace("vertices t.vtrace --draw 0 --stage output --format jsonl").success();
        assert_eq!(
            printed.rows()[1]["attributes"],
            json!({"gl_Position": [3.0, 4.0, 0.0, 10.0], "a": [30.0, 40.0]})
        );
        assert!(printed.stderr.contains("`b`, `c` are left out"), "{}", printed.stderr);
    }
}

#[test]
fn require_draws_makes_nothing_compared_a_failure() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("outputs"), "no_draw").success();
    sandbox.vertrace("replay t.vtrace --verify").success();
    sandbox.vertrace("replay t.vtrace --verify --require-draws").fails_with("no draw was compared");
    sandbox.capture(program("outputs"), "plain").success();
    sandbox.vertrace("replay t.vtrace --verify --require-draws").success();

    // There is a draw, and no transform feedback to compare it with.
    let gles_2 = exact_gles("2.0");
    gles_2.capture(program("outputs"), "es_100").success();
    gles_2.vertrace("replay t.vtrace --verify --require-draws").fails_with("no draw was compared");
}
