//! Where each byte of a buffer came from. The bytes themselves stay in the trace until they are needed.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::CallNumber;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Source {
    /// At this address of the blob space.
    Stored(u64),
    Zero,
    /// The GPU wrote them, and they were not read back.
    Gpu,
    Unwritten,
    /// This call discarded them. A driver may keep what they held, or hand out other memory.
    Invalidated(CallNumber),
}

impl Source {
    pub fn is_undefined(self) -> bool {
        matches!(self, Self::Unwritten | Self::Invalidated(_))
    }

    fn skip(self, bytes: u64) -> Self {
        match self {
            Self::Stored(address) => Self::Stored(address.wrapping_add(bytes)),
            other => other,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    /// By start: the end and the source. What lies between pieces is unwritten.
    pieces: BTreeMap<u64, (u64, Source)>,
}

impl Contents {
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// The offset after the last byte that was written.
    pub fn end(&self) -> u64 {
        self.pieces.last_key_value().map_or(0, |(_, &(end, _))| end)
    }

    pub fn write(&mut self, range: Range<u64>, source: Source) {
        if range.is_empty() {
            return;
        }
        if source != Source::Unwritten && self.write_in_place(&range, source) {
            return;
        }
        while let Some((&start, &(end, old))) = self.pieces.range(..range.end).next_back() {
            if end <= range.start {
                break;
            }
            if end > range.end {
                self.pieces.insert(range.end, (end, old.skip(range.end - start)));
            }
            if start < range.start {
                self.pieces.insert(start, (range.start, old));
            } else {
                self.pieces.remove(&start);
            }
        }
        if source != Source::Unwritten {
            self.pieces.insert(range.start, (range.end, source));
        }
    }

    /// Replaces one whole piece, or lengthens one that this continues, as a stream of uploads does.
    fn write_in_place(&mut self, range: &Range<u64>, source: Source) -> bool {
        let Some((&start, (end, old))) = self.pieces.range_mut(..range.end).next_back() else { return false };
        if (start..*end) == *range {
            *old = source;
            return true;
        }
        let continues = *end == range.start && old.skip(end.wrapping_sub(start)) == source;
        if continues {
            *end = range.end;
        }
        continues
    }

    /// The call that invalidated the first undefined bytes of the range, if one did.
    pub fn invalidated_by(&self, range: Range<u64>) -> Option<CallNumber> {
        match self.runs(range).find(|(_, source)| source.is_undefined())? {
            (_, Source::Invalidated(call)) => Some(call),
            _ => None,
        }
    }

    /// Where the range came from, if it is all of one piece.
    pub(crate) fn source_of(&self, range: Range<u64>) -> Option<Source> {
        let (run, source) = self.runs(range.clone()).next()?;
        (run == range).then_some(source)
    }

    /// Runs that cover `range` exactly, in order.
    pub fn runs(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, Source)> {
        let first = self.pieces.range(..=range.start).next_back().map_or(range.start, |(&start, _)| start);
        let mut pieces = self.pieces.range(first..).peekable();
        let mut at = range.start;
        std::iter::from_fn(move || {
            if at >= range.end {
                return None;
            }
            while pieces.next_if(|(_, (end, _))| *end <= at).is_some() {}
            let (end, source) = match pieces.peek() {
                Some(&(&start, &(end, source))) if start <= at => (end, source.skip(at - start)),
                Some(&(&start, _)) => (start, Source::Unwritten),
                None => (range.end, Source::Unwritten),
            };
            let start = std::mem::replace(&mut at, end.min(range.end));
            Some((start..at, source))
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_a_source_for_every_byte() {
        let mut random = SmallRng::seed_from_u64(1);
        let (mut contents, mut bytes) = (Contents::default(), [Source::Unwritten; 64]);
        for _ in 0..5000 {
            let [written, read] = [(); 2].map(|()| random.random_range(0..64)..random.random_range(0..=64));
            let sources = [Source::Stored(random.random_range(0..999)), Source::Zero, Source::Unwritten];
            let source = sources[random.random_range(0..3)];
            contents.write(written.clone(), source);
            written.clone().for_each(|at| bytes[at as usize] = source.skip(at - written.start));
            let runs = contents.runs(read.clone());
            let found =
                runs.flat_map(|(run, source)| (0..run.end - run.start).map(move |at| source.skip(at)));
            assert!(found.eq(read.map(|at| bytes[at as usize])));
        }
    }
}
