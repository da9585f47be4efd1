//! The bytes that records are made of.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::api::{Kind, Param, Scalar};
use crate::{Error, Result};

/// The number that starts a record.
pub(crate) mod tag {
    pub(crate) const DEFINE: u64 = 0;
    pub(crate) const THREAD: u64 = 1;
    pub(crate) const BLOB: u64 = 2;
    pub(crate) const NOTE: u64 = 3;
    pub(crate) const CLIENT: u64 = 4;
    pub(crate) const MAPPING: u64 = 5;
    pub(crate) const READ_BACK: u64 = 6;
    /// In the ring only: the next bytes of the blob space.
    pub(crate) const PIECE: u64 = 7;
    /// The first command defined has this tag, the second one more.
    pub(crate) const FIRST_COMMAND: u64 = 16;
}

/// The number that starts a pointer field.
pub(super) mod pointer {
    pub(in crate::record) const ADDRESS: u64 = 0;
    pub(in crate::record) const STORED: u64 = 1;
    /// Plus the number of bytes that follow.
    pub(in crate::record) const INLINE: u64 = 2;
}

/// The most bytes of a command's name, and of its signature.
pub(super) const MAX_NAME: usize = 255;
/// The largest metadata that is decoded.
const METADATA_LIMIT: usize = 1 << 28;

/// The letter for how a field is encoded.
#[inline(always)]
pub const fn letter(param: &Param) -> u8 {
    match param.scalar {
        _ if !matches!(param.kind, Kind::Value) => b'p',
        Scalar::F32 => b'f',
        Scalar::F64 => b'd',
        Scalar::I64 | Scalar::Size => b'I',
        Scalar::U64 | Scalar::Handle => b'U',
        scalar if scalar.is_signed() => b'i',
        _ => b'u',
    }
}

/// A record ends too early. It takes no room, so that a result fits in registers.
#[derive(Debug)]
pub(crate) struct Cut;

impl From<Cut> for Error {
    #[cold]
    fn from(_: Cut) -> Self {
        Self::Damaged("a record is cut short")
    }
}

/// A number in LEB128.
#[inline(always)]
pub(crate) fn take(input: &mut &[u8]) -> Result<u64, Cut> {
    let (value, rest) = match **input {
        [low @ ..0x80, ref rest @ ..] => (low.into(), rest),
        [low, high @ ..0x80, ref rest @ ..] => (u64::from(low & 0x7f) | u64::from(high) << 7, rest),
        _ => {
            let (value, length) = long_number(input);
            (value, input.get(length..).ok_or(Cut)?)
        }
    };
    *input = rest;
    Ok(value)
}

/// With its length, which lies past the input if it has no end.
#[inline]
fn long_number(input: &[u8]) -> (u64, usize) {
    let mut value = 0;
    for (at, &byte) in input.iter().take(10).enumerate() {
        value |= u64::from(byte & 0x7f) << (7 * at);
        if byte < 0x80 {
            return (value, at + 1);
        }
    }
    (0, usize::MAX)
}

#[inline(always)]
pub(crate) fn take_exactly<'a>(input: &mut &'a [u8], length: u64) -> Result<&'a [u8], Cut> {
    let (bytes, rest) = input.split_at_checked(length as usize).ok_or(Cut)?;
    *input = rest;
    Ok(bytes)
}

#[inline(always)]
pub(crate) fn take_array<const N: usize>(input: &mut &[u8]) -> Result<[u8; N], Cut> {
    let (array, rest) = input.split_first_chunk().ok_or(Cut)?;
    *input = rest;
    Ok(*array)
}

pub(crate) fn take_bytes<'a>(input: &mut &'a [u8]) -> Result<&'a [u8], Cut> {
    let length = take(input)?;
    take_exactly(input, length)
}

pub(crate) fn serialize(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard()).expect("plain data always serializes")
}

pub(crate) fn deserialize<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let config = bincode::config::standard().with_limit::<METADATA_LIMIT>();
    let decoded = bincode::serde::decode_from_slice(bytes, config);
    decoded.map(|(value, _)| value).map_err(|_| Error::Damaged("metadata does not decode"))
}
