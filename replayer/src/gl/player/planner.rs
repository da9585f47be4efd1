//! Runs ahead of the replay on another core, and turns stretches of routine records into ready calls.
//!
//! The planner has a state machine of its own. The player makes a run's calls and then leaps over its
//! records, so the driver's thread neither decodes nor follows them. A run is only an offer: `routine`
//! says when the player takes it.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::thread::Scope;

use rustc_hash::FxHashSet;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::{Bookmark, Bytes, Cursor, Loaded, Trace};
use vertrace_formats::record::{Blob, Call, Destination, Record};
use vertrace_formats::state::{DrawRequest, Memory, Milestone, Place, ReadRanges, Shortcut, State, View};
use vertrace_formats::vertex::Slot;
use vertrace_formats::{CallNumber, Position};

use crate::gl::calls::arguments::Scratch;
use crate::gl::calls::client_memory::ClientMemory;

/// A plan is handed over when it covers this many records, or keeps this many bytes alive.
const RECORDS_PER_PLAN: usize = 8192;
const BYTES_PER_PLAN: usize = 4 << 20;
/// Enough for the player to go on while the planner waits for a core.
const PLANS_AHEAD: usize = 6;
/// A draw that reads more client memory than this gains nothing from a plan.
const LARGEST_DRAW: u64 = 1 << 20;
/// Fewer calls do not repay the questions that the driver is asked before a run.
const SHORTEST_RUN: u64 = 3;

/// A call whose pointers lead into memory that its plan holds.
pub(crate) struct Ready {
    pub(crate) id: Id,
    /// Of the recorded call that it serves.
    pub(crate) number: CallNumber,
    pub(crate) words: [u64; 6],
}

pub(crate) struct Run {
    pub(crate) records: Range<Bookmark>,
    /// In [`Plan::calls`].
    pub(crate) calls: Range<usize>,
    pub(crate) after: Milestone,
}

#[derive(Default)]
pub(crate) struct Plan {
    /// The chunk in which it starts.
    pub(crate) chunk: Loaded,
    /// The next plan has the runs from here on.
    pub(crate) end: Bookmark,
    pub(crate) runs: Vec<Run>,
    pub(crate) calls: Vec<Ready>,
    memory: Scratch,
}

/// The player's end. Dropping it stops the planner.
pub(crate) struct Plans {
    fresh: Receiver<Plan>,
    /// Plans go back, so that the driver's thread frees nothing.
    used: Sender<Plan>,
}

impl Plans {
    pub(crate) fn start<'s>(trace: &'s Trace, scope: &'s Scope<'s, '_>) -> Self {
        let ((offer, fresh), (used, returned)) = (sync_channel(PLANS_AHEAD), channel());
        // Without the thread, replay is only slower.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || plan(trace, &offer, &returned));
        Self { fresh, used }
    }

    /// None at the end of the trace, and at damage.
    pub(crate) fn next(&self) -> Option<Plan> {
        self.fresh.recv().ok()
    }

    pub(crate) fn give_back(&self, plan: Plan) {
        let _ = self.used.send(plan);
    }
}

fn plan(trace: &Trace, offer: &SyncSender<Plan>, returned: &Receiver<Plan>) {
    let mut cursor = Cursor::new(trace);
    loop {
        let mut plan = returned.try_recv().unwrap_or_default();
        plan.runs.clear();
        plan.calls.clear();
        plan.memory.blobs.clear();
        let (open, needs, blobs, held) = Default::default();
        let mut planner = Planner { trace, plan, open, needs, blobs, held };
        if !planner.fill(&mut cursor) || offer.send(planner.plan).is_err() {
            return;
        }
    }
}

struct Planner<'a> {
    trace: &'a Trace,
    plan: Plan,
    open: Option<OpenRun>,
    needs: ReadRanges,
    /// The client memory of the call at hand.
    blobs: Vec<(u64, Blob)>,
    held: Held,
}

/// A run as far as its last call.
struct OpenRun {
    records: Range<Bookmark>,
    calls: Range<usize>,
    positions: Range<Position>,
}

/// What a record does to the open run.
enum Verdict {
    Extends,
    /// Client bytes, which wait for their call.
    Waits,
    Ends,
}

impl Planner<'_> {
    /// False if the trace has no more records that can be read.
    fn fill(&mut self, cursor: &mut Cursor) -> bool {
        let Ok(Some(chunk)) = cursor.enter_chunk() else { return false };
        self.plan.chunk = chunk;
        for _ in 0..RECORDS_PER_PLAN {
            let (start, calls, position) = (cursor.bookmark(), self.plan.calls.len(), cursor.state.position);
            let has_extras = !cursor.state.call_inputs().client.is_empty();
            let Ok(Some(verdict)) = cursor.step(|record, state| self.follow(record, state)) else {
                return false;
            };
            if !matches!(verdict, Verdict::Ends) && !has_extras && self.open.is_none() {
                self.open = Some(OpenRun {
                    records: start..start,
                    calls: calls..calls,
                    positions: position..position,
                });
            }
            if let (Verdict::Extends, Some(open)) = (verdict, &mut self.open) {
                (open.records.end, open.calls.end) = (cursor.bookmark(), self.plan.calls.len());
                open.positions.end = cursor.state.position;
            }
            if cursor.is_at_end_of_chunk() || self.held.bytes > BYTES_PER_PLAN {
                break;
            }
        }
        self.close(&cursor.state);
        self.plan.end = cursor.bookmark();
        true
    }

    /// Since the run's last call, nothing may have changed `state` but client bytes and a draw.
    fn close(&mut self, state: &State) {
        let Some(OpenRun { records, calls, positions }) = self.open.take() else { return };
        if positions.end.call.0 - positions.start.call.0 >= SHORTEST_RUN
            && records.start.leads_to(records.end)
            && let Some(mut after) = state.milestone()
        {
            after.position = positions.end;
            self.plan.runs.push(Run { records, calls, after });
        }
    }

    #[inline]
    fn follow(&mut self, record: &Record, state: &mut State) -> Verdict {
        match record {
            Record::Bytes(Destination::Client { .. }, _) => {
                let _ = state.apply(record);
                return Verdict::Waits;
            }
            Record::Call(call) => {
                let number = state.position.call;
                // The shortcut forgets them.
                self.blobs.clear();
                self.blobs.extend(state.call_inputs().client.iter().copied());
                if let Some(shortcut) = state.shortcut(call) {
                    if state.view().is_some_and(|view| self.add(shortcut, call, number, view)) {
                        return Verdict::Extends;
                    }
                    self.close(state);
                    return Verdict::Ends;
                }
            }
            _ => {}
        }
        self.close(state);
        let _ = state.apply(record);
        Verdict::Ends
    }

    /// False for a draw that needs the driver's help.
    #[inline]
    fn add(&mut self, shortcut: Shortcut, call: &Call, number: CallNumber, view: View) -> bool {
        let mut ready = Ready::new(call.command.id, number, call.words);
        match shortcut {
            // The next draw points the array at its copy.
            Shortcut::ClientPointer => return true,
            Shortcut::Draw if view.context.array.bufferless() != 0 => return false,
            Shortcut::ClientDraw if self.supply(call, view, &mut ready).is_none() => return false,
            _ => {}
        }
        self.plan.calls.push(ready);
        true
    }

    /// Adds the pointer calls of a draw from client memory, and gives it the address of its indices.
    fn supply(&mut self, call: &Call, view: View, draw: &mut Ready) -> Option<()> {
        let blobs = &self.blobs;
        let (context, request) = (view.context, DrawRequest::parse(call, None).ok()?);
        let bufferless = context.array.bufferless();
        let is_plain = context.bound(gl::ARRAY_BUFFER).is_none()
            && !(context.restart.enabled || context.restart.fixed)
            && Slot::each(bufferless).all(|slot| context.array.array(slot).0.binding == slot)
            && blobs.iter().all(|(_, blob)| blob.length <= LARGEST_DRAW);
        if !is_plain {
            return None;
        }
        let client = ClientMemory { trace: self.trace, blobs };
        self.needs.clear();
        self.needs.add_draw(view, &request, &mut ClientIndices { client, last: None }, |_| false);
        let (Plan { calls, memory, .. }, needs) = (&mut self.plan, &self.needs);
        if needs.incomplete || needs.slots() != bufferless {
            return None;
        }
        if request.indices.is_some() && context.array.elements.is_none() {
            let indices = needs.list.iter().find(|need| need.slot.is_none())?;
            draw.words[3] = memory.hold(client.get(&indices.range)?);
        }
        let mut add = |id: Id, words: &[u64]| calls.push(Ready::new(id, draw.number, words));
        let pointed = client.point_arrays(context, needs, memory, &mut add);
        self.held.count(&memory.blobs);
        (pointed == bufferless).then_some(())
    }
}

impl Ready {
    #[inline]
    fn new(id: Id, number: CallNumber, words: &[u64]) -> Self {
        Self { id, number, words: std::array::from_fn(|at| words.get(at).copied().unwrap_or(0)) }
    }
}

/// Indices in a buffer only the driver can be believed about.
struct ClientIndices<'a> {
    client: ClientMemory<'a>,
    last: Option<Bytes>,
}

impl Memory for ClientIndices<'_> {
    fn read(&mut self, place: Place, range: Range<u64>) -> Option<&[u8]> {
        self.last = if place == Place::Client { self.client.get(&range) } else { None };
        self.last.as_deref()
    }
}

/// How much memory a plan keeps alive. A small blob holds its whole chunk.
#[derive(Default)]
struct Held {
    bytes: usize,
    allocations: FxHashSet<usize>,
    counted: usize,
}

impl Held {
    fn count(&mut self, blobs: &[Bytes]) {
        for allocation in blobs[self.counted..].iter().map(Bytes::allocation) {
            if self.allocations.insert(allocation.as_ptr().addr()) {
                self.bytes += allocation.len();
            }
        }
        self.counted = blobs.len();
    }
}
