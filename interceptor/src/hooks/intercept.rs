//! What every hook does.

use vertrace_driver::invoke;
use vertrace_formats::api::{Command, Id};
use vertrace_formats::record::Call;

use super::after_call;
use super::contexts;
use super::loader;
use crate::recording::process::{self, Recording, guarded};
use crate::recording::thread::{Prepared, Thread};
use crate::system::entries;

/// `words` holds the arguments, and one more word for the result.
///
/// # Safety
/// The arguments must be those of a call that the program made.
#[inline(never)]
pub(crate) unsafe fn intercept(id: Id, words: &mut [u64]) -> u64 {
    let thread = Thread::current();
    // SAFETY: the driver gets what the program passed, here and below.
    unsafe {
        let Some(_inside) = thread.enter() else { return invoke(id, entries::own(id), words) };
        let entry = entries::next(id);
        if id.is_get_proc_address() {
            return loader::wrap_proc_address(id, words[0] as *const _, invoke(id, entry, words) as usize)
                as u64;
        }
        let Some(recording) = process::recording() else {
            let result = invoke(id, entry, words);
            contexts::follow_unrecorded(id);
            return result;
        };
        let command = id.command();
        guarded(|| before(recording, thread, command, words));
        let result = invoke(id, entry, words);
        if command.records_after || after_call::follows(command) {
            words[words.len() - 1] = result;
            guarded(|| after(recording, thread, command, words));
        } else {
            thread.leave_call();
        }
        result
    }
}

/// As [`intercept`], for the routine command at position `at`. Each hook names its command by a closure of
/// its own, and so gets a copy of this in which the compiler has settled all that depends on the command.
///
/// # Safety
/// As for [`intercept`].
#[inline(always)]
pub(crate) unsafe fn intercept_routine<const N: usize>(
    which: impl Fn() -> Id + Copy,
    at: usize,
    words: [u64; N],
) {
    if let Some(thread) = Thread::pinned()
        && let (Some(Prepared { entry, tag }), Some(slot)) = (thread.prepared[at].get(), thread.slot.get())
        && let Some(_inside) = thread.enter()
    {
        let is_recorded = process::without_panic(
            #[inline(always)]
            || process::lock_at_once(thread)?.record_routine(which, tag, words, slot),
        );
        if is_recorded.is_some() {
            // SAFETY: the driver gets what the program passed.
            unsafe { invoke(which(), entry, &{ words }) };
            return thread.leave_call();
        }
    }
    // SAFETY: the caller's promise.
    unsafe { intercept_and_prepare(which(), at, &mut { words }) };
}

/// # Safety
/// As for [`intercept`].
#[inline(never)]
unsafe fn intercept_and_prepare(id: Id, at: usize, words: &mut [u64]) {
    // SAFETY: the caller's promise.
    unsafe { intercept(id, words) };
    let thread = Thread::current();
    if thread.prepared[at].get().is_none() && !thread.is_inside() {
        let tag = process::lock_at_once(thread).and_then(|recorder| recorder.log.encoder.tag(id));
        thread.prepared[at].set(tag.map(|tag| Prepared { entry: entries::next(id), tag }));
    }
}

fn before(recording: &Recording, thread: &Thread, command: &'static Command, words: &mut [u64]) {
    if thread.binding.get().is_none() && !command.is_window_system() {
        contexts::adopt(recording, thread);
    }
    let Some(mut recorder) = recording.lock(thread) else { return };
    let Some(slot) = thread.slot.get() else { return };
    if command.records_after {
        let tag = recorder.log.encoder.introduce(command);
        slot.enter_with_draft(thread.number.get() - 1, tag, &Call::plain(command.id, words));
    } else {
        recorder.record(command, words, slot);
        after_call::prepare(&mut recorder, command, words);
    }
}

fn after(recording: &Recording, thread: &Thread, command: &'static Command, words: &[u64]) {
    let Some(slot) = thread.slot.get() else { return };
    if command.records_after {
        let Some(mut recorder) = recording.lock(thread) else { return };
        // If the process dies in between, the call is missing rather than there twice.
        slot.leave();
        recorder.record_in_full(command, words);
    }
    slot.leave();
    if after_call::follows(command) {
        after_call::follow(recording, thread, command, words);
    }
}
