//! The fetch core on one thread: each family of formats, and then the `mesh` workload's draw.
//!
//! `scripts/bench` runs it as `fetch MESH_TRACE DRIVER_SECONDS`. It fails if a target is missed.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use vertrace_formats::DrawNumber;
use vertrace_formats::file::Trace;
use vertrace_formats::vertex::{Component, Format, Path, SignedRule};
use vertrace_replayer::Draw;
use vertrace_replayer::fetch::kernels::{self, Job};
use vertrace_replayer::fetch::{BATCH, Batch, Fetcher};

fn best_seconds(runs: u32, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..runs).map(time).fold(f64::INFINITY, f64::min)
}

fn families() {
    let mut random = SmallRng::seed_from_u64(1);
    // Ordinary numbers in every format: denormals would time the processor's slow path instead.
    let bytes: Vec<u8> = (0..32 * BATCH).map(|_| random.random_range(0x38..0x44)).collect();
    let indices: Vec<u32> = (0..BATCH).map(|_| random.random_range(0..BATCH)).collect();
    println!("{:<24} {:>10} {:>10}   million elements a second", "format", "scalar", kernels::name());
    for format in Format::all()
        .into_iter()
        .filter(|it| it.component != Component::F16Oes && (it.size == 4 || it.component.is_packed()))
    {
        let job =
            Job { format, rule: SignedRule::Clamped, bytes: &bytes, stride: 32, least: 0, indices: &indices };
        let mut out = vec![[0; 4]; indices.len() << usize::from(format.path == Path::Double)];
        let rates = [Job::run_scalar, Job::run]
            .map(|run| f64::from(BATCH) / best_seconds(200, || run(black_box(job), &mut out)) / 1e6);
        println!("{:<24} {:>10.0} {:>10.0}", format.to_string(), rates[0], rates[1]);
    }
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    families();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [trace, driver_seconds] = &arguments[..] else { return Ok(ExitCode::SUCCESS) };
    let trace = Trace::open(trace.as_ref())?;
    let draw = Draw::find(&trace, DrawNumber(0))?;
    // One batch for the whole draw, so that the values really go to memory, as memcpy's do.
    let (fetcher, mut batch) = (Fetcher::whole(&draw), Batch::default());
    let decoding = best_seconds(5, || fetcher.fetch(0, 0..draw.span.count, &mut batch));
    let decoded: Vec<[u32; 4]> =
        batch.columns.iter().flat_map(|values| values.lanes.iter().copied()).collect();
    let mut copy = decoded.clone();
    let copying = best_seconds(5, || black_box(&mut copy).copy_from_slice(&decoded));
    let (of_memcpy, of_driver) = (copying / decoding, driver_seconds.parse::<f64>()? / decoding);
    let verdict = |is_met: bool| if is_met { "met" } else { "SHORT" };
    println!("mesh: {} MB decoded in {:.0} ms", size_of_val(&decoded[..]) / 1_000_000, decoding * 1e3);
    println!("  {of_memcpy:.2} of memcpy's rate (at least 0.5)  {}", verdict(of_memcpy >= 0.5));
    println!("  {of_driver:.1}x the driver's transform feedback (at least 3)  {}", verdict(of_driver >= 3.0));
    Ok(if of_memcpy >= 0.5 && of_driver >= 3.0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
