//! Mesa with `mesa_glthread=true` queues calls for another thread, as GPU drivers do.
//!
//! `.ci/run` runs a sample of the suite that way. Mesa may ignore the variable, so these tests are in it.

use std::fs;
use std::path::PathBuf;

use crate::support::{Sandbox, build, program};

const VARIABLE: &str = "mesa_glthread";

#[test]
fn the_driver_queues_calls_with_egl() {
    let sandbox = capture_and_replay(Sandbox::new(), program("every_source"), "");
    assert!(sandbox.picture("frames/frame-000003.png").2 == fs::read(sandbox.path("pixels")).unwrap());
}

#[test]
fn the_driver_queues_calls_with_glx() {
    capture_and_replay(
        Sandbox::with_display(),
        build("glx_window", "glx_window", &["-lGL", "-lX11"]),
        "plain",
    );
}

fn capture_and_replay(mut sandbox: Sandbox, program: PathBuf, arguments: &str) -> Sandbox {
    // Where the whole run has it set, it must get there by itself, as it does in the other tests.
    if std::env::var_os(VARIABLE).is_none() {
        sandbox.set(VARIABLE, "true");
    }
    let library = build("thread_names", "thread_names.so", &["-shared", "-fPIC"]);
    sandbox.set("LD_PRELOAD", library.to_str().unwrap());
    sandbox.capture(program, arguments).success();
    assert_started_glthread(&sandbox);
    sandbox.vertrace("replay t.vtrace --snapshots frames").success();
    assert_started_glthread(&sandbox);
    sandbox
}

#[track_caller]
fn assert_started_glthread(sandbox: &Sandbox) {
    let list = sandbox.path("thread_names");
    let names = fs::read_to_string(&list).unwrap();
    assert!(names.lines().any(|name| name.ends_with(":gl0")), "{names}");
    fs::remove_file(list).unwrap();
}
