//! Links vertex shaders on this machine's driver, to learn the inputs of an imported trace's programs.

use vertrace_driver::call;
use vertrace_formats::api::Id;
use vertrace_formats::record::{ContextRequest, Driver, Link, Profile};
use vertrace_formats::state::AttributeBinding;

use super::platform::{Handle, Platform};
use crate::Result;

pub struct Linker {
    platform: Platform,
    contexts: Vec<(ContextRequest, Option<Handle>)>,
}

impl Linker {
    pub fn open() -> Result<Self> {
        Ok(Self { platform: Platform::open(None, false, &Default::default())?, contexts: Vec::new() })
    }

    /// Each shader is a stage and its strings. None if this driver cannot build the program.
    pub fn link(
        &mut self,
        like: &Driver,
        shaders: &[(u32, Vec<&[u8]>)],
        bindings: &[AttributeBinding],
    ) -> Option<Link> {
        let version = if like.profile == Profile::Core { (3, 2) } else { (like.version.0.min(2), 0) };
        let request =
            ContextRequest { api: like.api, version, profile: like.profile, ..ContextRequest::default() };
        if self.contexts.iter().all(|(each, _)| *each != request) {
            self.contexts.push((request, self.platform.system.create_context(&request, None)));
        }
        let context = self.contexts.iter().find(|(each, _)| *each == request)?.1?;
        self.platform.system.make_current(Some(context), None, None);
        let gl = self.platform.gl();
        let driver = gl.describe()?;
        let program = call!(gl, glCreateProgram()) as u32;
        let link = shaders
            .iter()
            .all(|(stage, strings)| gl.attach_source(program, *stage, strings).is_ok())
            .then(|| {
                bindings.iter().for_each(|it| {
                    gl.bind_location(Id::glBindAttribLocation, program, it.location, &it.name)
                });
                call!(gl, glLinkProgram(program));
                gl.link_outcome(&driver, program)
            });
        call!(gl, glDeleteProgram(program));
        link.flatten().filter(|link| link.succeeded)
    }
}
