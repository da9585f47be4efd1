//! What is done with each input. Any error is fine; a panic is not.

use std::hint::black_box;
use std::ops::Range;
use std::path::Path;

use rand::Rng;
use rand::rngs::SmallRng;
use vertrace_analysis::describe;
use vertrace_convert::slice::{self, Point, Purpose, Request};
use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::Trace;
use vertrace_formats::record::Record;
use vertrace_formats::state::{DrawRequest, Memory, Outcome, Place, ReadRanges, State};
use vertrace_formats::{CallNumber, DrawNumber};
use vertrace_replayer::fetch::{Batch, Fault, Fetcher};
use vertrace_replayer::{Draw, Walk};

/// One call may rightly yield a million draws, and one draw billions of rows. A case looks at some.
const DRAWS: u64 = 300;
const ROWS: u32 = 24;

fn some_draws(trace: &Trace, first: u64) -> impl Iterator<Item = Draw<'_>> {
    let wanted = DrawNumber(first)..DrawNumber(first.saturating_add(DRAWS));
    Walk::draws(trace, wanted).take(DRAWS as usize).map(|state| Draw::new(trace, state))
}

fn batch(draw: &Draw, loaded: Range<u32>, instance: u32, rows: Range<u32>) -> Batch {
    let mut batch = Batch::default();
    Fetcher::new(draw, loaded, instance..instance + 1).fetch(instance, rows, &mut batch);
    batch
}

/// Opens the file, and reads it from each checkpoint on.
pub(super) fn read(random: &mut SmallRng, path: &Path) {
    let Ok(trace) = Trace::open(path) else { return };
    black_box(trace.count_damage());
    let mut walk = Walk::new(&trace, Walk::NO_DRAWS, |_| true);
    while walk.record(|_, _, _, _| ()).is_some() {}
    for _ in 0..3 {
        for draw in some_draws(&trace, random.random_range(0..=trace.end.draw.0)).take(12) {
            black_box((
                describe::summary(&draw),
                describe::layout(&draw).iter().map(|row| row.cells(&draw)).collect::<Vec<_>>(),
            ));
            black_box(batch(&draw, 0..ROWS, 0, 0..ROWS));
        }
    }
}

/// Answers every small read with the same bytes.
struct Noise([u8; 256]);

impl Memory for Noise {
    fn read(&mut self, _: Place, range: Range<u64>) -> Option<&[u8]> {
        self.0[range.start as usize % 64..].get(..range.end.checked_sub(range.start)? as usize)
    }
}

/// Runs the records through a reader's state and through the interceptor's, and asks what each call reads.
pub(super) fn follow(path: &Path) {
    let trace = Trace::open(path).unwrap();
    let mut noise = Noise(std::array::from_fn(|at| [3, 0, 0, 0, 255, 255, 255, 255, 1, 0, 0, 128][at % 12]));
    let (mut light, mut needs) = (State::bindings_only(), ReadRanges::default());
    let mut walk = Walk::draws(&trace, DrawNumber(0)..DrawNumber(DRAWS));
    let mut visit = |record: &Record| {
        if let (Record::Call(call), Some(view)) = (record, light.view()) {
            needs.clear();
            needs.add_other(view, call);
            if call.command.canonical == Id::glArrayElement {
                needs.add_element(view, call.int(0), |_| true);
            } else if DrawRequest::is_draw(call.command.canonical)
                && let Ok(request) = DrawRequest::parse(call, light.call_inputs().count)
            {
                needs.add_draw(view, &request, &mut noise, |_| true);
            }
            needs.merge();
        }
        let _ = light.apply(record);
    };
    let mut met_a_limit = false;
    let mut step = |record: &Record, _, outcome: Outcome, _: &mut State| {
        met_a_limit |= outcome.is_err_and(|refusal| refusal.error == gl::OUT_OF_MEMORY);
        visit(record)
    };
    while walk.record(&mut step).is_some() {}
    assert!(walk.gaps.is_empty());
    assert_eq!(walk.state().position, trace.end);
    // The interceptor's lists hold no vertices, so they meet the limit on operations later.
    assert!(met_a_limit || light.position == trace.end);
    for state in walk.state().take_draws() {
        black_box(Draw::new(&trace, state));
    }
}

/// A slice from anywhere is a sound trace, with the calls that its source has from there on.
pub(super) fn slice(random: &mut SmallRng, path: &Path) {
    let trace = Trace::open(path).unwrap();
    let from = Point::Call(CallNumber(random.random_range(0..=trace.end.call.0)));
    let (request, file) =
        (Request { from, to: Point::End, purpose: Purpose::Inspect }, tempfile::tempfile().unwrap());
    if let Ok(slice) = slice::write(&trace, &request, file.try_clone().unwrap(), |_| ()) {
        let end = Trace::from_file(file).unwrap().end;
        assert!(
            !slice.remarks.is_empty() || slice.to_source(end).is_some_and(|it| it.call == trace.end.call)
        );
    }
}

/// A row must not depend on which other rows are fetched with it, though the two take different paths.
pub(super) fn fetch(random: &mut SmallRng, path: &Path) {
    let trace = Trace::open(path).unwrap();
    for draw in some_draws(&trace, 0).filter(|draw| draw.rows() > 0) {
        let count = draw.span.count;
        let first = [0, random.random_range(0..count), count.saturating_sub(ROWS)][random.random_range(0..3)];
        let (rows, instance) =
            (first..count.min(first.saturating_add(ROWS)), random.random_range(0..draw.span.instances));
        let loaded = if count < 1 << 16 { 0..u32::MAX } else { rows.clone() };
        let together = batch(&draw, loaded, instance, rows.clone());
        assert_eq!(together.len(), rows.len());
        let row = random.random_range(rows);
        let (alone, at) = (batch(&draw, row..row + 1, instance, row..row + 1), (row - first) as usize);
        assert_eq!(together.row(at), alone.row(0), "draw {}, row {row}", draw.state.number);
        for (many, one) in together.columns.iter().zip(&alone.columns) {
            let values = [many.bits(at), one.bits(0)];
            assert!(
                values[0] == values[1] || values.contains(&Err(Fault::TooLarge)),
                "draw {}, row {row}: {values:?}",
                draw.state.number
            );
        }
    }
}
