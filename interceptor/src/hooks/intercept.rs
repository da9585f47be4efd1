//! What every hook does before and after it calls the driver.
//!
//! `words` lies in the hook's frame, and holds the call's arguments and one more word for the result.

use vertrace_formats::api::{Command, Id};

use super::{after_call, contexts, loader, nesting};
use crate::recording::process::{self, guarded, without_panic};
use crate::recording::recorder::{Recorder, Timing};
use crate::recording::thread::Thread;
use crate::system::entries;
use crate::system::errno::Errno;
use crate::system::lock::Guard;

/// One call on its way through a hook.
pub(super) struct Visit {
    /// The function that the hook calls.
    pub(super) entry: usize,
    thread: &'static Thread,
    id: Id,
    rest: Rest,
}

/// What is left to do when the driver has returned.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rest {
    /// The call is not the program's own.
    Nothing,
    Leave,
    Follow(Timing),
    WrapProcAddress,
    FollowUnrecorded,
}

/// Stands in for a function that no library has.
extern "C" fn absent() -> u64 {
    0
}

/// There is a copy of this for each encoder, so it leaves all that it can to `enter` and `recorded`.
#[inline(never)]
pub(super) fn before_driver(
    id: Id,
    words: &mut [u64],
    encode: impl Fn(&mut Recorder, &'static Command, &[u64]) -> bool,
) -> Visit {
    let mut visit = Visit { entry: 0, thread: Thread::current(), id, rest: Rest::Nothing };
    if let Some((mut recorder, errno)) = enter(&mut visit, words) {
        let command = id.command();
        let is_recorded = !command.records_after && without_panic(|| encode(&mut recorder, command, words));
        recorded(&mut visit, recorder, errno, words, is_recorded);
    }
    visit
}

/// Gives the recorder if the call is to be recorded.
#[inline(never)]
fn enter(visit: &mut Visit, words: &[u64]) -> Option<(Guard<'static, Recorder>, Errno)> {
    let (thread, id) = (visit.thread, visit.id);
    let is_own_call = nesting::enter(thread, words);
    visit.entry = match if is_own_call { entries::next(id) } else { entries::own(id) } {
        0 => absent as *const () as usize,
        entry => entry,
    };
    if !is_own_call {
        return None;
    }
    if id.is_get_proc_address() {
        visit.rest = Rest::WrapProcAddress;
        return None;
    }
    visit.rest = Rest::FollowUnrecorded;
    let (errno, recording) = (thread.save_errno(), process::recording()?);
    without_panic(|| {
        if thread.binding.get().is_none() || contexts::is_swap(id) {
            contexts::adopt_unseen(recording, thread, id.command(), words);
        }
        Some((recording.lock(thread)?, errno))
    })
}

#[inline(never)]
fn recorded(
    visit: &mut Visit,
    mut recorder: Guard<Recorder>,
    _: Errno,
    words: &mut [u64],
    is_recorded: bool,
) {
    let command = visit.id.command();
    if is_recorded && !after_call::follows(command) && !recorder.reads.wants_after_driver() {
        recorder.mark_running();
        visit.rest = Rest::Leave;
        return;
    }
    visit.rest = Rest::Follow(without_panic(|| {
        let timing = if is_recorded { recorder.mark_running() } else { recorder.draft(command, words) };
        after_call::prepare(&mut recorder, command, words);
        timing
    }));
}

/// Gives the result that the program gets.
#[inline(never)]
pub(super) fn after_driver(visit: &Visit, words: &mut [u64], result: u64) -> u64 {
    if visit.rest != Rest::Leave {
        return follow(visit, words, result);
    }
    visit.thread.leave_call();
    nesting::leave(visit.thread);
    result
}

#[inline(never)]
fn follow(visit: &Visit, words: &mut [u64], result: u64) -> u64 {
    let last = words.len() - 1;
    words[last] = result;
    match visit.rest {
        Rest::Nothing => return result,
        Rest::Leave => {}
        Rest::Follow(timing) => guarded(|| record_outcome(visit, words, timing)),
        // SAFETY: the driver has just read this name.
        Rest::WrapProcAddress => unsafe {
            words[last] = loader::wrap_proc_address(visit.id, words[0] as *const _, result as usize) as u64;
        },
        Rest::FollowUnrecorded => contexts::follow_unrecorded(visit.id),
    }
    nesting::leave(visit.thread);
    words[last]
}

fn record_outcome(visit: &Visit, words: &mut [u64], timing: Timing) {
    let (thread, command) = (visit.thread, visit.id.command());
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
