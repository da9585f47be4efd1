//! `trim --frames`, `trim --draws --picture` and `capture --last`: a slice shows what the program showed.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use vertrace_convert::slice::{self, Point, Purpose, Request};
use vertrace_formats::FrameNumber;
use vertrace_formats::file::Trace;

use crate::support::{Sandbox, VERTRACE, build, program, run};

const READ_BACK: &str = "read back from a replay on";

fn captured(scene: &str, frames: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.capture(program("pasts"), &format!("{scene} {frames}")).success();
    sandbox
}

fn info(sandbox: &Sandbox, trace: &str) -> Value {
    sandbox.json(&format!("info {trace}")).remove(0)
}

/// One frame of a replay that has nothing to warn of.
#[track_caller]
fn replayed(sandbox: &Sandbox, trace: &str, frame: u64) -> Vec<u8> {
    let _ = fs::remove_dir_all(sandbox.path("frames"));
    let arguments = format!("replay {trace} --snapshots frames --frames {frame}..{}", frame + 1);
    let said = sandbox.vertrace(&arguments).success().stderr;
    assert!(!said.contains("skipped") && !said.contains("does not"), "{said}");
    sandbox.picture(&format!("frames/frame-{frame:06}.png")).2
}

/// What the program read from its own driver.
fn shown(sandbox: &Sandbox) -> Vec<u8> {
    let pixels = fs::read(sandbox.path("shown-0.rgb")).unwrap();
    assert!(pixels.chunks(3).any(|pixel| pixel != &pixels[..3]), "the scene shows nothing");
    pixels
}

/// Cuts out the last frame as `cut.vtrace`, and returns what `trim` said and how many calls it kept.
#[track_caller]
fn cut_last(sandbox: &Sandbox, trace: &str, frames: u64) -> (String, u64) {
    let arguments = format!("trim {trace} --frames {}..{frames} -o cut.vtrace", frames - 1);
    let said = sandbox.vertrace(&arguments).success().stderr;
    let info = info(sandbox, "cut.vtrace");
    assert_eq!((&info["frames"], &info["refused_calls"]), (&1.into(), &0.into()));
    (said, info["calls"].as_u64().unwrap())
}

fn without_driver(sandbox: &mut Sandbox) {
    sandbox.set("__EGL_VENDOR_LIBRARY_FILENAMES", "absent.json");
}

/// The slice has only calls of the program's, so on each driver it shows what the whole trace shows there.
#[track_caller]
fn needs_no_driver(scene: &str, old_draws: u64) {
    let (mut sandbox, frames) = (captured(scene, 400), 400);
    let mut bare = Sandbox::new();
    without_driver(&mut bare);
    let (said, calls) = cut_last(&bare, sandbox.path("t.vtrace").to_str().unwrap(), frames);
    assert!(said.lines().count() == 1 && calls < 1000, "{said}");
    fs::copy(bare.path("cut.vtrace"), sandbox.path("cut.vtrace")).unwrap();
    assert_eq!(info(&sandbox, "cut.vtrace")["source"]["set_up_draws"], old_draws);
    assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox));
    sandbox.set("GALLIUM_DRIVER", "softpipe");
    assert!(replayed(&sandbox, "cut.vtrace", 0) == replayed(&sandbox, "t.vtrace", frames - 1));
}

/// Returns the sandbox with the slice that llvmpipe made.
#[track_caller]
fn is_read_back_on_llvmpipe(scene: &str, frames: u64) -> Sandbox {
    let sandbox = captured(scene, frames);
    let (said, calls) = cut_last(&sandbox, "t.vtrace", frames);
    assert!(said.contains(READ_BACK) && !said.contains("is kept") && calls < 1000, "{calls} calls: {said}");
    assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox));
    sandbox
}

#[track_caller]
fn is_read_back(scene: &str, frames: u64) {
    let mut sandbox = is_read_back_on_llvmpipe(scene, frames);
    sandbox.set("GALLIUM_DRIVER", "softpipe");
    // The two drivers may differ in the edges and the last bit of what the frame itself draws.
    let (carried, shown) = (replayed(&sandbox, "cut.vtrace", 0), shown(&sandbox));
    let far_off = carried.iter().zip(&shown).filter(|(a, b)| a.abs_diff(**b) > 8).count();
    assert!(far_off < shown.len() / 200, "{far_off}");
    let (said, calls) = cut_last(&sandbox, "t.vtrace", frames);
    assert!(said.contains("softpipe") && calls < 1000, "{calls} calls: {said}");
    assert!(replayed(&sandbox, "cut.vtrace", 0) == replayed(&sandbox, "t.vtrace", frames - 1));
}

#[test]
fn a_texture_that_was_rendered_once_keeps_its_draws() {
    needs_no_driver("once", 150);
}

#[test]
fn targets_that_each_frame_fills_need_no_old_draws() {
    needs_no_driver("overdrawn", 0);
}

#[test]
fn display_lists_leave_their_settings_without_their_draws() {
    // Compiling list 2 ran list 1.
    needs_no_driver("lists", 1);
}

#[test]
fn names_are_used_again_and_outlived() {
    needs_no_driver("names", 2);
}

#[test]
fn mapped_buffers_come_from_the_trace() {
    needs_no_driver("mapped", 0);
    needs_no_driver("persistent", 0);
}

#[test]
fn frame_2000_of_a_ping_pong_takes_under_1000_calls() {
    is_read_back("ping_pong", 2001);
}

#[test]
fn images_that_build_up_are_read_back() {
    for scene in ["surface_gl", "ping_pong_half", "nearly_overdrawn", "texels"] {
        is_read_back(scene, 400);
    }
}

#[test]
fn a_buffer_that_builds_up_is_read_back() {
    is_read_back("feedback", 200);
    // Softpipe has no GL 4.3.
    is_read_back_on_llvmpipe("storage", 200);
}

#[test]
fn a_matrix_that_builds_up_is_read_back() {
    is_read_back("turning", 1200);
}

#[test]
fn several_contexts_share_an_image() {
    is_read_back("contexts", 200);
}

#[test]
fn depth_and_stencil_are_read_back() {
    is_read_back("depth", 60);
}

#[test]
fn gles_images_are_read_back() {
    is_read_back("surface_gles", 200);
    is_read_back("ping_pong_gles", 200);
    is_read_back("depth_gles", 60);
}

#[test]
fn every_sample_is_read_back() {
    // Softpipe has no multisampling.
    is_read_back_on_llvmpipe("multisample", 60);
    is_read_back_on_llvmpipe("multisample_gles", 60);
}

#[test]
fn with_no_driver_the_whole_past_is_kept_and_named() {
    let (sandbox, mut bare) = (captured("ping_pong", 100), Sandbox::new());
    without_driver(&mut bare);
    let (said, calls) = cut_last(&bare, sandbox.path("t.vtrace").to_str().unwrap(), 100);
    assert!(said.contains("takes a driver") && said.contains("texture 1") && calls > 100 * 6, "{said}");
    assert!(replayed(&sandbox, bare.path("cut.vtrace").to_str().unwrap(), 0) == shown(&sandbox));
}

#[test]
fn an_apitrace_file_is_sliced() {
    for scene in ["once", "ping_pong", "lists"] {
        let mut sandbox = Sandbox::new();
        let mut apitrace = sandbox.command("apitrace");
        run(apitrace
            .args(["trace", "--api", "egl", "-o", "t.trace"])
            .arg(program("pasts"))
            .args([scene, "100"]))
        .success();
        assert!(cut_last(&sandbox, "t.trace", 100).1 < 1000);
        assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox), "{scene}");
        sandbox.set("GALLIUM_DRIVER", "softpipe");
        cut_last(&sandbox, "t.trace", 100);
        assert!(replayed(&sandbox, "cut.vtrace", 0) == replayed(&sandbox, "t.trace", 99), "{scene}");
    }
}

#[test]
fn a_version_1_trace_is_sliced() {
    let (sandbox, stored) =
        (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/traces/glx.vtrace"));
    fs::copy(stored, sandbox.path("t.vtrace")).unwrap();
    cut_last(&sandbox, "t.vtrace", 3);
    assert!(replayed(&sandbox, "cut.vtrace", 0) == replayed(&sandbox, "t.vtrace", 2));
}

#[test]
fn a_window_keeps_its_size_and_its_samples() {
    let window = build("glx_window", "glx_window", &["-lGL", "-lX11"]);
    for kind in ["resize", "multisample"] {
        let sandbox = Sandbox::with_display();
        sandbox.capture(&window, kind).success();
        sandbox.vertrace("trim t.vtrace --frames 1..3 -o cut.vtrace").success();
        for frame in 0..2 {
            assert!(
                replayed(&sandbox, "cut.vtrace", frame) == replayed(&sandbox, "t.vtrace", frame + 1),
                "{kind}"
            );
        }
    }
}

#[test]
fn one_frame_of_a_stream_is_under_a_hundredth_of_it() {
    let sandbox = captured("stream", 400);
    cut_last(&sandbox, "t.vtrace", 400);
    let size = |name: &str| sandbox.path(name).metadata().unwrap().len();
    assert!(100 * size("cut.vtrace") < size("t.vtrace"));
    assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox));
}

#[test]
fn a_cut_at_any_draw_of_a_frame_keeps_the_picture() {
    let sandbox = captured("lists", 5);
    for row in sandbox.json("draws t.vtrace --frame 4") {
        sandbox
            .vertrace(&format!("trim t.vtrace --draws {}.. --picture -o cut.vtrace", row["draw"]))
            .success();
        assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox), "{row}");
    }
}

#[test]
fn random_calls_keep_their_picture() {
    // The later ones copy pixels that the framebuffer does not have.
    for seed in (0..16).chain([20, 42, 58, 70, 81]) {
        // How llvmpipe's fast path rounds depends on which draws it is given together.
        let mut sandbox = Sandbox::new();
        sandbox.set("LP_PERF", "no_rast_linear");
        sandbox.capture(program("random_pasts"), &format!("{seed} 6")).success();
        let draws = sandbox.json("draws t.vtrace --frame 5");
        for part in ["--frames 5..".into(), format!("--draws {}.. --picture", draws[draws.len() / 2]["draw"])]
        {
            sandbox.vertrace(&format!("trim t.vtrace {part} -o cut.vtrace")).success();
            assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox), "seed {seed}, {part}");
        }
    }
}

#[test]
fn a_range_of_draws_ends_before_the_next() {
    let sandbox = captured("surface_gl", 6);
    sandbox.vertrace("trim t.vtrace --draws 2..4 --picture -o cut.vtrace").success();
    let cut = info(&sandbox, "cut.vtrace");
    assert_eq!(
        (&cut["frames"], &cut["draws"], &cut["source"]["first_draw"]),
        (&2.into(), &4.into(), &2.into())
    );
    assert!(replayed(&sandbox, "cut.vtrace", 1) == replayed(&sandbox, "t.vtrace", 3));
}

#[test]
fn info_names_the_frames_and_a_slice_is_sliced_again() {
    let sandbox = captured("ping_pong", 100);
    sandbox.vertrace("trim t.vtrace --frames 90..100 -o ten.vtrace").success();
    let source = &info(&sandbox, "ten.vtrace")["source"];
    assert_eq!(
        json!([source["first_frame"], source["end_frame"], source["first_draw"]]),
        json!([90, 100, 270])
    );
    assert!(sandbox.vertrace("info ten.vtrace").success().stdout.contains("frames 90 to 99 of its source"));
    assert_eq!(info(&sandbox, "t.vtrace")["source"], Value::Null);
    cut_last(&sandbox, "ten.vtrace", 10);
    assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox));
}

#[test]
fn a_frame_that_is_not_there_leaves_no_file() {
    let sandbox = captured("once", 3);
    sandbox.vertrace("trim t.vtrace --frames 4..5 -o cut.vtrace").fails_with("the trace has frames 0 to 2");
    sandbox
        .vertrace("trim t.vtrace --draws 999.. --picture -o cut.vtrace")
        .fails_with("there is no draw 999");
    sandbox.vertrace("trim t.vtrace --frames 1..2 -o t.vtrace").fails_with("is being read");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}

/// Writes the last of 400 frames as the inspector would, and returns its remarks.
fn inspected(sandbox: &Sandbox) -> String {
    let trace = Trace::open(&sandbox.path("t.vtrace")).unwrap();
    let request = Request { from: Point::Frame(FrameNumber(399)), to: Point::End, purpose: Purpose::Inspect };
    let file = fs::File::create(sandbox.path("cut.vtrace")).unwrap();
    let slice = slice::write(&trace, &request, file, |_| ()).unwrap();
    assert_eq!(slice.to_source(Trace::open(&sandbox.path("cut.vtrace")).unwrap().end), Some(trace.end));
    slice.remarks.concat()
}

#[test]
fn a_slice_to_inspect_is_exact_whether_or_not_old_frames_show() {
    for scene in ["sky", "ping_pong", "surface_gl", "nearly_overdrawn", "contexts", "turning"] {
        let sandbox = captured(scene, 400);
        assert_eq!(inspected(&sandbox).contains("of the last frames"), scene == "sky", "{scene}");
        assert!(replayed(&sandbox, "cut.vtrace", 0) == shown(&sandbox), "{scene}");
    }
}

fn capture_last(sandbox: &Sandbox, frames: u64, scene: &str) -> crate::support::Output {
    let mut command = sandbox.command(VERTRACE);
    command.args(["capture", "--last", &frames.to_string(), "-o", "t.vtrace", "--"]);
    run(command.arg(program("pasts")).args([scene, "100"]))
}

#[test]
fn capture_keeps_the_last_frames() {
    for (last, first) in [(3, json!(97)), (100, Value::Null), (500, Value::Null)] {
        let sandbox = Sandbox::new();
        capture_last(&sandbox, last, "ping_pong").success();
        let (info, frames) = (info(&sandbox, "t.vtrace"), last.min(100));
        assert_eq!(
            json!([info["frames"], info["source"]["first_frame"], info["ending"]]),
            json!([frames, first, "exit"])
        );
        assert!(replayed(&sandbox, "t.vtrace", frames - 1) == shown(&sandbox));
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
    }
}

#[test]
fn capture_keeps_what_was_drawn_before_a_crash() {
    use std::os::unix::process::ExitStatusExt;
    let sandbox = Sandbox::new();
    assert_eq!(capture_last(&sandbox, 1, "crash").status.signal(), Some(libc::SIGABRT));
    let info = info(&sandbox, "t.vtrace");
    assert_eq!(json!([info["frames"], info["ending"]]), json!([1, "signal"]));
    assert_eq!(sandbox.json("draws t.vtrace --frame 1").len(), 1);
    assert!(replayed(&sandbox, "t.vtrace", 0) == shown(&sandbox));
}

#[test]
fn capture_keeps_the_whole_trace_if_the_cut_fails() {
    let mut sandbox = Sandbox::new();
    // What was read back is tried in a temporary file.
    sandbox.set("TMPDIR", "absent");
    let said = capture_last(&sandbox, 1, "ping_pong").success().stderr;
    assert!(said.contains("the whole trace is kept"), "{said}");
    assert!(replayed(&sandbox, "t.vtrace", 99) == shown(&sandbox));
}
