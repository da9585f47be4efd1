//! Turns calls and notes into the stream of bytes that the packer reads.

use twox_hash::XxHash3_128;

use super::wire::{self, pointer, put, put_bytes, tag};
use super::{Call, Data, Destination, Note};
use crate::api::{COMMAND_COUNT, Command, Id, Kind};

/// Longer blobs travel in pieces, so that they fit any ring.
const PIECE: usize = 64 << 10;

/// Where encoded records go: the ring, or straight into a packer.
pub trait Stream {
    /// Adds one whole record, made of these two parts.
    fn append(&mut self, head: &[u8], body: &[u8]);
}

pub struct Encoder<S> {
    pub stream: S,
    record: Vec<u8>,
    /// The tag of each command in this trace; 0 until its first call.
    tags: Vec<u16>,
    next_tag: u16,
}

impl<S: Stream> Encoder<S> {
    pub fn new(stream: S) -> Self {
        let (record, tags) = (Vec::with_capacity(4096), vec![0; COMMAND_COUNT]);
        Self { stream, record, tags, next_tag: tag::FIRST_COMMAND as u16 }
    }

    /// Records a call. The bytes that it carries must be [`Data::Inline`].
    #[inline]
    pub fn call(&mut self, call: &Call) {
        for &(field, data) in call.attachments {
            if let (true, Data::Inline(bytes)) = (is_bulk(call.command, field.into()), data) {
                self.bulk(bytes);
            }
        }
        self.encode(call);
        self.stream.append(&self.record, &[]);
    }

    /// The record of a call without its bytes, to be kept aside while the driver runs it.
    pub fn draft(&mut self, id: Id, words: &[u64]) -> &[u8] {
        self.encode(&Call::plain(id, words));
        &self.record
    }

    /// Records a call of a command that is not in the registry.
    pub fn unknown_call(&mut self, name: &[u8], known_tag: &mut Option<u16>) {
        let tag = *known_tag.get_or_insert_with(|| self.define(name, &[]));
        self.short(&[tag.into()], &[]);
    }

    pub fn thread(&mut self, thread: u32) {
        self.short(&[tag::THREAD, thread.into()], &[]);
    }

    pub fn note(&mut self, note: &Note) {
        let bytes = wire::serialize(note);
        self.short(&[tag::NOTE, bytes.len() as u64], &bytes);
    }

    pub fn bytes(&mut self, destination: Destination, bytes: &[u8]) {
        self.bulk(bytes);
        match destination {
            Destination::Client { address } => self.short(&[tag::CLIENT, address], &[]),
            Destination::Mapping { buffer, offset } => {
                self.short(&[tag::MAPPING, buffer.0.into(), offset], &[])
            }
            Destination::ReadBack { buffer, offset } => {
                self.short(&[tag::READ_BACK, buffer.0.into(), offset], &[])
            }
        }
    }

    fn short(&mut self, numbers: &[u64], body: &[u8]) {
        self.record.clear();
        numbers.iter().for_each(|&number| put(&mut self.record, number));
        self.stream.append(&self.record, body);
    }

    fn bulk(&mut self, bytes: &[u8]) {
        if bytes.len() <= 2 * PIECE {
            return self.short(&[tag::BULK, bytes.len() as u64], bytes);
        }
        self.short(&[tag::LARGE, bytes.len() as u64], &XxHash3_128::oneshot(bytes).to_le_bytes());
        for piece in bytes.chunks(PIECE) {
            self.short(&[tag::PIECE, piece.len() as u64], piece);
        }
    }

    #[cold]
    fn define(&mut self, name: &[u8], signature: &[u8]) -> u16 {
        let mut body = Vec::new();
        put_bytes(&mut body, name);
        put_bytes(&mut body, signature);
        self.short(&[tag::DEFINE], &body);
        self.next_tag = self.next_tag.saturating_add(1);
        self.next_tag - 1
    }

    #[inline]
    fn encode(&mut self, call: &Call) {
        let command = call.command;
        if self.tags[command.id as usize] == 0 {
            let signature: Vec<u8> = command.fields.iter().map(wire::letter).collect();
            self.tags[command.id as usize] = self.define(command.name.as_bytes(), &signature);
        }
        let out = &mut self.record;
        out.clear();
        put(out, self.tags[command.id as usize].into());
        for (at, (param, &word)) in command.fields.iter().zip(call.words).enumerate() {
            match wire::letter(param) {
                b'u' | b'U' => put(out, word),
                b'i' | b'I' => put(out, word << 1 ^ (word as i64 >> 63) as u64),
                b'f' => out.extend((word as u32).to_le_bytes()),
                b'd' => out.extend(word.to_le_bytes()),
                _ => match call.data(at) {
                    Some(Data::Inline(_)) if is_bulk(command, at) => put(out, pointer::STORED),
                    Some(Data::Inline(bytes)) => {
                        put(out, pointer::INLINE + bytes.len() as u64);
                        out.extend_from_slice(bytes);
                    }
                    _ => {
                        put(out, pointer::ADDRESS);
                        put(out, word);
                    }
                },
            }
        }
    }
}

/// Whether a field's bytes go to the blob space. What the state machine reads stays in the record.
fn is_bulk(command: &Command, at: usize) -> bool {
    match command.fields[at].kind {
        Kind::Bulk(_) | Kind::Unpack(_) => true,
        Kind::Strings { .. } => matches!(command.canonical, Id::glShaderSource | Id::glCreateShaderProgramv),
        _ => false,
    }
}
