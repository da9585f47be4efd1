//! Lets Mesa apply the workarounds that it keys on the name of the traced program (drirc).

use std::ffi::{CString, c_char};
use std::sync::Once;
use std::sync::atomic::{AtomicPtr, Ordering};

use vertrace_formats::record::Process;

unsafe extern "C" {
    /// The C library's `char *`, from which Mesa takes the name. Unlike the environment, it can be changed
    /// while other threads run, and no child inherits it.
    safe static program_invocation_name: AtomicPtr<c_char>;
}

/// Before a driver is loaded. Only the first call counts, since Mesa may look only once.
pub(super) fn pose_as(process: &Process) {
    static POSED: Once = Once::new();
    let Some(path) = process.command.first() else { return };
    // An imported trace may come from Windows.
    let name = path.bytes().rsplit(|byte| b"/\\".contains(byte)).next().unwrap_or_default();
    // The C library prints it when an assertion fails.
    let is_printable = std::str::from_utf8(name).is_ok_and(|name| !name.chars().any(char::is_control));
    if is_printable && let Ok(name) = CString::new(name) {
        POSED.call_once(|| program_invocation_name.store(name.into_raw(), Ordering::Release));
    }
}
