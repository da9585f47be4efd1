//! What the tests of capture and of the GL back end share: the two ways to capture, and frames to compare.

use std::ffi::OsStr;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Output, Sandbox, VERTRACE, run};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
    Launched,
    Preloaded,
}

impl Route {
    pub(crate) const BOTH: [Self; 2] = [Self::Launched, Self::Preloaded];

    /// Captures into `trace`, in a process group of its own. `other` is preloaded after the interceptor.
    pub(crate) fn command(
        self,
        sandbox: &Sandbox,
        trace: impl AsRef<OsStr>,
        program: impl AsRef<OsStr>,
        other: Option<&Path>,
    ) -> Command {
        let mut command =
            sandbox.command(if self == Self::Launched { VERTRACE.as_ref() } else { program.as_ref() });
        let other = other.map(|path| path.display().to_string()).unwrap_or_default();
        match self {
            Self::Launched => {
                command.args(["capture", "-o"]).arg(trace).arg("--").arg(program).env("LD_PRELOAD", other)
            }
            Self::Preloaded => {
                command.env("VERTRACE_FILE", trace).env("LD_PRELOAD", format!("{} {other}", library(sandbox)))
            }
        };
        command.process_group(0);
        command
    }

    /// Captures into `t.vtrace`.
    #[track_caller]
    pub(crate) fn capture(self, sandbox: &Sandbox, program: impl AsRef<OsStr>, arguments: &str) -> Output {
        run(self.command(sandbox, "t.vtrace", program, None).args(arguments.split_whitespace()))
    }
}

pub(crate) fn library(sandbox: &Sandbox) -> String {
    static PATH: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    PATH.get_or_init(|| sandbox.vertrace("library").success().stdout.trim().into()).clone()
}

#[track_caller]
pub(crate) fn info(sandbox: &Sandbox, trace: &str) -> Value {
    sandbox.json(&format!("info {trace}")).remove(0)
}

/// Replays `t.vtrace` with no display, and saves its frames in the folder `frames`.
#[track_caller]
pub(crate) fn replay(sandbox: &Sandbox, variables: &[(&str, &str)]) -> Output {
    let mut command = sandbox.command(VERTRACE);
    command
        .args(["replay", "t.vtrace", "--snapshots", "frames"])
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY");
    run(command.envs(variables.iter().copied())).success()
}

pub(crate) fn frame(sandbox: &Sandbox, number: usize) -> (u32, u32, Vec<u8>) {
    sandbox.picture(&format!("frames/frame-{number:06}.png"))
}

/// The replay has no remark, and gives exactly the frames that the program saved through `shown.h`.
#[track_caller]
pub(crate) fn assert_replays_as_shown(sandbox: &Sandbox, frames: usize, variables: &[(&str, &str)]) {
    let said = replay(sandbox, variables).stderr;
    assert!(!said.contains("vertrace:"), "{said}");
    assert_eq!(std::fs::read_dir(sandbox.path("frames")).unwrap().count(), frames);
    for number in 0..frames {
        let shown = std::fs::read(sandbox.path(format!("shown-{number}.rgb"))).unwrap();
        assert!(shown.iter().any(|&byte| byte != 0), "the program's frame {number} is black");
        assert!(frame(sandbox, number).2 == shown, "frame {number} differs");
    }
}

/// The colour that several test programs fill their surface with.
pub(crate) const ORANGE: [u8; 3] = [255, 102, 51];

#[track_caller]
pub(crate) fn assert_orange(sandbox: &Sandbox, number: usize) {
    assert!(frame(sandbox, number) == (64, 64, ORANGE.repeat(64 * 64)), "the frame is not 64×64 and orange");
}
