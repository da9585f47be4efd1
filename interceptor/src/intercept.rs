//! What every hook does.

use std::cell::Cell;

use vertrace_driver::invoke;
use vertrace_formats::api::{Command, Id};

use crate::process::{self, Recording, guarded};
use crate::window::{self, Binding};
use crate::{aftermath, entries, loader};

pub(crate) struct Thread {
    /// Inside a hook. What the driver or a callback calls from there is not the program's own work.
    inside: Cell<bool>,
    /// 0 until the thread's first recorded call; then 1 more than its number in the trace.
    pub(crate) number: Cell<u32>,
    pub(crate) binding: Cell<Option<Binding>>,
}

impl Thread {
    /// No other living thread has the same.
    #[inline]
    pub(crate) fn key(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}

thread_local! {
    pub(crate) static THREAD: Thread = const { Thread { inside: Cell::new(false), number: Cell::new(0), binding: Cell::new(None) } };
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
    // SAFETY: the caller's promise.
    unsafe { intercept_inline(id, words) }
}

/// For routine commands: inside their hooks, all that depends on the command is settled by the compiler.
///
/// # Safety
/// As for [`intercept`].
#[inline(always)]
pub(crate) unsafe fn intercept_inline(id: Id, words: &mut [u64]) -> u64 {
    // SAFETY: the thread's storage has no destructor, so it lasts as long as the thread.
    let thread = unsafe { &*THREAD.with(std::ptr::from_ref) };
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
        guarded(
            #[inline(always)]
            || before(recording, thread, command, words),
        );
        let result = invoke(id, entry, words);
        if command.records_after || aftermath::follows(command) {
            words[words.len() - 1] = result;
            guarded(|| after(recording, thread, command, words));
        } else {
            recording.control.slot(thread.number.get()).leave();
        }
        result
    }
}

#[inline(always)]
fn before(recording: &Recording, thread: &Thread, command: &'static Command, words: &mut [u64]) {
    if thread.binding.get().is_none() && !command.is_window_system() {
        window::adopt(recording, thread);
    }
    let Some(mut recorder) = recording.lock(thread) else { return };
    let slot = recording.control.slot(thread.number.get());
    if command.records_after {
        slot.enter_with_draft(thread.number.get() - 1, recorder.log.encoder.draft(command.id, words));
    } else {
        slot.enter(recorder.record(command, words, slot).0);
        aftermath::prepare(&mut recorder, command, words);
    }
}

fn after(recording: &Recording, thread: &Thread, command: &'static Command, words: &[u64]) {
    let slot = recording.control.slot(thread.number.get());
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
