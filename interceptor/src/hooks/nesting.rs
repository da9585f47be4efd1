//! Tells the program's own calls from those that a driver, an overlay or a callback makes inside a hook.

use crate::recording::process::{self, guarded};
use crate::recording::thread::Thread;
use crate::system::stack;

/// Marks the thread as inside a hook, in whose frame `local` lies. False if it is inside one already.
#[inline(always)]
pub(super) fn enter<T: ?Sized>(thread: &Thread, local: &T) -> bool {
    let frame = std::ptr::from_ref(local).addr();
    if thread.hook_frame.get() != 0 && is_still_inside(thread, frame) {
        return false;
    }
    thread.hook_frame.set(frame);
    true
}

#[inline(always)]
pub(super) fn leave(thread: &Thread) {
    thread.hook_frame.set(0);
}

/// Does the work of a hook that is not generated, unless the thread is inside one already.
pub(super) fn unless_inside(work: impl FnOnce(&Thread)) {
    let thread = Thread::current();
    if enter(thread, std::hint::black_box(&thread)) {
        guarded(|| work(thread));
        leave(thread);
    }
}

/// A callback or a signal handler may have left the hook by `longjmp` or an exception.
#[cold]
fn is_still_inside(thread: &Thread, frame: usize) -> bool {
    if stack::is_nested(thread.hook_frame.get(), frame) {
        return true;
    }
    guarded(|| process::recover_from_jump(thread));
    false
}
