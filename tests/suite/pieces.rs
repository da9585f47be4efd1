//! Traces taken apart into their records, and put together from any records.

use std::fs::File;
use std::path::Path;

use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::{Cursor, Trace, TraceWriter};
use vertrace_formats::record::{
    Call, ContextId, ContextRequest, Data, Destination, Driver, Encoder, Ending, Note, Record, Stream,
};

/// A record that owns its bytes.
#[derive(Clone)]
pub(crate) enum Piece {
    /// The words of its fields, and the bytes of some of them.
    Call(Id, Vec<u64>, Vec<(u8, Vec<u8>)>),
    Thread(u32),
    Bytes(Destination, Vec<u8>),
    Note(Note),
}

impl Piece {
    pub(crate) fn encode(&self, encoder: &mut Encoder<impl Stream>) {
        match self {
            Self::Call(id, words, data) => {
                let attachments: Vec<_> = data.iter().map(|(at, bytes)| (*at, Data::Inline(bytes))).collect();
                encoder.call(&Call { command: id.command(), words, attachments: &attachments });
            }
            Self::Thread(thread) => encoder.thread(*thread),
            Self::Bytes(destination, bytes) => encoder.bytes(*destination, bytes),
            Self::Note(note) => encoder.note(note),
        }
    }
}

pub(crate) fn call(id: Id, words: &[u64]) -> Piece {
    Piece::Call(id, words.to_vec(), Vec::new())
}

/// A current context whose attribute 0 reads single unsigned integers from buffer 1.
pub(crate) fn opening() -> Vec<Piece> {
    let context = ContextId(1);
    vec![
        Piece::Note(Note::ContextCreated { context, share: None, request: ContextRequest::default() }),
        Piece::Note(Note::MakeCurrent { context: Some(context), draw: None, read: None }),
        Piece::Note(Note::Driver(Driver { version: (4, 5), ..Driver::default() })),
        call(Id::glBindBuffer, &[gl::ARRAY_BUFFER.into(), 1]),
        call(Id::glVertexAttribPointer, &[0, 1, gl::UNSIGNED_INT.into(), 0, 0, 0]),
        call(Id::glEnableVertexAttribArray, &[0]),
    ]
}

pub(crate) fn buffer_data(target: u32, size: u64, bytes: Option<Vec<u8>>) -> Piece {
    let data = bytes.into_iter().map(|bytes| (2, bytes)).collect();
    Piece::Call(Id::glBufferData, vec![target.into(), size, 0, gl::STATIC_DRAW.into()], data)
}

/// All but the ending.
pub(crate) fn read(path: &Path) -> Vec<Piece> {
    let trace = Trace::open(path).unwrap();
    let owned = |data: Data| match data {
        Data::Inline(bytes) => bytes.to_vec(),
        Data::Stored(blob) => trace.blob(blob).unwrap().to_vec(),
    };
    let piece = |record: &Record, _| match *record {
        Record::Call(call) => {
            let data = call.attachments.iter().map(|&(at, data)| (at, owned(data)));
            Some(Piece::Call(call.command.id, call.words.to_vec(), data.collect()))
        }
        Record::Thread(thread) => Some(Piece::Thread(thread)),
        Record::Bytes(destination, blob) => Some(Piece::Bytes(destination, owned(Data::Stored(blob)))),
        Record::UnknownCall(_) | Record::Note(Note::Ended(_)) => None,
        Record::Note(note) => Some(Piece::Note(note.clone())),
    };
    let mut cursor = Cursor::new(&trace);
    std::iter::from_fn(|| cursor.advance(piece).unwrap()).flatten().collect()
}

pub(crate) fn write(path: &Path, pieces: &[Piece]) -> vertrace_formats::Result<()> {
    let mut writer = TraceWriter::create(File::create(path)?)?;
    pieces.iter().for_each(|piece| piece.encode(&mut writer));
    writer.finish(Ending::Exited(0))
}
