//! Finds the bytes behind a call's pointers.

use vertrace_formats::api::{Command, Kind, Length, Object, Param, PixelStore, gl};
use vertrace_formats::file::MAX_BLOB;
use vertrace_formats::record::{Attachments, Data, join_strings};
use vertrace_formats::state::State;

use crate::system::memory::{self, ReadablePages};

/// A driver reads no more of a uniform array than the shader declares, whatever the count.
const LARGEST_UNIFORM: u64 = 256 << 10;

pub(crate) struct Arguments {
    recent: ReadablePages,
    strings: Vec<u8>,
    inline_limit: u64,
}

impl Arguments {
    pub(crate) fn new(inline_limit: u64) -> Self {
        Self { recent: ReadablePages::default(), strings: Vec::new(), inline_limit }
    }

    /// A pointer that is NULL, an offset or unreadable gets no bytes. False if one had too many.
    #[inline]
    pub(crate) fn gather<'a>(
        &'a mut self,
        state: &State,
        command: &Command,
        words: &[u64],
        out: &mut Attachments<'a>,
    ) -> bool {
        let (default_store, context) = (PixelStore::default(), state.view().map(|view| view.context));
        let store = context.map_or(&default_store, |context| &context.unpack);
        let (mut fits, mut strings) = (true, None);
        for (at, (param, &address)) in
            command.fields.iter().zip(words).enumerate().filter(|(_, (_, word))| **word != 0)
        {
            let (length, limit) = match param.kind {
                Kind::Unpack(_) if context.is_some_and(|it| it.bound(gl::PIXEL_UNPACK_BUFFER).is_some()) => {
                    continue;
                }
                Kind::Bulk(length) | Kind::Unpack(length) => (length, MAX_BLOB),
                Kind::In(length) | Kind::Out(length) => (length, self.inline_limit),
                Kind::Strings { count, lengths } => {
                    let lengths = lengths.map_or(0, |at| words[at as usize]);
                    strings = read_strings(address, words[count as usize] as i32, lengths)
                        .map(|joined| (at, joined));
                    continue;
                }
                _ => continue,
            };
            let bytes = match length.bytes(param.scalar, words, store) {
                Some(size) => match command.params().iter().position(is_location) {
                    Some(location) if matches!(param.kind, Kind::In(_)) => {
                        self.uniform(state, address, size, words[location] as i32)
                    }
                    _ => self.recent.argument(address, size, state.position.call),
                },
                None => self_delimited(length, address),
            };
            fits &= bytes.is_none_or(|bytes| bytes.len() as u64 <= limit);
            out.extend(bytes.filter(|_| fits).map(|bytes| (at as u8, Data::Inline(bytes))));
        }
        if let Some((at, joined)) = strings {
            self.strings = joined;
            out.push((at as u8, Data::Inline(&self.strings)));
        }
        fits
    }

    fn uniform<'a>(&mut self, state: &State, address: u64, size: u64, location: i32) -> Option<&'a [u8]> {
        let size = size.min(LARGEST_UNIFORM).min(self.inline_limit);
        // The driver ignores location -1, so nothing says that its pointer is still good.
        let whole =
            if location < 0 { None } else { self.recent.argument(address, size, state.position.call) };
        whole.or_else(|| memory::bytes(address, memory::readable_length(address, size)))
    }
}

fn is_location(param: &Param) -> bool {
    param.object == Some(Object::UniformLocation)
}

fn self_delimited<'a>(length: Length, address: u64) -> Option<&'a [u8]> {
    match length {
        Length::Text { .. } => memory::terminated(address, &[0], 1),
        Length::Attributes { end } => memory::terminated(address, &end.to_ne_bytes(), 8),
        _ => None,
    }
}

fn read_strings(pointers: u64, count: i32, lengths: u64) -> Option<Vec<u8>> {
    let count = u64::try_from(count).ok()?;
    let pointers = memory::bytes(pointers, count * 8)?.as_chunks().0;
    let lengths = if lengths == 0 { &[] } else { memory::bytes(lengths, count * 4)?.as_chunks().0 };
    let string = |(at, &pointer): (usize, &[u8; 8])| {
        let address = u64::from_ne_bytes(pointer);
        match lengths.get(at).and_then(|&length| u64::try_from(i32::from_ne_bytes(length)).ok()) {
            Some(length) => memory::bytes(address, length),
            None => memory::terminated(address, &[0], 1),
        }
    };
    Some(join_strings(pointers.iter().enumerate().map(string).collect::<Option<Vec<_>>>()?))
}
