//! What a driver draws is shown as drawn, whatever a strict reading of GL or its version number says.

use serde_json::Value;

use crate::support::{Sandbox, program};

fn floats(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// `kind` is a `Kind` of `common.h`.
fn compare_with_the_driver(sandbox: &Sandbox, kind: &str) {
    let received = sandbox.capture(program("lenient"), kind).success().rows();
    let draws = sandbox.json("draws t.vtrace");
    assert_eq!((received.len(), draws.len()), (6, 6));
    for (number, (draw, received)) in draws.iter().zip(received).enumerate() {
        assert_eq!(draw["refused"], Value::Null);
        let rows = sandbox.json(&format!("vertices t.vtrace --draw {number}"));
        assert_eq!(floats(&rows[0]["attributes"]["v"]), floats(&received), "draw {number}");
    }
    assert_eq!(sandbox.json("info t.vtrace")[0]["refused_calls"], 0);
}

#[test]
fn in_a_core_context() {
    let sandbox = Sandbox::new();
    compare_with_the_driver(&sandbox, "1");
    let verdict = sandbox.json("replay t.vtrace --verify").remove(0);
    assert_eq!((&verdict["compared"], &verdict["differing"]), (&6.into(), &0.into()));
}

#[test]
fn in_gles() {
    compare_with_the_driver(&Sandbox::new(), "4");
}

#[test]
fn with_exactly_the_version_that_was_asked_for() {
    let mut sandbox = Sandbox::new();
    sandbox.set("MESA_GL_VERSION_OVERRIDE", "3.3");
    compare_with_the_driver(&sandbox, "1");
}
