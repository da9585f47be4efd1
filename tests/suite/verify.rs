//! `replay --verify`: the fetch core against the driver.

use std::collections::BTreeSet;

use serde_json::json;
use vertrace_formats::record::{Destination, Note};

use crate::pieces::{self, Piece};
use crate::support::{Sandbox, program};
use crate::zoo::getter_faults;

#[test]
fn five_thousand_random_draws_differ_only_by_llvmpipes_four_departures() {
    let sandbox = Sandbox::new();
    let printed = sandbox.capture(program("random_draws"), "1 5000").success().rows();
    assert_eq!(getter_faults(&sandbox, &printed), [""; 0]);
    let mut differences = sandbox.vertrace("replay t.vtrace --verify --format jsonl").exits_with(1).rows();
    let verdict = differences.pop().unwrap();
    assert!(verdict["compared"].as_u64().unwrap() >= 5000, "{verdict}");
    assert_eq!((&verdict["not_compared"], &verdict["undefined_values"]), (&json!(0), &json!(0)), "{verdict}");
    let named: BTreeSet<&str> =
        differences.iter().map(|it| it["departure"].as_str().unwrap_or_else(|| panic!("{it}"))).collect();
    let known = [
        "fixed-divided-by-65535",
        "snorm-minimum-not-clamped",
        "uint-read-as-signed",
        "unorm32-low-bits-lost",
    ];
    assert_eq!(named, known.into());
}

#[test]
fn a_difference_gives_its_place_and_both_values() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("zoo_gles"), "3").success();
    // The trace now claims the older formula for signed bytes, which the driver does not use.
    let mut pieces = pieces::read(&sandbox.path("t.vtrace"));
    for piece in &mut pieces {
        match piece {
            Piece::Note(Note::Driver(driver)) => driver.version = (2, 0),
            Piece::Bytes(Destination::Client { .. }, bytes) if bytes.len() == 4 && bytes[0] == 0x81 => {
                *bytes = vec![0, 0, 0, 127]
            }
            _ => {}
        }
    }
    pieces::write(&sandbox.path("older.vtrace"), &pieces).unwrap();
    let found = sandbox.vertrace("replay older.vtrace --verify --format jsonl").exits_with(1).rows();
    // The fewest digits that give the float nearest to 1/255.
    let least = 0.003921569;
    let expected = json!({
        "kind": "difference", "draw": 0, "instance": 0, "vertex": 0, "attribute": "v", "count": 1,
        "expected": [least, least, least, 1.0], "actual": [0.0, 0.0, 0.0, 1.0],
        "departure": "snorm-formula-of-another-version",
    });
    assert_eq!(found[0], expected);
}

#[test]
fn a_fault_of_the_driver_that_is_no_known_departure_is_unexplained() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("driver_faults"), "").success();
    let mut found = sandbox.vertrace("replay t.vtrace --verify --format jsonl").exits_with(1).rows();
    assert_eq!(found.pop().unwrap()["differing"], 4);
    let found: Vec<_> = found
        .iter()
        .map(|it| json!([it["draw"], it["attribute"], it["expected"], it["actual"], it["departure"]]))
        .collect();
    let expected = json!([
        [1, "gl_Color", [1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 1.0], null],
        [3, "gl_Normal", [0.0, 0.1, 0.0], [1.0, 0.0, 0.0], null],
        [4, "v", [1.0], [2.0], null],
        [5, null, [2], [1], null],
    ]);
    assert_eq!(json!(found), expected);
}

#[test]
fn draws_for_selection_or_feedback_or_with_a_refused_call_in_them_are_compared() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("unseen"), "").success();
    let verdict = sandbox.json("replay t.vtrace --verify").remove(0);
    assert_eq!(json!([verdict["compared"], verdict["differing"], verdict["not_compared"]]), json!([4, 0, 0]));
    for draw in 0..4 {
        let rows = sandbox.json(&format!("vertices t.vtrace --draw {draw} --stage output"));
        assert_eq!(rows[0]["attributes"]["gl_Position"], json!([f64::from(draw + 2), 0.0, 0.0, 1.0]));
    }
    assert!(sandbox.vertrace("replay t.vtrace --snapshots frames").success().stderr.contains("is black"));
}
