//! Replay gets from a driver what the program got: its version, its workarounds, and the device that is asked for.

use crate::routes::{assert_orange, assert_replays_as_shown};
use crate::support::{Sandbox, VERTRACE, build, program, run};

/// From now on, the only driver is one that passes for a GPU's.
fn switch_to_gpu(sandbox: &mut Sandbox) {
    let vendor = build("gpu_vendor", "gpu_vendor.so", &["-shared", "-fPIC"]);
    let description =
        serde_json::json!({ "file_format_version": "1.0.0", "ICD": { "library_path": vendor } });
    std::fs::write(sandbox.path("gpu.json"), description.to_string()).unwrap();
    sandbox.set("__EGL_VENDOR_LIBRARY_FILENAMES", "gpu.json");
    sandbox.set("LIBGL_ALWAYS_SOFTWARE", "0");
}

fn trace_with_apitrace(sandbox: &Sandbox, program: &std::path::Path, argument: &str) {
    let mut command = sandbox.command("apitrace");
    run(command.args(["trace", "--api", "egl", "-o", "t.trace"]).arg(program).arg(argument)).success();
}

/// Only a link on the local driver can tell an import the type.
fn imported_input_type(sandbox: &Sandbox) -> serde_json::Value {
    sandbox.json("layout t.trace --draw 0")[0]["shader_type"].clone()
}

#[test]
fn a_driver_of_exact_versions_is_asked_for_the_one_that_the_program_got() {
    let mut sandbox = Sandbox::new();
    sandbox.capture(program("relies_on_mesa"), "version").success();
    trace_with_apitrace(&sandbox, &program("relies_on_mesa"), "version");
    switch_to_gpu(&mut sandbox);
    let refused = run(sandbox.command(program("relies_on_mesa")).arg("version"));
    assert!(!refused.status.success(), "the driver gives more than the 3.3 that is asked for");

    assert_replays_as_shown(&sandbox, 1, &[]);
    assert_eq!(imported_input_type(&sandbox), "vec2");
    sandbox.vertrace("replay t.trace --snapshots frames").success();
    assert_orange(&sandbox, 0);
}

#[test]
fn software_is_never_replaced_by_a_gpu() {
    let mut sandbox = Sandbox::new();
    sandbox.capture(program("relies_on_mesa"), "version").success();
    sandbox.set("LIBGL_ALWAYS_SOFTWARE", "0");
    let report = sandbox.json("replay t.vtrace --device software");
    assert!(report[0]["renderer"].as_str().unwrap().contains("llvmpipe"));

    switch_to_gpu(&mut sandbox);
    sandbox.vertrace("replay t.vtrace").success();
    sandbox.vertrace("replay t.vtrace --device software").fails_with("no software device");
    sandbox.set("LIBGL_ALWAYS_SOFTWARE", "true");
    for command in
        ["replay t.vtrace", "replay t.vtrace --verify", "vertices t.vtrace --draw 0 --stage output"]
    {
        sandbox.vertrace(command).fails_with("no software device");
    }
    sandbox.vertrace("replay t.vtrace --device 0").success();
}

#[test]
fn mesa_applies_the_workarounds_for_the_programs_name() {
    let mut sandbox = Sandbox::new();
    // The cache would vouch for the shader that the capture compiled.
    sandbox.set("MESA_SHADER_CACHE_DISABLE", "true");
    let refused = run(sandbox.command(program("relies_on_mesa")).arg("directive"));
    assert!(!refused.status.success(), "the shader compiles under any name");
    let heaven = build("relies_on_mesa", "heaven_x64", &["-lEGL", "-lOpenGL"]);
    sandbox.capture(&heaven, "directive").success();

    assert_replays_as_shown(&sandbox, 1, &[]);
    assert_eq!(sandbox.json("replay t.vtrace --verify")[0]["compared"], 1);
    let outputs = sandbox.vertrace("vertices t.vtrace --draw 0 --stage output").success().stdout;
    assert!(outputs.contains("tint"), "{outputs}");
    trace_with_apitrace(&sandbox, &heaven, "directive");
    assert_eq!(imported_input_type(&sandbox), "vec2");
}

/// The replay is itself captured, to count how often it switches contexts.
#[test]
fn interleaved_threads_are_gathered_only_where_none_can_tell() {
    for (kind, can_be_gathered) in [("apart", true), ("sharing", true), ("uniform", false), ("buffer", false)]
    {
        let sandbox = Sandbox::new();
        sandbox.capture(program("interleaved_threads"), kind).success();
        assert_replays_as_shown(&sandbox, 2, &[]);
        let mut command = sandbox.command(VERTRACE);
        run(command.args(["capture", "-o", "replay.vtrace", "--", VERTRACE, "replay", "t.vtrace"])).success();
        let switches = sandbox.json("calls replay.vtrace --grep eglMakeCurrent").len();
        assert!(if can_be_gathered { switches < 30 } else { switches > 250 }, "{kind}: {switches}");
    }
}
