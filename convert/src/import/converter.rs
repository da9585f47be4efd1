//! Writes each of apitrace's calls as records.

use std::collections::VecDeque;
use std::num::NonZeroU16;

use rustc_hash::{FxHashMap, FxHashSet};
use vertrace_formats::Text;
use vertrace_formats::api::Command;
use vertrace_formats::file::TraceWriter;
use vertrace_formats::record::Note;

use super::arguments::Arguments;
use super::memory::Memory;
use super::shaders::Shaders;
use super::value::Foreign;
use super::windows::{self, Windows};

/// Later threads count as the last of these.
const MAX_THREADS: usize = 1 << 16;

pub(super) struct Converter {
    pub(super) out: TraceWriter,
    /// apitrace's numbers for threads may be large.
    threads: FxHashMap<u64, u32>,
    unknown: FxHashMap<String, Option<NonZeroU16>>,
    omitted: FxHashSet<Text>,
    windows: Windows,
    memory: Memory,
    shaders: Shaders,
}

impl Converter {
    pub(super) fn new(out: TraceWriter, shaders: Shaders) -> Self {
        let (threads, unknown, omitted, windows, memory) = Default::default();
        Self { out, threads, unknown, omitted, windows, memory, shaders }
    }

    pub(super) fn omit(&mut self, what: &str) {
        if self.omitted.insert(what.into()) {
            self.out.note(&Note::Omitted(what.into()));
        }
    }

    pub(super) fn convert(&mut self, call: Foreign, ahead: &VecDeque<Foreign>) {
        self.switch_thread(call.thread);
        let command = call.signature.command;
        if windows::is_window_system(call.name()) {
            // The many that only ask something are not in a trace of our own either.
            if let Some(command) = command.filter(|it| !it.id.is_get_proc_address()) {
                let number = self.out.state().position.call;
                let values = call.arguments.iter().chain([&call.result]).cloned();
                Arguments::new(command, values).with_call(|converted| self.out.call(converted));
                if !call.has_returned {
                    self.out.note(&Note::Unfinished(number));
                }
            }
            // One that never returned has no result, so it makes nothing. A swap still ends its frame.
            self.windows.follow(&mut self.out, &call, ahead);
        } else if let Some(command) = command {
            self.windows.see_gl_call(&mut self.out, command.canonical, &call);
            self.gl_call(command, call);
        } else if call.name() == "memcpy" {
            if !self.memory.write_mapping(&mut self.out, call.word(0), call.argument(1).bytes()) {
                self.omit("a write to memory that no mapped buffer is known to hold");
            }
        } else if call.name().starts_with("gl") && call.name() != "glNotifyMappedBufferRangeVMWX" {
            let tag = self.unknown.entry(call.name().to_owned()).or_default();
            self.out.unknown_call(call.name().as_bytes(), tag);
        }
    }

    fn switch_thread(&mut self, foreign: u64) {
        let count = self.threads.len();
        let thread = match self.threads.get(&foreign) {
            Some(&thread) => thread,
            None if count < MAX_THREADS => *self.threads.entry(foreign).or_insert(count as u32),
            None => count as u32,
        };
        if count == 0 || thread != self.out.state().thread() {
            self.out.thread(thread);
        }
    }

    fn gl_call(&mut self, command: &'static Command, mut call: Foreign) {
        if !self.memory.supply(&mut self.out, command, &mut call.arguments) {
            self.omit("the client arrays of glArrayElement and of indirect draws, which apitrace leaves out");
        }
        let number = self.out.state().position.call;
        let arguments = Arguments::new(command, call.arguments.into_iter().chain([call.result]));
        if arguments.is_incomplete {
            self.omit("an array argument of more than 8 MiB");
        }
        arguments.with_call(|converted| {
            if !(call.is_fake && self.shaders.is_needless(self.out.state(), converted)) {
                self.out.call(converted);
            }
            if call.has_returned {
                self.memory.see_mapping(self.out.state(), converted);
                self.shaders.follow(&mut self.out, converted, call.is_fake);
            } else {
                self.out.note(&Note::Unfinished(number));
            }
        });
    }
}
