//! Rebuilds a program: its vertex shaders, and what was asked of it before and after its link.

use std::sync::Arc;

use vertrace_formats::Name;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Api, Link, Note, join_strings, split_strings};
use vertrace_formats::state::{AttributeBinding, Executable, Program};

use super::rebuilder::{Rebuilder, SPARE_NAME, write_call};

impl Rebuilder<'_> {
    pub(super) fn use_program(&mut self, program: Option<&Arc<Program>>) {
        let is_new = program.is_some_and(|program| self.program(program));
        let name = program.map_or(Name::NONE, |program| program.name);
        if is_new || self.ask(|context| context.program) != name {
            write_call!(self, glUseProgram(name.0));
        }
    }

    /// Brings a program up to date. True if that took a new object.
    pub(super) fn program(&mut self, program: &Arc<Program>) -> bool {
        let (name, executable) = (program.name, program.executable.as_deref());
        let link_call = |program: &Program| program.executable.as_ref().map(|it| it.link_call);
        let old = self
            .made
            .programs
            .insert(name, program.clone())
            .filter(|old| link_call(old) == link_call(program));
        if old.as_ref().is_some_and(|old| Arc::ptr_eq(old, program)) {
            return false;
        }
        if old.is_none() {
            write_call!(self, glCreateProgram(name.0));
            if let Some(executable) = executable {
                self.link(name, executable);
            }
        }
        let asked = old.as_ref().and_then(|old| old.executable.as_ref()).map_or(0, |old| old.lookups.len());
        for (input, location) in executable.iter().flat_map(|it| &it.lookups).skip(asked) {
            write_call!(self, glGetAttribLocation(name.0, 0, *location), 1 => input.bytes());
        }
        let bound = old.as_ref().map(|old| &old.bindings).or(executable.map(|it| &it.bindings));
        for binding in program.bindings.iter().filter(|binding| bound.is_none_or(|it| !it.contains(binding)))
        {
            self.bind_location(name, binding);
        }
        if old.as_ref().and_then(|old| old.label.as_ref()) != program.label.as_ref() {
            self.label(gl::PROGRAM, name, &program.label);
        }
        old.is_none()
    }

    fn bind_location(&mut self, program: Name, binding: &AttributeBinding) {
        write_call!(self, glBindAttribLocation(program.0, binding.location), 2 => binding.name.bytes());
    }

    fn link(&mut self, program: Name, executable: &Executable) {
        let sources = executable.vertex_sources.iter().filter_map(|&blob| self.trace.blob(blob).ok());
        let mut shaders: Vec<_> = sources.map(|source| (gl::VERTEX_SHADER, Some(source))).collect();
        match shaders.first() {
            // GLES links no program without a fragment shader.
            Some((_, Some(first))) if self.ask(|context| context.driver.api) == Api::Gles => {
                shaders.push((gl::FRAGMENT_SHADER, Some(empty_shader(first).into())));
            }
            // It came from a binary.
            None if executable.has_vertex_stage => shaders.push((gl::VERTEX_SHADER, None)),
            _ => {}
        }
        for (shader, (stage, source)) in (SPARE_NAME..).zip(shaders) {
            write_call!(self, glCreateShader(stage, shader));
            if let Some(source) = source {
                write_call!(self, glShaderSource(shader, split_strings(&source).count()), 2 => source);
                write_call!(self, glCompileShader(shader));
            }
            write_call!(self, glAttachShader(program.0, shader));
        }
        executable.bindings.iter().for_each(|binding| self.bind_location(program, binding));
        write_call!(self, glLinkProgram(program.0));
        if let Some(inputs) = executable.inputs.clone() {
            // Without the rest of the state, nothing that it writes would be right.
            let link = Link { succeeded: true, inputs, may_write_buffers: false, ..Link::default() };
            self.out.note(&Note::Linked { program, link });
        }
    }
}

/// One that does nothing, in the GLSL version of another.
fn empty_shader(other: &[u8]) -> Vec<u8> {
    let text = split_strings(other).collect::<Vec<_>>().concat();
    let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let is_version =
        |line: &&[u8]| line.strip_prefix(b"#").is_some_and(|it| it.trim_ascii().starts_with(b"version"));
    join_strings([lines.find(is_version).unwrap_or_default(), b"\nvoid main() {}\n"])
}
