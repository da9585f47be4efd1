//! What every hook does.

use std::cell::Cell;

use vertrace_driver::invoke;
use vertrace_formats::api::{Command, Id};
use vertrace_formats::file::ring::Slot;

use crate::process::{self, Recording, guarded};
use crate::window::{self, Binding};
use crate::{aftermath, entries, loader};

pub(crate) struct Thread {
    /// Inside a hook. What the driver or a callback calls from there is not the program's own work.
    inside: Cell<bool>,
    /// 0 until the thread's first recorded call; then 1 more than its number in the trace.
    pub(crate) number: Cell<u32>,
    pub(crate) binding: Cell<Option<Binding>>,
    /// Where it says which call it is in. None until its first recorded call.
    pub(crate) slot: Cell<Option<&'static Slot>>,
}

impl Thread {
    #[inline(always)]
    fn current<'a>() -> &'a Self {
        // SAFETY: the thread's storage has no destructor, and a reference to it cannot leave the thread.
        unsafe { &*THREAD.with(std::ptr::from_ref) }
    }

    /// No other living thread has the same.
    #[inline]
    pub(crate) fn key(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}

thread_local! {
    pub(crate) static THREAD: Thread = const {
        Thread { inside: Cell::new(false), number: Cell::new(0), binding: Cell::new(None), slot: Cell::new(None) }
    };
}

pub(crate) fn is_inside() -> bool {
    THREAD.with(|thread| thread.inside.get())
}

/// Also leaves when the driver unwinds, as it does for a cancelled thread.
struct Inside<'a>(&'a Cell<bool>);

impl Drop for Inside<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

/// Puts `errno` back when it is dropped.
pub(crate) struct Errno(*mut i32, i32);

impl Errno {
    #[inline]
    pub(crate) fn save() -> Self {
        // SAFETY: the C library gives this thread's errno.
        unsafe {
            let place = libc::__errno_location();
            Self(place, *place)
        }
    }
}

impl Drop for Errno {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: as above; the value does not leave its thread.
        unsafe { *self.0 = self.1 };
    }
}

/// `words` holds the arguments, and one more word for the result.
///
/// # Safety
/// The arguments must be those of a call that the program made.
#[inline(never)]
pub(crate) unsafe fn intercept(id: Id, words: &mut [u64]) -> u64 {
    let thread = Thread::current();
    // SAFETY: the driver gets what the program passed, here and below.
    unsafe {
        if thread.inside.replace(true) {
            return invoke(id, entries::own(id), words);
        }
        let _inside = Inside(&thread.inside);
        let entry = entries::next(id);
        if matches!(id, Id::glXGetProcAddress | Id::glXGetProcAddressARB | Id::eglGetProcAddress) {
            return loader::wrap_proc_address(id, words[0] as *const _, invoke(id, entry, words) as usize)
                as u64;
        }
        let Some(recording) = process::recording() else { return invoke(id, entry, words) };
        let command = id.command();
        guarded(|| before(recording, thread, command, words));
        let result = invoke(id, entry, words);
        if command.records_after || aftermath::follows(command) {
            words[words.len() - 1] = result;
            guarded(|| after(recording, thread, command, words));
        } else if let Some(slot) = thread.slot.get() {
            slot.leave();
        }
        result
    }
}

/// As [`intercept`], for a routine command, which has no result. Each hook names its command by a closure of
/// its own, and so gets a copy of this in which the compiler has settled all that depends on the command.
///
/// # Safety
/// As for [`intercept`].
#[inline(always)]
pub(crate) unsafe fn intercept_routine<const N: usize>(which: impl Fn() -> Id, words: [u64; N]) {
    let (thread, id) = (Thread::current(), which());
    if let (false, Some(slot), Some(entry)) =
        (thread.inside.get(), thread.slot.get(), entries::known_next(id))
    {
        thread.inside.set(true);
        let _inside = Inside(&thread.inside);
        let is_recorded = process::without_panic(
            #[inline(always)]
            || process::lock_at_once(thread)?.record_routine(which().command(), words, slot),
        );
        if is_recorded.is_some() {
            // SAFETY: the driver gets what the program passed.
            unsafe { invoke(id, entry, &{ words }) };
            return slot.leave();
        }
    }
    // SAFETY: the caller's promise.
    unsafe { intercept(id, &mut { words }) };
}

fn before(recording: &Recording, thread: &Thread, command: &'static Command, words: &mut [u64]) {
    if thread.binding.get().is_none() && !command.is_window_system() {
        window::adopt(recording, thread);
    }
    let Some(mut recorder) = recording.lock(thread) else { return };
    let Some(slot) = thread.slot.get() else { return };
    if command.records_after {
        slot.enter_with_draft(thread.number.get() - 1, recorder.log.encoder.draft(command.id, words));
    } else {
        slot.enter(recorder.record(command, words, slot).0);
        aftermath::prepare(&mut recorder, command, words);
    }
}

fn after(recording: &Recording, thread: &Thread, command: &'static Command, words: &[u64]) {
    let Some(slot) = thread.slot.get() else { return };
    if command.records_after {
        let Some(mut recorder) = recording.lock(thread) else { return };
        // If the process dies in between, the call is missing rather than there twice.
        slot.leave();
        recorder.record(command, words, slot);
    }
    slot.leave();
    if aftermath::follows(command) {
        aftermath::follow(recording, thread, command, words);
    }
}
