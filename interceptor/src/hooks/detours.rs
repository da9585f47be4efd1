//! Patches the GL libraries' entry points, for code that preloading cannot reach.
//!
//! A library opened with `RTLD_DEEPBIND` binds to its own dependencies first: to the GL library, and to
//! the C library's `dlsym` too. So before it is opened, the GL libraries are loaded and detoured.

use std::collections::HashSet;
use std::ffi::CString;
use std::sync::Once;

use retour::RawDetour;
use vertrace_formats::api::COMMANDS;

use crate::hooks;
use crate::system::dl::real_dlopen;
use crate::system::entries;
use crate::system::libraries;

pub(crate) fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        // SAFETY: these are the system's GL libraries, and they stay out of the global scope.
        let handles =
            libraries::GL.each_ref().map(|it| unsafe { real_dlopen()(it.name.as_ptr(), libc::RTLD_LAZY) });
        let mut seen = HashSet::new();
        for command in &COMMANDS {
            let name = CString::new(command.name).unwrap_or_default();
            let targets = handles
                .into_iter()
                .filter(|handle| !handle.is_null())
                .filter_map(|handle| entries::lookup(handle, &name));
            // libGL's GLX functions only pass calls on to libGLX's, which come first.
            let most = if command.is_window_system() { 1 } else { usize::MAX };
            for target in targets.take(most).filter(|&target| seen.insert(target)) {
                // SAFETY: the hook has the target's signature, and the detour is never removed.
                let Ok(detour) =
                    (unsafe { RawDetour::new(target as *const (), hooks::address(command.id) as *const ()) })
                else {
                    continue;
                };
                entries::reroute(command.id, target, std::ptr::from_ref(detour.trampoline()) as usize);
                // SAFETY: as above. A function that cannot be patched stays as it was.
                let _ = unsafe { detour.enable() };
                std::mem::forget(detour);
            }
        }
        // SAFETY: it only clears the errors of the names that were not found.
        unsafe { libc::dlerror() };
    });
}
