//! One program whose trace has every kind of record.

use serde_json::json;

use crate::support::{Sandbox, program};

#[track_caller]
fn assert_points(sandbox: &Sandbox) {
    let points = |draw: u32| {
        let rows = sandbox.json(&format!("vertices t.vtrace --draw {draw}"));
        rows.iter().map(|row| row["attributes"]["point"].clone()).collect::<Vec<_>>()
    };
    let expected = json!([
        [[1.0, 2.0], [3.0, 4.0]],
        [[2.0, 4.0], [6.0, 8.0]],
        [[5.0, 6.0], [7.0, 8.0]],
        [[19000.0, 19000.0], [19001.0, 19001.0]],
        [[19005.0, 19005.0]],
    ]);
    assert_eq!(json!((0..5).map(points).collect::<Vec<_>>()), expected);
}

#[test]
fn its_draws_decode_whether_it_exits_or_dies() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("every_record"), "").success();
    assert_points(&sandbox);
    assert_eq!(sandbox.json("replay t.vtrace --verify")[0]["compared"], 5);

    sandbox.capture(program("every_record"), "die");
    assert_points(&sandbox);
    let last = sandbox.json("calls t.vtrace").pop().unwrap();
    assert_eq!((&last["command"], &last["unfinished"]), (&json!("glCreateShader"), &json!(true)));
}
