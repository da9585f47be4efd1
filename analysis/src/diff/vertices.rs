//! Compares the values that two draws fetch, row by row.

use vertrace_formats::DrawNumber;
use vertrace_formats::vertex::Number;
use vertrace_replayer::fetch::{Batch, Fault, Fetcher};
use vertrace_replayer::{Draw, Input};

/// The components of one attribute of one vertex, or why there are none.
pub type Reading = Result<Vec<Number>, Fault>;

/// One vertex that differs.
#[derive(Clone)]
pub struct Sample {
    /// In the old trace and in the new one.
    pub draws: [DrawNumber; 2],
    pub instance: u32,
    pub vertex: u32,
    pub values: [Reading; 2],
    /// In the component that differs most. Infinite where only one is a number.
    pub difference: f64,
}

/// How the values of one attribute differ.
pub struct Vertices {
    pub attribute: String,
    pub differing: u64,
    pub first: Sample,
    pub largest: Sample,
}

impl Vertices {
    pub(super) fn join(&mut self, later: Self) {
        self.differing += later.differing;
        if later.largest.difference > self.largest.difference {
            self.largest = later.largest;
        }
    }
}

fn distance(old: Number, new: Number) -> f64 {
    let (old, new) = (old.to_f64(), new.to_f64());
    match (old - new).abs() {
        _ if old == new || old.is_nan() && new.is_nan() => 0.0,
        distance if distance.is_nan() => f64::INFINITY,
        distance => distance,
    }
}

/// Compares the vertices that both draws have. Each column comes with its position in each draw.
pub(super) fn compare(draws: [&Draw; 2], columns: &[(&str, [usize; 2])], tolerance: f64) -> Vec<Vertices> {
    if columns.is_empty() || draws.iter().any(|draw| draw.rows() == 0) {
        return Vec::new();
    }
    let [old, new] = draws.map(|draw| draw.span);
    let (count, instances) = (old.count.min(new.count), old.instances.min(new.instances));
    let fetchers = draws.map(|draw| Fetcher::new(draw, 0..count, 0..instances));
    let inputs: [Vec<&Input>; 2] = draws.map(|draw| draw.columns().map(|(input, ..)| input).collect());
    let mut found: Vec<Option<Vertices>> = columns.iter().map(|_| None).collect();
    let mut batches = <[Batch; 2]>::default();
    for (instance, vertices) in fetchers[0].batches() {
        fetchers.iter().zip(&mut batches).for_each(|(it, batch)| it.fetch(instance, vertices.clone(), batch));
        for (&(name, at), found) in columns.iter().zip(&mut found) {
            for (row, vertex) in vertices.clone().enumerate() {
                let read = |side: usize| batches[side].columns[at[side]].numbers(row, inputs[side][at[side]]);
                let difference = match (read(0), read(1)) {
                    (Ok(old), Ok(new)) => {
                        old.zip(new).map(|(old, new)| distance(old, new)).fold(0.0, f64::max)
                    }
                    (Err(old), Err(new)) if old == new => 0.0,
                    _ => f64::INFINITY,
                };
                if difference <= tolerance {
                    continue;
                }
                let sample = || Sample {
                    draws: draws.map(|draw| draw.state.number),
                    instance,
                    vertex,
                    values: [0, 1].map(|side| read(side).map(Iterator::collect)),
                    difference,
                };
                let so_far = found.get_or_insert_with(|| Vertices {
                    attribute: name.into(),
                    differing: 0,
                    first: sample(),
                    largest: sample(),
                });
                so_far.differing += 1;
                if difference > so_far.largest.difference {
                    so_far.largest = sample();
                }
            }
        }
    }
    found.into_iter().flatten().collect()
}
