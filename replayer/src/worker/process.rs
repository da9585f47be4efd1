//! What a process needs in order to host a driver and speak a protocol.

// Both are calls to the C library.
#![allow(unsafe_code)]

/// A driver may print. That must not reach the client, who was on standard output.
pub(super) fn divert_standard_output() {
    // SAFETY: both descriptors stay open, and the client's socket has another.
    unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) };
}

/// A replay may be inside the driver, whose own exit handlers must not run then.
pub(super) fn exit_at_once() -> ! {
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(0) }
}
