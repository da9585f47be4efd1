//! A lock for work that takes nanoseconds, and that knows who holds it.
//!
//! A mutex would put a waiting thread to sleep at once, and takes a second atomic instruction to find out
//! whether it has to wake one.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

const NOBODY: usize = 0;
/// After this many looks, the holder has lost its core or is copying a large upload.
const SPINS: u32 = 200;
const YIELDS: u32 = 20;
const NAP: Duration = Duration::from_micros(100);

#[repr(C, align(64))]
pub(crate) struct Lock<T> {
    holder: AtomicUsize,
    value: UnsafeCell<T>,
}

// SAFETY: one guard at most exists at a time, as with a mutex.
unsafe impl<T: Send> Sync for Lock<T> {}

pub(crate) struct Guard<'a, T>(&'a Lock<T>);

impl<T> Lock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { holder: NOBODY.into(), value: value.into() }
    }

    /// Threads are told apart by any number that is not 0.
    #[inline(always)]
    pub(crate) fn lock(&self, thread: usize) -> Guard<'_, T> {
        if self.holder.compare_exchange(NOBODY, thread, Acquire, Relaxed).is_err() {
            self.wait(thread);
        }
        Guard(self)
    }

    pub(crate) fn try_lock(&self, thread: usize) -> Option<Guard<'_, T>> {
        self.holder.compare_exchange(NOBODY, thread, Acquire, Relaxed).is_ok().then(|| Guard(self))
    }

    #[inline(never)]
    fn wait(&self, thread: usize) {
        let mut looks = 0u32;
        while self.holder.load(Relaxed) != NOBODY
            || self.holder.compare_exchange(NOBODY, thread, Acquire, Relaxed).is_err()
        {
            looks = looks.saturating_add(1);
            if looks < SPINS {
                std::hint::spin_loop();
            } else if looks < SPINS + YIELDS {
                std::thread::yield_now();
            } else {
                std::thread::sleep(NAP);
            }
        }
    }

    /// Takes over the guard of a thread that has jumped past its end. None if the thread had none.
    pub(crate) fn abandoned_by(&self, thread: usize) -> Option<Guard<'_, T>> {
        (self.holder.load(Relaxed) == thread).then(|| Guard(self))
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.holder.store(NOBODY, Release);
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this is the only guard.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this is the only guard.
        unsafe { &mut *self.0.value.get() }
    }
}
