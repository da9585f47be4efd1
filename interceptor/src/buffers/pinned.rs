//! Follows the memory that a program lends to buffers with GL_AMD_pinned_memory, and may write at any time.

use vertrace_formats::api::{Id, Kind, gl};
use vertrace_formats::record::{Call, ContextId, Destination, fingerprint};
use vertrace_formats::state::DrawRequest;
use vertrace_formats::{CallNumber, Name};

use crate::output::log::Log;
use crate::system::memory;

const PAGE: usize = 4096;

#[derive(Default)]
pub(crate) struct Pinned(Vec<Loan>);

struct Loan {
    context: ContextId,
    buffer: Name,
    /// The call that made it. The loan ends when the buffer is deleted or allocated again.
    call: CallNumber,
    address: u64,
    /// Of each page as it was last recorded.
    fingerprints: Vec<u64>,
}

fn may_read_buffers(call: &Call) -> bool {
    let id = call.command.canonical;
    DrawRequest::is_draw(id)
        || matches!(id, Id::glBegin | Id::glCallList | Id::glCallLists)
        || ["glCopy", "glDispatch"].iter().any(|prefix| call.command.name.starts_with(prefix))
        || call.command.params().iter().any(|param| matches!(param.kind, Kind::Unpack(_)))
}

impl Pinned {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For a glBufferData on the extension's target, before it is recorded.
    #[cold]
    pub(crate) fn lend(&mut self, log: &Log, call: &Call) {
        let Some(view) = log.state.view() else { return };
        let buffer = view.bound_buffer(gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD);
        self.0.extend(buffer.map(|buffer| Loan {
            context: view.context.id,
            buffer: buffer.name,
            call: log.state.position.call,
            address: call.words[2],
            fingerprints: call.bytes(2).chunks(PAGE).map(fingerprint).collect(),
        }));
    }

    /// Records the pages that have changed, if this call may read them.
    #[inline]
    pub(crate) fn record(&mut self, log: &mut Log, call: &Call) {
        if !self.is_empty() && may_read_buffers(call) {
            self.0.retain_mut(|loan| loan.record(log));
        }
    }
}

impl Loan {
    /// False once the loan has ended.
    fn record(&mut self, log: &mut Log) -> bool {
        let Some(view) = log.state.view().filter(|view| !view.context.is_inside_begin()) else { return true };
        let Some(size) =
            view.named_buffer(self.buffer).filter(|it| it.sized_by == Some(self.call)).map(|it| it.size)
        else {
            // Another context may not share the buffer.
            return view.context.id != self.context;
        };
        let pages = memory::bytes(self.address, size).unwrap_or_default().chunks(PAGE);
        for (at, (page, known)) in pages.zip(&mut self.fingerprints).enumerate() {
            let now = fingerprint(page);
            if std::mem::replace(known, now) != now {
                log.bytes(Destination::Mapping { buffer: self.buffer, offset: (at * PAGE) as u64 }, page);
            }
        }
        true
    }
}
