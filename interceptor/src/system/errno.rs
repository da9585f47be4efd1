//! The program's `errno`, which the tracer's own system calls must not change.

/// Puts `errno` back when it is dropped.
pub(crate) struct Errno(*mut i32, i32);

impl Errno {
    #[inline]
    pub(crate) fn save() -> Self {
        // SAFETY: the C library gives this thread's errno.
        unsafe {
            let place = libc::__errno_location();
            Self(place, *place)
        }
    }
}

impl Drop for Errno {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: as above; the value does not leave its thread.
        unsafe { *self.0 = self.1 };
    }
}
