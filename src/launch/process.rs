//! Runs the program as if vertrace were not between it and its shell.

// A border with the operating system.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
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
        let (mut awaited, mut before, mut signal) =
            (std::mem::zeroed(), std::mem::zeroed(), std::mem::zeroed::<libc::siginfo_t>());
        libc::sigemptyset(&mut awaited);
        PASSED_ON
            .into_iter()
            .chain([libc::SIGCHLD, libc::SIGXFSZ])
            .for_each(|signal| _ = libc::sigaddset(&mut awaited, signal));
        libc::sigprocmask(libc::SIG_BLOCK, &awaited, &mut before);
        let on_child = libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        command.pre_exec(move || {
            libc::signal(libc::SIGCHLD, on_child);
            libc::sigprocmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
            Ok(())
        });
        let mut child = command.spawn()?;
        on_start();
        loop {
            if let Some(status) = child.try_wait()? {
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
