//! The GL back end shows what the program showed, also on another driver, and says where it cannot.

use std::path::PathBuf;

use serde_json::json;
use vertrace_formats::api::{Class, FEATURES};
use vertrace_formats::file::{Cursor, Trace};
use vertrace_formats::record::{Note, Record};

use crate::routes::{ORANGE, assert_orange, assert_replays_as_shown, frame, info, replay};
use crate::support::{Sandbox, VERTRACE, build, program, run};

fn glx_window() -> PathBuf {
    build("glx_window", "glx_window", &["-lGL", "-lX11"])
}

fn captured_scene(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.capture(program("scenes"), name).success();
    sandbox
}

#[test]
fn glx_windows_replay_with_no_display() {
    let mut first_frames = Vec::new();
    for (kind, frames) in [("plain", 3), ("multisample", 3), ("srgb", 3), ("resize", 3), ("single", 1)] {
        let sandbox = Sandbox::with_display();
        sandbox.capture(glx_window(), kind).success();
        assert_replays_as_shown(&sandbox, frames, &[]);
        first_frames.push(frame(&sandbox, 0));
    }
    assert!(first_frames[0] != first_frames[1] && first_frames[0] != first_frames[2]);
}

#[test]
fn the_swap_of_a_window_that_was_never_current_ends_a_frame() {
    let sandbox = Sandbox::with_display();
    sandbox.capture(glx_window(), "other").success();
    assert_eq!(info(&sandbox, "t.vtrace")["frames"], 4);
    assert_replays_as_shown(&sandbox, 3, &[]);
}

#[test]
fn unpack_settings_pixel_buffers_and_compressed_textures() {
    assert_replays_as_shown(&captured_scene("unpack"), 6, &[]);
}

#[test]
fn sampler_objects() {
    assert_replays_as_shown(&captured_scene("sampler"), 1, &[]);
}

#[test]
fn pinned_memory_that_the_program_writes_later() {
    assert_replays_as_shown(&captured_scene("pinned_memory"), 2, &[]);
}

#[test]
fn a_sharing_context_with_no_surface() {
    assert_replays_as_shown(&captured_scene("no_surface"), 1, &[]);
}

#[test]
fn part_of_a_buffer_mapped_in_gles_1() {
    assert_replays_as_shown(&captured_scene("gles1_mapping"), 1, &[]);
}

#[test]
fn reading_feedback_back_leaves_the_picture_alone() {
    let sandbox = captured_scene("feedback_indices");
    assert_replays_as_shown(&sandbox, 1, &[]);
    let points = [51, 102, 153, 204].map(|level| [level, 255 - level, level].repeat(16));
    assert_eq!(frame(&sandbox, 0).2[3 * 64 * 32..][..3 * 64], points.concat());
}

#[test]
fn runs_of_routine_calls_with_errors_and_another_thread_among_them() {
    let sandbox = Sandbox::new();
    sandbox.capture(program("routine"), "").success();
    assert_replays_as_shown(&sandbox, 5, &[]);
    let verdict = sandbox.json("replay t.vtrace --verify").remove(0);
    assert_eq!((&verdict["compared"], &verdict["differing"]), (&json!(5 * 64), &json!(0)));
}

#[test]
fn an_older_context_is_asked_about_what_its_extensions_bring() {
    let mut sandbox = Sandbox::new();
    sandbox.set("MESA_GL_VERSION_OVERRIDE", "3.3COMPAT");
    sandbox.set("MESA_GLSL_VERSION_OVERRIDE", "430");
    sandbox.capture(program("every_record"), "").success();
    let trace = Trace::open(&sandbox.path("t.vtrace")).unwrap();
    assert_eq!(trace.summary.drivers[0].version, (3, 3));
    let (mut cursor, mut counts) = (Cursor::new(&trace), Vec::new());
    let mut look = |record: &Record| {
        if let Record::Note(Note::Linked { link, .. }) = record {
            counts.push([link.storage_blocks.len(), link.subroutines.len()]);
        }
    };
    while cursor.advance(|record, _| look(record)).unwrap().is_some() {}
    assert_eq!(counts, [[1, 1]]);
}

#[test]
fn names_locations_and_block_indices_are_remapped() {
    let (sandbox, elsewhere) = (
        Sandbox::new(),
        [("MESA_EXTENSION_OVERRIDE", "-GL_AMD_conservative_depth -GL_ARB_conservative_depth")],
    );
    let there = run(sandbox.command(program("renumbered")).envs(elsewhere)).success().stdout;
    let here = sandbox.capture(program("renumbered"), "use-up-names").success().stdout;
    let differing =
        here.split_whitespace().zip(there.split_whitespace()).filter(|(here, there)| here != there);
    assert_eq!(differing.count(), 7, "{here}{there}");
    assert_replays_as_shown(&sandbox, 1, &elsewhere);
    assert_eq!(frame(&sandbox, 0).2[3 * (64 * 32 + 32)..][..3], ORANGE);
}

#[test]
fn a_cached_program_binary_is_built_from_source() {
    let mut sandbox = Sandbox::new();
    // Mesa offers binaries only while its own cache is on.
    sandbox.set("MESA_SHADER_CACHE_DISABLE", "false");
    sandbox.set("MESA_SHADER_CACHE_DIR", sandbox.path("mesa").to_str().unwrap());
    for expected in ["compiled\n", "cached\n"] {
        assert_eq!(run(&mut sandbox.command(program("binary_cache"))).success().stdout, expected);
    }
    assert_eq!(sandbox.capture(program("binary_cache"), "").success().stdout, "compiled\n");
    for variables in [[("GALLIUM_DRIVER", "softpipe")], [("MESA_SHADER_CACHE_DISABLE", "true")]] {
        replay(&sandbox, &variables);
        assert_orange(&sandbox, 0);
    }
}

#[test]
fn glmark2_looks_the_same_on_softpipe_and_zink() {
    let sandbox = Sandbox::with_display();
    let scenes =
        ["build", "texture", "shading", "bump", "effect2d"].map(|scene| format!("-b {scene}:nframes=2"));
    sandbox.capture("glmark2", &format!("-s 320x240 {}", scenes.join(" "))).success();
    let frames_on = |driver: &str, variables: &[(&str, &str)]| {
        let said = replay(&sandbox, variables).stdout;
        assert!(said.contains(&format!(" on {driver}")), "{said}");
        (0..10).map(|number| frame(&sandbox, number).2).collect::<Vec<_>>()
    };
    let expected = frames_on("llvmpipe", &[]);
    for driver in ["softpipe", "zink"] {
        for (number, (ours, theirs)) in
            frames_on(driver, &[("GALLIUM_DRIVER", driver)]).iter().zip(&expected).enumerate()
        {
            let sum: u64 = ours.iter().zip(theirs).map(|(a, b)| u64::from(a.abs_diff(*b))).sum();
            let mean = sum as f64 / theirs.len() as f64;
            eprintln!("{driver}, frame {number}: {mean:.3}");
            assert!(mean <= 2.0 && theirs.iter().any(|&byte| byte > 50));
        }
    }
}

#[test]
fn a_missing_version_or_extension_is_named_and_a_compile_log_shown() {
    let older = [
        // The cache would vouch for the shader that the capture compiled.
        ("MESA_SHADER_CACHE_DISABLE", "true"),
        ("MESA_GL_VERSION_OVERRIDE", "3.3"),
        ("MESA_GLSL_VERSION_OVERRIDE", "330"),
        ("MESA_EXTENSION_OVERRIDE", "-GL_ARB_polygon_offset_clamp -GL_EXT_polygon_offset_clamp"),
    ];
    let said = replay(&captured_scene("newer_features"), &older).stderr;
    for words in [
        "asks for GL 4.3 core, which this driver lacks",
        "glPolygonOffsetClampEXT needs GL_EXT_polygon_offset_clamp",
        "does not compile",
        "GLSL 4.30 is not supported",
    ] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn an_unsupported_call_is_named_by_capture_info_and_replay() {
    let sandbox = Sandbox::new();
    let captured = sandbox.capture(program("scenes"), "image").success().stderr;
    for said in [captured, sandbox.vertrace("info t.vtrace").success().stdout, replay(&sandbox, &[]).stderr] {
        assert!(said.contains("glEGLImageTargetTexture2DOES (1×)"), "{said}");
    }
    assert_eq!(info(&sandbox, "t.vtrace")["unsupported"], json!({ "glEGLImageTargetTexture2DOES": 1 }));
}

#[test]
fn of_the_drivers_extensions_only_those_that_share_memory_are_unsupported() {
    let sandbox = Sandbox::new();
    let mut drivers = Vec::new();
    for scene in ["gles1_mapping", "newer_features", "gles3"] {
        sandbox.capture(program("scenes"), scene).success();
        drivers.extend(Trace::open(&sandbox.path("t.vtrace")).unwrap().summary.drivers.clone());
    }
    let offered: Vec<_> =
        FEATURES.iter().filter(|it| drivers.iter().any(|driver| driver.offers(it))).collect();
    assert!(offered.len() > 300);
    let shares =
        |name: &str| ["EGL_image", "memory_object", "semaphore"].iter().any(|word| name.contains(word));
    let commands =
        offered.iter().filter(|it| !shares(it.name)).flat_map(|it| it.commands).map(|id| id.command());
    let unsupported: Vec<_> =
        commands.filter(|it| it.class == Class::Unsupported).map(|it| it.name).collect();
    // It keeps its pointer. Mesa offers its extension in GLES 1 only, which has no feedback mode.
    assert_eq!(unsupported, ["glFeedbackBufferxOES"]);
}

#[test]
fn frames_limits_the_snapshots() {
    let sandbox = captured_scene("unpack");
    let said = sandbox.vertrace("replay t.vtrace --frames 2..4 --snapshots frames").success().stdout;
    assert!(said.contains("4 frames") && said.contains("frames/s") && said.contains("2 snapshots"), "{said}");
    assert_eq!(std::fs::read_dir(sandbox.path("frames")).unwrap().count(), 2);
    assert!(frame(&sandbox, 3).2 == std::fs::read(sandbox.path("shown-3.rgb")).unwrap());
    assert_eq!(sandbox.json("replay t.vtrace --frames 3 --snapshots first")[0]["snapshots"], 3);
    sandbox.vertrace("replay t.vtrace --frames 6..7").fails_with("there is no frame 6");
}

#[test]
fn device_lists_and_picks() {
    let sandbox = captured_scene("sampler");
    let devices = sandbox.json("replay --device");
    let software = devices.iter().find(|it| it["software"] == true).unwrap();
    let report = sandbox.json(&format!("replay t.vtrace --device {}", software["device"]));
    assert!(
        report[0]["renderer"] == software["renderer"]
            && report[0]["renderer"].as_str().unwrap().contains("llvmpipe")
    );
    sandbox.vertrace(&format!("replay t.vtrace --device {}", devices.len())).fails_with("no usable device");
    sandbox.vertrace("replay t.vtrace --verify --device").fails_with("--device needs a number");
}

/// The replay is itself captured, to see that it makes windows of the right sizes and swaps them.
#[test]
fn window_plays_in_a_window() {
    let sandbox = Sandbox::with_display();
    sandbox.capture(glx_window(), "resize").success();
    let replay = ["replay", "t.vtrace", "--window", "--snapshots", "frames"];
    run(sandbox.command(VERTRACE).args(["capture", "-o", "replay.vtrace", "--", VERTRACE]).args(replay))
        .success();
    let calls = sandbox.json("calls replay.vtrace --grep glXCreateWindow|glXSwapBuffers");
    assert_eq!(
        calls.iter().map(|it| &it["command"]).collect::<Vec<_>>(),
        ["glXCreateWindow", "glXSwapBuffers", "glXSwapBuffers", "glXSwapBuffers"]
    );
    for number in 0..3 {
        assert!(
            frame(&sandbox, number).2 == std::fs::read(sandbox.path(format!("shown-{number}.rgb"))).unwrap(),
            "{number}"
        );
    }
    run(sandbox.command(VERTRACE).args(replay).env_remove("DISPLAY")).fails_with("there is no X display");
}
