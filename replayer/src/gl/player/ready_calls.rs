//! Makes the calls of the planner's runs.
//!
//! A run is taken if the driver's arrays are as the state machine has them. Its calls keep them so or raise
//! an error, and at an error the player goes back to playing records one by one.

use vertrace_driver::call;
use vertrace_formats::CallNumber;
use vertrace_formats::api::{Id, Object, gl};
use vertrace_formats::file::Cursor;
use vertrace_formats::record::Call;
use vertrace_formats::state::View;

use super::Player;
use super::crash;
use super::planner::{Plan, Ready, Run};
use crate::Result;
use crate::gl::objects::contexts::Context;

/// A plan is still in the cache of the core that made it.
#[inline]
fn prefetch(_call: *const Ready) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a hint, which cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_call.cast());
    }
}

impl Player<'_> {
    /// For a run that starts at the cursor. The cursor ends up before the first call that was not made.
    pub(crate) fn take(&mut self, plan: &Plan, run: &Run, cursor: &mut Cursor) -> Result<()> {
        let Some(view) = cursor.state.view() else { return Ok(()) };
        if !self.is_in_step(view)? {
            return Ok(());
        }
        match self.make_all(&plan.calls[run.calls.clone()], view)? {
            None => cursor.leap(run.records.end, &run.after),
            Some(unmade) => {
                while cursor.state.position.call < unmade && cursor.advance(|_, _| ())?.is_some() {}
            }
        }
        Ok(())
    }

    fn is_in_step(&mut self, view: View) -> Result<bool> {
        let Some((Context { array_check, driver, names, .. }, _)) =
            self.contexts.current(&mut self.platform)?
        else {
            return Ok(false);
        };
        let gl = self.platform.gl();
        let is_bound_alike =
            |target: u32, query: u32| view.context.bound(target).is_some() == (gl.integer(query) != 0);
        Ok(array_check.agrees(gl, driver, names, view)
            && is_bound_alike(gl::ARRAY_BUFFER, gl::ARRAY_BUFFER_BINDING)
            && is_bound_alike(gl::ELEMENT_ARRAY_BUFFER, gl::ELEMENT_ARRAY_BUFFER_BINDING))
    }

    /// Gives the number of the call at which it had to stop.
    fn make_all(&mut self, calls: &[Ready], view: View) -> Result<Option<CallNumber>> {
        let Some((context, group)) = self.contexts.current(&mut self.platform)? else {
            return Ok(calls.first().map(|call| call.number));
        };
        let (gl, program) = (self.platform.gl(), view.uniform_program());
        for ready in calls {
            prefetch(std::ptr::from_ref(ready).wrapping_add(16));
            let Ready { id, number, mut words } = *ready;
            crash::entering(number);
            match id {
                Id::glVertexAttribPointer => {}
                Id::glBindBuffer => words[1] = group.names.local(Object::Buffer, words[1]),
                Id::glDrawArrays | Id::glDrawElements if call!(gl, glGetError()) != 0 => {
                    context.array_check.doubt();
                    return Ok(Some(number));
                }
                Id::glDrawArrays | Id::glDrawElements => {}
                // The planner's own pointer calls. All that follows is for uniforms.
                _ if !id.command().is_routine => {}
                _ if context.missing.used_by(&Call::plain(id, &words)).is_some() => return Ok(Some(number)),
                _ => {
                    words[0] =
                        group.programs.translate(program, Object::UniformLocation, words[0] as i32) as u64
                }
            }
            // SAFETY: the driver is in step, so each pointer is an offset into a bound buffer, or leads to a
            // copy of all that the draw fetches.
            unsafe { gl.call(id, &words) };
        }
        Ok(None)
    }
}
