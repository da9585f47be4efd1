//! `diff`, on versions of `two_versions.c`.

use serde_json::{Value, json};

use crate::support::{Sandbox, demo, program};

/// With the plain version in `old.vtrace`, and the changed one in `t.vtrace`.
fn versions(changes: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.capture(program("two_versions"), if changes.contains("long") { "long" } else { "" }).success();
    std::fs::rename(sandbox.path("t.vtrace"), sandbox.path("old.vtrace")).unwrap();
    sandbox.capture(program("two_versions"), changes).success();
    sandbox
}

fn changes(sandbox: &Sandbox, options: &str, keys: &str) -> Value {
    let output =
        sandbox.vertrace(&format!("diff old.vtrace t.vtrace --format jsonl {options}")).exits_with(1);
    output.rows().iter().map(|row| keys.split(' ').map(|key| row[key].clone()).collect::<Value>()).collect()
}

#[test]
fn other_names_are_no_difference() {
    let output = versions("renamed").vertrace("diff old.vtrace t.vtrace").success();
    assert_eq!(output.stdout, "no differences in 12 draws\n");
}

#[test]
fn a_changed_field_is_named_once_and_explains_its_vertices() {
    for (change, expected) in [
        ("stride", json!([["weight", "stride", 16, 20, [4, 10]]])),
        ("first", json!([[null, "first", 0, 1, [5, 11]]])),
    ] {
        assert_eq!(changes(&versions(change), "", "attribute field old new new_draws"), expected);
    }
    let rows = changes(&versions("offset"), "", "attribute field old new count");
    assert_eq!(rows, json!([["weight", "offset", 8, 12, 12]]));
}

#[test]
fn draws_are_paired_around_those_that_came_and_went() {
    let rows = changes(&versions("renamed removed added moved"), "", "change old_draws new_draws");
    assert_eq!(rows, json!([["removed", [1], []], ["vertices", [8], [7]], ["added", [], [10]]]));
}

#[test]
fn a_removed_draw_is_not_paired_with_another_in_the_further_frames_of_a_longer_run() {
    let rows = changes(&versions("more"), "", "change old_draws count");
    assert_eq!(rows, json!([["removed", [11], 1], ["added", [], 12]]));
}

#[test]
fn traces_too_long_to_weigh_every_pair_are_aligned_too() {
    let rows = changes(&versions("long removed late"), "", "change count attribute");
    assert_eq!(rows, json!([["removed", 1, null], ["vertices", 6, "position"]]));
    // No draw is as it was, so only their kinds are left to go by.
    let rows = changes(&versions("long drift added"), "--tolerance 0.5", "change new_draws");
    assert_eq!(rows, json!([["added", [11]]]));
}

#[test]
fn vertices_are_given_with_the_first_and_the_largest_difference() {
    let sandbox = versions("moved");
    let sample = |vertex: u32, old: [f32; 2], new: [f32; 2], difference: f64| json!({ "old_draw": 8, "new_draw": 8, "instance": 0, "vertex": vertex, "old": old, "new": new, "difference": difference });
    let (small, large) =
        (sample(1, [136.0, 137.0], [136.25, 137.0], 0.25), sample(2, [140.0, 141.0], [140.0, 139.0], 2.0));
    let keys = "attribute vertices first largest";
    assert_eq!(changes(&sandbox, "", keys), json!([["position", 2, small, large]]));
    assert_eq!(changes(&sandbox, "--tolerance 0.25", keys), json!([["position", 1, large, large]]));
    sandbox.vertrace("diff old.vtrace t.vtrace --tolerance 2").success();

    let text = sandbox.vertrace("diff old.vtrace t.vtrace").exits_with(1).stdout;
    assert!(text.contains("largest: draw 8, vertex 2: (140.0, 141.0) → (140.0, 139.0), by 2.0"), "{text}");
    let table = sandbox.vertrace("diff old.vtrace t.vtrace --format csv").exits_with(1).stdout;
    assert!(table.starts_with("change,old_draws,") && table.lines().count() == 2, "{table}");
}

#[test]
fn the_demo_differs_from_its_fix_in_one_field() {
    let sandbox = Sandbox::new();
    sandbox.capture(demo(), "").success();
    std::fs::rename(sandbox.path("t.vtrace"), sandbox.path("old.vtrace")).unwrap();
    sandbox.capture(demo(), "--fixed").success();
    assert_eq!(
        changes(&sandbox, "", "label attribute field old new"),
        json!([["ring", "position", "stride", 12, 24]])
    );
}
