//! A lock that costs its first thread no atomic instruction, until a second thread comes.
//!
//! Most programs make all their GL calls on one thread, and a mutex would be a quarter of what recording
//! a small call costs. The owner only raises a flag. The first other thread takes the privilege away for
//! good, and has the kernel make the owner's flag visible.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize, compiler_fence};
use std::time::Duration;

const NOBODY: usize = 0;

pub(crate) struct BiasedLock<T> {
    value: UnsafeCell<T>,
    owner: AtomicUsize,
    owner_is_inside: AtomicBool,
    /// Not the standard mutex, whose guard would make [`Guard`] too large for registers.
    shared: UnsafeCell<libc::pthread_mutex_t>,
}

// SAFETY: one guard at most exists at a time, as with a mutex.
unsafe impl<T: Send> Sync for BiasedLock<T> {}

pub(crate) struct Guard<'a, T> {
    lock: &'a BiasedLock<T>,
    is_owner: bool,
}

fn membarrier(command: i32) -> i64 {
    // SAFETY: it takes no pointer.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) }
}

impl<T> BiasedLock<T> {
    /// Threads are told apart by any number that is not 0.
    pub(crate) fn new(value: T, thread: usize) -> Self {
        let offered = membarrier(libc::MEMBARRIER_CMD_QUERY).max(0);
        let owner =
            if offered & i64::from(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) != 0 { thread } else { NOBODY };
        Self {
            value: value.into(),
            owner: owner.into(),
            owner_is_inside: false.into(),
            shared: libc::PTHREAD_MUTEX_INITIALIZER.into(),
        }
    }

    /// None if the owner holds it already.
    #[inline]
    pub(crate) fn lock(&self, thread: usize) -> Option<Guard<'_, T>> {
        if self.owner.load(Relaxed) == thread && self.owner_is_inside.load(Relaxed) {
            return None;
        }
        self.lock_as_owner(thread).or_else(|| {
            self.lock_shared();
            Some(Guard { lock: self, is_owner: false })
        })
    }

    /// None unless this thread has the privilege, and does not hold the lock yet.
    #[inline(always)]
    pub(crate) fn lock_as_owner(&self, thread: usize) -> Option<Guard<'_, T>> {
        if self.owner.load(Relaxed) != thread || self.owner_is_inside.load(Relaxed) {
            return None;
        }
        self.owner_is_inside.store(true, Relaxed);
        let guard = Guard { lock: self, is_owner: true };
        // The processor's half of this fence is the other thread's `membarrier`.
        compiler_fence(SeqCst);
        (self.owner.load(Acquire) == thread).then_some(guard)
    }

    #[inline(never)]
    fn lock_shared(&self) {
        // SAFETY: the mutex is initialized, and cannot move while a guard borrows it.
        unsafe { libc::pthread_mutex_lock(self.shared.get()) };
        if self.owner.load(Relaxed) != NOBODY {
            self.owner.store(NOBODY, SeqCst);
            let commands =
                [libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED];
            if commands.into_iter().any(|command| membarrier(command) != 0) {
                // A sandbox has come up since the start. No processor holds a store back for this long.
                std::thread::sleep(Duration::from_millis(20));
            }
            while self.owner_is_inside.load(Acquire) {
                std::thread::sleep(Duration::from_micros(50));
            }
        }
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_owner {
            self.lock.owner_is_inside.store(false, Release);
        } else {
            // SAFETY: this guard has locked it.
            unsafe { libc::pthread_mutex_unlock(self.lock.shared.get()) };
        }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this is the only guard.
        unsafe { &*self.lock.value.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this is the only guard.
        unsafe { &mut *self.lock.value.get() }
    }
}
