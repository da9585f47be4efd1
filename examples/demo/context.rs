//! An off-screen GL 3.3 context.

use std::error::Error;

use khronos_egl::{self as egl, DynamicInstance, EGL1_5};
use vertrace_driver::{Entries, Id};

const PLATFORM_SURFACELESS: u32 = 0x31DD;

pub(crate) struct Context {
    /// Never unloaded: the driver's threads outlive `main`.
    egl: &'static DynamicInstance<EGL1_5>,
    display: egl::Display,
    surface: egl::Surface,
}

impl Context {
    pub(crate) fn open((width, height): (i32, i32)) -> Result<Self, Box<dyn Error>> {
        // SAFETY: it is the system's EGL library, and this platform needs no native display.
        let (egl, display) = unsafe {
            let egl = &*Box::leak(Box::new(DynamicInstance::<EGL1_5>::load_required()?));
            (egl, egl.get_platform_display(PLATFORM_SURFACELESS, egl::DEFAULT_DISPLAY, &[egl::ATTRIB_NONE])?)
        };
        egl.initialize(display)?;
        egl.bind_api(egl::OPENGL_API)?;
        let wanted = [
            egl::SURFACE_TYPE,
            egl::PBUFFER_BIT,
            egl::RENDERABLE_TYPE,
            egl::OPENGL_BIT,
            egl::ALPHA_SIZE,
            8,
            egl::DEPTH_SIZE,
            24,
            egl::NONE,
        ];
        let config =
            egl.choose_first_config(display, &wanted)?.ok_or("EGL has no config for drawing off screen")?;
        let surface = egl.create_pbuffer_surface(
            display,
            config,
            &[egl::WIDTH, width, egl::HEIGHT, height, egl::NONE],
        )?;
        let context = egl.create_context(
            display,
            config,
            None,
            &[egl::CONTEXT_MAJOR_VERSION, 3, egl::CONTEXT_MINOR_VERSION, 3, egl::NONE],
        )?;
        egl.make_current(display, Some(surface), Some(surface), Some(context))?;
        Ok(Self { egl, display, surface })
    }

    pub(crate) fn swap(&self) -> Result<(), egl::Error> {
        self.egl.swap_buffers(self.display, self.surface)
    }
}

// SAFETY: EGL gives each address for the command's name.
unsafe impl Entries for Context {
    fn entry(&self, id: Id) -> usize {
        self.egl.get_proc_address(id.command().name).map_or(0, |entry| entry as usize)
    }
}
