//! A cut or damaged trace gives what is provably right, says what is lost, and shows nothing wrong.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::path::Path;

use serde_json::json;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::Trace;
use vertrace_replayer::fetch::Fetcher;
use vertrace_replayer::{Draw, Walk};

use crate::chunks::{self, BLOBS, CHECKPOINT, Chunk, INDEX, RECORDS};
use crate::pieces::{self, Piece, call};
use crate::support::Sandbox;

const DRAWS: u64 = 4;

/// Draw N is in a part of its own, and reads 100 N and 100 N + 1.
fn sample(sandbox: &Sandbox) -> (Vec<u8>, Vec<Chunk>) {
    let part = |draw: u32| {
        let bytes = [100 * draw, 100 * draw + 1].map(u32::to_le_bytes).concat();
        let own = [pieces::buffer_data(gl::ARRAY_BUFFER, 8, Some(bytes)), call(Id::glDrawArrays, &[0, 0, 2])];
        pieces::opening().into_iter().filter(|_| draw == 0).chain(own).collect()
    };
    let parts: Vec<Vec<Piece>> = (0..DRAWS as u32).map(part).collect();
    chunks::write_in_parts(&sandbox.path("t.vtrace"), parts.iter().map(Vec::as_slice));
    let file = std::fs::read(sandbox.path("t.vtrace")).unwrap();
    let chunks = chunks::split(&file);
    assert_eq!(chunks.iter().filter(|chunk| chunk.kind == CHECKPOINT).count() as u64, DRAWS);
    (file, chunks)
}

/// The chunk of this kind that holds a draw's calls or bytes.
fn chunk_of(chunks: &[Chunk], kind: u32, draw: usize) -> &Chunk {
    let step = if kind == RECORDS { 2 } else { 1 };
    chunks.iter().filter(|chunk| chunk.kind == kind).nth(step * draw).unwrap()
}

/// The draws that are given whole. It panics at a wrong value, and at a loss that nothing reports.
fn intact_draws(path: &Path, bytes: &[u8]) -> Vec<u64> {
    std::fs::write(path, bytes).unwrap();
    let Ok(trace) = Trace::open(path) else { return Vec::new() };
    let mut values = BTreeMap::<u64, Vec<f32>>::new();
    for state in Walk::whole(&trace) {
        let draw = Draw::new(&trace, state);
        let Ok(()) = Fetcher::whole(&draw).each(|batch| {
            for (row, bits) in
                (0..batch.len()).filter_map(|row| Some((row, batch.columns[0].bits(row).ok()?)))
            {
                let value = f32::from_bits(bits[0] as u32);
                assert_eq!(value, (100 * draw.state.number.0 + row as u64) as f32);
                values.entry(draw.state.number.0).or_default().push(value);
            }
            Ok::<(), Infallible>(())
        });
    }
    values.retain(|_, values| values.len() == 2);
    let claims_all = trace.summary.is_complete() && trace.count_damage() == 0;
    assert!(!claims_all || values.len() as u64 == DRAWS);
    values.into_keys().collect()
}

#[test]
fn a_cut_at_any_byte_keeps_the_draws_before_it() {
    let sandbox = Sandbox::new();
    let (file, chunks) = sample(&sandbox);
    for length in 0..=file.len() {
        let kept: Vec<u64> =
            (0..DRAWS).filter(|&it| chunk_of(&chunks, RECORDS, it as usize).place.end <= length).collect();
        assert_eq!(intact_draws(&sandbox.path("cut"), &file[..length]), kept, "cut at {length}");
    }
}

#[test]
fn a_flipped_bit_at_any_byte_costs_only_the_draw_that_it_hits() {
    let sandbox = Sandbox::new();
    let (file, chunks) = sample(&sandbox);
    // The magic number is what makes it a trace.
    for at in 8..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 1 << (at % 7 + 1);
        let is_hit = |draw: u64| {
            [RECORDS, BLOBS].iter().any(|&kind| chunk_of(&chunks, kind, draw as usize).place.contains(&at))
        };
        let kept: Vec<u64> = (0..DRAWS).filter(|&draw| !is_hit(draw)).collect();
        assert_eq!(intact_draws(&sandbox.path("flipped"), &damaged), kept, "byte {at}");
    }
}

#[test]
fn a_missing_chunk_shifts_nothing_even_without_the_index() {
    let sandbox = Sandbox::new();
    let (_, mut chunks) = sample(&sandbox);
    assert_eq!(chunks.pop().unwrap().kind, INDEX);
    for kind in [RECORDS, BLOBS] {
        let mut rest = chunks.clone();
        rest.retain(|chunk| chunk.place != chunk_of(&chunks, kind, 1).place);
        assert_eq!(intact_draws(&sandbox.path("gap"), &chunks::join(&rest)), [0, 2, 3]);
    }
}

#[test]
fn commands_say_what_is_lost() {
    let sandbox = Sandbox::new();
    let (mut file, chunks) = sample(&sandbox);
    std::fs::write(sandbox.path("cut"), &file[..chunk_of(&chunks, RECORDS, 2).place.end - 1]).unwrap();
    let info = sandbox.vertrace("info cut --format jsonl").success();
    assert!(info.stderr.contains("cut short: everything from call 7 (draw 2) on is lost"), "{info:?}");
    assert_eq!((&info.rows()[0]["complete"], &info.rows()[0]["draws"]), (&json!(false), &json!(2)));

    file[chunk_of(&chunks, RECORDS, 1).place.end - 1] ^= 1;
    file[chunk_of(&chunks, BLOBS, 3).place.end - 1] ^= 1;
    std::fs::write(sandbox.path("damaged"), file).unwrap();
    let info = &sandbox.json("info damaged")[0];
    assert_eq!((&info["complete"], &info["damaged_chunks"]), (&json!(false), &json!(2)));
    let draws = sandbox.vertrace("draws damaged --format jsonl").success();
    assert!(draws.stderr.contains("from call 5 (draw 1) up to call 7 (draw 2) is lost"), "{draws:?}");
    assert_eq!(draws.rows().iter().map(|draw| draw["draw"].clone()).collect::<Vec<_>>(), [0, 2, 3]);
    sandbox.vertrace("vertices damaged --draw 1").fails_with("draw 1 is in a damaged part");
    assert_eq!(sandbox.json("vertices damaged --draw 2")[1]["attributes"]["gl_Vertex"][0], 201.0);
    let lost = sandbox.vertrace("vertices damaged --draw 3 --format jsonl").success();
    assert_eq!(lost.rows()[0]["attributes"], json!({ "gl_Vertex": null }));
    assert!(lost.stderr.contains("damaged part"), "{lost:?}");
}

#[test]
fn a_newer_version_is_named_and_an_unknown_chunk_is_skipped() {
    let sandbox = Sandbox::new();
    let (file, mut chunks) = sample(&sandbox);
    std::fs::write(sandbox.path("newer"), [&chunks::header(7, 0..0), &file[48..]].concat()).unwrap();
    sandbox.vertrace("info newer").fails_with("trace format version 7");
    std::fs::write(sandbox.path("text"), "not a trace").unwrap();
    sandbox.vertrace("info text").fails_with("not a trace");
    chunks.insert(1, Chunk { kind: 99, ..chunks[1].clone() });
    assert_eq!(intact_draws(&sandbox.path("unknown"), &chunks::join(&chunks)), [0, 1, 2, 3]);
}
