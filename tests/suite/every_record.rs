//! One program whose trace has every kind of record.

use serde_json::{Value, json};

use crate::support::{Sandbox, program};

/// What the program gives its first five draws.
pub(crate) fn given_points() -> Value {
    json!([
        [[1.0, 2.0], [3.0, 4.0]],
        [[2.0, 4.0], [6.0, 8.0]],
        [[5.0, 6.0], [7.0, 8.0]],
        [[19000.0, 19000.0], [19001.0, 19001.0]],
        [[19005.0, 19005.0]],
    ])
}

pub(crate) fn points(sandbox: &Sandbox, trace: &str, draws: impl Iterator<Item = u32>) -> Value {
    let of = |draw: u32| sandbox.json(&format!("vertices {trace} --draw {draw}"));
    draws
        .map(|draw| of(draw).iter().map(|row| row["attributes"]["point"].clone()).collect::<Value>())
        .collect()
}

#[test]
fn its_draws_decode_whether_it_exits_or_dies() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("every_record"), "").success();
    assert_eq!(points(&sandbox, "t.vtrace", 0..5), given_points());
    assert_eq!(sandbox.json("replay t.vtrace --verify")[0]["compared"], 5);
    let child = sandbox.json("info t.2.vtrace").remove(0);
    assert!(child["omitted"][0].as_str().unwrap().contains("the parent of a fork"), "{child}");

    sandbox.capture(program("every_record"), "die");
    assert_eq!(points(&sandbox, "t.vtrace", 0..5), given_points());
    let last = sandbox.json("calls t.vtrace").pop().unwrap();
    assert_eq!((&last["command"], &last["unfinished"]), (&json!("glCreateShader"), &json!(true)));
}
