//! Has the kernel note which pages are written: userfaultfd's asynchronous write protection, read with
//! PAGEMAP_SCAN (Linux 6.7). The kernel resolves each fault by itself, so there is no signal and no
//! thread, and a system call can write to such a page too. It takes no privilege.

use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

// From linux/userfaultfd.h, linux/fs.h and linux/aio_abi.h.
const UFFD_USER_MODE_ONLY: i32 = 1;
const UFFD_API: u64 = 0xaa;
const UFFD_FEATURE_WP_UNPOPULATED: u64 = 1 << 13;
const UFFD_FEATURE_WP_ASYNC: u64 = 1 << 15;
const UFFDIO_REGISTER_MODE_WP: u64 = 1 << 1;
const UFFDIO_API: libc::Ioctl = libc::_IOWR::<[u64; 3]>(0xaa, 0x3f);
const UFFDIO_REGISTER: libc::Ioctl = libc::_IOWR::<[u64; 4]>(0xaa, 0);
const PAGEMAP_SCAN: libc::Ioctl = libc::_IOWR::<ScanRequest>(b'f' as u32, 16);
const PM_SCAN_WP_MATCHING: u64 = 1 << 0;
const PM_SCAN_CHECK_WPASYNC: u64 = 1 << 1;
const PAGE_IS_WRITTEN: u64 = 1 << 1;
const PAGE_IS_PRESENT: u64 = 1 << 3;
const PAGE_IS_SWAPPED: u64 = 1 << 4;
const IOCB_CMD_POLL: u16 = 5;

/// So many ranges of memory can be watched at once.
const MOST_WATCHED: usize = 1024;

#[repr(C)]
#[derive(Default)]
struct ScanRequest {
    size: u64,
    flags: u64,
    start: u64,
    end: u64,
    walk_end: u64,
    regions: u64,
    room: u64,
    max_pages: u64,
    inverted: u64,
    all_of: u64,
    any_of: u64,
    returned: u64,
}

#[repr(C)]
#[derive(Default)]
struct AioRequest {
    data: u64,
    key_and_flags: u64,
    opcode: u16,
    priority: i16,
    descriptor: u32,
    events: u64,
    unused: [u64; 4],
}

/// While it lives, a range of memory can be protected.
///
/// That lasts only as long as the userfaultfd is open, and the program must not find a descriptor of
/// ours. So an asynchronous poll, which never completes, holds the file in the descriptor's place.
pub(crate) struct Registration {
    context: usize,
    /// The kernel knows it by its address.
    poll: Box<AioRequest>,
}

impl Registration {
    /// For whole pages of private memory. None where the kernel is too old, or a sandbox forbids it.
    pub(crate) fn new(addresses: Range<usize>) -> Option<Self> {
        let mut api = [UFFD_API, UFFD_FEATURE_WP_ASYNC | UFFD_FEATURE_WP_UNPOPULATED, 0];
        let mut range = [addresses.start as u64, addresses.len() as u64, UFFDIO_REGISTER_MODE_WP, 0];
        // SAFETY: each call gets the structure that it is declared with, and the descriptor is new.
        unsafe {
            let flags = libc::O_CLOEXEC | libc::O_NONBLOCK | UFFD_USER_MODE_ONLY;
            let descriptor = libc::syscall(libc::SYS_userfaultfd, flags) as i32;
            let file = (descriptor >= 0).then(|| OwnedFd::from_raw_fd(descriptor))?;
            if libc::ioctl(descriptor, UFFDIO_API, &raw mut api) != 0
                || libc::ioctl(descriptor, UFFDIO_REGISTER, &raw mut range) != 0
            {
                return None;
            }
            let context = aio_context()?;
            let mut poll = Box::new(AioRequest {
                opcode: IOCB_CMD_POLL,
                descriptor: file.as_raw_fd() as u32,
                events: libc::POLLIN as u64,
                ..AioRequest::default()
            });
            let requests = [&raw mut *poll];
            let submitted = libc::syscall(libc::SYS_io_submit, context, 1usize, requests.as_ptr());
            (submitted == 1).then(|| Self { context, poll })
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let (mut events, at_once) = ([[0u64; 4]; 16], [0u64; 2]);
        // SAFETY: `events` has the room that is passed. Taking those of earlier polls frees their places.
        unsafe {
            libc::syscall(libc::SYS_io_cancel, self.context, &raw mut *self.poll, events.as_mut_ptr());
            libc::syscall(
                libc::SYS_io_getevents,
                self.context,
                0usize,
                events.len(),
                &raw mut events,
                &at_once,
            );
        }
    }
}

/// One for the process. The child of a fork does not inherit it.
fn aio_context() -> Option<usize> {
    static CONTEXT: AtomicUsize = AtomicUsize::new(0);
    static OWNER: AtomicU32 = AtomicU32::new(0);
    if OWNER.load(Relaxed) != std::process::id() {
        let mut context = 0usize;
        // SAFETY: it fills in the one word.
        if unsafe { libc::syscall(libc::SYS_io_setup, MOST_WATCHED, &raw mut context) } != 0 {
            return None;
        }
        CONTEXT.store(context, Relaxed);
        OWNER.store(std::process::id(), Relaxed);
    }
    Some(CONTEXT.load(Relaxed))
}

/// How many page faults the process has had. While that stays the same, no protected page was written.
pub(crate) fn page_faults() -> Option<u64> {
    // SAFETY: the structure is plain numbers, which the call fills in.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_SELF, &mut usage) == 0)
            .then(|| (usage.ru_minflt + usage.ru_majflt) as u64)
    }
}

/// The process's page tables. It must be dropped before the program's call returns.
/// All ranges are addresses of whole pages that have a [`Registration`]; None is a failure.
pub(crate) struct PageMap(File);

impl PageMap {
    pub(crate) fn open() -> Option<Self> {
        // The process's own entry is empty once its main thread has left.
        File::open("/proc/thread-self/pagemap").ok().map(Self)
    }

    /// Protects pages for the first time, and visits those that may have been written before.
    pub(crate) fn begin(&self, pages: Range<usize>, mut visit: impl FnMut(Range<usize>)) -> Option<()> {
        let used = |any_of: u64| ScanRequest { any_of, returned: any_of, ..ScanRequest::default() };
        self.scan(pages.clone(), used(PAGE_IS_PRESENT | PAGE_IS_SWAPPED), &mut visit)?;
        self.protect(pages.clone())?;
        // For what another thread has touched meanwhile. By now, an unused page counts as swapped.
        self.scan(pages, used(PAGE_IS_PRESENT), &mut visit)
    }

    pub(crate) fn protect(&self, pages: Range<usize>) -> Option<()> {
        self.scan(pages, ScanRequest { flags: PM_SCAN_WP_MATCHING, ..written() }, &mut |_| {})
    }

    /// Visits the pages that were written since they were protected.
    pub(crate) fn written(&self, pages: Range<usize>, mut visit: impl FnMut(Range<usize>)) -> Option<()> {
        self.scan(pages, written(), &mut visit)
    }

    fn scan(
        &self,
        pages: Range<usize>,
        mut request: ScanRequest,
        visit: &mut dyn FnMut(Range<usize>),
    ) -> Option<()> {
        let mut regions = [[0u64; 3]; 64];
        request.size = size_of::<ScanRequest>() as u64;
        request.flags |= PM_SCAN_CHECK_WPASYNC;
        (request.start, request.end) = (pages.start as u64, pages.end as u64);
        while request.start < request.end {
            (request.regions, request.room) = (regions.as_mut_ptr() as u64, regions.len() as u64);
            // SAFETY: `regions` has the room that is passed.
            let found = unsafe { libc::ioctl(self.0.as_raw_fd(), PAGEMAP_SCAN, &raw mut request) };
            for &[start, end, _] in regions.get(..usize::try_from(found).ok()?)? {
                visit(start as usize..end as usize);
            }
            request.start = Some(request.walk_end).filter(|&end| end > request.start)?;
        }
        Some(())
    }
}

/// The kernel has a fast way for just this question.
fn written() -> ScanRequest {
    ScanRequest { all_of: PAGE_IS_WRITTEN, returned: PAGE_IS_WRITTEN, ..ScanRequest::default() }
}
