//! The contexts and surfaces that the program has, by their handles.

use rustc_hash::{FxHashMap, FxHashSet};
use vertrace_formats::record::{Config, ContextId, ContextRequest, Note, Surface, SurfaceId};

use super::recorder::Recorder;
use crate::system::window_system::{Display, System};

/// What is current on a thread.
#[derive(Clone, Copy)]
pub(crate) struct Binding {
    pub(crate) display: Display,
    pub(crate) context: u64,
    pub(crate) draw: u64,
}

/// Handles are used again once they are destroyed, so the trace has numbers of its own.
#[derive(Default)]
pub(crate) struct Handles {
    pub(crate) contexts: FxHashMap<u64, KnownContext>,
    pub(crate) surfaces: FxHashMap<(System, u64), Surface>,
    pub(crate) pbuffers: FxHashSet<(System, u64)>,
    issued: u32,
    /// The sizes of the viewports since the last swap, for which the window has been looked at.
    pub(crate) viewports: Vec<(u32, u32)>,
}

impl Handles {
    /// A known surface whose size may change.
    pub(crate) fn window(&self, key: (System, u64)) -> Option<Surface> {
        self.surfaces.get(&key).copied().filter(|surface| !surface.is_pbuffer)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct KnownContext {
    pub(crate) id: ContextId,
    pub(crate) config: Option<Config>,
    pub(crate) is_described: bool,
}

impl Recorder {
    pub(crate) fn create_context(&mut self, handle: u64, share: u64, request: ContextRequest) {
        let handles = &mut self.handles;
        let (id, share) = (ContextId(handles.issued), handles.contexts.get(&share).map(|known| known.id));
        handles.issued += 1;
        handles.contexts.insert(handle, KnownContext { id, config: request.config, is_described: false });
        self.log.note(&Note::ContextCreated { context: id, share, request });
    }

    pub(crate) fn forget_surface(&mut self, key: (System, u64)) {
        self.handles.pbuffers.remove(&key);
        if let Some(surface) = self.handles.surfaces.remove(&key) {
            self.log.note(&Note::SurfaceDestroyed(surface.id));
        }
    }

    /// Notes a surface that is new or has another size.
    pub(crate) fn see_surface(
        &mut self,
        key: (System, u64),
        (width, height): (u32, u32),
        config: Config,
    ) -> SurfaceId {
        let old = self.handles.surfaces.get(&key).copied();
        let (id, config) = old.map_or((SurfaceId(self.handles.issued), config), |old| (old.id, old.config));
        let surface = Surface { id, width, height, config, is_pbuffer: self.handles.pbuffers.contains(&key) };
        if old != Some(surface) {
            self.handles.issued += u32::from(old.is_none());
            self.handles.surfaces.insert(key, surface);
            self.log.note(&Note::Surface(surface));
        }
        surface.id
    }
}
