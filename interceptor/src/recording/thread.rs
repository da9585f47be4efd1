//! What the tracer keeps for each of the program's threads.

use std::cell::Cell;
use std::num::NonZeroU16;

use vertrace_formats::file::ring::Slot;

use super::handles::Binding;

pub(crate) const ROUTINE_COUNT: usize = 16;

pub(crate) struct Thread {
    /// Inside a hook. What the driver or a callback calls from there is not the program's own work.
    inside: Cell<bool>,
    /// 0 until the thread's first recorded call; then 1 more than its number in the trace.
    pub(crate) number: Cell<u32>,
    pub(crate) binding: Cell<Option<Binding>>,
    /// What was current when its process was forked, until its first GL call.
    pub(crate) inherited: Cell<Option<Binding>>,
    /// Where it says which call it is in. None until its first recorded call.
    pub(crate) slot: Cell<Option<&'static Slot>>,
    /// For each routine command, from its first call on.
    pub(crate) prepared: [Cell<Option<Prepared>>; ROUTINE_COUNT],
}

/// Copies from two large tables. A driver's draw leaves few lines in the cache, so these lie together.
#[derive(Clone, Copy)]
pub(crate) struct Prepared {
    pub(crate) entry: usize,
    pub(crate) tag: NonZeroU16,
}

thread_local! {
    static THREAD: Thread = const {
        Thread {
            inside: Cell::new(false),
            number: Cell::new(0),
            binding: Cell::new(None),
            inherited: Cell::new(None),
            slot: Cell::new(None),
            prepared: [const { Cell::new(None) }; _],
        }
    };
}

// A word for each thread in the initial-exec model, which a preloaded library may use and stable Rust lacks.
#[cfg(target_arch = "x86_64")]
std::arch::global_asm!(
    ".pushsection .tbss, \"awT\", @nobits",
    ".balign 8; .globl vertrace_thread; .hidden vertrace_thread; vertrace_thread: .zero 8",
    ".popsection",
);

impl Thread {
    #[inline(always)]
    pub(crate) fn current<'a>() -> &'a Self {
        Self::pinned().unwrap_or_else(Self::pin)
    }

    /// It takes a call into the dynamic loader.
    fn in_storage<'a>() -> &'a Self {
        // SAFETY: the thread's storage has no destructor, and a reference to it cannot leave the thread.
        unsafe { &*THREAD.with(std::ptr::from_ref) }
    }

    /// As [`Thread::current`], but with no call at all. None until that has run on this thread.
    #[inline(always)]
    pub(crate) fn pinned<'a>() -> Option<&'a Self> {
        #[cfg(not(target_arch = "x86_64"))]
        return Some(Self::in_storage());
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the word is NULL, or what `pin` stored on this thread.
        unsafe {
            let thread: *const Self;
            std::arch::asm!(
                "mov {0}, [rip + vertrace_thread@GOTTPOFF]; mov {0}, fs:[{0}]",
                out(reg) thread,
                options(nostack, readonly, preserves_flags),
            );
            thread.as_ref()
        }
    }

    #[cold]
    fn pin<'a>() -> &'a Self {
        let thread = Self::in_storage();
        #[cfg(target_arch = "x86_64")]
        // SAFETY: it writes the thread's own word, which nothing but `pinned` reads.
        unsafe {
            std::arch::asm!(
                "mov {0}, [rip + vertrace_thread@GOTTPOFF]; mov fs:[{0}], {1}",
                out(reg) _,
                in(reg) thread,
                options(nostack, preserves_flags),
            );
        }
        thread
    }

    /// No other living thread has the same.
    #[inline]
    pub(crate) fn key(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn is_inside(&self) -> bool {
        self.inside.get()
    }

    /// None if it is inside a hook already.
    #[inline(always)]
    pub(crate) fn enter(&self) -> Option<Inside<'_>> {
        (!self.inside.replace(true)).then(|| Inside(&self.inside))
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
        self.prepared.iter().for_each(|prepared| prepared.set(None));
    }
}

/// Also leaves when the driver unwinds, as it does for a cancelled thread.
pub(crate) struct Inside<'a>(&'a Cell<bool>);

impl Drop for Inside<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.set(false);
    }
}
