//! The zoo: programs that say beside each draw what the specification makes of it. See `zoo.h`.

use serde_json::{Value, json};
use vertrace_formats::api::{enum_name, gl};

use crate::support::{Sandbox, VERTRACE, program, run};

/// Whether a component or a list of them is as `EXPECT` wrote it.
fn agrees(expected: &Value, actual: &Value) -> bool {
    let quotient = expected.as_str().and_then(|text| text.split_once('/'));
    match (expected, actual, quotient) {
        (_, Value::Number(actual), Some((above, below))) => {
            let exact = above.parse::<f64>().unwrap() / below.parse::<f64>().unwrap();
            actual.to_string().parse::<f32>().unwrap() == exact as f32
        }
        (Value::Array(expected), Value::Array(actual), _) => {
            expected.len() == actual.len() && expected.iter().zip(actual).all(|(a, b)| agrees(a, b))
        }
        (Value::Number(_), Value::Array(_), _) => agrees(&json!([expected]), actual),
        (Value::Number(_), Value::Number(_), _) => expected.as_f64() == actual.as_f64(),
        _ => expected == actual,
    }
}

/// What `EXPECT` calls `key`, from a row of `draws` and the rows of `vertices`.
fn observe(key: &str, draw: &Value, rows: &[Value]) -> Value {
    let cell = |row: &Value| match key {
        _ if row["restart"] == true => json!("restart"),
        "index" | "instance" => row[key].clone(),
        _ => row["attributes"].get(key).cloned().unwrap_or(json!("no such attribute")),
    };
    match key {
        "refused" => json!(draw["refused"].as_str().and_then(|text| text.split(':').next())),
        "names" => rows[0]["attributes"].as_object().unwrap().keys().cloned().collect(),
        _ => rows.iter().map(cell).collect(),
    }
}

/// Compares `layout` with the lines that `print_getters` printed, and says where they differ.
pub(crate) fn getter_faults(sandbox: &Sandbox, printed: &[Value]) -> Vec<String> {
    let printed: Vec<&Value> = printed.iter().filter(|line| line.get("getters").is_some()).collect();
    let mut faults = Vec::new();
    for lines in printed.chunk_by(|a, b| a["draw"] == b["draw"]) {
        let draw = &lines[0]["draw"];
        let layout = sandbox.json(&format!("layout t.vtrace --draw {draw}"));
        for getters in lines.iter().map(|line| line["getters"].as_object().unwrap()) {
            let row = layout.iter().find(|row| row["location"] == getters["location"]).unwrap();
            for (field, given) in getters {
                let number = given.as_u64().unwrap_or_default();
                let expected = match field.as_str() {
                    "type" => json!(enum_name(number as u32)),
                    "size" if row["bgra"] == true => json!((number == u64::from(gl::BGRA)).then_some(4)),
                    _ if row[field].is_boolean() => json!(number != 0),
                    _ => given.clone(),
                };
                if row[field] != expected {
                    faults.push(format!("draw {draw}: the driver's {field} is {expected}, in {row}"));
                }
            }
        }
    }
    faults
}

/// Checks every draw, then has `--verify` compare all but `not_compared` of them with the driver.
#[track_caller]
fn visit(sandbox: &Sandbox, name: &str, arguments: &str, not_compared: u64) {
    let printed = sandbox.capture(program(name), arguments).success().rows();
    let expectations: Vec<&Value> = printed.iter().filter(|line| line.get("expect").is_some()).collect();
    let draws = sandbox.json("draws t.vtrace");
    assert!(!draws.is_empty());
    assert_eq!(draws.len(), expectations.len());
    let mut faults = getter_faults(sandbox, &printed);
    for (number, (draw, line)) in draws.iter().zip(expectations).enumerate() {
        let rows = sandbox.json(&format!("vertices t.vtrace --draw {number}"));
        for (key, expected) in line["expect"].as_object().unwrap() {
            let actual = observe(key, draw, &rows);
            if !agrees(expected, &actual) {
                faults.push(format!(
                    "{name}.c:{}: draw {number}: {key} is {actual}, not {expected}",
                    line["line"]
                ));
            }
        }
    }
    let mut differences = sandbox.vertrace("replay t.vtrace --verify --format jsonl").rows();
    let verdict = differences.pop().expect("--verify gives a verdict");
    faults.extend(differences.iter().filter(|it| it["departure"].is_null()).map(Value::to_string));
    if verdict["not_compared"] != not_compared || verdict["compared"] != draws.len() as u64 - not_compared {
        faults.push(verdict.to_string());
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn formats_given_by_pointer_calls() {
    visit(&Sandbox::new(), "zoo_formats", "pointer", 0);
}

#[test]
fn formats_given_by_format_calls() {
    visit(&Sandbox::new(), "zoo_formats", "format", 0);
}

#[test]
fn formats_given_by_direct_state_access() {
    visit(&Sandbox::new(), "zoo_formats", "direct", 0);
}

#[test]
fn bindings_aliases_and_shared_or_deleted_buffers() {
    visit(&Sandbox::new(), "zoo_state", "", 0);
}

#[test]
fn current_values() {
    visit(&Sandbox::new(), "zoo_current", "", 0);
}

#[test]
fn locations() {
    visit(&Sandbox::new(), "zoo_locations", "", 0);
}

#[test]
fn draw_calls_and_restart() {
    visit(&Sandbox::new(), "zoo_draws", "", 0);
}

#[test]
fn fixed_function_arrays_immediate_mode_and_lists() {
    // Two draws are made while a list is compiled.
    visit(&Sandbox::new(), "zoo_legacy", "", 2);
}

#[test]
fn gles_1() {
    // GLES has transform feedback from version 3 on.
    visit(&Sandbox::new(), "zoo_gles", "1", 2);
}

#[test]
fn gles_2() {
    let mut sandbox = Sandbox::new();
    // With glthread, Mesa 22.3 raises an error in the bare program, for a call of its own that GLES 2 lacks.
    sandbox.set("mesa_glthread", "false");
    sandbox.set("MESA_GLES_VERSION_OVERRIDE", "2.0");
    visit(&sandbox, "zoo_gles", "2", 3);
}

#[test]
fn gles_3() {
    visit(&Sandbox::new(), "zoo_gles", "3", 0);
}

#[test]
fn sources_of_bytes() {
    visit(&Sandbox::new(), "zoo_bytes", "", 0);
}

#[test]
fn fetches_outside_a_buffer_and_refused_calls() {
    // Two draws are refused, and one has indices past their buffer.
    let sandbox = Sandbox::new();
    visit(&sandbox, "zoo_outside", "", 3);
    assert!(sandbox.vertrace("vertices t.vtrace --draw 1").success().stdout.contains("(out of range)"));
}

#[test]
fn an_array_whose_buffer_was_deleted_has_no_values() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("zoo_outside"), "detached");
    assert!(sandbox.vertrace("vertices t.vtrace --draw 12").success().stdout.contains("(no buffer)"));
    assert!(sandbox.vertrace("layout t.vtrace --draw 12").success().stdout.contains("deleted buffer 1"));
}

#[test]
fn glxgears_shows_the_vertices_of_its_display_lists() {
    let sandbox = Sandbox::with_display();
    let arguments = "capture -o t.vtrace --frames 2 --quit -- glxgears".split(' ');
    run(sandbox.command("timeout").args(["120", VERTRACE]).args(arguments));
    // Three gears of six parts: two faces, two sides of the teeth, their rim, and the hole.
    let draws = sandbox.json("draws t.vtrace --frame 1");
    assert_eq!(draws.len(), 18);
    assert!(draws.iter().all(|draw| draw["list"].is_u64()));
    // The first gear is 1 wide, with 20 teeth 0.7 deep on a radius of 4, and a hole of radius 1.
    let face = sandbox.json(&format!("vertices t.vtrace --draw {}", draws[0]["draw"]));
    assert_eq!(face.len(), 4 * 20 + 2);
    for (row, radius) in face.iter().zip([1.0, 3.65].into_iter().cycle()) {
        let [x, y, z] = [0, 1, 2].map(|at| row["attributes"]["gl_Vertex"][at].as_f64().unwrap());
        assert!((x.hypot(y) - radius).abs() < 1e-5 && z == 0.5, "{row}");
        assert_eq!(row["attributes"]["gl_Normal"], json!([0.0, 0.0, 1.0]));
    }
    let verdict = &sandbox.json("replay t.vtrace --verify")[0];
    assert_eq!((&verdict["compared"], &verdict["differing"]), (&json!(36), &json!(0)));
}
