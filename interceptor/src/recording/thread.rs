//! What the tracer keeps for each of the program's threads.

use std::cell::Cell;

use vertrace_formats::file::ring::Slot;

use super::handles::Binding;
use crate::system::errno::Errno;

pub(crate) struct Thread {
    /// An address in the frame of the hook that it is inside, or 0. What the driver or a callback calls
    /// from there is not the program's own work.
    pub(crate) hook_frame: Cell<usize>,
    /// Its `errno`, once that has been looked up.
    errno: Cell<*mut i32>,
    /// 0 until the thread's first recorded call; then 1 more than its number in the trace.
    pub(crate) number: Cell<u32>,
    pub(crate) binding: Cell<Option<Binding>>,
    /// What was current when its process was forked, until its first GL call.
    pub(crate) inherited: Cell<Option<Binding>>,
    /// Where it says which call it is in. None until its first recorded call.
    pub(crate) slot: Cell<Option<&'static Slot>>,
}

thread_local! {
    static THREAD: Thread = const {
        Thread {
            hook_frame: Cell::new(0),
            errno: Cell::new(std::ptr::null_mut()),
            number: Cell::new(0),
            binding: Cell::new(None),
            inherited: Cell::new(None),
            slot: Cell::new(None),
        }
    };
}

impl Thread {
    #[inline(always)]
    pub(crate) fn current<'a>() -> &'a Self {
        // SAFETY: the thread's storage has no destructor, and a reference to it cannot leave the thread.
        unsafe { &*THREAD.with(std::ptr::from_ref) }
    }

    /// No other living thread has the same.
    #[inline(always)]
    pub(crate) fn key(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// As [`Errno::save`], without a call into the C library.
    #[inline(always)]
    pub(crate) fn save_errno(&self) -> Errno {
        if self.errno.get().is_null() {
            self.errno.set(Errno::place());
        }
        // SAFETY: it is this thread's.
        unsafe { Errno::save_at(self.errno.get()) }
    }

    /// The slot is looked up anew: a callback may have forked, and a child has no ring.
    #[inline(always)]
    pub(crate) fn leave_call(&self) {
        if let Some(slot) = self.slot.get() {
            slot.leave();
        }
    }

    /// For the child of a fork, which starts a trace of its own.
    pub(crate) fn forget_recording(&self) {
        self.number.set(0);
        self.inherited.set(self.binding.take().or(self.inherited.get()));
        self.slot.set(None);
    }
}
