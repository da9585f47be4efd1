//! The names that this driver has for the trace's objects.

use rustc_hash::FxHashMap;
use vertrace_formats::api::{Object, gl};

#[derive(Default)]
pub(crate) struct Names {
    local: FxHashMap<(Object, u64), u64>,
    recorded: FxHashMap<(Object, u64), u64>,
}

/// Containers belong to one context (GL 4.6, chapter 5).
pub(crate) fn is_shared(kind: Object) -> bool {
    use Object::*;
    matches!(kind, Buffer | Texture | Renderbuffer | Sampler | Program | Sync)
}

/// The kind of object that an identifier of glObjectLabel, or a target of glCopyImageSubData, stands for.
pub(crate) fn chosen_by(value: u32) -> Option<Object> {
    Some(match value {
        gl::BUFFER | gl::BUFFER_OBJECT_EXT => Object::Buffer,
        gl::SHADER | gl::PROGRAM | gl::SHADER_OBJECT_EXT | gl::PROGRAM_OBJECT_EXT => Object::Program,
        gl::VERTEX_ARRAY | gl::VERTEX_ARRAY_OBJECT_EXT => Object::VertexArray,
        gl::QUERY | gl::QUERY_OBJECT_EXT => Object::Query,
        gl::PROGRAM_PIPELINE | gl::PROGRAM_PIPELINE_OBJECT_EXT => Object::Pipeline,
        gl::TRANSFORM_FEEDBACK => Object::TransformFeedback,
        gl::SAMPLER => Object::Sampler,
        gl::RENDERBUFFER => Object::Renderbuffer,
        gl::FRAMEBUFFER => Object::Framebuffer,
        gl::DISPLAY_LIST => return None,
        _ => Object::Texture,
    })
}

impl Names {
    pub(crate) fn pair(&mut self, kind: Object, recorded: u64, local: u64) {
        // A call that the driver refused gives 0, and binding that would unbind.
        if recorded != 0 && local != 0 {
            self.forget(kind, recorded);
            if let Some(stale) = self.recorded.insert((kind, local), recorded) {
                self.local.remove(&(kind, stale));
            }
            self.local.insert((kind, recorded), local);
        }
    }

    pub(crate) fn forget(&mut self, kind: Object, recorded: u64) {
        if let Some(local) = self.local.remove(&(kind, recorded)) {
            self.recorded.remove(&(kind, local));
        }
    }

    #[inline]
    pub(crate) fn local(&mut self, kind: Object, recorded: u64) -> u64 {
        match self.local.get(&(kind, recorded)) {
            Some(&local) => local,
            // A sync is an address, which the driver must not get from a trace.
            None if recorded == 0 || kind == Object::Sync => 0,
            None => self.adopt(kind, recorded),
        }
    }

    /// Older GL lets a program bind a name that it never generated. It keeps it, if that is free here.
    #[cold]
    fn adopt(&mut self, kind: Object, recorded: u64) -> u64 {
        let spare = (1 << 20) + self.local.len() as u64..;
        let local = std::iter::once(recorded)
            .chain(spare)
            .find(|&name| !self.recorded.contains_key(&(kind, name)))
            .unwrap_or(0);
        self.pair(kind, recorded, local);
        local
    }
}
