//! Invalidated bytes are undefined (GL 4.6, 6.3 and 6.5), and `check` names the call that made them so.

use serde_json::Value;

use crate::support::{Sandbox, program};

/// The way in `invalidation.c`, the six vertices with `-` for an undefined one, and the call to blame.
const CASES: &[(&str, &str, Option<&str>)] = &[
    ("map_buffer", "--23--", Some("glMapBufferRange")),
    ("map_range", "012345", None),
    ("unflushed", "012-45", Some("glMapBufferRange")),
    ("named", "0-----", Some("glMapNamedBufferRange")),
    ("data", "------", Some("glInvalidateBufferData")),
    ("rewritten", "012345", None),
    ("sub_data", "0--345", Some("glInvalidateBufferSubData")),
    ("copied", "01234-", Some("glInvalidateBufferSubData")),
    ("persistent", "0123--", Some("glInvalidateBufferData")),
];

fn vertices(sandbox: &Sandbox, trace: &str) -> String {
    let digit =
        |row: &Value| row["attributes"]["v"][0].as_f64().map_or("-".into(), |value| value.to_string());
    sandbox.json(&format!("vertices {trace} --draw 0")).iter().map(digit).collect()
}

#[track_caller]
fn assert_blames(sandbox: &Sandbox, command: &str) {
    let findings = sandbox.vertrace("check t.vtrace --format jsonl").exits_with(1).rows();
    let call = sandbox.json(&format!("calls t.vtrace --grep {command}")).remove(0);
    let [finding] = &findings[..] else { panic!("{findings:?}") };
    assert_eq!((&finding["rule"], &finding["call"]), (&"unwritten-bytes".into(), &call["call"]));
    assert!(finding["message"].as_str().unwrap().contains("invalidated"), "{finding}");
}

#[test]
fn each_way_leaves_its_vertices_undefined() {
    let sandbox = Sandbox::new();
    for &(way, expected, blamed) in CASES {
        sandbox.capture(program("invalidation"), way).success();
        assert_eq!(vertices(&sandbox, "t.vtrace"), expected, "{way}");
        match blamed {
            Some(command) => assert_blames(&sandbox, command),
            None => assert_eq!(sandbox.vertrace("check t.vtrace").success().stdout, "", "{way}"),
        }
    }
}

#[test]
fn indices_can_be_invalidated_too() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("invalidation"), "indices").success();
    assert_blames(&sandbox, "glInvalidateBufferSubData");
}

#[test]
fn they_stay_undefined_in_a_trimmed_trace() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("invalidation"), "sub_data").success();
    sandbox.vertrace("trim t.vtrace --draws 0..1 -o trimmed.vtrace").success();
    assert_eq!(vertices(&sandbox, "trimmed.vtrace"), "0--345");
}
