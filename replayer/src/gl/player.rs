//! Plays records on the driver, one by one.

use vertrace_driver::{Gl, Word, call};
use vertrace_formats::api::{Class, Id, Kind, MAX_FIELDS, Object, gl};
use vertrace_formats::file::{Cursor, Trace};
use vertrace_formats::record::{Blob, Call, Destination, Driver, Note, Record, SurfaceId, fingerprint};
use vertrace_formats::state::{DrawRequest, Needs, Shortcut, Source, State};
use vertrace_formats::{CallNumber, DrawNumber, Name, Text};

use super::arguments::{Invocation, NO_BUFFER, Scratch, Skipped};
use super::audit::Audit;
use super::contexts::Contexts;
use super::features::Missing;
use super::platform::Platform;
use super::remarks::Remarks;
use super::snapshot::Snapshots;
use super::{Options, Report, crash, mappings};
use crate::{Gap, Result};

pub(super) struct Player<'t> {
    pub(super) trace: &'t Trace,
    pub(super) platform: Platform,
    pub(super) contexts: Contexts,
    /// Whether the bytes that the GPU wrote are replaced by those that the captured GPU wrote.
    pub(super) restores_read_backs: bool,
    remarks: Remarks,
    snapshots: Option<Snapshots>,
    renderer: Option<Text>,
    scratch: Scratch,
    needs: Needs,
    /// How many draws there had been when a picture that no swap shows was last saved.
    leftover: Option<DrawNumber>,
    /// Replay stops when this many frames are done.
    frames: u64,
}

impl<'t> Player<'t> {
    /// Hands each record to `step`, which must apply it to the state, until it returns false.
    pub(super) fn run(
        trace: &'t Trace,
        options: &Options,
        mut step: impl FnMut(&mut Self, &Record, &mut State) -> Result<bool>,
    ) -> Result<Report> {
        std::thread::scope(|scope| {
            let _reading_ahead = trace.read_ahead(scope);
            let mut player = Self {
                trace,
                platform: Platform::open(options, &trace.summary)?,
                contexts: Contexts::default(),
                restores_read_backs: false,
                remarks: Remarks::default(),
                snapshots: options
                    .snapshots
                    .as_ref()
                    .map(|(folder, frames)| Snapshots::new(folder, frames.clone()))
                    .transpose()?,
                renderer: None,
                scratch: Scratch::default(),
                needs: Needs::default(),
                leftover: None,
                frames: options.frames.unwrap_or(u64::MAX),
            };
            let mut cursor = Cursor::new(trace);
            while cursor.state.position.frame.0 < player.frames {
                match cursor.step(|record, state| step(&mut player, record, state)) {
                    Ok(Some(Ok(true))) => {}
                    Ok(Some(Err(error))) => return Err(error),
                    Ok(_) => break,
                    // A driver's state cannot be taken up again from a checkpoint.
                    Err(cause) => {
                        let from = cursor.state.position;
                        player.remarks.add(from.call, Gap { from, to: None, cause }.to_string());
                        break;
                    }
                }
            }
            player.finish(&cursor.state)
        })
    }

    fn finish(mut self, state: &State) -> Result<Report> {
        self.save_leftover(state)?;
        if self.renderer.is_some() {
            call!(self.platform.gl(), glFinish());
        }
        let snapshots = self.snapshots.map_or(0, |snapshots| snapshots.written);
        Ok(Report { renderer: self.renderer, end: state.position, snapshots, remarks: self.remarks.list })
    }

    /// The current thread's context, made current.
    pub(super) fn driver(&mut self) -> Result<Option<(Gl<'_>, &Driver)>> {
        let context = self.contexts.current(&mut self.platform)?;
        Ok(context.map(|(context, _)| (self.platform.gl(), &context.driver)))
    }

    /// Clears the driver's error flag, without hiding an error from the audit.
    pub(super) fn take_error(&mut self) -> Result<()> {
        if let Some((context, _)) = self.contexts.current(&mut self.platform)?
            && call!(self.platform.gl(), glGetError()) != 0
        {
            context.audit.doubt();
        }
        Ok(())
    }

    /// This driver's name for a shared object.
    pub(super) fn local(&mut self, kind: Object, name: Name) -> Result<u32> {
        Ok(self
            .contexts
            .current(&mut self.platform)?
            .map_or(0, |(_, group)| group.names.local(kind, name.0.into()) as u32))
    }

    /// Plays a record, and applies it to the state.
    #[inline(always)]
    pub(super) fn play(&mut self, record: &Record, state: &mut State) -> Result<()> {
        match *record {
            Record::Call(ref call) => match state.shortcut(call) {
                Some(shortcut) => return self.take_shortcut(shortcut, call, state),
                None => self.execute(call, state)?,
            },
            Record::UnknownCall(_) => {}
            Record::Thread(thread) => self.contexts.switch_thread(thread),
            Record::Bytes(destination, blob) => self.bytes(destination, blob, state)?,
            Record::Note(note) => self.note(note, state)?,
        }
        self.apply(record, state)
    }

    /// For a record that has been played, or that is left out.
    #[inline]
    pub(super) fn apply(&mut self, record: &Record, state: &mut State) -> Result<()> {
        if state.apply(record).is_err()
            && let Some((context, _)) = self.contexts.current(&mut self.platform)?
        {
            context.audit.doubt();
        }
        Ok(())
    }

    /// Makes a call that the state has taken a shortcut for, and so has applied already.
    #[inline(always)]
    fn take_shortcut(&mut self, shortcut: Shortcut, call: &Call, state: &State) -> Result<()> {
        let Some((context, group)) = self.contexts.current(&mut self.platform)? else { return Ok(()) };
        let (gl, now) = (self.platform.gl(), CallNumber(state.position.call.0 - 1));
        crash::entering(now);
        match shortcut {
            // The next draw points the array at its copy.
            Shortcut::ClientPointer => {}
            Shortcut::BufferPointer if !context.audit.has_array_buffer(gl) => {
                return self.skipped(now, call.command.name, NO_BUFFER);
            }
            // SAFETY: the driver has a buffer bound, so the pointer is an offset.
            Shortcut::BufferPointer => _ = unsafe { gl.call(Id::glVertexAttribPointer, call.words) },
            Shortcut::ArrayBuffer => {
                context.audit.forget_array_buffer();
                // SAFETY: it takes no pointer.
                unsafe {
                    gl.call(
                        Id::glBindBuffer,
                        &[call.words[0], group.names.local(Object::Buffer, call.words[1])],
                    )
                };
            }
            Shortcut::Uniform
                if group.programs.translates_nothing() && context.missing.used_by(call).is_none() =>
            {
                // SAFETY: it takes no pointer.
                unsafe { gl.call(call.command.id, call.words) };
            }
            Shortcut::Draw if state.view().is_some_and(|view| context.audit.is_all_buffers(gl, view)) => {
                // SAFETY: it takes no pointer, and every enabled array has a buffer.
                unsafe { gl.call(Id::glDrawArrays, call.words) };
            }
            Shortcut::Uniform | Shortcut::Draw => return self.execute_as(now, call, state),
        }
        Ok(())
    }

    /// Makes a call, given the state before it.
    #[inline]
    pub(super) fn execute(&mut self, call: &Call, state: &State) -> Result<()> {
        self.execute_as(state.position.call, call, state)
    }

    #[inline(never)]
    fn execute_as(&mut self, now: CallNumber, call: &Call, state: &State) -> Result<()> {
        let command = call.command;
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
            self.remarks.add(now, format!("{} needs {feature}, which this driver lacks", command.name));
        }
        if !Audit::is_plain(call) {
            invocation.context.audit.doubt();
        } else if command.id == Id::glBindBuffer {
            invocation.context.audit.forget_array_buffer();
        }
        let made = match command.canonical {
            id if DrawRequest::is_draw(id) => {
                invocation.rebuild().and_then(|()| invocation.draw(state.extras(), &mut self.needs))
            }
            Id::glBegin => {
                // For glArrayElement, which cannot ask.
                if view.context.array.enabled != 0 {
                    invocation.arrays_agree();
                }
                make(&mut invocation)
            }
            Id::glArrayElement => invocation.array_element(state.extras()),
            Id::glCompileShader => make(&mut invocation).map(|()| {
                if let Some(log) = gl.compile_failure(invocation.words[0] as u32) {
                    self.remarks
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
        self.remarks.add(now, format!("{what} is skipped: {reason}"));
        self.contexts
            .current(&mut self.platform)
            .map(|current| current.into_iter().for_each(|(context, _)| context.audit.doubt()))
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

    fn note(&mut self, note: &Note, state: &State) -> Result<()> {
        let last_call = CallNumber(state.position.call.0.saturating_sub(1));
        if let &Note::Swap(surface) = note {
            return self.swap(surface, state.position.frame.0);
        }
        if matches!(note, Note::MakeCurrent { .. }) {
            self.save_leftover(state)?;
        }
        if !matches!(note, Note::Driver(_) | Note::Linked { .. } | Note::BinarySaved { .. }) {
            return self
                .contexts
                .follow(&mut self.platform, note)
                .map(|remark| remark.into_iter().for_each(|it| self.remarks.add(last_call, it)));
        }
        let Some((context, group)) = self.contexts.current(&mut self.platform)? else { return Ok(()) };
        let gl = self.platform.gl();
        let mut local = |program: &Name| group.names.local(Object::Program, program.0.into()) as u32;
        match note {
            Note::Driver(captured) => {
                context.missing = Missing::between(captured, &context.driver);
                self.renderer.get_or_insert_with(|| context.driver.renderer.clone());
            }
            Note::Linked { program, link } if link.succeeded => {
                let names = (*program, local(program));
                if let Err(log) = group.programs.linked(gl, &context.driver, names, link) {
                    self.remarks.add(
                        last_call,
                        format!("program {program} does not link on this driver:{}", indented(&log)),
                    );
                }
            }
            Note::BinarySaved { program, hash } => {
                let local = local(program);
                group.programs.binaries.save(gl, local, *hash);
            }
            _ => {}
        }
        Ok(())
    }

    fn save(&mut self, surface: SurfaceId, frame: u64) -> Result<()> {
        let wanted = self.snapshots.as_mut().filter(|snapshots| snapshots.frames.contains(&frame));
        let Some((snapshots, surface)) = wanted.zip(self.contexts.surfaces.get(&surface)) else {
            return Ok(());
        };
        snapshots.save(&mut self.platform, surface, frame).map(|()| self.contexts.forget_active())
    }

    /// A program that never swaps, or has no back buffer, has its last picture in the surface that it leaves.
    fn save_leftover(&mut self, state: &State) -> Result<()> {
        let (now, draw) = (state.position, self.contexts.binding().and_then(|binding| binding.draw));
        let Some(surface) = draw.and_then(|id| self.contexts.surfaces.get(&id)).map(|it| it.recorded) else {
            return Ok(());
        };
        let is_shown =
            now.frame == self.trace.end.frame && (now.frame.0 == 0 || !surface.config.double_buffered);
        // Once there are draws, a context that added none does not replace the picture.
        if is_shown && (self.leftover.replace(now.draw) != Some(now.draw) || now.draw.0 == 0) {
            self.driver()?;
            self.save(surface.id, now.frame.0)?;
        }
        Ok(())
    }

    fn swap(&mut self, surface: SurfaceId, frame: u64) -> Result<()> {
        self.driver()?.map(|(gl, _)| call!(gl, glFlush()));
        self.save(surface, frame)?;
        self.driver()?;
        if self
            .contexts
            .surfaces
            .get(&surface)
            .is_some_and(|surface| !self.platform.system.swap(surface.handle))
        {
            self.frames = 0;
        }
        Ok(())
    }
}

/// A driver's log, line by line under a remark.
fn indented(log: &Text) -> String {
    log.bytes()
        .split(|&byte| byte == b'\n')
        .take(40)
        .map(|line| format!("\n    {}", Text::from(line)))
        .collect()
}

/// Any call but a draw.
#[inline]
fn make(invocation: &mut Invocation) -> std::result::Result<(), Skipped> {
    let (call, gl) = (invocation.call, invocation.gl);
    let last = call.command.params().last().map(|param| param.kind);
    let only_reads = match last {
        Some(Kind::Pack) => {
            call.command.canonical != Id::glReadPixels
                && invocation.view.context.bound(gl::PIXEL_PACK_BUFFER).is_none()
        }
        _ => false,
    };
    if only_reads {
        return Ok(());
    }
    invocation.rebuild()?;
    match call.command.canonical {
        _ if last == Some(Kind::Offset) && !invocation.hide_address()? => return Ok(()),
        Id::glClientWaitSync
            if matches!(call.result() as u32, gl::ALREADY_SIGNALED | gl::CONDITION_SATISFIED) =>
        {
            wait(gl, invocation.words[0]);
            return Ok(());
        }
        Id::glClientWaitSync => invocation.words[2] = 0,
        Id::glDeleteSync => invocation.names(Object::Sync).forget(Object::Sync, call.words[0]),
        Id::glCreateShaderProgramv if call.int(1) > 0 => {
            invocation.group.programs.lone_shader =
                Some((Name(call.result() as u32), call.uint(0), invocation.bytes(2)?.to_vec()));
        }
        // The driver would keep the pointer of AMD_pinned_memory, so that buffer becomes an ordinary one.
        Id::glBindBuffer if call.uint(0) == gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD => {
            invocation.context.pinned = invocation.words[1] as u32;
            return Ok(());
        }
        Id::glBufferData | Id::glBufferStorage if call.uint(0) == gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD => {
            invocation.words[0] = gl::ARRAY_BUFFER.into();
            invocation.group.lent.insert(invocation.context.pinned);
            // SAFETY: the arguments are rebuilt.
            gl.with_array_buffer(invocation.context.pinned, || unsafe { invocation.make() });
            return Ok(());
        }
        Id::glShaderBinary if call.uint(2) != gl::SHADER_BINARY_FORMAT_SPIR_V => {
            return Err("its binary is not SPIR-V, but one driver's machine code");
        }
        Id::glProgramBinary => {
            if let Ok(recorded) = invocation.bytes(2) {
                invocation.group.programs.binaries.load(
                    gl,
                    invocation.words[0] as u32,
                    fingerprint(&recorded),
                );
            }
            return Ok(());
        }
        Id::glUniformSubroutinesuiv => {
            let stages = [
                gl::VERTEX_SHADER,
                gl::FRAGMENT_SHADER,
                gl::GEOMETRY_SHADER,
                gl::TESS_CONTROL_SHADER,
                gl::TESS_EVALUATION_SHADER,
                gl::COMPUTE_SHADER,
            ];
            let program = stages
                .iter()
                .position(|&stage| stage == call.uint(0))
                .map(|stage| invocation.view.stage_program(stage));
            if let Some(choice) =
                program.and_then(|program| invocation.group.programs.subroutine_choice(program, &call))
            {
                invocation.words[1] = choice.len() as u64;
                invocation.words[2] =
                    invocation.scratch.place(2, bytemuck::cast_slice(&choice), 0).as_ptr().word();
            }
        }
        _ => {}
    }
    // SAFETY: the arguments are rebuilt, and a pointer call's address is gone.
    unsafe { invocation.make() };
    Ok(())
}

/// The program saw this fence signalled, and may have relied on it. A fence that never is gets ten seconds.
fn wait(gl: Gl, sync: u64) {
    call!(gl, glClientWaitSync(sync, gl::SYNC_FLUSH_COMMANDS_BIT, 10_000_000_000u64));
}

/// The queries and window-system calls whose answers the program may have relied on.
fn follow_query(invocation: &mut Invocation) {
    let (call, gl) = (invocation.call, invocation.gl);
    match call.command.canonical {
        Id::glGetUniformLocation | Id::glGetUniformBlockIndex | Id::glGetProgramResourceIndex => {
            let local = invocation.local(Object::Program, call.words[0]) as u32;
            invocation.group.programs.see_lookup(gl, &call, local);
        }
        Id::glGetSynciv
            if call.uint(1) == gl::SYNC_STATUS && call.element(4, 0) == Some(gl::SIGNALED.into()) =>
        {
            wait(gl, invocation.local(Object::Sync, call.words[0]));
        }
        _ if call.command.is_window_system() && call.command.name.contains("Wait") => {
            call!(gl, glFinish());
        }
        _ => {}
    }
}
