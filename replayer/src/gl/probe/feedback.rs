//! One run of transform feedback, which leaves the trace's state as it found it.

use vertrace_driver::{Gl, call, call_with};
use vertrace_formats::api::{Id, enum_name, gl};
use vertrace_formats::record::Driver;
use vertrace_formats::state::State;

use super::Reason;
use crate::Result;
use crate::gl::player::Player;

const LARGEST_CAPTURE: u64 = 1 << 30;
/// Room for vertices that the driver makes and the fetch core does not.
const SPARE_ROWS: u64 = 64;

#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub(super) program: u32,
    /// How many 32-bit words it captures for each vertex.
    pub(super) words: usize,
}

pub(super) struct Capture {
    pass: Pass,
    /// How many the fetch core has.
    rows: u64,
    driver: Driver,
    /// Its own transform feedback object, buffer and query.
    own: [u32; 3],
    /// The program, the transform feedback object and the buffer that were bound.
    before: [u32; 3],
    /// That of the program's last glBeginTransformFeedback.
    program_mode: Option<u32>,
    was_capturing: bool,
    was_discarding: bool,
}

pub(super) fn check_driver(driver: &Driver) -> Result<(), Reason> {
    let has_objects = driver.at_least((4, 0), (3, 0))
        || driver.is_gl((3, 0)) && driver.has_extension("GL_ARB_transform_feedback2");
    has_objects
        .then_some(())
        .ok_or_else(|| format!("a {} context has no transform feedback objects", driver.api_name()))
}

/// Runs `build` with the program's own transform feedback set aside: while that is active, even if
/// paused, Mesa refuses to name the outputs of any program.
pub(super) fn aside<T>(
    player: &mut Player,
    state: &State,
    build: impl FnOnce(&mut Player) -> Result<T>,
) -> Result<T> {
    let is_capturing = state.view().is_some_and(|view| view.context.is_capturing_feedback());
    let is_active = |&(gl, driver): &(Gl, &Driver)| {
        check_driver(driver).is_ok() && gl.integer(gl::TRANSFORM_FEEDBACK_ACTIVE) != 0
    };
    let Some((gl, _)) = player.driver()?.filter(is_active) else { return build(player) };
    let (before, idle) =
        (gl.integer(gl::TRANSFORM_FEEDBACK_BINDING), gl.generate(Id::glGenTransformFeedbacks));
    is_capturing.then(|| call!(gl, glPauseTransformFeedback()));
    call!(gl, glBindTransformFeedback(gl::TRANSFORM_FEEDBACK, idle));
    let built = build(player);
    if let Some((gl, _)) = player.driver()? {
        call!(gl, glBindTransformFeedback(gl::TRANSFORM_FEEDBACK, before));
        is_capturing.then(|| call!(gl, glResumeTransformFeedback()));
        gl.delete(Id::glDeleteTransformFeedbacks, idle);
    }
    built
}

impl Capture {
    pub(super) fn begin(
        player: &mut Player,
        state: &State,
        pass: &Pass,
        rows: u64,
        program_mode: Option<u32>,
    ) -> Result<Result<Self, Reason>> {
        let Some((gl, driver)) = player.driver()? else { return Ok(Err("it has no context".into())) };
        let size = rows.saturating_add(SPARE_ROWS).saturating_mul(4 * pass.words as u64);
        if size > LARGEST_CAPTURE {
            return Ok(Err("its vertices take more than 1 GiB".into()));
        }
        let capture = Self {
            pass: *pass,
            rows,
            program_mode,
            driver: driver.clone(),
            own: [Id::glGenTransformFeedbacks, Id::glGenBuffers, Id::glGenQueries].map(|id| gl.generate(id)),
            before: [
                gl::CURRENT_PROGRAM,
                gl::TRANSFORM_FEEDBACK_BINDING,
                gl::TRANSFORM_FEEDBACK_BUFFER_BINDING,
            ]
            .map(|name| gl.integer(name)),
            was_capturing: state.view().is_some_and(|view| view.context.is_capturing_feedback()),
            was_discarding: gl.is_enabled(gl::RASTERIZER_DISCARD),
        };
        let [feedback, buffer, query] = capture.own;
        capture.was_capturing.then(|| call!(gl, glPauseTransformFeedback()));
        call!(gl, glBindTransformFeedback(gl::TRANSFORM_FEEDBACK, feedback));
        call!(gl, glUseProgram(pass.program));
        call!(gl, glBindBufferBase(gl::TRANSFORM_FEEDBACK_BUFFER, 0, buffer));
        // SAFETY: the data is NULL.
        unsafe { call_with!(gl, glBufferData(gl::TRANSFORM_FEEDBACK_BUFFER, size, 0, gl::STREAM_READ)) };
        gl.set_enabled(gl::RASTERIZER_DISCARD, true);
        call!(gl, glBeginQuery(gl::TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query));
        call!(gl, glBeginTransformFeedback(gl::POINTS));
        player.take_error()?;
        Ok(Ok(capture))
    }

    pub(super) fn end(self, gl: Gl) -> Result<Vec<u32>, Reason> {
        let ([feedback, buffer, query], [program, old_feedback, old_buffer]) = (self.own, self.before);
        let error = call!(gl, glGetError()) as u32;
        let has_run = gl.integer(gl::TRANSFORM_FEEDBACK_ACTIVE) != 0;
        has_run.then(|| call!(gl, glEndTransformFeedback()));
        call!(gl, glEndQuery(gl::TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN));
        let count = || gl.ask(Id::glGetQueryObjectuiv, &[query, gl::QUERY_RESULT]) as u32;
        let rows = if self.driver.is_gl((4, 4)) {
            gl.with_buffer(gl::QUERY_BUFFER, gl::QUERY_BUFFER_BINDING, 0, count)
        } else {
            count()
        };
        let mut words = vec![0u32; (rows as usize * self.pass.words).min(LARGEST_CAPTURE as usize / 4)];
        let is_read = gl.read_bound_buffer(
            &self.driver,
            gl::TRANSFORM_FEEDBACK_BUFFER,
            0,
            bytemuck::cast_slice_mut(&mut words),
        );
        // Mesa keeps one mode for all objects, and would hold the program's next draws to points.
        if let Some(mode) = self.program_mode.filter(|&mode| has_run && mode != gl::POINTS) {
            call!(gl, glBeginTransformFeedback(mode));
            call!(gl, glEndTransformFeedback());
        }
        gl.set_enabled(gl::RASTERIZER_DISCARD, self.was_discarding);
        call!(gl, glUseProgram(program));
        call!(gl, glBindTransformFeedback(gl::TRANSFORM_FEEDBACK, old_feedback));
        call!(gl, glBindBuffer(gl::TRANSFORM_FEEDBACK_BUFFER, old_buffer));
        self.was_capturing.then(|| call!(gl, glResumeTransformFeedback()));
        gl.delete(Id::glDeleteTransformFeedbacks, feedback);
        gl.delete(Id::glDeleteBuffers, buffer);
        gl.delete(Id::glDeleteQueries, query);
        // A refused call between glBegin and glEnd, or in a display list, raises an error and stops no draw.
        let is_drawn = error == gl::NO_ERROR || rows > 0 && u64::from(rows) == self.rows;
        match (has_run, is_drawn, is_read) {
            (false, ..) => Err("the driver did not start transform feedback".into()),
            (_, false, _) if rows == 0 => Err(format!("the driver refused it with {}", enum_name(error))),
            (_, false, _) => Err(format!("the driver raised {} while it drew", enum_name(error))),
            (.., false) => Err("the driver's vertices cannot be read back".into()),
            _ => Ok(words),
        }
    }
}
