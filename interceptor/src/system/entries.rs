//! Finds the functions that the hooks stand in front of.

use std::ffi::{CStr, CString, c_int, c_void};
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use vertrace_driver::{Entries, Gl, invoke};
use vertrace_formats::api::{COMMAND_COUNT, Id};

use super::dl::real_dlsym;
use super::libraries::{self, Library};

/// What the program would have called without us. It may be another preloaded library's hook.
static NEXT: [AtomicUsize; COMMAND_COUNT] = [const { AtomicUsize::new(0) }; COMMAND_COUNT];
/// The GL library's own function. A call that comes back to a hook goes here, which ends any circle.
static OWN: [AtomicUsize; COMMAND_COUNT] = [const { AtomicUsize::new(0) }; COMMAND_COUNT];

#[inline]
pub(crate) fn next(id: Id) -> usize {
    match NEXT[id as usize].load(Relaxed) {
        0 => resolve(&NEXT, id, |name| lookup(libc::RTLD_NEXT, name).unwrap_or_else(|| own(id))),
        entry => entry,
    }
}

pub(crate) fn own(id: Id) -> usize {
    match OWN[id as usize].load(Relaxed) {
        0 => {
            resolve(&OWN, id, |name| exported(name).or_else(|| from_get_proc_address(id, name)).unwrap_or(0))
        }
        entry => entry,
    }
}

#[cold]
fn resolve(table: &[AtomicUsize], id: Id, find: impl FnOnce(&CStr) -> usize) -> usize {
    let _errno = crate::system::errno::Errno::save();
    let entry = find(&CString::new(id.command().name).unwrap_or_default());
    // SAFETY: it only clears the error of a lookup that failed, which is not the program's.
    unsafe { libc::dlerror() };
    table[id as usize].store(entry, Relaxed);
    entry
}

/// Remembers an address that the program was about to get.
pub(crate) fn offer(id: Id, entry: usize) {
    if !is_ours(entry) {
        let _ = OWN[id as usize].compare_exchange(0, entry, Relaxed, Relaxed);
    }
}

/// The function at `detoured` now leads to the hook; `trampoline` does what it did.
#[cfg(target_arch = "x86_64")]
pub(crate) fn reroute(id: Id, detoured: usize, trampoline: usize) {
    OWN[id as usize].store(trampoline, Relaxed);
    let _ = NEXT[id as usize].compare_exchange(detoured, trampoline, Relaxed, Relaxed);
}

pub(crate) fn lookup(handle: *mut c_void, name: &CStr) -> Option<usize> {
    // SAFETY: the handle is one of the loader's, and the name is terminated.
    Some(unsafe { real_dlsym()(handle, name.as_ptr()) } as usize)
        .filter(|&entry| entry != 0 && !is_ours(entry))
}

/// A function of a GL library that is loaded.
pub(crate) fn exported(name: &CStr) -> Option<usize> {
    exported_by(&libraries::GL, name)
}

pub(crate) fn exported_by(libraries: &[Library], name: &CStr) -> Option<usize> {
    let loaded = libraries.iter().filter_map(Library::handle);
    loaded.chain([libc::RTLD_NEXT]).find_map(|handle| lookup(handle, name))
}

/// GLX would make up a stub for an EGL name, and EGL for a GLX one.
pub(crate) fn can_answer(getter: Id, command: Id) -> bool {
    !command.command().name.starts_with(if getter == Id::eglGetProcAddress { "glX" } else { "egl" })
}

fn from_get_proc_address(id: Id, name: &CStr) -> Option<usize> {
    let getters = [Id::eglGetProcAddress, Id::glXGetProcAddressARB];
    let usable = getters.into_iter().filter(|&getter| !getters.contains(&id) && can_answer(getter, id));
    // SAFETY: each takes one terminated name.
    let answers =
        usable.map(|getter| unsafe { invoke(getter, own(getter), &[name.as_ptr() as u64]) } as usize);
    answers.into_iter().find(|&entry| entry != 0 && !is_ours(entry))
}

/// Whether an address lies in this library.
pub(crate) fn is_ours(address: usize) -> bool {
    unsafe extern "C" fn visit(object: *mut libc::dl_phdr_info, _: usize, found: *mut c_void) -> c_int {
        // SAFETY: the loader describes an object, and `found` is the range below.
        let (object, found) = unsafe { (&*object, &mut *found.cast::<Range<usize>>()) };
        // SAFETY: as above.
        let segments = unsafe { std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()) };
        let mut ranges = segments.iter().filter(|segment| segment.p_type == libc::PT_LOAD).map(|segment| {
            let start = (object.dlpi_addr + segment.p_vaddr) as usize;
            start..start + segment.p_memsz as usize
        });
        ranges
            .find(|range| range.contains(&(is_ours as *const () as usize)))
            .map(|range| *found = range)
            .is_some()
            .into()
    }
    static CODE: OnceLock<Range<usize>> = OnceLock::new();
    let code = CODE.get_or_init(|| {
        let mut found = 0..0usize;
        // SAFETY: `visit` takes the pointer as what it is.
        unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut found).cast()) };
        found
    });
    code.contains(&address)
}

struct Own;

// SAFETY: the addresses were found under the commands' names.
unsafe impl Entries for Own {
    fn entry(&self, id: Id) -> usize {
        own(id)
    }
}

/// For the tracer's own questions, which no other preloaded library should see.
pub(crate) fn driver() -> Gl<'static> {
    Gl::new(&Own)
}
