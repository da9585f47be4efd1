//! Keeps some draws of a trace, with the vertices that they read and nothing else.
//!
//! [`draws`] writes new calls that lead to the same draws: `rebuilder` drives
//! `arrays`, `buffers`, `programs` and `values` for each draw, `reads` says which bytes it needs, and
//! `refused` carries over the calls that GL refused.

mod arrays;
mod buffers;
mod programs;
mod reads;
mod rebuilder;
mod refused;
mod values;

use std::fs::File;
use std::ops::Range;

use vertrace_formats::api::Id;
use vertrace_formats::file::{Bytes, Trace, TraceWriter};
use vertrace_formats::record::{Attachments, Call, Data, Ending, Note, Record};
use vertrace_formats::{DrawNumber, Name, Position};
use vertrace_replayer::{Draw, Error, Gap, Result, Walk};

use rebuilder::Rebuilder;

const LEFT_OUT: &str =
    "uniforms, matrices and textures, so pictures and shader outputs differ from the original's";

/// Keeps these draws, and the refused calls from the draw before them on.
pub fn draws(
    trace: &Trace,
    wanted: Range<DrawNumber>,
    output: File,
    mut progress: impl FnMut(Position),
) -> Result<Vec<Gap>> {
    if wanted.start >= trace.end.draw {
        return Err(Error::NoSuchDraw { draw: wanted.start, count: trace.end.draw.0 });
    }
    let mut rebuilder = Rebuilder::new(trace, TraceWriter::create(output)?);
    rebuilder.out.note(&Note::Omitted(LEFT_OUT.into()));
    let mut walk = Walk::new(trace, wanted.clone(), |position| position.draw >= wanted.start);
    // A refused index of -1 is explained by the program that was last asked for a name that it lacks.
    let mut asked = Name::NONE;
    while walk.state().position.draw < wanted.end {
        let stepped = walk.record(|record, position, outcome, state| {
            progress(position);
            let Record::Call(call) = record else { return };
            if call.command.canonical == Id::glGetAttribLocation && (call.result() as i32) < 0 {
                asked = call.name(0);
            }
            let drawn = state.position.draw.0 - position.draw.0;
            if let (Err(refusal), 0, Some(view)) = (outcome, drawn, state.view())
                && position.draw >= wanted.start
            {
                rebuilder.refused_call(view, call, refusal, asked);
            }
            for draw in state.take_draws() {
                let refused = (drawn == 1 && outcome.is_err() && draw.list.is_none()).then_some(call);
                rebuilder.draw(&Draw::new(trace, draw), refused);
            }
        });
        if stepped.is_none() {
            break;
        }
    }
    if rebuilder.out.state().position.draw.0 == 0 {
        return Err(Error::LostDraw(wanted.start));
    }
    let how = format!("trimmed to draws {}..{}", wanted.start, wanted.end.min(trace.end.draw));
    rebuilder.out.finish(Ending::Derived(how[..].into()))?;
    Ok(walk.gaps)
}

/// Shows a call with its blobs loaded, as an encoder needs it.
pub(crate) fn with_bytes<T>(
    trace: &Trace,
    call: &Call,
    visit: impl FnOnce(&Call) -> T,
) -> vertrace_formats::Result<T> {
    if call.attachments.iter().all(|(_, data)| matches!(data, Data::Inline(_))) {
        return Ok(visit(call));
    }
    let load = |&(_, data): &(u8, Data)| match data {
        Data::Stored(blob) => trace.blob(blob),
        Data::Inline(bytes) => Ok(bytes.to_vec().into()),
    };
    let loaded = call.attachments.iter().map(load).collect::<vertrace_formats::Result<Vec<Bytes>>>()?;
    let each = call.attachments.iter().zip(&loaded);
    let attachments: Attachments = each.map(|(&(at, _), bytes)| (at, Data::Inline(bytes))).collect();
    Ok(visit(&Call { attachments: &attachments, ..*call }))
}
