//! Appends records, and follows them.

use vertrace_formats::Text;
use vertrace_formats::file::ring::Slot;
use vertrace_formats::record::{Blob, Destination, Encoder, Note, Record};
use vertrace_formats::state::State;

use super::ring::Producer;

/// The ring, and the state that its records lead to.
pub(crate) struct Log {
    pub(crate) encoder: Encoder<Producer>,
    pub(crate) state: State,
    /// That of the thread whose records these are.
    pub(crate) slot: &'static Slot,
}

impl Log {
    pub(crate) fn note(&mut self, note: &Note) {
        self.encoder.note(note);
        let _ = self.state.apply(&Record::Note(note));
    }

    pub(crate) fn bytes(&mut self, destination: Destination, bytes: &[u8]) {
        self.encoder.bytes(destination, bytes);
        // The blob's address is not known on this side of the ring, and this state has no use for it.
        let _ =
            self.state.apply(&Record::Bytes(destination, Blob { address: 0, length: bytes.len() as u64 }));
    }

    /// Says once that the trace lacks something.
    pub(crate) fn omit(&mut self, what: &str) {
        let what = Text::from(what);
        if !self.state.summary.omissions.contains(&what) {
            self.note(&Note::Omitted(what));
        }
    }
}
