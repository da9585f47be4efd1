//! Replay through GLX: in a window, or off screen with the buffers that EGL lacks.

use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use rustc_hash::FxHashMap;
use vertrace_formats::record::{Config, ContextRequest};
use vertrace_formats::window::glx as lists;
use x11_dl::glx::{self, GLXContext, GLXFBConfig};
use x11_dl::xlib::{self, Display, Xlib};

use super::{Handle, WindowSystem, nearest};

pub(super) struct Glx {
    /// Never unloaded: a driver's threads may outlive its contexts.
    xlib: &'static Xlib,
    glx: &'static glx::Glx,
    display: *mut Display,
    configs: Vec<(GLXFBConfig, Config)>,
    is_visible: bool,
    /// The X window behind each GLX window.
    windows: FxHashMap<Handle, xlib::Window>,
}

/// Failures are seen in results. Xlib's own handler would end the process.
unsafe extern "C" fn ignore_error(_: *mut Display, _: *mut xlib::XErrorEvent) -> i32 {
    0
}

impl Glx {
    pub(super) fn open(is_visible: bool, needs_software: bool) -> Result<Self, String> {
        let xlib = &*Box::leak(Box::new(Xlib::open().map_err(|error| error.to_string())?));
        let glx = &*Box::leak(Box::new(glx::Glx::open().map_err(|error| error.to_string())?));
        // SAFETY: the display is checked, and the list of configs has the length that GLX gives.
        unsafe {
            let display = (xlib.XOpenDisplay)(null());
            if display.is_null() {
                return Err("there is no X display".into());
            }
            (xlib.XSetErrorHandler)(Some(ignore_error));
            // Mesa itself heeds LIBGL_ALWAYS_SOFTWARE.
            let vendor = (glx.glXGetClientString)(display, glx::GLX_VENDOR);
            let is_mesa = !vendor.is_null() && CStr::from_ptr(vendor).to_string_lossy().contains("Mesa");
            if needs_software && !is_mesa {
                return Err("LIBGL_ALWAYS_SOFTWARE is set, and the X display's driver is not Mesa".into());
            }
            let (kind, mut count) = (if is_visible { glx::GLX_WINDOW_BIT } else { glx::GLX_PBUFFER_BIT }, 0);
            let wanted = [glx::GLX_DRAWABLE_TYPE, kind, glx::GLX_RENDER_TYPE, glx::GLX_RGBA_BIT, 0];
            let found =
                (glx.glXChooseFBConfig)(display, (xlib.XDefaultScreen)(display), wanted.as_ptr(), &mut count);
            if found.is_null() || count <= 0 {
                return Err("the X display has no GLX driver".into());
            }
            let attribute = |config, name| {
                let mut value = 0;
                (glx.glXGetFBConfigAttrib)(display, config, name, &mut value);
                value
            };
            let configs = std::slice::from_raw_parts(found, count as usize)
                .iter()
                .map(|&it| (it, lists::config(|name| attribute(it, name))));
            Ok(Self {
                xlib,
                glx,
                display,
                configs: configs.collect(),
                is_visible,
                windows: FxHashMap::default(),
            })
        }
    }

    fn create_window(&mut self, config: GLXFBConfig, (width, height): (u32, u32)) -> Option<Handle> {
        let Self { xlib, glx, display, .. } = *self;
        // SAFETY: the config is this display's, the visual is checked, and the rest are plain numbers.
        unsafe {
            let visual = (glx.glXGetVisualFromFBConfig)(display, config).as_ref()?;
            let root = (xlib.XDefaultRootWindow)(display);
            let colormap = (xlib.XCreateColormap)(display, root, visual.visual, xlib::AllocNone);
            let mut attributes = xlib::XSetWindowAttributes { colormap, ..std::mem::zeroed() };
            let (mask, class) = (xlib::CWColormap | xlib::CWBorderPixel, xlib::InputOutput as u32);
            let window = (xlib.XCreateWindow)(
                display,
                root,
                0,
                0,
                width,
                height,
                0,
                visual.depth,
                class,
                visual.visual,
                mask,
                &mut attributes,
            );
            (xlib.XStoreName)(display, window, c"vertrace".as_ptr());
            (xlib.XSetWMProtocols)(
                display,
                window,
                &mut (xlib.XInternAtom)(display, c"WM_DELETE_WINDOW".as_ptr(), 0),
                1,
            );
            (xlib.XMapWindow)(display, window);
            (xlib.XSync)(display, 0);
            let handle = (glx.glXCreateWindow)(display, config, window, null()) as Handle;
            self.windows.insert(handle, window);
            Some(handle)
        }
    }
}

impl WindowSystem for Glx {
    fn create_context(&mut self, request: &ContextRequest, share: Option<Handle>) -> Option<Handle> {
        type Create =
            unsafe extern "C" fn(*mut Display, GLXFBConfig, GLXContext, i32, *const i32) -> GLXContext;
        let (config, _) = nearest(&self.configs, &request.config.unwrap_or(Config::USUAL))?;
        let create = Some(self.entry("glXCreateContextAttribsARB")).filter(|&entry| entry != 0)?;
        // SAFETY: that is its signature, the list is terminated, and the handles are this display's.
        let context = unsafe {
            std::mem::transmute::<usize, Create>(create)(
                self.display,
                config,
                share.unwrap_or(0) as GLXContext,
                1,
                lists::attributes(request).as_ptr(),
            )
        };
        (!context.is_null()).then_some(context as Handle)
    }

    fn destroy_context(&mut self, context: Handle) {
        // SAFETY: handles come from this module only.
        unsafe { (self.glx.glXDestroyContext)(self.display, context as GLXContext) };
    }

    fn create_surface(&mut self, size: (u32, u32), wanted: &Config) -> Option<(Handle, Config)> {
        let (config, got) = nearest(&self.configs, wanted)?;
        let attributes = [glx::GLX_PBUFFER_WIDTH, size.0 as i32, glx::GLX_PBUFFER_HEIGHT, size.1 as i32, 0];
        // SAFETY: the list is terminated.
        let pbuffer =
            || unsafe { (self.glx.glXCreatePbuffer)(self.display, config, attributes.as_ptr()) } as Handle;
        let handle = if self.is_visible { self.create_window(config, size)? } else { pbuffer() };
        (handle != 0).then_some((handle, got))
    }

    fn destroy_surface(&mut self, surface: Handle) {
        // SAFETY: handles come from this module only.
        unsafe {
            let Some(window) = self.windows.remove(&surface) else {
                return (self.glx.glXDestroyPbuffer)(self.display, surface as _);
            };
            (self.glx.glXDestroyWindow)(self.display, surface as _);
            (self.xlib.XDestroyWindow)(self.display, window);
        }
    }

    fn resize(&mut self, surface: Handle, (width, height): (u32, u32)) -> bool {
        // SAFETY: handles come from this module only.
        let resize = |&window| unsafe {
            (self.xlib.XResizeWindow)(self.display, window, width, height);
            (self.xlib.XSync)(self.display, 0)
        };
        self.windows.get(&surface).map(resize).is_some()
    }

    fn make_current(&mut self, context: Option<Handle>, draw: Option<Handle>, read: Option<Handle>) -> bool {
        let [draw, read] = [draw, read].map(|surface| surface.unwrap_or(0) as glx::GLXDrawable);
        // SAFETY: handles come from this module only.
        unsafe {
            (self.glx.glXMakeContextCurrent)(
                self.display,
                draw,
                read,
                context.map_or(null_mut(), |it| it as GLXContext),
            ) != 0
        }
    }

    fn swap(&mut self, surface: Handle) -> bool {
        // SAFETY: handles come from this module only, and Xlib fills the event in.
        unsafe {
            (self.glx.glXSwapBuffers)(self.display, surface as _);
            (self.xlib.XCheckTypedEvent)(self.display, xlib::ClientMessage, &mut std::mem::zeroed()) == 0
        }
    }

    fn entry(&self, name: &str) -> usize {
        // SAFETY: the name is terminated.
        let find = |name: CString| unsafe { (self.glx.glXGetProcAddress)(name.as_ptr().cast()) };
        CString::new(name).ok().and_then(find).map_or(0, |entry| entry as usize)
    }
}
