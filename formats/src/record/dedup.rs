//! Gives each blob its place in the blob space, so that equal ones are stored once.

use rustc_hash::FxHashMap;
use twox_hash::XxHash3_128;

/// Equal blobs are found among at least this many of the latest, so that memory stays bounded.
const REMEMBERED: usize = 28 << 10;
/// Replay hands blobs to the driver where they lie, and no vertex or pixel type needs more.
const ALIGNMENT: u64 = 4;

#[derive(Default)]
pub(super) struct KnownBlobs {
    /// Addresses by hash: of the latest blobs, and of those before them.
    addresses: [FxHashMap<u128, u64>; 2],
    end: u64,
}

impl KnownBlobs {
    /// The blob's address and, if it is new, how many bytes of padding go before it.
    #[inline(always)]
    pub(super) fn place(&mut self, bytes: &[u8]) -> (u64, Option<usize>) {
        let hash = XxHash3_128::oneshot(bytes);
        self.addresses[0]
            .get(&hash)
            .map(|&address| (address, None))
            .unwrap_or_else(|| self.remember(hash, bytes.len()))
    }

    #[inline(never)]
    fn remember(&mut self, hash: u128, length: usize) -> (u64, Option<usize>) {
        let [latest, earlier] = &mut self.addresses;
        let placed = earlier.get(&hash).map(|&address| (address, None)).unwrap_or_else(|| {
            let address = self.end.next_multiple_of(ALIGNMENT);
            (address, Some((address - std::mem::replace(&mut self.end, address + length as u64)) as usize))
        });
        if latest.len() >= REMEMBERED {
            std::mem::swap(latest, earlier);
            latest.clear();
        }
        latest.insert(hash, placed.0);
        placed
    }
}
