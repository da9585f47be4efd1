//! Knows which pages of some memory the program cannot have written, so that only the others are compared.
//!
//! A page is *open* while the program keeps changing it, and is then compared each time. One that stays
//! the same is closed: write-protected, so that the kernel tells when it is written again. Where the
//! kernel cannot, all pages stay open.

use std::ops::Range;

use super::range_set::overlap;
use crate::system::write_protection::{PageMap, Registration, page_faults};

/// Comparing this many bytes takes no longer than asking the kernel.
pub(super) const SMALL: usize = 32 << 10;
/// Protection begins once this many pages were compared in vain, or are about to be.
const WORTH_BEGINNING: usize = 256;
/// Pages are closed once this many were compared in vain, which took about as long as closing does.
const WORTH_CLOSING: usize = 64;
/// A page is closed only if it was the same this many times in a row.
const IDLE: u8 = 2;

pub(super) struct WrittenPages {
    address: usize,
    /// A page has `1 << shift` bytes.
    shift: u32,
    open: PageSet,
    /// For each page, how often in a row it was found unchanged.
    idle: Vec<u8>,
    compared_in_vain: usize,
    protection: Protection,
    /// The count of page faults before the last scan, and the pages that it covered.
    scanned: Option<(u64, Range<usize>)>,
}

enum Protection {
    NotYet,
    On { _registration: Registration },
    Unavailable,
}

impl WrittenPages {
    /// For whole pages of private memory.
    pub(super) fn new(addresses: Range<usize>, page_size: usize) -> Self {
        let count = addresses.len() / page_size;
        Self {
            address: addresses.start,
            shift: page_size.ilog2(),
            open: PageSet(vec![!0; count.div_ceil(64)]),
            idle: vec![0; count],
            compared_in_vain: 0,
            protection: Protection::NotYet,
            scanned: None,
        }
    }

    /// Gives `compare` each part of `range` that may have been written since it last got it, in order.
    /// `compare` says whether the part had changed.
    pub(super) fn visit(&mut self, range: Range<usize>, mut compare: impl FnMut(Range<usize>) -> bool) {
        let page_size = 1 << self.shift;
        let pages = range.start / page_size..range.end.div_ceil(page_size);
        let mut map = None;
        match self.protection {
            Protection::NotYet if self.compared_in_vain.max(pages.len()) >= WORTH_BEGINNING => self.begin(),
            Protection::On { .. } => self.open_written(&pages, &mut map),
            _ => {}
        }
        // Only a page that is compared as a whole can be closed, and it is protected first.
        let closing = self.protect_idle(range.start.div_ceil(page_size)..range.end / page_size, &mut map);
        let mut next = pages.start;
        while let Some(page) = self.open.first_in(next..pages.end) {
            next = page + 1;
            if compare(overlap(&(page << self.shift..next << self.shift), &range)) {
                self.idle[page] = 0;
            } else {
                self.idle[page] = self.idle[page].saturating_add(1);
                self.compared_in_vain += 1;
            }
        }
        if !closing.is_empty() {
            closing.into_iter().flatten().for_each(|page| self.open.remove(page));
            self.compared_in_vain = 0;
        }
    }

    fn addresses(&self, pages: &Range<usize>) -> Range<usize> {
        self.address + (pages.start << self.shift)..self.address + (pages.end << self.shift)
    }

    #[cold]
    fn begin(&mut self) {
        self.protection = Protection::Unavailable;
        let (all, address, shift) = (self.addresses(&(0..self.idle.len())), self.address, self.shift);
        let Some(map) = PageMap::open() else { return };
        let Some(registration) = Registration::new(all.clone()) else { return };
        let mut used = PageSet(vec![0; self.open.0.len()]);
        if map
            .begin(all, |run| used.insert((run.start - address) >> shift..(run.end - address) >> shift))
            .is_some()
        {
            self.protection = Protection::On { _registration: registration };
            self.open = used;
            self.idle.fill(IDLE);
            self.compared_in_vain = WORTH_CLOSING;
        }
    }

    /// Opens those of the pages that were written. Scanning 16 MiB of page tables takes as long as ten
    /// draws, so it is left out while the process has had no page fault.
    fn open_written(&mut self, pages: &Range<usize>, map: &mut Option<PageMap>) {
        if self.open.has_all(pages.clone()) {
            return;
        }
        let faults = page_faults();
        let scanning = match &self.scanned {
            Some((before, scanned)) if Some(*before) == faults => {
                if scanned.start <= pages.start && pages.end <= scanned.end {
                    return;
                }
                // The program has come to rest, and draws from here and there.
                0..self.idle.len()
            }
            _ => pages.clone(),
        };
        let (addresses, address, shift) = (self.addresses(&scanning), self.address, self.shift);
        let open = &mut self.open;
        *map = PageMap::open();
        let outcome = map.as_ref().and_then(|map| {
            map.written(addresses, |run| {
                open.insert((run.start - address) >> shift..(run.end - address) >> shift)
            })
        });
        self.scanned = outcome.and(faults).map(|faults| (faults, scanning));
        if outcome.is_none() {
            self.open.insert(pages.clone());
        }
    }

    /// Returns the runs of pages that it has protected.
    fn protect_idle(&mut self, pages: Range<usize>, map: &mut Option<PageMap>) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        if self.compared_in_vain < WORTH_CLOSING || !matches!(self.protection, Protection::On { .. }) {
            return runs;
        }
        self.compared_in_vain = 0;
        let mut next = pages.start;
        while let Some(page) = self.open.first_in(next..pages.end) {
            next = page + 1;
            match runs.last_mut() {
                _ if self.idle[page] < IDLE => {}
                Some(run) if run.end == page => run.end = next,
                _ => runs.push(page..next),
            }
        }
        if map.is_none() && !runs.is_empty() {
            *map = PageMap::open();
        }
        runs.retain(|run| map.as_ref().and_then(|map| map.protect(self.addresses(run))).is_some());
        runs
    }
}

/// A bit for each page.
struct PageSet(Vec<u64>);

impl PageSet {
    fn insert(&mut self, pages: Range<usize>) {
        for page in pages {
            self.0[page / 64] |= 1 << (page % 64);
        }
    }

    fn remove(&mut self, page: usize) {
        self.0[page / 64] &= !(1 << (page % 64));
    }

    fn has_all(&self, mut pages: Range<usize>) -> bool {
        pages.all(|page| self.0[page / 64] >> (page % 64) & 1 != 0)
    }

    #[inline]
    fn first_in(&self, pages: Range<usize>) -> Option<usize> {
        let mut page = pages.start;
        while page < pages.end {
            let rest = self.0[page / 64] >> (page % 64);
            if rest != 0 {
                return Some(page + rest.trailing_zeros() as usize).filter(|&found| found < pages.end);
            }
            page = (page + 1).next_multiple_of(64);
        }
        None
    }
}
