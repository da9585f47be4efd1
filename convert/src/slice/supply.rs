//! Gives buffers, images and matrices their contents, at the end of the set-up.
//!
//! That is done in contexts of its own, which share the program's objects and none of its state.

use std::ops::Range;
use std::sync::Arc;

use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::Bytes;
use vertrace_formats::origins::Contents;
use vertrace_formats::record::{ContextId, Destination, Note, Record};
use vertrace_formats::state::{Buffer, Source, State};
use vertrace_formats::{Name, Result};
use vertrace_replayer::gl::{Helpers, Saved};

use super::Past;
use super::images::Painter;
use super::output::Output;

/// Bytes are written in pieces of this size at most.
const PIECE: u64 = 64 << 20;
/// Writing zeros to a gap this small costs less than another call.
const SMALL_GAP: u64 = 4 << 10;
/// Names from here on are taken to be free.
pub(super) const SPARE_NAME: u32 = 0x7100_0000;

#[derive(Clone)]
pub(super) struct Supplied {
    pub(super) contents: Contents,
    pub(super) context: ContextId,
    /// None for a buffer whose bytes are all in the source.
    pub(super) saved: Option<Saved>,
}

fn buffer_in(state: &State, context: ContextId, name: Name) -> Option<Arc<Buffer>> {
    if let Some(view) = state.view().filter(|view| view.context.id == context) {
        return view.named_buffer(name).cloned();
    }
    let mut state = state.clone();
    _ = state.apply(&Record::Note(&Note::MakeCurrent { context: Some(context), draw: None, read: None }));
    state.view()?.named_buffer(name).cloned()
}

pub(super) fn buffer_at_start(past: &Past, context: ContextId, name: Name) -> Option<Arc<Buffer>> {
    buffer_in(&past.state, context, name)
}

pub(super) fn write(past: &Past, out: &mut Output) -> Result<()> {
    let mut helpers = Helpers::new(past.set_up.window_system());
    let mut painter = Painter::default();
    for &Supplied { contents, context, ref saved } in &past.supplied {
        if let Some((place, history)) = helpers.place_for(contents, context) {
            out.enter(place, &history);
            out.is_busy = true;
        }
        match (contents, saved) {
            (Contents::Buffer(name), _) => {
                if let Some(buffer) = buffer_at_start(past, context, name) {
                    write_buffer(&buffer, saved.as_ref(), out)?;
                }
            }
            (Contents::Image(image), Some(Saved::Image(pixels))) => painter.paint(&image, pixels, out),
            _ => {}
        }
    }
    repeat_read_backs(past, &mut helpers, out)
}

/// For the program's own context, once that is current again.
pub(super) fn write_matrices(past: &Past, out: &mut Output) {
    for supplied in &past.supplied {
        if let (Contents::Matrix { mode, selected }, Some(Saved::Bytes(bytes))) =
            (supplied.contents, &supplied.saved)
        {
            out.call(Id::glMatrixMode, &[mode]);
            out.call_with(Id::glLoadMatrixf, &[], Some((0, bytes)));
            out.call(Id::glMatrixMode, &[selected]);
        }
    }
}

/// The stretches of a buffer that were ever written, in pieces.
fn written_ranges(buffer: &Buffer) -> Vec<Range<u64>> {
    let mut ranges: Vec<Range<u64>> = Vec::new();
    for (run, _) in buffer.contents.runs(0..buffer.size).filter(|(_, source)| *source != Source::Unwritten) {
        match ranges.last_mut() {
            Some(last) if run.start - last.end <= SMALL_GAP => last.end = run.end,
            _ => ranges.push(run),
        }
    }
    let pieces = |range: Range<u64>| {
        range
            .clone()
            .step_by(PIECE as usize)
            .map(move |start| start..range.end.min(start.saturating_add(PIECE)))
    };
    ranges.into_iter().flat_map(pieces).collect()
}

fn write_buffer(buffer: &Buffer, saved: Option<&Saved>, out: &mut Output) -> Result<()> {
    out.call(Id::glBindBuffer, &[gl::ARRAY_BUFFER, buffer.name.0]);
    for range in written_ranges(buffer) {
        let mut bytes = Bytes::allocate(range.end - range.start)?;
        if let Some(Saved::Bytes(all)) = saved
            && let Some(part) = all.get(range.start as usize..range.end as usize)
        {
            bytes.copy_from_slice(part);
        }
        for (run, source) in buffer.contents.runs(range.clone()).filter(|_| saved.is_none()) {
            if let Source::Stored(address) = source {
                let part = (run.start - range.start) as usize..(run.end - range.start) as usize;
                out.trace.read_blob(address, &mut bytes[part])?;
            }
        }
        upload(buffer, range.start, &bytes, out);
    }
    Ok(())
}

fn upload(buffer: &Buffer, offset: u64, bytes: &[u8], out: &mut Output) {
    let [own, staging] = [gl::ARRAY_BUFFER, gl::COPY_READ_BUFFER].map(u64::from);
    let length = bytes.len() as u64;
    if buffer.storage.is_none_or(|flags| flags & gl::DYNAMIC_STORAGE_BIT != 0) {
        return out.call_with(Id::glBufferSubData, &[own, offset, length], Some((3, bytes)));
    }
    out.call_with_name(Id::glGenBuffers, SPARE_NAME);
    out.call(Id::glBindBuffer, &[gl::COPY_READ_BUFFER, SPARE_NAME]);
    out.call_with(Id::glBufferData, &[staging, length, 0, gl::STREAM_COPY.into()], Some((2, bytes)));
    out.call_with(Id::glCopyBufferSubData, &[staging, own, 0, offset, length], None);
    out.call_with_name(Id::glDeleteBuffers, SPARE_NAME);
}

/// What the GPU wrote to a buffer is in the source only before the first draw that read it. The commands that
/// run without a driver need it for the later draws too.
fn repeat_read_backs(past: &Past, helpers: &mut Helpers, out: &mut Output) -> Result<()> {
    for (_, contents, context) in past.set_up.needed() {
        let Contents::Buffer(name) = contents else { continue };
        let Some(own) = buffer_in(out.writer.state(), context, name) else { continue };
        let unknown: Vec<_> =
            own.contents.runs(0..own.size).filter(|(_, source)| *source == Source::Gpu).collect();
        let Some(theirs) = buffer_at_start(past, context, name).filter(|_| !unknown.is_empty()) else {
            continue;
        };
        for (run, source) in unknown.into_iter().flat_map(|(range, _)| theirs.contents.runs(range)) {
            let Source::Stored(address) = source else { continue };
            if out.writer.state().view().is_none_or(|view| view.context.id != context)
                && let Some((place, history)) = helpers.place_for(contents, context)
            {
                out.enter(place, &history);
            }
            let blob = vertrace_formats::record::Blob { address, length: run.end - run.start };
            out.copy(&Record::Bytes(Destination::ReadBack { buffer: name, offset: run.start }, blob))?;
        }
    }
    Ok(())
}
