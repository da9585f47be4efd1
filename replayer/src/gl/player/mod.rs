//! Plays a trace's records in order, and reports how that went: warnings, snapshots and crashes.

mod crash;
mod frames_and_links;
mod options;
mod planner;
mod ready_calls;
pub(crate) mod snapshot;
mod warnings;

pub use crash::report_crashes;
pub use options::{Options, Report};
use vertrace_driver::{Gl, call};
use vertrace_formats::api::{Class, Id, MAX_FIELDS, Object};
use vertrace_formats::file::{Bookmark, Cursor, Trace};
use vertrace_formats::record::{Blob, Call, Destination, Driver, Record};
use vertrace_formats::state::{DrawRequest, ReadRanges, Source, State};
use vertrace_formats::{CallNumber, DrawNumber, Name, Position, Text};
pub use warnings::Warning;

use crate::gl::calls::arguments::{Invocation, Scratch, Skipped};
use crate::gl::calls::dispatch::{follow_query, make};
use crate::gl::calls::mappings;
use crate::gl::objects::array_check::ArrayCheck;
use crate::gl::objects::contexts::Contexts;
use crate::gl::platform::Platform;
use crate::{Gap, Result};
use planner::Plans;
use snapshot::Snapshots;
use warnings::{Warnings, indented};

pub(crate) struct Player<'t> {
    pub(crate) trace: &'t Trace,
    pub(crate) platform: Platform,
    pub(crate) contexts: Contexts,
    /// Whether the bytes that the GPU wrote are replaced by those that the captured GPU wrote.
    pub(crate) restores_read_backs: bool,
    pub(crate) warnings: Warnings,
    pub(crate) snapshots: Option<Snapshots>,
    pub(crate) renderer: Option<Text>,
    scratch: Scratch,
    needs: ReadRanges,
    /// How many draws there had been when a picture that no swap shows was last saved.
    pub(crate) leftover: Option<DrawNumber>,
    /// Replay stops when this many frames are done.
    pub(crate) frames: u64,
}

impl<'t> Player<'t> {
    /// Hands each record to `step`, which must apply it to the state, until it returns false.
    pub(crate) fn run(
        trace: &'t Trace,
        options: &Options,
        mut step: impl FnMut(&mut Self, &Record, &mut State) -> Result<bool>,
    ) -> Result<Report> {
        std::thread::scope(|scope| {
            let _reading_ahead = trace.read_ahead(scope);
            let (mut player, mut cursor) = (Self::new(trace, options)?, Cursor::new(trace));
            while player.advance(&mut cursor, &mut step)? {}
            player.finish(&cursor.state)
        })
    }

    /// Plays every record, with the planner's help.
    pub(crate) fn replay(
        trace: &'t Trace,
        options: &Options,
        mut progress: impl FnMut(Position),
    ) -> Result<Report> {
        std::thread::scope(|scope| {
            let (_reading_ahead, plans) = (trace.read_ahead(scope), Plans::start(trace, scope));
            let (mut player, mut cursor) = (Self::new(trace, options)?, Cursor::new(trace));
            while let Some(plan) = plans.next() {
                cursor.take_over(&plan.chunk);
                for run in &plan.runs {
                    if player.play_until(&mut cursor, Some(run.records.start))? {
                        player.take(&plan, run, &mut cursor)?;
                    }
                }
                if !player.play_until(&mut cursor, Some(plan.end))? {
                    break;
                }
                plans.give_back(plan);
                progress(cursor.state.position);
            }
            player.play_until(&mut cursor, None)?;
            player.finish(&cursor.state)
        })
    }

    fn new(trace: &'t Trace, options: &Options) -> Result<Self> {
        let snapshots =
            options.snapshots.as_ref().map(|(folder, frames)| Snapshots::new(folder, frames.clone()));
        Ok(Self {
            trace,
            platform: Platform::open(options.device, options.window, &trace.summary)?,
            contexts: Contexts::default(),
            restores_read_backs: false,
            warnings: Warnings::default(),
            snapshots: snapshots.transpose()?,
            renderer: None,
            scratch: Scratch::default(),
            needs: ReadRanges::default(),
            leftover: None,
            frames: options.frames.unwrap_or(u64::MAX),
        })
    }

    /// False if the replay is over.
    fn play_until(&mut self, cursor: &mut Cursor, end: Option<Bookmark>) -> Result<bool> {
        let mut play =
            |player: &mut Self, record: &Record, state: &mut State| player.play(record, state).map(|()| true);
        while end.is_none_or(|end| cursor.bookmark() < end) && self.advance(cursor, &mut play)? {}
        Ok(Some(cursor.bookmark()) == end && cursor.state.position.frame.0 < self.frames)
    }

    /// Hands `step` one record. False if the replay is over.
    #[inline]
    fn advance(
        &mut self,
        cursor: &mut Cursor,
        step: &mut impl FnMut(&mut Self, &Record, &mut State) -> Result<bool>,
    ) -> Result<bool> {
        if cursor.state.position.frame.0 >= self.frames {
            return Ok(false);
        }
        // The error goes round the cursor: in two more wrappers, it would be copied byte by byte for each record.
        let mut failure = None;
        let stepped =
            cursor.step(|record, state| step(self, record, state).map_err(|error| failure = Some(error)));
        match stepped {
            Ok(Some(Ok(goes_on))) => Ok(goes_on),
            Ok(_) => failure.map_or(Ok(false), Err),
            // A driver's state cannot be taken up again from a checkpoint.
            Err(cause) => {
                let from = cursor.state.position;
                self.warnings.add(from.call, Gap { from, to: None, cause }.to_string());
                self.frames = 0;
                Ok(false)
            }
        }
    }

    fn finish(mut self, state: &State) -> Result<Report> {
        self.save_leftover(state)?;
        if self.renderer.is_some() {
            call!(self.platform.gl(), glFinish());
        }
        let (snapshots, has_nothing_to_show) =
            self.snapshots.map_or((0, false), |it| (it.written, !it.has_shown_anything));
        Ok(Report {
            renderer: self.renderer,
            end: state.position,
            snapshots,
            has_nothing_to_show,
            warnings: self.warnings.list,
        })
    }

    /// The current thread's context, made current.
    pub(crate) fn driver(&mut self) -> Result<Option<(Gl<'_>, &Driver)>> {
        let context = self.contexts.current(&mut self.platform)?;
        Ok(context.map(|(context, _)| (self.platform.gl(), &context.driver)))
    }

    /// Clears the driver's error flag, without hiding an error from the array check.
    pub(crate) fn take_error(&mut self) -> Result<()> {
        if let Some((context, _)) = self.contexts.current(&mut self.platform)?
            && call!(self.platform.gl(), glGetError()) != 0
        {
            context.array_check.doubt();
        }
        Ok(())
    }

    /// This driver's name for a shared object.
    pub(crate) fn local(&mut self, kind: Object, name: Name) -> Result<u32> {
        Ok(self
            .contexts
            .current(&mut self.platform)?
            .map_or(0, |(_, group)| group.names.local(kind, name.0.into()) as u32))
    }

    /// Plays a record, and applies it to the state.
    #[inline]
    pub(crate) fn play(&mut self, record: &Record, state: &mut State) -> Result<()> {
        match *record {
            Record::Call(ref call) => self.execute(call, state)?,
            Record::UnknownCall(_) => {}
            Record::Thread(thread) => self.contexts.switch_thread(thread),
            Record::Bytes(destination, blob) => self.bytes(destination, blob, state)?,
            Record::Note(note) => self.note(note, state)?,
        }
        self.apply(record, state)
    }

    /// For a record that has been played, or that is left out.
    #[inline]
    pub(crate) fn apply(&mut self, record: &Record, state: &mut State) -> Result<()> {
        state.apply(record).or_else(|_| self.doubt())
    }

    /// Makes a call, given the state before it.
    pub(crate) fn execute(&mut self, call: &Call, state: &State) -> Result<()> {
        let (now, command) = (state.position.call, call.command);
        if matches!(command.class, Class::Ignored | Class::Unsupported) {
            return Ok(());
        }
        let Some((view, (context, group))) = state.view().zip(self.contexts.current(&mut self.platform)?)
        else {
            return Ok(());
        };
        crash::entering(now);
        let (gl, scratch) = (self.platform.gl(), &mut self.scratch);
        let mut invocation = Invocation {
            gl,
            trace: self.trace,
            context,
            group,
            scratch,
            view,
            call: *call,
            words: [0; MAX_FIELDS],
        };
        if command.class != Class::Replayed {
            follow_query(&mut invocation);
            return Ok(());
        }
        if let Some(feature) = invocation.context.missing.used_by(call) {
            self.warnings.add(now, format!("{} needs {feature}, which this driver lacks", command.name));
        }
        if !ArrayCheck::is_plain(call) {
            invocation.context.array_check.doubt();
        }
        let made = match command.canonical {
            id if DrawRequest::is_draw(id) => {
                invocation.rebuild().and_then(|()| invocation.draw(state.call_inputs(), &mut self.needs))
            }
            Id::glBegin => {
                // For glArrayElement, which cannot ask.
                if view.context.array.enabled != 0 {
                    invocation.arrays_agree();
                }
                make(&mut invocation)
            }
            Id::glArrayElement => invocation.array_element(state.call_inputs()),
            Id::glCompileShader => make(&mut invocation).map(|()| {
                if let Some(log) = gl.compile_failure(invocation.words[0] as u32) {
                    self.warnings
                        .add(now, format!("shader {} does not compile:{}", call.name(0), indented(&log)));
                }
            }),
            _ => make(&mut invocation),
        };
        if !self.scratch.blobs.is_empty() {
            self.scratch.blobs.clear();
        }
        if let Err(reason) = made {
            self.skipped(now, command.name, reason)?;
        }
        Ok(())
    }

    #[cold]
    fn skipped(&mut self, now: CallNumber, what: &str, reason: Skipped) -> Result<()> {
        self.warnings.add(now, format!("{what} is skipped: {reason}"));
        self.doubt()
    }

    /// The driver may no longer be as the state machine has it.
    fn doubt(&mut self) -> Result<()> {
        if let Some((context, _)) = self.contexts.current(&mut self.platform)? {
            context.array_check.doubt();
        }
        Ok(())
    }

    fn bytes(&mut self, destination: Destination, blob: Blob, state: &State) -> Result<()> {
        let (buffer, offset) = match destination {
            Destination::Mapping { buffer, offset } => (buffer, offset),
            Destination::ReadBack { buffer, offset } if self.restores_read_backs => (buffer, offset),
            _ => return Ok(()),
        };
        let (local, trace) = (self.local(Object::Buffer, buffer)?, self.trace);
        let is_lent =
            self.contexts.current(&mut self.platform)?.is_some_and(|(_, group)| group.lent.contains(&local));
        let Some((view, (gl, driver))) =
            state.view().filter(|view| !view.context.is_inside_begin()).zip(self.driver()?)
        else {
            return Ok(());
        };
        // The capture waited for the GPU here, so these bytes include what it wrote.
        let contents =
            view.named_buffer(buffer).filter(|_| view.has_gpu_written()).map(|buffer| &buffer.contents);
        if contents.is_some_and(|it| {
            it.runs(offset..offset.saturating_add(blob.length)).any(|(_, source)| source == Source::Gpu)
        }) {
            call!(gl, glFinish());
        }
        let written =
            trace.blob(blob).map_err(|_| "its bytes are in a damaged part of the trace").and_then(|bytes| {
                match destination {
                    Destination::Mapping { .. }
                        if !is_lent || view.named_buffer(buffer).is_some_and(|it| it.mapping.is_some()) =>
                    {
                        mappings::write(gl, driver, local, offset, &bytes)
                    }
                    _ => {
                        mappings::overwrite(gl, local, offset, &bytes);
                        Ok(())
                    }
                }
            });
        written.or_else(|reason| self.skipped(state.position.call, "a write to a mapping", reason))
    }
}
