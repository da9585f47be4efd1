//! Follows the memory that a program lends to buffers with GL_AMD_pinned_memory, and may write at any time.

use std::ops::Range;

use vertrace_formats::CallNumber;
use vertrace_formats::api::gl;
use vertrace_formats::record::{Call, Destination};
use vertrace_formats::state::{Buffer, BufferId, State};

use super::changes::Runs;
use super::copies::Copies;
use super::range_set::RangeSet;
use super::read_back;
use crate::output::log::Log;
use crate::system::memory;

#[derive(Default)]
pub(super) struct Pinned(Vec<Loan>);

struct Loan {
    group: usize,
    buffer: BufferId,
    /// The call that made it. The loan ends when the buffer is deleted or allocated again.
    call: CallNumber,
    address: u64,
    /// The bytes as the trace has them.
    recorded: Vec<u8>,
    /// Where GL has written since.
    stale: RangeSet,
}

impl Pinned {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For a glBufferData on the extension's target, before it is recorded.
    #[cold]
    pub(super) fn lend(&mut self, state: &State, call: &Call) {
        let Some(view) = state.view() else { return };
        let Some(buffer) = view.context.bound(gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD) else { return };
        self.forget_ended(state);
        self.0.push(Loan {
            group: view.context.group,
            buffer,
            call: state.position.call,
            address: call.words[2],
            recorded: call.bytes(2).to_vec(),
            stale: RangeSet::default(),
        });
    }

    pub(super) fn forget_ended(&mut self, state: &State) {
        self.0.retain(|loan| {
            let buffer = state.buffer(loan.group, loan.buffer);
            buffer.is_some_and(|it| it.sized_by == Some(loan.call) && it.deleted_by.is_none())
        });
    }

    fn loan(&mut self, state: &State, id: BufferId, range: &Range<u64>) -> Option<(&mut Loan, Range<usize>)> {
        let buffer = state.view()?.buffer(id).filter(|buffer| buffer.deleted_by.is_none())?;
        let loan = self.0.iter_mut().find(|loan| buffer.sized_by == Some(loan.call))?;
        let size = loan.recorded.len() as u64;
        let range = range.start.min(size) as usize..range.end.min(size) as usize;
        Some((loan, range))
    }

    /// Before a call that may write a range of a buffer, and after [`Pinned::record`] for that.
    pub(super) fn expect_write(&mut self, state: &State, id: BufferId, range: &Range<u64>) {
        if let Some((loan, range)) = self.loan(state, id, range) {
            loan.stale.insert(range);
        }
    }

    /// Records what has changed in a range of a buffer, if that is pinned.
    pub(super) fn record(&mut self, log: &mut Log, copies: &mut Copies, id: BufferId, range: &Range<u64>) {
        let Some((loan, range)) = self.loan(&log.state, id, range) else { return };
        let Some((view, name)) = log.state.view().and_then(|view| Some((view, view.buffer(id)?.name))) else {
            return;
        };
        let Some(bytes) = memory::bytes(loan.address + range.start as u64, range.len() as u64) else {
            return;
        };
        let recorded = &mut loan.recorded[range.clone()];
        let mut runs = Runs::default();
        if loan.stale.first_in(range.clone()).is_some() {
            // No change tells any longer what the program wrote, and GL's own bytes land late.
            read_back::finish(view);
            loan.stale.remove(range.clone());
            runs.push(0..range.len());
        } else {
            runs.add_changes(bytes, recorded, 0..range.len());
        }
        for run in runs.0 {
            let offset = range.start + run.start;
            recorded[run.clone()].copy_from_slice(&bytes[run.clone()]);
            copies.see_write(Some(loan.call), offset, &recorded[run.clone()]);
            log.bytes(Destination::Mapping { buffer: name, offset: offset as u64 }, &recorded[run]);
        }
    }

    /// The bytes of a range, if the buffer is pinned and GL has not written them.
    pub(super) fn bytes(&self, buffer: &Buffer, range: &Range<u64>) -> Option<&[u8]> {
        let loan =
            self.0.iter().find(|loan| buffer.sized_by == Some(loan.call) && range.end <= buffer.size)?;
        if loan.stale.first_in(range.start as usize..range.end as usize).is_some() {
            return None;
        }
        memory::bytes(loan.address + range.start, range.end - range.start)
    }
}
