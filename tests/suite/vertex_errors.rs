//! The state machine refuses the calls that the driver refuses, with the same error.

use serde_json::Value;
use vertrace_formats::api::enum_name;

use crate::support::{Sandbox, program};

/// `kind` is a `Kind` of `common.h`.
fn compare_with_the_driver(kind: &str) {
    let mut sandbox = Sandbox::new();
    // With glthread, Mesa 22.3 raises no error for a negative `first` in an instanced draw.
    sandbox.set("mesa_glthread", "false");
    let printed = sandbox.capture(program("vertex_errors"), kind).success().stdout;
    let calls = sandbox.json("calls t.vtrace");
    let mut attempts = calls.split(|call| call["command"] == "glGetError");
    let (mut faults, mut refused) = (Vec::new(), 0);
    for line in printed.lines() {
        let (error, attempt) = line.split_once(' ').unwrap();
        let expected = Some(error.parse().unwrap()).filter(|&error| error != 0).map(enum_name);
        // GL keeps the first error.
        let refusal = attempts.next().unwrap().iter().find_map(|call: &Value| call["refused"].as_str());
        if refusal.map(|text| text.split_once(": ").unwrap().0) != expected.as_deref() {
            faults.push(format!("{attempt}: GL says {expected:?}, vertrace {refusal:?}"));
        }
        refused += usize::from(expected.is_some());
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(refused > 250 && printed.lines().count() - refused > 20);
}

#[test]
fn in_a_compatibility_context() {
    compare_with_the_driver("0");
}

#[test]
fn in_a_core_context() {
    compare_with_the_driver("1");
}

#[test]
fn in_gles_1() {
    compare_with_the_driver("2");
}

#[test]
fn in_gles_3() {
    compare_with_the_driver("4");
}
