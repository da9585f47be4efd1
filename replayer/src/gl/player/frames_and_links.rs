//! Plays notes: contexts, links, and the ends of frames with their pictures.

use vertrace_driver::call;
use vertrace_formats::api::Object;
use vertrace_formats::record::{Note, SurfaceId};
use vertrace_formats::state::State;
use vertrace_formats::{CallNumber, Name};

use super::Player;
use super::warnings::indented;
use crate::Result;
use crate::gl::objects::missing_features::Missing;

impl Player<'_> {
    pub(crate) fn note(&mut self, note: &Note, state: &State) -> Result<()> {
        let last_call = CallNumber(state.position.call.0.saturating_sub(1));
        if let &Note::Swap(surface) = note {
            return self.swap(surface, state.position.frame.0);
        }
        if matches!(note, Note::MakeCurrent { .. }) {
            self.save_leftover(state)?;
        }
        if !matches!(note, Note::Driver(_) | Note::Linked { .. } | Note::BinarySaved { .. }) {
            if let Some(warning) = self.contexts.follow(&mut self.platform, note)? {
                self.warnings.add(last_call, warning);
            }
            return Ok(());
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
                    self.warnings.add(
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
    pub(crate) fn save_leftover(&mut self, state: &State) -> Result<()> {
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
        // The program's swap of a pbuffer did nothing, so its driver did not have to start on the frame.
        let is_pbuffer = self.contexts.surfaces.get(&surface).is_some_and(|it| it.recorded.is_pbuffer);
        let must_flush = !is_pbuffer || self.snapshots.is_some();
        if let Some((gl, _)) = self.driver()?.filter(|_| must_flush) {
            call!(gl, glFlush());
        }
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
