//! Counts the vertices of a transform feedback draw.
//!
//! GL has no query for that number. So the draw is made once more, as points that are discarded, through
//! a shader that does nothing, under a query that counts primitives.

use rustc_hash::FxHashMap;
use vertrace_driver::{Gl, call};
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Call, ContextId};
use vertrace_formats::state::View;
use vertrace_formats::vertex::Slot;

use crate::system::entries;

/// The idle program for each context and array; None where it did not link.
#[derive(Default)]
pub(crate) struct Counters(FxHashMap<(ContextId, Option<Slot>), Option<u32>>);

impl Counters {
    /// None for any other call, and where the program could notice the counting.
    #[inline]
    pub(crate) fn count(&mut self, view: View, call: &Call) -> Option<u32> {
        let stream = match call.command.canonical {
            Id::glDrawTransformFeedback | Id::glDrawTransformFeedbackInstanced => 0,
            Id::glDrawTransformFeedbackStream | Id::glDrawTransformFeedbackStreamInstanced => call.uint(2),
            _ => return None,
        };
        let (gl, context) = (entries::driver(), view.context);
        if !context.driver.is_gl((3, 2)) || context.open_list().is_some() {
            return None;
        }
        let program = gl.integer(gl::CURRENT_PROGRAM);
        // Switching programs would free a deleted one, and reset the choice of subroutines.
        let is_fragile = program != 0
            && (gl.program_value(program, gl::DELETE_STATUS) != 0
                || gl.program_value(program, gl::LINK_STATUS) == 0
                || !gl.subroutines(&context.driver, program).is_empty());
        if is_fragile || gl.ask(Id::glGetQueryiv, &[gl::PRIMITIVES_GENERATED, gl::CURRENT_QUERY]) != 0 {
            return None;
        }
        // llvmpipe divides the captured bytes by the stride of the first array that the shader reads.
        let slots = view.fetched_slots();
        let first = Slot::each(slots & Slot::POSITION.bit()).chain(Slot::each(slots)).next();
        let first = first.filter(|&slot| slot <= Slot::POSITION);
        let idle = (*self.0.entry((context.id, first)).or_insert_with(|| idle_program(gl, first)))?;
        let (query, was_discarding) = (gl.generate(Id::glGenQueries), gl.is_enabled(gl::RASTERIZER_DISCARD));
        context.is_capturing_feedback().then(|| call!(gl, glPauseTransformFeedback()));
        call!(gl, glUseProgram(idle));
        gl.set_enabled(gl::RASTERIZER_DISCARD, true);
        call!(gl, glBeginQuery(gl::PRIMITIVES_GENERATED, query));
        match stream {
            0 => call!(gl, glDrawTransformFeedback(gl::POINTS, call.uint(1))),
            _ => call!(gl, glDrawTransformFeedbackStream(gl::POINTS, call.uint(1), stream)),
        };
        call!(gl, glEndQuery(gl::PRIMITIVES_GENERATED));
        gl.set_enabled(gl::RASTERIZER_DISCARD, was_discarding);
        call!(gl, glUseProgram(program));
        context.is_capturing_feedback().then(|| call!(gl, glResumeTransformFeedback()));
        let result = || gl.ask(Id::glGetQueryObjectuiv, &[query, gl::QUERY_RESULT]) as u32;
        let count = match context.bound(gl::QUERY_BUFFER) {
            Some(_) => gl.with_buffer(gl::QUERY_BUFFER, gl::QUERY_BUFFER_BINDING, 0, result),
            None => result(),
        };
        gl.delete(Id::glDeleteQueries, query);
        Some(count)
    }
}

fn idle_program(gl: Gl, reads: Option<Slot>) -> Option<u32> {
    let source: &[u8] = match reads {
        Some(Slot::POSITION) => b"void main() { gl_Position = gl_Vertex; }",
        Some(_) => b"#version 150\nin vec4 first; void main() { gl_Position = first; }",
        None => b"#version 150\nvoid main() { gl_Position = vec4(0.0); }",
    };
    let program = call!(gl, glCreateProgram()) as u32;
    gl.attach_source(program, gl::VERTEX_SHADER, &[source]).ok()?;
    if let Some(location) = reads.and_then(Slot::location) {
        gl.bind_location(Id::glBindAttribLocation, program, location, &"first".into());
    }
    call!(gl, glLinkProgram(program));
    gl.link_failure(program).is_none().then_some(program)
}
