//! Mapped buffers: the program, the trace and the replay all see the same bytes, and only changes are stored.

use serde_json::{Value, json};
use vertrace_formats::file::{Cursor, Trace};
use vertrace_formats::record::{Destination, Note, Record};

use crate::support::{Sandbox, VERTRACE, build, program, run};

/// The last picture of a replay, as the words of its pixels from the bottom left on.
fn replayed_pixels(sandbox: &Sandbox) -> Vec<u32> {
    let _ = std::fs::remove_dir_all(sandbox.path("pictures"));
    sandbox.vertrace("replay t.vtrace --snapshots pictures").success();
    let files = std::fs::read_dir(sandbox.path("pictures")).unwrap();
    let last = files.map(|file| file.unwrap().path()).max().unwrap();
    let (width, _, bytes) = sandbox.picture(last.to_str().unwrap());
    let pixels = bytes.chunks(3 * width as usize).rev().flat_map(|row| row.chunks(3));
    pixels.map(|pixel| u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0])).collect()
}

fn vertices(sandbox: &Sandbox, draw: usize, attribute: &str) -> Value {
    let rows = sandbox.json(&format!("vertices t.vtrace --draw {draw}"));
    rows.iter().map(|row| row["attributes"][attribute][0].clone()).collect()
}

const KINDS: [&str; 5] = ["coherent", "readable", "barrier", "flushed", "transient"];

/// The program checks its own pixels.
fn write_at_random(sandbox: &Sandbox, kinds: &[&str], seed: u32, option: &str) {
    for kind in kinds {
        let output =
            sandbox.capture(program("mapped_at_random"), &format!("{kind} {seed} {option}")).success();
        let pixels = replayed_pixels(sandbox);
        for line in output.stdout.lines() {
            let numbers: Vec<usize> = line.split(' ').map(|number| number.parse().unwrap()).collect();
            let [draw, pixel, word, is_vertex] = numbers[..] else { panic!("{line}") };
            assert_eq!(pixels[pixel] as usize, word, "{kind}: draw {draw} in replay");
            if is_vertex == 1 && pixel % 20 == 0 {
                assert_eq!(vertices(sandbox, draw, "word"), json!([word]), "{kind}: draw {draw}");
            }
        }
        assert_eq!(output.stdout.lines().count(), 600);
    }
}

#[test]
fn every_write_reaches_every_reader() {
    write_at_random(&Sandbox::new(), &KINDS, 1, "");
}

#[test]
fn writes_of_gl_may_land_late() {
    let mut sandbox = Sandbox::new();
    sandbox.set("mesa_glthread", "true");
    write_at_random(&sandbox, &KINDS, 2, "");
}

#[test]
fn writes_may_go_through_vulkan() {
    let mut sandbox = Sandbox::new();
    sandbox.set("GALLIUM_DRIVER", "zink");
    // Zink 22.3 loses writes through transient mappings, also with no tracer.
    write_at_random(&sandbox, &KINDS[..4], 5, "");
}

#[test]
fn late_writes_are_fetched_and_can_be_undone() {
    let mut sandbox = Sandbox::new();
    sandbox.set("mesa_glthread", "true");
    for memory in ["gl", "gles", "pinned"] {
        sandbox.capture(program("late_write"), memory).success();
        for draw in 0..6 {
            let first = if draw % 2 == 0 { 5.0 } else { 1.0 };
            assert_eq!(vertices(&sandbox, draw, "v"), json!([first, 2.0]), "{memory}: draw {draw}");
        }
        assert_eq!(sandbox.json("replay t.vtrace --verify")[0]["compared"], 6, "{memory}");
    }
}

#[test]
fn the_kernel_need_not_track_writes() {
    write_at_random(&Sandbox::new(), &KINDS, 4, "untracked");
}

const LAST_COLOR: u32 = 0x60_40_20;

#[test]
fn a_program_keeps_its_habits() {
    let mut sandbox = Sandbox::new();
    sandbox.set("LP_NUM_THREADS", "0");
    for scene in ["read", "signals", "pointer", "threads", "fork", "descriptors"] {
        let bare = run(sandbox.command(program("mapping_habits")).arg(scene)).success();
        assert_eq!(sandbox.capture(program("mapping_habits"), scene).success().stdout, bare.stdout);
        assert_eq!(replayed_pixels(&sandbox)[0], LAST_COLOR, "{scene}");
    }
}

#[test]
fn a_killed_program_loses_no_write() {
    let sandbox = Sandbox::new();
    assert!(!sandbox.capture(program("mapping_habits"), "killed").status.success());
    assert_eq!(replayed_pixels(&sandbox)[0], LAST_COLOR);
}

#[test]
fn a_mapping_outlives_the_recording() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(VERTRACE);
    command.args("capture --frames 1 -o t.vtrace --".split(' ')).arg(program("mapping_habits")).arg("frames");
    run(&mut command).success();
    assert_eq!(sandbox.json("info t.vtrace")[0]["frames"], 1);
    assert_eq!(replayed_pixels(&sandbox)[0], LAST_COLOR);
}

/// The offset and the length of each write through a mapping in a scene's second frame.
fn stored_writes(scene: &str) -> Vec<(u64, u64)> {
    let sandbox = Sandbox::new();
    sandbox.capture(program("mapping_habits"), scene).success();
    let trace = Trace::open(&sandbox.path("t.vtrace")).unwrap();
    let (mut frames, mut cursor) = (vec![Vec::new()], Cursor::new(&trace));
    let mut look = |record: &Record| match *record {
        Record::Note(Note::Swap(_)) => frames.push(Vec::new()),
        Record::Bytes(Destination::Mapping { offset, .. }, blob) => {
            frames.last_mut().unwrap().push((offset, blob.length))
        }
        _ => {}
    };
    while cursor.advance(|record, _| look(record)).unwrap().is_some() {}
    frames.swap_remove(1)
}

#[test]
fn only_changed_bytes_that_a_draw_can_read_are_stored() {
    assert_eq!(stored_writes("ring"), (1..=50).map(|draw| (draw * 12_000, 16)).collect::<Vec<_>>());
}

#[test]
fn only_changed_bytes_are_stored_again_after_streaming() {
    assert_eq!(stored_writes("stream"), (1..=50).map(|draw| (draw * 4, 4)).collect::<Vec<_>>());
}

#[test]
fn a_write_only_mapping_is_never_read() {
    let mut sandbox = Sandbox::new();
    let driver = build("write_only", "write_only.so", &["-DDRIVER", "-shared", "-fPIC"]);
    sandbox.set("LD_PRELOAD", driver.to_str().unwrap());
    assert_eq!(sandbox.capture(program("write_only"), "").success().stdout, "1\n1\n");
    for draw in 0..3 {
        assert_eq!(vertices(&sandbox, draw, "v"), json!([0, 0x0101_0101]));
    }
}

/// Returns what the program printed, which must be the same under capture.
fn own_work(sandbox: &Sandbox, arguments: &str) -> String {
    let bare = run(sandbox.command(program("own_work")).args(arguments.split_whitespace())).success();
    assert_eq!(sandbox.capture(program("own_work"), arguments).success().stdout, bare.stdout);
    let draws = sandbox.json("draws t.vtrace").len();
    assert_eq!(vertices(sandbox, draws - 2, "v"), json!([0.0, 1.0, 2.0]));
    assert_eq!(vertices(sandbox, draws - 1, "v"), json!([7.0, 6.0]));
    bare.stdout
}

#[test]
fn reading_back_does_not_show_in_gles() {
    own_work(&Sandbox::new(), "gles");
}

#[test]
fn counting_captured_vertices_does_not_show() {
    let sandbox = Sandbox::new();
    let printed = own_work(&sandbox, "");
    let counts = printed.lines().filter_map(|line| line.strip_prefix("vertices ")?.parse().ok());
    let draws = sandbox.json("draws t.vtrace");
    let feedback_draws = draws.iter().filter(|draw| draw["command"] == "glDrawTransformFeedback");
    let found: Vec<i64> = feedback_draws.map(|draw| draw["vertices"].as_i64().unwrap_or(-1)).collect();
    assert_eq!(found, counts.collect::<Vec<i64>>());
    let omitted = &sandbox.json("info t.vtrace")[0]["omitted"];
    assert!(omitted[0].as_str().unwrap().contains("glDrawTransformFeedback"), "{omitted}");
}
