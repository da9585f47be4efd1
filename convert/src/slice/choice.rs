//! Chooses for each buffer and image between the calls that filled it and its contents.
//!
//! Calls need no driver, and are right on any. Contents are taken where the calls are many and reach over many
//! frames: from the trace if it has them, or else from a replay.

use vertrace_formats::Position;
use vertrace_formats::api::gl;
use vertrace_formats::file::Trace;
use vertrace_formats::origins::{Aspect, Contents, History, ImageOwner};
use vertrace_formats::record::ContextId;
use vertrace_formats::state::Source;
use vertrace_replayer::Result;
use vertrace_replayer::gl::{Saved, read_contents};

use super::span::Span;
use super::supply::{Supplied, buffer_at_start};
use super::{Past, Purpose, write_span};

/// A past of so many calls is kept, however old it is.
const FEW_CALLS: u64 = 300;
/// And so is one of so many frames, unless it is huge.
const FEW_FRAMES: usize = 8;
const MANY_DRAWS: u64 = 100_000;
const MOST_TRIALS: usize = 4;

fn is_long(history: &History, purpose: Purpose) -> bool {
    let frames = if purpose == Purpose::Trim { history.writing_frames } else { history.drawing_frames };
    history.calls > FEW_CALLS && frames > FEW_FRAMES || history.draws > MANY_DRAWS
}

/// Keeps or supplies each of the contents that the span needs. Returns what there is to say about it.
pub(super) fn settle(
    trace: &Trace,
    span: &Span,
    past: &mut Past,
    purpose: Purpose,
    progress: &mut impl FnMut(Position),
) -> Result<Vec<String>> {
    let mut wanted = Vec::new();
    for (number, contents, context) in past.set_up.needed() {
        let is_matrix = matches!(contents, Contents::Matrix { .. });
        if is_in_trace(past, contents, context) {
            if past.set_up.has_history(number, |history| history.calls > FEW_CALLS) {
                past.set_up.supply(number);
                past.supplied.push(Supplied { contents, context, saved: None });
                continue;
            }
        } else if past.set_up.has_history(number, |history| match is_matrix {
            true => purpose == Purpose::Trim && history.calls > FEW_CALLS,
            false => is_long(history, purpose),
        }) {
            wanted.push((number, contents, context));
            continue;
        }
        past.set_up.keep(number);
    }
    if wanted.is_empty() { Ok(Vec::new()) } else { read_back(trace, span, past, wanted, progress) }
}

/// Whether it is a buffer to which the GPU has written nothing unseen.
fn is_in_trace(past: &Past, contents: Contents, context: ContextId) -> bool {
    let Contents::Buffer(name) = contents else { return false };
    buffer_at_start(past, context, name)
        .is_some_and(|buffer| buffer.contents.runs(0..buffer.size).all(|(_, source)| source != Source::Gpu))
}

fn read_back(
    trace: &Trace,
    span: &Span,
    past: &mut Past,
    wanted: Vec<(usize, Contents, ContextId)>,
    progress: &mut impl FnMut(Position),
) -> Result<Vec<String>> {
    let (start, system) = (past.state.position.call, past.set_up.window_system().clone());
    let asked: Vec<_> = wanted.iter().map(|&(_, contents, context)| (contents, context)).collect();
    let (renderer, saved) = match read_contents(trace, start, &system, &asked, &mut *progress) {
        Ok(read) => read,
        Err(cause) => {
            wanted.iter().for_each(|&(number, ..)| past.set_up.keep(number));
            return Ok(vec![kept_because(&asked, &format!("to read it back takes a driver, and {cause}"))]);
        }
    };
    let mut trials: Vec<Trial> = wanted
        .into_iter()
        .zip(saved)
        .map(|((number, contents, context), saved)| Trial {
            number,
            contents,
            context,
            given: saved.clone(),
            saved,
            holds: false,
        })
        .collect();
    trials.iter().filter(|trial| trial.saved.is_some()).for_each(|trial| past.set_up.supply(trial.number));
    for _ in 0..MOST_TRIALS {
        if !try_set_up(trace, span, past, &mut trials, progress)? {
            break;
        }
    }
    let (mut read, mut kept) = (Vec::new(), Vec::new());
    for Trial { number, contents, context, given, holds, .. } in trials {
        if holds {
            past.supplied.push(Supplied { contents, context, saved: given });
            read.push((contents, context));
        } else {
            past.set_up.keep(number);
            kept.push((contents, context));
        }
    }
    let read = (!read.is_empty()).then(|| {
        format!(
            "read back from a replay on {renderer}, since it builds up over many frames: {}",
            listed(&read)
        )
    });
    let kept = (!kept.is_empty()).then(|| kept_because(&kept, "this driver cannot read it back exactly"));
    Ok(read.into_iter().chain(kept).collect())
}

/// Contents that were read back, and what the set-up is to give the driver so that it has them again.
struct Trial {
    number: usize,
    contents: Contents,
    context: ContextId,
    saved: Option<Saved>,
    given: Option<Saved>,
    holds: bool,
}

/// Replays the set-up, and sees whether it leaves the contents as they were read. True if it is worth trying again.
fn try_set_up(
    trace: &Trace,
    span: &Span,
    past: &mut Past,
    trials: &mut [Trial],
    progress: &mut impl FnMut(Position),
) -> Result<bool> {
    let mut open: Vec<&mut Trial> = trials.iter_mut().filter(|it| it.given.is_some() && !it.holds).collect();
    let asked: Vec<_> = open.iter().map(|trial| (trial.contents, trial.context)).collect();
    let known = past.supplied.len();
    past.supplied.extend(open.iter().map(|it| Supplied {
        contents: it.contents,
        context: it.context,
        saved: it.given.clone(),
    }));
    let file = tempfile::tempfile().map_err(vertrace_formats::Error::from)?;
    let copy = file.try_clone().map_err(vertrace_formats::Error::from)?;
    let slice = write_span(trace, &span.shortened(past.state.position.call), Some(past), copy, progress)?;
    past.supplied.truncate(known);
    let again = read_contents(
        &Trace::from_file(file)?,
        slice.set_up.call,
        past.set_up.window_system(),
        &asked,
        |_| (),
    );
    let mut has_corrected = false;
    for (trial, got) in open.iter_mut().zip(again.map(|(_, saved)| saved).unwrap_or_default()) {
        trial.holds = got == trial.saved;
        match (&mut trial.given, &trial.saved, &got) {
            _ if trial.holds => {}
            (Some(Saved::Image(given)), Some(Saved::Image(wanted)), Some(Saved::Image(got)))
                if given.is_depth() =>
            {
                given.correct_depths(wanted, got);
                has_corrected = true;
            }
            _ => trial.given = None,
        }
    }
    Ok(has_corrected)
}

fn kept_because(contents: &[(Contents, ContextId)], reason: &str) -> String {
    format!("every call that built up {} is kept, which is exact but long: {reason}", listed(contents))
}

fn listed(contents: &[(Contents, ContextId)]) -> String {
    const MOST: usize = 6;
    let mut names: Vec<String> = contents.iter().map(|&(contents, _)| described(contents)).collect();
    names.dedup();
    if names.len() > MOST {
        let more = format!("{} more", names.len() - MOST);
        names.splice(MOST.., [more]);
    }
    names.join(", ")
}

fn described(contents: Contents) -> String {
    let image = match contents {
        Contents::Buffer(name) => return format!("buffer {name}"),
        Contents::Matrix { mode: gl::MODELVIEW, .. } => {
            return "the modelview matrix".into();
        }
        Contents::Matrix { .. } => return "the projection matrix".into(),
        Contents::Image(image) => image,
    };
    match (image.owner, image.aspect) {
        (ImageOwner::Texture { name, .. }, _) => format!("texture {name}"),
        (ImageOwner::Renderbuffer(name), _) => format!("renderbuffer {name}"),
        (_, Aspect::Color) => "the surface's colour".into(),
        (_, Aspect::Depth) => "the surface's depth".into(),
        (_, Aspect::Stencil) => "the surface's stencil".into(),
        (_, Aspect::Accumulation) => "the accumulation buffer".into(),
    }
}
