//! Pairs the draws of two traces, in order.

use std::ops::Range;
use std::time::{Duration, Instant};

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
    let tail = ends.take_while(|(old, new)| old.is_twin(new)).count();
    let (old_end, new_end) = (old.len() - tail, new.len() - tail);
    let mut aligner = Aligner { old, new, pairs: Vec::new() };
    aligner.one_by_one(0..head, 0..head);
    if !aligner.weigh(head..old_end, head..new_end) {
        aligner.split(head..old_end, head..new_end);
    }
    aligner.one_by_one(old_end..old.len(), new_end..new.len());
    aligner.pairs
}

impl Aligner<'_> {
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
