//! Runs the program as if vertrace were not between it and its shell.

// A border with the operating system.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus};

const PASSED_ON: [i32; 6] =
    [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGUSR1, libc::SIGUSR2];

pub(crate) fn user() -> u32 {
    // SAFETY: it cannot fail.
    unsafe { libc::geteuid() }
}

pub(crate) fn group() -> u32 {
    // SAFETY: it cannot fail.
    unsafe { libc::getegid() }
}

pub(crate) fn forbids_programs(folder: &Path) -> bool {
    let Ok(folder) = CString::new(folder.as_os_str().as_bytes()) else { return false };
    // SAFETY: the structure is plain numbers, and the path is terminated.
    unsafe {
        let mut mount: libc::statvfs = std::mem::zeroed();
        libc::statvfs(folder.as_ptr(), &mut mount) == 0 && mount.f_flag & libc::ST_NOEXEC != 0
    }
}

/// Returns the program's process id and how it ended. The signals stay blocked, so that a second Ctrl-C
/// does not interrupt the work that follows, and neither does a limit on the size of files.
pub(crate) fn run(command: &mut Command, on_start: impl FnOnce()) -> io::Result<(u32, ExitStatus)> {
    // SAFETY: signal sets are plain bits, and the child only restores its signals before it executes.
    unsafe {
        let (awaited, mut before, mut signal) =
            (awaited(), std::mem::zeroed(), std::mem::zeroed::<libc::siginfo_t>());
        libc::sigprocmask(libc::SIG_BLOCK, &awaited, &mut before);
        let on_child = libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        command.pre_exec(move || {
            libc::signal(libc::SIGCHLD, on_child);
            libc::sigprocmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
            Ok(())
        });
        // What the program leaves running becomes a child of this process, which can then tell.
        libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1);
        let child = command.spawn()?;
        on_start();
        loop {
            if let Some(status) = reap(child.id()) {
                return Ok((child.id(), status));
            }
            // The terminal sends its signals to the program too. Those of other processes are passed on.
            if PASSED_ON.contains(&libc::sigwaitinfo(&awaited, &mut signal))
                && signal.si_code <= 0
                && signal.si_pid() != child.id() as i32
            {
                libc::kill(child.id() as i32, signal.si_signo);
            }
        }
    }
}

/// Collects every child that has ended. Gives the status of `wanted` if it is among them.
fn reap(wanted: u32) -> Option<ExitStatus> {
    let (mut status, mut found) = (0, None);
    // SAFETY: it only fills the status in.
    while let child @ 1.. = unsafe { libc::waitpid(-1, &mut status, libc::WNOHANG) } {
        if child as u32 == wanted {
            found = Some(ExitStatus::from_raw(status));
        }
    }
    found
}

/// Whether a process that the program has started still runs.
pub(crate) fn has_descendants() -> bool {
    reap(0);
    // SAFETY: it takes no status.
    unsafe { libc::waitpid(-1, std::ptr::null_mut(), libc::WNOHANG) != -1 }
}

/// Returns when none of them runs, or at a signal such as Ctrl-C. It must follow [`run`].
pub(crate) fn wait_for_descendants() {
    // SAFETY: the set is plain bits, and `run` has blocked these signals.
    let next_signal = || unsafe { libc::sigwaitinfo(&awaited(), std::ptr::null_mut()) };
    while has_descendants() && !PASSED_ON.contains(&next_signal()) {}
}

fn awaited() -> libc::sigset_t {
    // SAFETY: the set is plain bits.
    unsafe {
        let mut signals = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        for signal in PASSED_ON.into_iter().chain([libc::SIGCHLD, libc::SIGXFSZ]) {
            libc::sigaddset(&mut signals, signal);
        }
        signals
    }
}

/// Ends this process by the signal that ended the program, without a core dump of its own.
pub(crate) fn die_by(signal: i32) {
    // SAFETY: all arguments are plain values.
    unsafe {
        let mut only = std::mem::zeroed();
        libc::prctl(libc::PR_SET_DUMPABLE, 0);
        libc::signal(signal, libc::SIG_DFL);
        libc::sigemptyset(&mut only);
        libc::sigaddset(&mut only, signal);
        libc::sigprocmask(libc::SIG_UNBLOCK, &only, std::ptr::null_mut());
        libc::raise(signal);
    }
}
