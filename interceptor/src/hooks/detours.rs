//! Patches the GL libraries' entry points, for code that preloading cannot reach.
//!
//! A library opened with `RTLD_DEEPBIND` binds to its own dependencies first: to the GL library, and to
//! the C library's `dlsym` too. An overlay that is preloaded before us may find the GL library by itself.
//! For those, the GL libraries are loaded and detoured.

use std::collections::HashSet;
use std::ffi::CString;
use std::sync::{Mutex, Once};

use retour::RawDetour;
use vertrace_formats::api::{COMMANDS, Command};

use crate::system::dl::real_dlopen;
use crate::system::{entries, libraries, objects};

/// The detours of GL commands, whose entry points a driver may overwrite.
static DETOURS: Mutex<Vec<Detour>> = Mutex::new(Vec::new());

/// The jump that a detour writes.
type Jump = [u8; 5];

struct Detour {
    raw: RawDetour,
    target: usize,
    jump: Jump,
}

/// Installs them if a library that comes before us hooks `dlsym` or a command.
pub(super) fn install_behind_overlay() {
    for path in objects::preloaded_before_us() {
        let mut names = std::iter::once("dlsym").chain(COMMANDS.iter().map(|command| command.name));
        // SAFETY: the path is terminated, and RTLD_NOLOAD runs no code.
        let library = unsafe { real_dlopen()(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
        // The first of a name in the whole process lies before our hook, so no dependency can have it.
        let comes_first = |name: &str| {
            let name = CString::new(name).unwrap_or_default();
            entries::lookup(libc::RTLD_DEFAULT, &name)
                .is_some_and(|it| entries::lookup(library, &name) == Some(it))
        };
        if !library.is_null() && names.any(comes_first) {
            return install();
        }
    }
}

pub(super) fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let mut handles = Vec::new();
        for library in &libraries::GL {
            // SAFETY: these are the system's GL libraries, and they stay out of the global scope.
            let handle = unsafe { real_dlopen()(library.name.as_ptr(), libc::RTLD_LAZY) };
            handles.extend(Some(handle).filter(|handle| !handle.is_null()));
        }
        // The window system's commands come last, since until then the tracer asks it for addresses.
        let (window_commands, gl_commands): (Vec<&Command>, _) =
            COMMANDS.iter().partition(|command| command.is_window_system());
        let mut seen = HashSet::new();
        for command in gl_commands.into_iter().chain(window_commands) {
            let name = CString::new(command.name).unwrap_or_default();
            let mut targets: Vec<usize> =
                handles.iter().filter_map(|&it| entries::lookup(it, &name)).collect();
            if command.is_window_system() {
                // libGL's GLX functions only pass calls on to libGLX's, which come first.
                targets.truncate(1);
            }
            targets.retain(|&target| seen.insert(target));
            detour(command, &name, &targets);
        }
        // SAFETY: it only clears the errors of the names that were not found.
        unsafe { libc::dlerror() };
    });
}

fn detour(command: &Command, name: &CString, targets: &[usize]) {
    // A trampoline runs on into its target, which a driver may have rewritten by then. So the hook calls
    // libglvnd's other copy of the entry point, if there is one.
    let is_gl = !command.is_window_system() && !targets.is_empty();
    let other_copy = is_gl.then(|| entries::from_get_proc_address(command.id, name)).flatten();
    let other_copy = other_copy.filter(|entry| !targets.contains(entry));
    for &target in targets {
        // SAFETY: the hook has the target's signature, and the detour is never removed.
        let made = unsafe { RawDetour::new(target as *const (), super::address(command.id) as *const ()) };
        let Ok(raw) = made else { continue };
        entries::reroute(
            command.id,
            target,
            other_copy.unwrap_or(std::ptr::from_ref(raw.trampoline()).addr()),
        );
        // SAFETY: as above. A function that cannot be patched stays as it was.
        let _ = unsafe { raw.enable() };
        match DETOURS.lock() {
            Ok(mut detours) if is_gl => detours.push(Detour { raw, target, jump: first_bytes(target) }),
            _ => std::mem::forget(raw),
        }
    }
}

fn first_bytes(function: usize) -> Jump {
    // SAFETY: it is the code of a library that is never unloaded.
    unsafe { (function as *const Jump).read_volatile() }
}

/// A driver such as NVIDIA's writes its own code over libglvnd's entry points when its context becomes current.
pub(super) fn restore() {
    let Ok(detours) = DETOURS.lock() else { return };
    for detour in detours.iter().filter(|it| first_bytes(it.target) != it.jump) {
        // SAFETY: libglvnd patches only while no other thread has a context, so none runs this code.
        let _ = unsafe { detour.raw.disable().and_then(|()| detour.raw.enable()) };
    }
}
