//! The filter that makes vertex data compress: byte planes by the stride, each as differences.
//!
//! Neighbouring vertices differ little, field by field. With each byte of the stride in a plane of its
//! own, zstd sees long runs and few symbols, and so is both faster and about three times as good.

/// Each block has its own stride.
const BLOCK: usize = 64 << 10;
/// Rows are filtered this many at a time, and this many bytes are always left unfiltered at the end.
const TILE: usize = 16;

/// How long `length` bytes are once filtered: a byte for each block's stride comes first.
pub(super) fn filtered_length(length: usize) -> usize {
    length + length.div_ceil(BLOCK)
}

pub(super) fn filter(bytes: &[u8], out: &mut Vec<u8>) {
    out.resize(filtered_length(bytes.len()), 0);
    let (strides, blocks) = out.split_at_mut(bytes.len().div_ceil(BLOCK));
    for ((block, out), stride) in bytes.chunks(BLOCK).zip(blocks.chunks_mut(BLOCK)).zip(strides) {
        *stride = guess_stride(block);
        let (stride, rows) = shape(block.len(), *stride);
        kernel::split(block, stride, rows, out);
        out[rows * stride..].copy_from_slice(&block[rows * stride..]);
    }
}

/// `filtered` must have the [`filtered_length`] of `out`.
pub(super) fn restore(filtered: &[u8], out: &mut [u8]) {
    let (strides, blocks) = filtered.split_at(out.len().div_ceil(BLOCK));
    for ((block, out), &stride) in blocks.chunks(BLOCK).zip(out.chunks_mut(BLOCK)).zip(strides) {
        let (stride, rows) = shape(block.len(), stride);
        kernel::join(block, stride, rows, out);
        out[rows * stride..].copy_from_slice(&block[rows * stride..]);
    }
}

/// The stride, and how many rows of it are filtered. A stride of 0 filters nothing.
fn shape(length: usize, stride: u8) -> (usize, usize) {
    let rows = length.saturating_sub(TILE).checked_div(stride.into()).unwrap_or(0);
    (stride.into(), rows / TILE * TILE)
}

/// The distance at which a sample of the bytes repeats most, or 0 if there is none to speak of.
fn guess_stride(block: &[u8]) -> u8 {
    const SAMPLE: usize = 240;
    const WIDEST: usize = 128;
    if block.len() < 8 * (SAMPLE + WIDEST) {
        return 0;
    }
    let matches = |stride: usize| -> usize {
        let starts = [1, 3, 5, 7].map(|eighth| block.len() / 8 * eighth);
        let same = |start: usize| {
            block[start..][..SAMPLE]
                .iter()
                .zip(&block[start + stride..])
                .map(|(a, b)| u8::from(a == b))
                .sum::<u8>()
        };
        starts.into_iter().map(|start| usize::from(same(start))).sum()
    };
    // A multiple of the true stride matches nearly as well, so a wider one must be clearly better.
    let candidates = [1, 2, 3, 6].into_iter().chain((4..=WIDEST).step_by(4));
    let best = candidates.fold((0, SAMPLE / 2), |best, stride| match matches(stride) {
        found if found > best.1 + best.1 / 16 => (stride, found),
        _ => best,
    });
    best.0 as u8
}

#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable {
    pub(super) fn split(block: &[u8], stride: usize, rows: usize, out: &mut [u8]) {
        for (column, row) in (0..stride).flat_map(|column| (0..rows).map(move |row| (column, row))) {
            let above = row.checked_sub(1).map_or(0, |above| block[above * stride + column]);
            out[column * rows + row] = block[row * stride + column].wrapping_sub(above);
        }
    }

    pub(super) fn join(planes: &[u8], stride: usize, rows: usize, out: &mut [u8]) {
        for (column, row) in (0..stride).flat_map(|column| (0..rows).map(move |row| (column, row))) {
            let above = row.checked_sub(1).map_or(0, |above| out[above * stride + column]);
            out[row * stride + column] = planes[column * rows + row].wrapping_add(above);
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
use portable as kernel;

/// Transposes tiles of 16 by 16 bytes with SSE2, which every x86-64 processor has.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod kernel {
    use std::arch::x86_64::*;

    use super::TILE;

    /// The first column of each tile. The last tile overlaps its neighbour rather than the next row.
    fn tiles(stride: usize) -> impl Iterator<Item = usize> + Clone {
        (0..stride).step_by(TILE).map(move |column| column.min(stride.saturating_sub(TILE)))
    }

    #[inline]
    #[target_feature(enable = "sse2")]
    fn transpose(tile: [__m128i; TILE]) -> [__m128i; TILE] {
        let round = |from: [__m128i; TILE]| {
            let mut to = from;
            for at in 0..TILE / 2 {
                to[2 * at] = _mm_unpacklo_epi8(from[at], from[at + TILE / 2]);
                to[2 * at + 1] = _mm_unpackhi_epi8(from[at], from[at + TILE / 2]);
            }
            to
        };
        round(round(round(round(tile))))
    }

    pub(super) fn split(block: &[u8], stride: usize, rows: usize, out: &mut [u8]) {
        assert!(rows == 0 || rows.is_multiple_of(TILE) && rows * stride + TILE <= block.len().min(out.len()));
        for column in tiles(stride) {
            // SAFETY: no access ends more than a tile's width after `rows * stride`, as asserted above.
            unsafe {
                let mut above = _mm_setzero_si128();
                for row in (0..rows).step_by(TILE) {
                    let mut tile = [above; TILE];
                    for (at, differences) in tile.iter_mut().enumerate() {
                        let bytes = _mm_loadu_si128(block.as_ptr().add((row + at) * stride + column).cast());
                        *differences = _mm_sub_epi8(bytes, std::mem::replace(&mut above, bytes));
                    }
                    for (at, plane) in transpose(tile).into_iter().enumerate().take(stride) {
                        _mm_storeu_si128(out.as_mut_ptr().add((column + at) * rows + row).cast(), plane);
                    }
                }
            }
        }
    }

    /// A row narrower than a tile spills into the next, which is written after it.
    pub(super) fn join(planes: &[u8], stride: usize, rows: usize, out: &mut [u8]) {
        assert!(
            rows == 0 || rows.is_multiple_of(TILE) && rows * stride + TILE <= planes.len().min(out.len())
        );
        for column in tiles(stride) {
            // SAFETY: as in `split`.
            unsafe {
                let mut above = _mm_setzero_si128();
                for row in (0..rows).step_by(TILE) {
                    let mut tile = [above; TILE];
                    for (at, plane) in tile.iter_mut().enumerate() {
                        *plane = _mm_loadu_si128(
                            planes.as_ptr().add((column + at).min(stride - 1) * rows + row).cast(),
                        );
                    }
                    for (at, differences) in transpose(tile).into_iter().enumerate() {
                        above = _mm_add_epi8(above, differences);
                        _mm_storeu_si128(out.as_mut_ptr().add((row + at) * stride + column).cast(), above);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_vector_kernels_equal_the_portable_ones_at_every_stride() {
        let mut random = SmallRng::seed_from_u64(2);
        let block: Vec<u8> = (0..9001).map(|_| random.random()).collect();
        for stride in 0..=255 {
            let (stride, rows) = shape(block.len(), stride);
            let [mut expected, mut planes, mut joined, mut plainly_joined] =
                [(); 4].map(|()| vec![0; block.len()]);
            portable::split(&block, stride, rows, &mut expected);
            kernel::split(&block, stride, rows, &mut planes);
            assert_eq!(planes, expected);
            kernel::join(&planes, stride, rows, &mut joined);
            portable::join(&planes, stride, rows, &mut plainly_joined);
            assert_eq!(joined[..rows * stride], block[..rows * stride]);
            assert_eq!(plainly_joined[..rows * stride], block[..rows * stride]);
        }
    }

    #[test]
    fn finds_the_stride_and_restores_the_bytes() {
        let vertex = |at: u32| [at, 0x1122_3344, 0x5566_7788, at / 7, 0x99aa_bbcc];
        let bytes: Vec<u8> = (0..10_000).flat_map(vertex).flat_map(u32::to_le_bytes).collect();
        let (mut filtered, mut restored) = (Vec::new(), vec![0; bytes.len()]);
        filter(&bytes, &mut filtered);
        restore(&filtered, &mut restored);
        assert_eq!((filtered[0], restored), (20, bytes));
    }
}
