//! The program's `errno`, which the tracer's own system calls must not change.

/// Puts `errno` back when it is dropped.
pub(crate) struct Errno(*mut i32, i32);

impl Errno {
    pub(crate) fn place() -> *mut i32 {
        // SAFETY: it cannot fail.
        unsafe { libc::__errno_location() }
    }

    pub(crate) fn save() -> Self {
        // SAFETY: it is this thread's.
        unsafe { Self::save_at(Self::place()) }
    }

    /// # Safety
    /// `place` must be this thread's `errno`.
    #[inline(always)]
    pub(crate) unsafe fn save_at(place: *mut i32) -> Self {
        // SAFETY: the caller's promise.
        Self(place, unsafe { *place })
    }
}

impl Drop for Errno {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the value does not leave its thread.
        unsafe { *self.0 = self.1 };
    }
}
