//! The program's `errno`, which the tracer's own system calls must not change.

/// Puts `errno` back when it is dropped.
pub(crate) struct Errno(*mut i32, i32);

impl Errno {
    pub(crate) fn place() -> *mut i32 {
        // SAFETY: it cannot fail.
        unsafe { libc::__errno_location() }
    }

    pub(crate) fn save() -> Self {
        let place = Self::place();
        // SAFETY: it is this thread's.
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
