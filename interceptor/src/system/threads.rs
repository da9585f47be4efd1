//! Starts the tracer's own threads.

use std::io;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread::Thread;

use super::dl::real_dlsym;

/// Starts a thread that gets none of the program's signals, and does not keep the process alive.
///
/// A process ends with its last thread, which the C library finds by a count that it exports for debuggers.
/// This thread is taken out of that count, so it must never end: after `work` it sleeps for good.
pub(crate) fn spawn_unseen(work: impl FnOnce() + Send + 'static) -> io::Result<Thread> {
    let work_and_sleep = || {
        let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        loop {
            std::thread::park();
        }
    };
    // SAFETY: the sets are plain bits, the caller's mask is put back, and the count is an atomic integer.
    unsafe {
        let (mut all, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let spawned = std::thread::Builder::new().name("vertrace".into()).spawn(work_and_sleep);
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
        let thread = spawned?.thread().clone();
        match real_dlsym()(libc::RTLD_DEFAULT, c"__nptl_nthreads".as_ptr()).cast::<AtomicU32>().as_ref() {
            Some(count) => _ = count.fetch_sub(1, Ordering::SeqCst),
            None => _ = libc::dlerror(),
        }
        Ok(thread)
    }
}
