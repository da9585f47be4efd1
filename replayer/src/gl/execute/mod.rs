//! Carries out steps on the driver's thread: makes the calls, and does the `tasks` and `checks` around them.
//! `warnings` and `crash` tell the user where that went wrong.

mod checks;
pub(crate) mod crash;
mod tasks;
pub(crate) mod warnings;

use vertrace_driver::{Entries, Gl, invoke};
use vertrace_formats::CallNumber;
use vertrace_formats::api::{Id, Object};
use warnings::Warnings;

use super::objects::array_check::ArrayEffect;
use super::objects::contexts::{Context, Group};
use super::objects::names::Names;
use super::platform::Platform;
use super::steps::{Action, Batch, Origin, Skipped, Step};

/// Carries out steps in one context, which must be current.
pub(crate) struct Executor<'a> {
    platform: &'a Platform,
    gl: Gl<'a>,
    context: &'a mut Context,
    group: &'a mut Group,
    warnings: &'a mut Warnings,
    /// The recorded call at hand.
    number: CallNumber,
    /// What the last call returned.
    result: u64,
    /// What was on GL_ARRAY_BUFFER before it was borrowed.
    array_buffer: u32,
}

impl<'a> Executor<'a> {
    pub(crate) fn new(
        platform: &'a Platform,
        context: &'a mut Context,
        group: &'a mut Group,
        warnings: &'a mut Warnings,
    ) -> Self {
        let gl = platform.gl();
        Self { platform, gl, context, group, warnings, number: CallNumber(0), result: 0, array_buffer: 0 }
    }

    /// Goes from the step at `next` up to an event or to the end, and returns where it stopped.
    pub(crate) fn run(&mut self, batch: &mut Batch, mut next: usize) -> usize {
        let (steps, all_words, tasks) = (&batch.steps[..], &mut batch.words[..], &mut batch.tasks[..]);
        while let Some(&Step { origin, action }) = steps.get(next) {
            prefetch(steps, next);
            self.number = CallNumber(batch.first_call.0.wrapping_add(origin.call.into()));
            crash::entering(self.number);
            let done = if let Action::Call { id, words, arrays, needs_array_buffer } = action {
                prefetch(all_words, words as usize);
                self.call(id, &all_words[words as usize..], arrays, needs_array_buffer)
            } else if let Action::Task { task, words } = action {
                prefetch(tasks, task as usize);
                self.task(&mut tasks[task as usize], origin.command, &mut all_words[words as usize..])
            } else if self.translate(action, all_words) {
                Ok(())
            } else {
                break;
            };
            next += 1;
            if let Err(reason) = done {
                self.skip(origin.command.command().name, reason);
                next += steps_of(origin, &steps[next..]);
            }
        }
        next
    }

    #[inline(always)]
    fn call(
        &mut self,
        id: Id,
        words: &[u64],
        arrays: ArrayEffect,
        needs_array_buffer: bool,
    ) -> Result<(), Skipped> {
        if self.context.features.may_lack(id) {
            self.warn_of_lack(id, words);
        }
        if arrays != ArrayEffect::None {
            let is_offered = self.context.features.offers(id);
            self.context.array_check.see_call(if is_offered { arrays } else { ArrayEffect::Unknown });
            if needs_array_buffer {
                self.check_array_buffer()?;
            }
        }
        // SAFETY: `decode` has pointed each pointer into the batch, at as many bytes as the call uses, and the
        // checks before this step have shown that the driver takes each offset as one.
        self.result = unsafe { invoke(id, self.platform.entry(id), words) };
        Ok(())
    }

    /// False for an event.
    #[inline(always)]
    fn translate(&mut self, action: Action, words: &mut [u64]) -> bool {
        match action {
            Action::Rename { kind, word } => {
                let word = &mut words[word as usize];
                *word = self.names(kind).local(kind, *word);
            }
            Action::Relocate { kind, word, program } => {
                let word = &mut words[word as usize];
                *word = self.group.programs.translate(program, kind, *word as i32) as u64;
            }
            _ => return false,
        }
        true
    }

    #[inline]
    fn names(&mut self, kind: Object) -> &mut Names {
        if kind.is_shared() { &mut self.group.names } else { &mut self.context.names }
    }

    #[inline(never)]
    fn warn_of_lack(&mut self, id: Id, words: &[u64]) {
        if let Some(feature) = self.context.features.lacked_by(id, words) {
            let name = id.command().name;
            self.warnings.add(self.number, format!("{name} needs {feature}, which this driver lacks"));
        }
    }

    #[cold]
    fn skip(&mut self, what: &str, reason: Skipped) {
        self.warnings.add(self.number, format!("{what} is skipped: {reason}"));
        self.context.array_check.doubt();
    }
}

/// Asks for what lies some way after `at`. A batch is still in the cache of the core that decoded it.
#[inline(always)]
fn prefetch<T>(list: &[T], at: usize) {
    const DISTANCE: usize = 1024;
    let _ahead = list.as_ptr().wrapping_add(at).cast::<i8>().wrapping_add(DISTANCE);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a hint, which cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_ahead);
    }
}

/// How many of the first `steps` serve this call.
fn steps_of(origin: Origin, steps: &[Step]) -> usize {
    steps.iter().take_while(|step| step.origin == origin && !matches!(step.action, Action::Event(_))).count()
}
