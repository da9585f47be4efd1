//! Decodes the trace into batches on another core, so that the driver's thread does little but call.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::Scope;

use vertrace_formats::file::{Cursor, Trace};
use vertrace_formats::record::{Call, Record};
use vertrace_formats::state::State;

use super::thread_order::ThreadOrder;
use crate::gl::decode::Decoder;
use crate::gl::steps::{Batch, Event};
use crate::{Error, Gap, Result};

/// A batch is handed over when it keeps this many bytes alive.
const BYTES_PER_BATCH: usize = 4 << 20;
/// Enough for the driver to go on while the decoder waits for a core.
const BATCHES_AHEAD: usize = 8;
const BYTES_AHEAD: usize = 32 << 20;

/// The end that the driver's thread holds. Dropping it stops the decoder.
pub(super) struct Batches {
    fresh: Receiver<Batch>,
    /// Batches go back, so that the driver's thread frees nothing.
    used: Sender<Batch>,
}

impl Batches {
    /// Decodes until this many `frames` are done.
    pub(super) fn start<'s>(trace: &'s Trace, frames: u64, scope: &'s Scope<'s, '_>) -> Result<Self> {
        let ((offer, fresh), (used, returned)) = (channel(), channel());
        let decode = move || {
            let (cursor, decoder) = (Cursor::new(trace), Decoder::new(trace));
            Reader { cursor, decoder, threads: ThreadOrder::default(), frames }.run(&offer, &returned);
        };
        match std::thread::Builder::new().name("decoder".into()).spawn_scoped(scope, decode) {
            Ok(_) => Ok(Self { fresh, used }),
            Err(cause) => {
                Err(Error::Driver(format!("cannot start the thread that decodes the trace: {cause}")))
            }
        }
    }

    /// None after the last.
    pub(super) fn next(&self) -> Option<Batch> {
        self.fresh.recv().ok()
    }

    pub(super) fn give_back(&self, batch: Batch) {
        let _ = self.used.send(batch);
    }
}

struct Reader<'t> {
    cursor: Cursor<'t>,
    decoder: Decoder<'t>,
    threads: ThreadOrder,
    frames: u64,
}

impl Reader<'_> {
    /// Ends with the trace, or when the driver's thread has gone.
    fn run(&mut self, offer: &Sender<Batch>, returned: &Receiver<Batch>) -> Option<()> {
        let (mut batches_ahead, mut bytes_ahead) = (0, 0);
        loop {
            let must_wait = batches_ahead >= BATCHES_AHEAD || bytes_ahead >= BYTES_AHEAD;
            let used = if must_wait { Some(returned.recv().ok()?) } else { returned.try_recv().ok() };
            if let Some(used) = &used {
                batches_ahead -= 1;
                bytes_ahead -= used.memory.size();
            }
            if bytes_ahead >= BYTES_AHEAD {
                continue;
            }
            let mut batch = used.unwrap_or_default();
            let goes_on = self.fill(&mut batch);
            batches_ahead += 1;
            bytes_ahead += batch.memory.size();
            offer.send(batch).ok()?;
            if !goes_on {
                return Some(());
            }
        }
    }

    /// False if it is the last batch.
    fn fill(&mut self, batch: &mut Batch) -> bool {
        batch.restart(self.cursor.state.position.call);
        let filled = self.decode_records(batch);
        self.threads.join(batch);
        batch.end = self.cursor.state.position;
        filled.unwrap_or_else(|cause| {
            batch.add_event(Event::Damage(Gap { from: batch.end, to: None, cause }.to_string(), batch.end));
            false
        })
    }

    fn decode_records(&mut self, batch: &mut Batch) -> vertrace_formats::Result<bool> {
        let Self { cursor, decoder, threads, frames } = self;
        for _ in 0..Batch::MOST_RECORDS {
            if cursor.state.position.frame.0 >= *frames {
                return Ok(false);
            }
            let decoded = cursor.step(
                #[inline(always)]
                |record: &Record, state: &mut State| match record {
                    Record::Call(call) => follow_call(call, decoder, threads, state, batch),
                    _ => follow_other(record, decoder, threads, state, batch),
                },
            )?;
            if decoded.is_none() {
                return Ok(false);
            }
            if batch.memory.size() > BYTES_PER_BATCH {
                break;
            }
        }
        Ok(true)
    }
}

#[inline(always)]
fn follow_call(
    call: &Call,
    decoder: &mut Decoder,
    threads: &mut ThreadOrder,
    state: &mut State,
    batch: &mut Batch,
) {
    threads.before_call(call, state, batch);
    decoder.call(call, state, batch);
    // Nobody else looks at this state, so as in capture it follows only what decides which bytes are read.
    if call.command.decides_reads {
        decoder.apply_call(call, state, batch);
    } else {
        state.count_call();
    }
}

#[inline(never)]
fn follow_other(
    record: &Record,
    decoder: &mut Decoder,
    threads: &mut ThreadOrder,
    state: &mut State,
    batch: &mut Batch,
) {
    if let Record::Thread(thread) = record {
        threads.switch_to(*thread, state, batch);
    } else {
        threads.before_other(record, state, batch);
        decoder.record(record, state, batch);
    }
    decoder.apply(record, state, batch);
}
