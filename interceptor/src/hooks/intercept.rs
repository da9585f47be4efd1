//! What every hook does before and after it calls the driver.
//!
//! `words` lies in the hook's frame, and holds the call's arguments and one more word for the result.

use vertrace_formats::api::{Command, Id};

use super::{after_call, contexts, loader, nesting};
use crate::recording::process::{self, without_panic};
use crate::recording::recorder::Recorder;
use crate::recording::thread::{Thread, Timing};
use crate::system::entries;
use crate::system::lock::Guard;

/// One call on its way through a hook. It fits in registers.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    /// The function that the hook calls.
    pub(super) entry: usize,
    /// None if the call is not the program's own.
    thread: Option<&'static Thread>,
}

/// There is a copy of this for each encoder, so it leaves all that it can to `lock_for` and `recorded`.
#[inline(never)]
pub(super) fn before_driver(
    id: Id,
    words: &mut [u64],
    encode: impl Fn(&mut Recorder, &'static Command, &[u64]) -> bool,
) -> Visit {
    let thread = Thread::current();
    if !nesting::enter(thread, words) {
        return Visit { entry: entries::or_absent(entries::own(id)), thread: None };
    }
    if let Some(mut recorder) = lock_for(thread, id, words) {
        let command = id.command();
        let is_recorded = !command.records_after && without_panic(|| encode(&mut recorder, command, words));
        recorded(thread, recorder, command, words, is_recorded);
    }
    thread.restore_errno();
    Visit { entry: entries::or_absent(entries::next(id)), thread: Some(thread) }
}

/// Gives the recorder if the call is to be recorded.
#[inline(never)]
fn lock_for(thread: &Thread, id: Id, words: &[u64]) -> Option<Guard<'static, Recorder>> {
    thread.save_errno();
    let recording = if id.is_get_proc_address() { None } else { process::recording() };
    let recorder = without_panic(|| {
        let recording = recording?;
        if thread.binding.get().is_none() || contexts::is_swap(id) {
            contexts::adopt_unseen(recording, thread, id.command(), words);
        }
        recording.lock(thread)
    });
    if recorder.is_none() {
        thread.unfinished.set(Some((id, None)));
    }
    recorder
}

#[inline(never)]
fn recorded(
    thread: &Thread,
    mut recorder: Guard<Recorder>,
    command: &'static Command,
    words: &mut [u64],
    is_recorded: bool,
) {
    if is_recorded && !after_call::follows(command) && !recorder.reads.wants_after_driver() {
        recorder.mark_running();
        return;
    }
    let timing = without_panic(|| {
        let timing = if is_recorded { recorder.mark_running() } else { recorder.draft(command, words) };
        after_call::prepare(&mut recorder, command, words);
        timing
    });
    thread.unfinished.set(Some((command.id, Some(timing))));
}

/// Gives the result that the program gets.
#[inline(never)]
pub(super) fn after_driver(visit: Visit, words: &mut [u64], result: u64) -> u64 {
    let Some(thread) = visit.thread else { return result };
    if thread.unfinished.get().is_some() {
        return finish(thread, words, result);
    }
    thread.leave_call();
    nesting::leave(thread);
    result
}

#[inline(never)]
fn finish(thread: &Thread, words: &mut [u64], result: u64) -> u64 {
    let last = words.len() - 1;
    words[last] = result;
    thread.save_errno();
    match thread.unfinished.take() {
        Some((id, Some(timing))) => without_panic(|| record_outcome(thread, id.command(), words, timing)),
        // SAFETY: the driver has just read this name.
        Some((id, None)) if id.is_get_proc_address() => unsafe {
            words[last] = loader::wrap_proc_address(id, words[0] as *const _, result as usize) as u64;
        },
        Some((id, None)) => contexts::follow_unrecorded(id),
        None => {}
    }
    thread.restore_errno();
    nesting::leave(thread);
    words[last]
}

fn record_outcome(thread: &Thread, command: &'static Command, words: &mut [u64], timing: Timing) {
    // A callback may have forked, and the child has no ring.
    let Some((slot, recording)) = thread.slot.get().and_then(|slot| Some((slot, process::recording()?)))
    else {
        return;
    };
    if timing != Timing::Before {
        let Some(mut recorder) = recording.lock(thread) else { return };
        recorder.after_driver(command, words, timing);
    }
    slot.leave();
    if after_call::follows(command) {
        after_call::follow(recording, thread, command, words);
    }
}
