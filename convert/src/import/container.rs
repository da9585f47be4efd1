//! Undoes the compression of an apitrace file: snappy, gzip, zstd or brotli.

use std::io::{self, BufReader, Cursor, ErrorKind, Read};

/// apitrace writes chunks of 1 MiB.
const LARGEST_CHUNK: usize = 64 << 20;

/// The stream of events, and whether the file began with a signature. Brotli has none.
pub(super) fn open<'r>(mut input: impl Read + 'r) -> io::Result<(Box<dyn Read + 'r>, bool)> {
    let mut magic = Vec::new();
    input.by_ref().take(4).read_to_end(&mut magic)?;
    let from = |at: usize| BufReader::new(Cursor::new(magic[at..].to_vec()).chain(input));
    Ok(match magic[..] {
        [b'a', b't', ..] => {
            (Box::new(Snappy { input: from(2), chunk: Cursor::default(), is_cut: false }), true)
        }
        [0x1f, 0x8b, ..] => (Box::new(flate2::bufread::MultiGzDecoder::new(from(0))), true),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
            (Box::new(zstd::Decoder::with_buffer(from(0))?), true)
        }
        _ => (Box::new(brotli_decompressor::Decompressor::new(from(0), 64 << 10)), false),
    })
}

/// Raw snappy blocks, each behind its length.
struct Snappy<R> {
    input: R,
    chunk: Cursor<Vec<u8>>,
    is_cut: bool,
}

impl<R: Read> Snappy<R> {
    fn up_to(&mut self, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.input.by_ref().take(length as u64).read_to_end(&mut bytes).map(|_| bytes)
    }

    /// False at the end.
    fn load(&mut self) -> io::Result<bool> {
        let length = match self.up_to(4)?[..] {
            [] if !self.is_cut => return Ok(false),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]) as usize,
            _ => return Err(ErrorKind::UnexpectedEof.into()),
        };
        if length > LARGEST_CHUNK {
            return Err(ErrorKind::InvalidData.into());
        }
        let mut block = self.up_to(length)?;
        self.is_cut = block.len() < length;
        if self.is_cut {
            block = mend(&block);
        }
        if snap::raw::decompress_len(&block)? > LARGEST_CHUNK.min(32 * block.len()) {
            return Err(ErrorKind::InvalidData.into());
        }
        if length > 0 {
            self.chunk = Cursor::new(snap::raw::Decoder::new().decompress_vec(&block)?);
        }
        Ok(length > 0)
    }
}

impl<R: Read> Read for Snappy<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.chunk.read(out)?;
            if length > 0 || out.is_empty() || !self.load()? {
                return Ok(length);
            }
        }
    }
}

/// A valid block made of the whole elements of one that is cut short.
fn mend(block: &[u8]) -> Vec<u8> {
    let start = block.iter().position(|byte| byte & 0x80 == 0).map_or(block.len(), |last| last + 1);
    let (mut end, mut yielded) = (start, 0);
    while let Some((size, yields)) = element(&block[end..]).filter(|(size, _)| *size <= block.len() - end) {
        (end, yielded) = (end + size, yielded + yields);
    }
    let mut mended = Vec::new();
    while yielded >= 0x80 {
        mended.push(yielded as u8 | 0x80);
        yielded >>= 7;
    }
    mended.push(yielded as u8);
    mended.extend(&block[start..end]);
    mended
}

/// The size of the first literal or copy, and how many bytes it stands for.
fn element(bytes: &[u8]) -> Option<(usize, usize)> {
    let (kind, high) = bytes.first().map(|tag| (tag & 3, usize::from(tag >> 2)))?;
    Some(match kind {
        0 if high < 60 => (2 + high, 1 + high),
        0 => {
            let digits = bytes.get(1..high - 58)?;
            let length = digits.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
            (length.checked_add(2 + digits.len())?, length + 1)
        }
        1 => (2, 4 + (high & 7)),
        2 => (3, 1 + high),
        _ => (5, 1 + high),
    })
}
