//! The thread that moves records from the ring into the file. It does all the file's I/O.

use std::fs::File;
use std::io;
use std::mem::ManuallyDrop;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use vertrace_formats::file::{Header, Packer, Target};
use vertrace_formats::record::Ending;
use vertrace_formats::{Error, Result};

use super::claim::{self, Claim};
use super::ring::{self, Producer, Ring};
use super::settings::Settings;

/// The thread looks for work by itself, so that no small call makes a system call to wake it.
const SHORTEST_NAP: Duration = Duration::from_micros(200);
const LONGEST_NAP: Duration = Duration::from_millis(10);

/// Meanwhile, the program cannot map memory or start a thread.
const POPULATED_AT_ONCE: u64 = 128 << 10;

pub(crate) struct Drain {
    pub(crate) path: PathBuf,
    ending: Arc<OnceLock<Ending>>,
    thread: Mutex<Option<JoinHandle<Result<()>>>>,
}

/// Tells the producer that the thread is gone, however it went.
struct Alive(Arc<AtomicBool>);

impl Drop for Alive {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

impl Drain {
    pub(crate) fn start(settings: &'static Settings) -> Result<(Self, Producer), String> {
        let wanted = claim::wanted_path(settings);
        let cannot_write = format!("cannot write {}", wanted.display());
        let (ending, has_ended) = (Arc::new(OnceLock::new()), Arc::new(AtomicBool::new(false)));
        let (opened, wait_until_open) = mpsc::channel();
        let (own_ending, alive) = (ending.clone(), Alive(has_ended.clone()));
        let thread = spawn_without_signals(move || {
            let _alive = alive;
            take_own_descriptors();
            let mut claim = claim::claim(settings, &wanted)?;
            let replaced = claim.replaced.take();
            let (output, ring, mut packer) = open(settings, claim)?;
            let _ = opened.send((output.path.clone(), ring));
            // The program is let go first: freeing a large old trace takes a while.
            std::thread::park_timeout(SHORTEST_NAP);
            drop(replaced);
            let drained = drain(ring, &mut packer, &own_ending);
            if let Err(Error::Io(error)) = &drained {
                ring.control()
                    .error
                    .store(error.raw_os_error().unwrap_or(libc::EIO) as u64, Ordering::Release);
            }
            ring.detach()?;
            drained.and_then(|ending| packer.seal(&output.reopen()?, ending))
        })
        .map_err(|error| format!("cannot start a thread: {error}"))?;
        let Ok((path, ring)) = wait_until_open.recv() else {
            return Err(format!("{cannot_write}: {}", outcome(thread).err().unwrap_or_default()));
        };
        let producer = Producer::new(ring, thread.thread().clone(), has_ended);
        Ok((Self { path, ending, thread: Mutex::new(Some(thread)) }, producer))
    }

    /// Waits until the file is complete.
    pub(crate) fn finish(&self, ending: Ending) -> Result<(), String> {
        let _ = self.ending.set(ending);
        let Some(thread) = self.thread.lock().ok().and_then(|mut thread| thread.take()) else {
            return Ok(());
        };
        thread.thread().unpark();
        outcome(thread)
    }
}

fn outcome(thread: JoinHandle<Result<()>>) -> Result<(), String> {
    thread.join().map_err(|_| "a fault in the tracer".to_owned())?.map_err(|error| error.to_string())
}

/// The program's signals must go to its own threads, and a SIGXFSZ of ours must not end it.
fn spawn_without_signals(
    work: impl FnOnce() -> Result<()> + Send + 'static,
) -> io::Result<JoinHandle<Result<()>>> {
    // SAFETY: the sets are plain bits, and the caller's mask is put back.
    unsafe {
        let (mut all, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let thread = std::thread::Builder::new().name("vertrace".into()).spawn(work);
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
        thread
    }
}

/// Gives this thread an empty table of file descriptors, out of the program's sight and reach.
/// Linux has that since 5.9; before, [`Output`] copes with a shared table.
fn take_own_descriptors() {
    // SAFETY: with this flag it closes only this thread's new copies.
    unsafe { libc::syscall(libc::SYS_close_range, 0, u32::MAX, libc::CLOSE_RANGE_UNSHARE) };
}

/// The trace file, through a descriptor that the program may have closed or reused.
struct Output {
    path: PathBuf,
    identity: (u64, u64),
    file: ManuallyDrop<File>,
}

impl Output {
    fn new(file: File, path: PathBuf) -> io::Result<Self> {
        Ok(Self { identity: identity(&file)?, path, file: ManuallyDrop::new(file) })
    }

    fn is_intact(&self) -> bool {
        identity(&self.file).is_ok_and(|found| found == self.identity)
    }

    fn reopen(&self) -> io::Result<File> {
        if self.is_intact() {
            return self.file.try_clone();
        }
        let file = File::options().read(true).write(true).open(&self.path)?;
        if identity(&file)? == self.identity {
            Ok(file)
        } else {
            Err(io::Error::from_raw_os_error(libc::ESTALE))
        }
    }

    fn checked(&mut self) -> io::Result<&mut File> {
        if !self.is_intact() {
            self.file = ManuallyDrop::new(self.reopen()?);
        }
        Ok(&mut self.file)
    }
}

fn identity(file: &File) -> io::Result<(u64, u64)> {
    file.metadata().map(|metadata| (metadata.dev(), metadata.ino()))
}

impl Target for Output {
    fn put(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.checked()?.put(offset, bytes)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.checked()?.truncate(length)
    }
}

fn open(settings: &Settings, claim: Claim) -> Result<(Output, Ring, Packer<Output>)> {
    let header = Header { run: settings.run, ring: ring::place(&claim.file) };
    let output = || Output::new(claim.file.try_clone()?, claim.path.clone());
    let packer =
        Packer::create(output()?, &header).inspect_err(|_| drop(std::fs::remove_file(&claim.path)))?;
    let ring = Ring::map(&claim.file, &header.ring)?;
    ring.control().begin(Header::BYTES);
    Ok((output()?, ring, packer))
}

/// Returns when the recording has ended and all of it is in chunks.
fn drain(ring: Ring, packer: &mut Packer<Output>, ending: &OnceLock<Ending>) -> Result<Ending> {
    let (control, batch) = (ring.control(), ring.capacity / 4);
    let (mut committed, mut read, mut populated, mut nap) = (0, 0, 0, SHORTEST_NAP);
    let mut last_head = None;
    loop {
        // Threads that outlive `exit` may append for ever, so the end is where the head was first seen.
        last_head = last_head.or_else(|| ending.get().map(|_| control.head.load(Ordering::Acquire)));
        let head = last_head.unwrap_or_else(|| control.head.load(Ordering::Acquire));
        // All of the ring is ready after a few rounds, in time for a program's first large upload.
        let wanted = ring.capacity.min(head.max(populated) + batch / 2);
        while populated < wanted && ending.get().is_none() {
            ring.populate(populated..populated + POPULATED_AT_ONCE);
            populated += POPULATED_AT_ONCE;
        }
        // SAFETY: these bytes are given back only by the commit below.
        let mut records = unsafe { ring.bytes(read..head) };
        packer.feed(&mut records, (committed + batch - read) as usize)?;
        let before = std::mem::replace(&mut read, head - records.len() as u64);
        let ended = ending.get().filter(|_| last_head == Some(read));
        if read - committed >= batch || ended.is_some() {
            control.commit(read, packer.flush()?);
            (committed, nap) = (read, SHORTEST_NAP.max(nap / 2));
        } else {
            nap = if read - before > batch / 16 { nap / 2 } else { nap * 2 }.clamp(SHORTEST_NAP, LONGEST_NAP);
            std::thread::park_timeout(nap);
        }
        if let Some(ending) = ended {
            return Ok(ending.clone());
        }
    }
}
