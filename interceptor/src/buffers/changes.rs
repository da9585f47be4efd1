//! Finds the bytes in which two copies of a buffer differ.

use std::ops::Range;

/// Compared at once. Equal bytes between two such blocks that differ cost less than another record.
const BLOCK: usize = 32;
/// A run this long is not trimmed: what a program wrote in one go compresses best in one piece.
const LONG: usize = 1024;

/// Ranges in ascending order, of which no two touch.
#[derive(Default)]
pub(super) struct Runs(pub(super) Vec<Range<usize>>);

impl Runs {
    #[inline]
    pub(super) fn push(&mut self, run: Range<usize>) {
        match self.0.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => self.0.push(run),
        }
    }

    /// Adds the changes within `range`, with a few equal bytes among them. False if there is none.
    #[inline]
    pub(super) fn add_changes(&mut self, new: &[u8], old: &[u8], range: Range<usize>) -> bool {
        let (new, old) = (&new[range.clone()], &old[range.clone()]);
        if new == old {
            return false;
        }
        let mut at = 0;
        while at < new.len() {
            let start = next_block(new, old, at, true);
            at = next_block(new, old, start, false);
            let run = if at - start < LONG { trimmed(new, old, start..at) } else { start..at };
            if !run.is_empty() {
                self.push(range.start + run.start..range.start + run.end);
            }
        }
        true
    }

    /// As [`Runs::add_changes`], but with no aligned `unit` of bytes that is equal.
    pub(super) fn add_exact_changes(
        &mut self,
        new: &[u8],
        old: &[u8],
        range: Range<usize>,
        unit: usize,
    ) -> bool {
        if new[range.clone()] == old[range.clone()] {
            return false;
        }
        let (new, old) = (&new[..range.end], &old[..range.end]);
        let mut at = next_block(new, old, range.start, true);
        while at < range.end {
            let end = (at + 1).next_multiple_of(unit).min(range.end);
            if new[at..end].iter().ne(&old[at..end]) {
                self.push(at..end);
            }
            at = if end.is_multiple_of(BLOCK) { next_block(new, old, end, true) } else { end };
        }
        true
    }
}

/// The start of the first block from `from` on that `differs`, or that does not. Else the end.
#[inline(always)]
fn next_block(new: &[u8], old: &[u8], from: usize, differs: bool) -> usize {
    let ((new_blocks, new_rest), (old_blocks, old_rest)) =
        (new[from..].as_chunks::<BLOCK>(), old[from..].as_chunks::<BLOCK>());
    match new_blocks.iter().zip(old_blocks).position(|(new, old)| (new != old) == differs) {
        Some(block) => from + block * BLOCK,
        None if !new_rest.is_empty() && (new_rest != old_rest) == differs => new.len() - new_rest.len(),
        None => new.len(),
    }
}

/// Without the equal words at its ends.
#[inline]
fn trimmed(new: &[u8], old: &[u8], mut run: Range<usize>) -> Range<usize> {
    let is_equal = |at: usize| new[at..].first_chunk::<4>() == old[at..].first_chunk::<4>();
    while run.len() >= 4 && is_equal(run.start) {
        run.start += 4;
    }
    while run.len() >= 4 && is_equal(run.end - 4) {
        run.end -= 4;
    }
    run
}
