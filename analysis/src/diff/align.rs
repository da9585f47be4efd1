//! Pairs the draws of two traces, in order.

use std::ops::Range;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use similar::{Algorithm, DiffTag, capture_diff_slices_deadline};

use super::fingerprint::Fingerprint;

/// The most pairs of draws that are all weighed against each other.
const LARGEST_TABLE: usize = 1 << 24;
/// After this long, the search for the shortest difference settles for a longer one.
const PATIENCE: Duration = Duration::from_secs(20);

struct Aligner<'p> {
    old: &'p [Fingerprint],
    new: &'p [Fingerprint],
    pairs: Vec<[usize; 2]>,
}

/// Positions in `old` and in `new`, both rising.
pub(super) fn pairs(old: &[Fingerprint], new: &[Fingerprint]) -> Vec<[usize; 2]> {
    let head = old.iter().zip(new).take_while(|(old, new)| old.is_twin(new)).count();
    let ends = old[head..].iter().rev().zip(new[head..].iter().rev());
    let tail = ends.take_while(|(old, new)| old.is_twin(new) && old.frame == new.frame).count();
    let (old_end, new_end) = (old.len() - tail, new.len() - tail);
    let mut aligner = Aligner { old, new, pairs: Vec::new() };
    aligner.one_by_one(0..head, 0..head);
    if !aligner.weigh(head..old_end, head..new_end) {
        aligner.anchor(head..old_end, head..new_end);
    }
    aligner.one_by_one(old_end..old.len(), new_end..new.len());
    aligner.pairs
}

/// The longest run of these pairs in which the second positions rise as the first ones do.
fn longest_rising(pairs: &[[usize; 2]]) -> Vec<[usize; 2]> {
    // The last pair of the best run of each length, and the pair before each.
    let (mut ends, mut before) = (Vec::<usize>::new(), Vec::new());
    for (at, pair) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end][1] < pair[1]);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        if length == ends.len() { ends.push(at) } else { ends[length] = at }
    }
    let mut run: Vec<_> =
        std::iter::successors(ends.last().copied(), |&at| before[at]).map(|at| pairs[at]).collect();
    run.reverse();
    run
}

impl Aligner<'_> {
    /// Pairs the draws that occur just once in each trace, and then what lies between them.
    fn anchor(&mut self, old: Range<usize>, new: Range<usize>) {
        // On each side: how often it occurs, and where last.
        let mut seen: FxHashMap<u64, [(usize, usize); 2]> = FxHashMap::default();
        for (side, (prints, range)) in [(self.old, &old), (self.new, &new)].into_iter().enumerate() {
            for at in range.clone() {
                let entry = &mut seen.entry(prints[at].content()).or_default()[side];
                *entry = (entry.0 + 1, at);
            }
        }
        let unique = seen.into_values().filter(|[old, new]| (old.0, new.0) == (1, 1));
        let mut unique: Vec<_> = unique.map(|[old, new]| [old.1, new.1]).collect();
        unique.sort_unstable();
        let mut from = [old.start, new.start];
        for to in longest_rising(&unique).into_iter().chain([[old.end, new.end]]) {
            if !self.weigh(from[0]..to[0], from[1]..to[1]) {
                self.split(from[0]..to[0], from[1]..to[1]);
            }
            self.pairs.extend((to[0] < old.end).then_some(to));
            from = to.map(|at| at + 1);
        }
    }

    fn one_by_one(&mut self, old: Range<usize>, new: Range<usize>) {
        let alike = old.zip(new).filter(|&(old, new)| self.old[old].likeness(&self.new[new]) > 0);
        self.pairs.extend(alike.map(<[usize; 2]>::from));
    }

    /// Takes the pairs with the greatest sum of likeness. False if there are too many to weigh.
    fn weigh(&mut self, old: Range<usize>, new: Range<usize>) -> bool {
        if old.len().saturating_mul(new.len()) > LARGEST_TABLE {
            return false;
        }
        let likeness =
            |row: usize, column: usize| self.old[old.start + row].likeness(&self.new[new.start + column]);
        // The best sum for the draws from a row and a column on.
        let width = new.len() + 1;
        let mut best = vec![0; (old.len() + 1) * width];
        for row in (0..old.len()).rev() {
            for column in (0..new.len()).rev() {
                let at = row * width + column;
                best[at] =
                    (best[at + width + 1] + likeness(row, column)).max(best[at + width]).max(best[at + 1]);
            }
        }
        let (mut row, mut column) = (0, 0);
        while row < old.len() && column < new.len() {
            let (at, gain) = (row * width + column, likeness(row, column));
            if gain > 0 && best[at] == best[at + width + 1] + gain {
                self.pairs.push([old.start + row, new.start + column]);
                (row, column) = (row + 1, column + 1);
            } else if best[at] == best[at + width] {
                row += 1;
            } else {
                column += 1;
            }
        }
        true
    }

    /// Pairs the runs of draws of the same kinds, and weighs what lies between them.
    fn split(&mut self, old: Range<usize>, new: Range<usize>) {
        let [old_kinds, new_kinds] = [&self.old[old.clone()], &self.new[new.clone()]]
            .map(|prints| prints.iter().map(Fingerprint::kind).collect::<Vec<_>>());
        let deadline = Some(Instant::now() + PATIENCE);
        for step in capture_diff_slices_deadline(Algorithm::Myers, &old_kinds, &new_kinds, deadline) {
            let (tag, from, to) = step.as_tag_tuple();
            let (from, to) =
                (old.start + from.start..old.start + from.end, new.start + to.start..new.start + to.end);
            if tag == DiffTag::Equal || !self.weigh(from.clone(), to.clone()) {
                self.one_by_one(from, to);
            }
        }
    }
}
