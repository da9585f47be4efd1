//! Replay on the fetch core: every vertex of every draw is decoded.

use std::convert::Infallible;
use std::hash::Hasher;

use twox_hash::XxHash3_64;
use vertrace_formats::Position;
use vertrace_formats::file::Trace;

use crate::fetch::{Batch, Fault, Fetcher};
use crate::{Draw, Gap, Result, Walk};

#[derive(Default)]
pub struct Report {
    pub draws: u64,
    pub vertices: u64,
    /// Attributes of vertices that could not be fetched.
    pub faults: u64,
    /// Of all decoded values, in fetch order. It depends on nothing but the trace.
    pub digest: u64,
    pub gaps: Vec<Gap>,
}

pub fn replay(trace: &Trace, mut progress: impl FnMut(Position)) -> Result<Report> {
    let (mut report, mut digest) = (Report::default(), XxHash3_64::new());
    let mut walk = Walk::whole(trace);
    std::thread::scope(|scope| -> Result<()> {
        let _reading_ahead = trace.read_ahead(scope);
        while let Some(state) = walk.next() {
            let draw = Draw::new(trace, state);
            draw.check_size()?;
            let Ok(()) = Fetcher::whole(&draw).map(summarize, |(hash, faults)| {
                digest.write(&hash.to_le_bytes());
                report.faults += faults;
                Ok::<(), Infallible>(())
            });
            report.draws += 1;
            report.vertices += draw.rows();
            progress(walk.state().position);
        }
        Ok(())
    })?;
    Ok(Report { digest: digest.finish(), gaps: walk.gaps, ..report })
}

fn summarize(batch: &Batch) -> (u64, u64) {
    let hashes = batch.columns.iter().map(|values| XxHash3_64::oneshot(bytemuck::cast_slice(&values.lanes)));
    let faults = batch
        .columns
        .iter()
        .flat_map(|values| values.faults.iter().flatten())
        .filter(|&&fault| fault != Fault::NoVertex);
    (hashes.fold(batch.len() as u64, |all, hash| all.rotate_left(7) ^ hash), faults.count() as u64)
}
