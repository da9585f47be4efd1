//! Links vertex shaders on this machine's driver, to learn the inputs of an imported trace's programs.

use vertrace_driver::{Gl, call};
use vertrace_formats::api::Id;
use vertrace_formats::record::{Api, ContextRequest, Driver, Link, Process, Profile};
use vertrace_formats::state::{AttributeBinding, Summary};

use super::platform::{DeviceChoice, Handle, Platform};
use crate::Result;

/// A stage and its strings.
type Shader<'a> = (u32, Vec<&'a [u8]>);

pub struct Linker {
    platform: Platform,
    /// For each kind of context that the trace has. None if this driver gives nothing like it.
    contexts: Vec<(ContextRequest, Option<Handle>)>,
}

impl Linker {
    /// `process` is the traced one.
    pub fn open(device: DeviceChoice, process: Option<Process>) -> Result<Self> {
        let summary = Summary { process, ..Summary::default() };
        Ok(Self { platform: Platform::open(device, false, &summary)?, contexts: Vec::new() })
    }

    /// None if this driver cannot build the program.
    pub fn link(&mut self, like: &Driver, shaders: &[Shader], bindings: &[AttributeBinding]) -> Option<Link> {
        let context = self.context_like(like)?;
        self.platform.system.make_current(Some(context), None, None);
        let gl = self.platform.gl();
        let program = call!(gl, glCreateProgram()) as u32;
        let link = build(gl, program, shaders, bindings);
        call!(gl, glDeleteProgram(program));
        link.filter(|link| link.succeeded)
    }

    fn context_like(&mut self, like: &Driver) -> Option<Handle> {
        let profile = if like.api == Api::Gl { like.profile } else { Profile::Compatibility };
        let request = ContextRequest { api: like.api, version: like.version, profile, ..Default::default() };
        if let Some(&(_, known)) = self.contexts.iter().find(|(each, _)| *each == request) {
            return known;
        }
        let created = self.platform.create_nearest_context(request, None, None).map(|(handle, _)| handle);
        self.contexts.push((request, created));
        created
    }
}

fn build(gl: Gl, program: u32, shaders: &[Shader], bindings: &[AttributeBinding]) -> Option<Link> {
    for (stage, strings) in shaders {
        gl.attach_source(program, *stage, strings).ok()?;
    }
    for binding in bindings {
        gl.bind_location(Id::glBindAttribLocation, program, binding.location, &binding.name);
    }
    call!(gl, glLinkProgram(program));
    gl.link_outcome(&gl.describe()?, program)
}
