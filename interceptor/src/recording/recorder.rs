//! Writes one call's records. All of this runs under the recording's lock.

use std::num::NonZeroU16;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::Ordering;

use rustc_hash::{FxHashMap, FxHashSet};
use vertrace_formats::api::{Command, Id};
use vertrace_formats::file::ring::Slot;
use vertrace_formats::record::{Attachments, Call, Encoder, Note, Process, Record};
use vertrace_formats::state::{Shortcut, State};
use vertrace_formats::{CallNumber, Text};

use super::arguments::Arguments;
use super::handles::Handles;
use super::thread::Thread;
use crate::buffers::reads::ReadRecorder;
use crate::output::log::Log;
use crate::output::ring::Producer;
use crate::system::errno::Errno;

/// No routine command has more arguments.
const ROUTINE_WORDS: usize = 6;

pub(crate) struct Recorder {
    pub(crate) log: Log,
    pub(crate) handles: Handles,
    /// The fingerprints of the program binaries that the driver gave out during this recording.
    pub(crate) binaries: FxHashSet<u64>,
    arguments: Arguments,
    reads: ReadRecorder,
    /// The tags of the commands that the registry lacks.
    unknown: FxHashMap<&'static Text, Option<NonZeroU16>>,
    threads: u32,
    has_drawn: bool,
}

impl Recorder {
    pub(crate) fn new(producer: Producer) -> Self {
        let arguments = Arguments::new(producer.inline_limit());
        let mut log = Log { encoder: Encoder::new(producer), state: State::bindings_only() };
        let command = std::env::args_os()
            .take(256)
            .map(|word| word.as_bytes()[..word.len().min(1024)].into())
            .collect();
        log.note(&Note::Process(Process { command, id: std::process::id() }));
        Self {
            log,
            handles: Handles::default(),
            binaries: FxHashSet::default(),
            arguments,
            reads: ReadRecorder::default(),
            unknown: FxHashMap::default(),
            threads: 0,
            has_drawn: false,
        }
    }

    /// Makes the records that follow this thread's.
    #[inline(always)]
    pub(crate) fn enter(&mut self, thread: &Thread) {
        if thread.number.get() != self.log.state.thread() + 1 {
            self.switch_to(thread);
        }
    }

    #[cold]
    fn switch_to(&mut self, thread: &Thread) {
        if thread.number.get() == 0 {
            self.threads += 1;
            thread.number.set(self.threads);
            thread.slot.set(Some(self.log.encoder.stream.control.slot(self.threads)));
        }
        let number = thread.number.get() - 1;
        self.log.encoder.thread(number);
        let _ = self.log.state.apply(&Record::Thread(number));
    }

    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub(crate) fn record_unknown(&mut self, name: &'static Text) {
        self.log.encoder.unknown_call(name.bytes(), self.unknown.entry(name).or_default());
        let _ = self.log.state.apply(&Record::UnknownCall(name));
    }

    /// Records a call that the driver is about to run, and enters it in the slot.
    pub(crate) fn record(&mut self, command: &'static Command, words: &[u64], slot: &Slot) {
        if command.is_routine
            && let Some(tag) = self.log.encoder.tag(command.id)
        {
            let words: [u64; ROUTINE_WORDS] = std::array::from_fn(|at| words.get(at).copied().unwrap_or(0));
            if self.record_routine(|| command.id, tag, words, slot).is_some() {
                return;
            }
        }
        let number = self.log.state.position.call;
        self.record_in_full(command, words);
        slot.enter(number.0);
    }

    /// As [`Recorder::record`], for a call that has a shortcut. If not, nothing has changed.
    /// Only copies of `words` go to other functions, so that they can stay in registers.
    #[inline(always)]
    pub(crate) fn record_routine<const N: usize>(
        &mut self,
        which: impl Fn() -> Id + Copy,
        tag: NonZeroU16,
        words: [u64; N],
        slot: &Slot,
    ) -> Option<()> {
        let (number, call) = (self.log.state.position.call, routine_call(which(), &words));
        if !self.reads.allows_shortcuts() {
            return None;
        }
        if self.log.state.shortcut(&call)? == Shortcut::ClientDraw {
            self.record_client_memory(which, tag, words, number, slot);
        }
        self.log.encoder.plain_call(tag, &call);
        slot.enter(number.0);
        Some(())
    }

    /// Should the memory be gone, the program dies here and not in the driver, and the draft keeps the fatal draw.
    #[inline(never)]
    fn record_client_memory<const N: usize>(
        &mut self,
        which: impl Fn() -> Id,
        tag: NonZeroU16,
        words: [u64; N],
        number: CallNumber,
        slot: &Slot,
    ) {
        let (_errno, call) = (Errno::save(), routine_call(which(), &words));
        slot.enter_with_draft(self.log.state.thread(), tag, &call);
        self.reads.routine_draw(&mut self.log, &call, number);
        slot.leave();
    }

    #[inline(never)]
    pub(crate) fn record_in_full(&mut self, command: &'static Command, words: &[u64]) {
        let words = &words[..command.fields.len()];
        let mut attachments = Attachments::new();
        if command.has_data && !self.arguments.gather(&self.log.state, command, words, &mut attachments) {
            self.log.omit(&format!("an argument of {} that is too large", command.name));
        }
        let call = Call { command, words, attachments: &attachments };
        self.reads.record(&mut self.log, &call);
        self.log.encoder.call(&call);
        let _ = self.log.state.apply(&Record::Call(call));
        if !self.has_drawn && self.log.state.position.draw.0 > 0 {
            self.has_drawn = true;
            self.log.encoder.stream.control.has_drawn.store(1, Ordering::Relaxed);
        }
    }
}

#[inline(always)]
fn routine_call(id: Id, words: &[u64]) -> Call<'_> {
    Call::plain(id, &words[..id.command().fields.len()])
}
