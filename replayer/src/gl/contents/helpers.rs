//! Contexts that reach a program's objects or its surface, and have GL's initial state.

use vertrace_formats::origins::{Contents, ContextHistory, Image, ImageOwner, Place, WindowSystem};
use vertrace_formats::record::{Api, ContextId, SurfaceId};

pub struct Helpers<'s> {
    system: &'s WindowSystem,
    first: u32,
    /// Whom each stands in for, and on which surface.
    made: Vec<(ContextId, Option<SurfaceId>)>,
}

impl<'s> Helpers<'s> {
    /// They get numbers far from those of the program's contexts, also of the ones that it has yet to make.
    pub fn new(system: &'s WindowSystem) -> Self {
        let last = system.contexts.keys().next_back().map_or(0, |id| id.0);
        Self::numbered_from(system, last.wrapping_add(1 << 20))
    }

    pub(super) fn numbered_from(system: &'s WindowSystem, first: u32) -> Self {
        Self { system, first, made: Vec::new() }
    }

    /// Where to work on contents that `context` can reach, and how to make that place. None for a matrix.
    pub fn place_for(&mut self, contents: Contents, context: ContextId) -> Option<(Place, ContextHistory)> {
        let surface = match contents {
            Contents::Matrix { .. } => return None,
            Contents::Image(Image { owner: ImageOwner::Surface(surface), .. }) => Some(surface),
            _ => None,
        };
        let key = (context, surface.map(|surface| surface.id));
        let at = self.made.iter().position(|each| *each == key).unwrap_or_else(|| {
            self.made.push(key);
            self.made.len() - 1
        });
        let id = ContextId(self.first.wrapping_add(at as u32));
        let mut history = self.system.contexts.get(&context)?.clone();
        // A program may have asked for GLES 2 and been given more.
        if history.request.api == Api::Gles && history.driver.as_ref().is_some_and(|it| it.version.0 >= 3) {
            history.request.version = history.request.version.max((3, 0));
        }
        if surface.is_some() {
            history.group = id;
        }
        Some((Place { context: id, draw: surface, read: surface }, history))
    }
}
