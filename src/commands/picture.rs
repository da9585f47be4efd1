//! `picture`.

use std::io::{BufWriter, Write};

use anyhow::{Context, Result, anyhow, ensure};
use vertrace_analysis::describe::counted;
use vertrace_formats::file::Trace;
use vertrace_formats::{DrawNumber, FrameNumber};
use vertrace_replayer::Draw;
use vertrace_replayer::gl::{Image, Picture, Subimage};
use vertrace_replayer::worker::{PictureRequest, Subject};

use super::derived::Derived;
use super::{source, worker};
use crate::Status;
use crate::cli::{self, DrawOrFrame};
use crate::output::{say, shown};

pub(super) fn run(arguments: cli::Picture) -> Result<Status> {
    let trace = source::open(&arguments.trace)?;
    let subject = subject(&trace, &arguments.subject)?;
    let output = Derived::create(&arguments.trace, &arguments.output)?;
    let request = PictureRequest {
        subject,
        image: arguments.of.as_deref().map_or(Image::Target, Image::from),
        part: Subimage { level: arguments.level, layer: arguments.layer },
    };
    let answer = worker::start(&trace)?.picture(request, worker::progress());
    let answer = answer.map_err(|reason| anyhow!("there is no picture of {subject}: {reason}"))?;
    source::shortcomings(&trace).iter().chain(&answer.warnings).for_each(say);

    let mut file = BufWriter::new(output.file());
    answer.value.write_png(&mut file).and_then(|()| file.flush()).with_context(|| output.failure())?;
    drop(file);
    output.give_name()?;
    say(format_args!("wrote {}: {}", shown(&arguments.output), describe(&answer.value, subject)));
    Ok(Status::Clean)
}

pub(super) fn subject(trace: &Trace, wanted: &DrawOrFrame) -> Result<Subject> {
    if let Some(draw) = wanted.draw {
        return Ok(Subject::Draw(Draw::find(trace, DrawNumber(draw))?.state.number));
    }
    let frame = FrameNumber(wanted.frame.unwrap_or(0));
    // What follows the last swap is a frame if it draws, or if there is no other.
    let last_draw = trace.end.draw.0.checked_sub(1).and_then(|draw| Draw::find(trace, DrawNumber(draw)).ok());
    let is_unfinished = frame == trace.end.frame && last_draw.is_some_and(|draw| draw.state.frame == frame);
    ensure!(frame.0 < trace.end.frame.0.max(1) || is_unfinished, source::no_such_frame(trace, frame.0));
    Ok(Subject::Frame(frame))
}

fn describe(picture: &Picture, subject: Subject) -> String {
    let mut text = format!("{} of {subject}, {}×{}", picture.image, picture.width, picture.height);
    if let Some(changed) = picture.changed {
        text += &format!("; its call changed {}", counted(changed, "pixel"));
    }
    if let Some((black, white)) = picture.range {
        text += &format!("; black is {black} and white is {white}");
    }
    if picture.not_numbers > 0 {
        text += &format!("; NaN is magenta, in {}", counted(picture.not_numbers, "pixel"));
    }
    text
}
