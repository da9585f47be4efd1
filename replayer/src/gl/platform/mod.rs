//! Where contexts and surfaces come from: EGL, which needs no display, or GLX.

mod egl;
mod glx;

use std::cell::Cell;

pub use egl::{Device, devices};
use vertrace_driver::{Entries, Gl};
use vertrace_formats::api::{COMMAND_COUNT, Id};
use vertrace_formats::record::{Config, ContextRequest, Surface};
use vertrace_formats::state::Summary;

use crate::{Error, Result};

/// A context or a surface of the window system.
pub(super) type Handle = usize;

/// No driver has larger surfaces.
const LARGEST_SIDE: u32 = 16384;

pub(super) trait WindowSystem {
    fn create_context(&mut self, request: &ContextRequest, share: Option<Handle>) -> Option<Handle>;
    fn destroy_context(&mut self, context: Handle);
    /// Also gives the config that it got.
    fn create_surface(&mut self, size: (u32, u32), config: &Config) -> Option<(Handle, Config)>;
    fn destroy_surface(&mut self, surface: Handle);
    /// False if it has to be made anew instead.
    fn resize(&mut self, _surface: Handle, _size: (u32, u32)) -> bool {
        false
    }
    fn make_current(&mut self, context: Option<Handle>, draw: Option<Handle>, read: Option<Handle>) -> bool;
    /// False if the user has closed the window.
    fn swap(&mut self, surface: Handle) -> bool;
    fn entry(&self, name: &str) -> usize;
}

pub(crate) struct Platform {
    pub(super) system: Box<dyn WindowSystem>,
    entries: Vec<Cell<usize>>,
}

impl Platform {
    /// EGL's off-screen surfaces have no accumulation buffer and no front buffer of their own, so a trace
    /// that uses either goes through GLX if there is a display.
    pub(super) fn open(device: Option<usize>, window: bool, summary: &Summary) -> Result<Self> {
        let prefers_glx = (summary.uses_accumulation || summary.uses_front_buffer) && device.is_none();
        let system: Box<dyn WindowSystem> = match (window || prefers_glx).then(|| glx::Glx::open(window)) {
            Some(Ok(glx)) => Box::new(glx),
            Some(Err(cause)) if window => {
                return Err(Error::Driver(format!("cannot open a window: {cause}; leave out --window")));
            }
            _ => Box::new(egl::Egl::open(device)?),
        };
        Ok(Self { system, entries: vec![Cell::new(0); COMMAND_COUNT] })
    }

    #[inline]
    pub(super) fn gl(&self) -> Gl<'_> {
        Gl::new(self)
    }
}

// SAFETY: the window system gave each address for the command's name.
unsafe impl Entries for Platform {
    #[inline]
    fn entry(&self, id: Id) -> usize {
        let entry = &self.entries[id as usize];
        if entry.get() == 0 {
            entry.set(self.system.entry(id.command().name));
        }
        entry.get()
    }
}

pub(super) fn size_of(surface: &Surface) -> (u32, u32) {
    (surface.width.clamp(1, LARGEST_SIDE), surface.height.clamp(1, LARGEST_SIDE))
}

/// The first of the nearest, since window systems list their plainest configs first.
fn nearest<T: Copy>(configs: &[(T, Config)], wanted: &Config) -> Option<(T, Config)> {
    configs.iter().min_by_key(|(_, config)| config.distance_from(wanted)).copied()
}
