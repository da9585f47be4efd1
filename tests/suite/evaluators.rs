//! Evaluator meshes are draws, with the vertices that the driver computes.

use serde_json::{Value, json};

use crate::support::{Sandbox, program};

/// In the order in which `evaluators.c` prints them, four numbers each.
const ATTRIBUTES: [&str; 4] = ["gl_Vertex", "gl_Normal", "gl_Color", "gl_MultiTexCoord0"];

fn column(sandbox: &Sandbox, draw: usize, attribute: &str) -> Vec<Value> {
    let rows = sandbox.json(&format!("vertices t.vtrace --draw {draw}"));
    let cell =
        |row: &Value| if row["restart"] == true { json!("|") } else { row["attributes"][attribute].clone() };
    rows.iter().map(cell).collect()
}

#[test]
fn their_values_are_the_drivers() {
    let sandbox = Sandbox::new();
    let printed = sandbox.capture(program("evaluators"), "").success().rows();
    // Only what a map gives: Mesa loses the current values among evaluated vertices.
    let mapped: [&[usize]; 4] = [&[0, 1, 3], &[0, 2], &[0, 1, 3], &[0]];
    assert_eq!(printed.len(), mapped.len());
    for (draw, received) in printed.iter().enumerate() {
        let received = received.as_array().unwrap();
        for &attribute in mapped[draw] {
            let ours = column(&sandbox, draw, ATTRIBUTES[attribute]);
            assert_eq!(ours.len() * 16, received.len(), "draw {draw}");
            for (ours, vertex) in ours.iter().zip(received.chunks(16)) {
                for (ours, drivers) in ours.as_array().unwrap().iter().zip(&vertex[4 * attribute..]) {
                    let error = ours.as_f64().unwrap() - drivers.as_f64().unwrap();
                    assert!(
                        error.abs() < 1e-5,
                        "draw {draw}, {}: {ours}, not {drivers}",
                        ATTRIBUTES[attribute]
                    );
                }
            }
        }
    }
    assert_eq!(column(&sandbox, 3, "gl_Color")[3], json!([0.25, 0.5, 0.75, 1.0]), "the current colour stays");
}

#[test]
fn a_mesh_is_the_strips_that_the_specification_gives() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("evaluators"), "").success();
    let strips = |draw: usize| {
        let point = |cell: Value| {
            cell.as_str().map_or(format!("{:.0}{:.0}", number(&cell[0]), number(&cell[1])), Into::into)
        };
        column(&sandbox, draw, "gl_Vertex").into_iter().map(point).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(strips(4), "00 01 10 11 | 01 02 11 12");
    assert_eq!(strips(5), "00 10 | 01 11 | 00 01 | 10 11");
    assert_eq!(strips(6), "", "with no map for the position");
    let draws = sandbox.json("draws t.vtrace");
    let modes: Vec<&Value> = draws[4..].iter().map(|draw| &draw["mode"]).collect();
    assert_eq!(modes, ["GL_QUAD_STRIP", "GL_LINE_STRIP", "GL_QUAD_STRIP"]);
    assert_eq!(sandbox.vertrace("check t.vtrace").success().stdout, "");
    let verdict = sandbox.vertrace("replay t.vtrace --verify").success();
    assert!((verdict.stdout + &verdict.stderr).contains("evaluator"));
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_default()
}
