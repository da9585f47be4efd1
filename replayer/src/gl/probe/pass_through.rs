//! Shaders that hand their inputs to transform feedback unchanged.

use std::fmt::Write;

use vertrace_driver::{Gl, call};
use vertrace_formats::Text;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Api, Driver, Profile};
use vertrace_formats::vertex::{Base, ShaderType, Slot};

use super::feedback::Reason;
use crate::{Column, Draw, Input};

/// Every driver captures at least 64 words for each vertex, of which the position may take four.
const WORDS_PER_PASS: usize = 56;

/// One attribute as the probe's shader declares it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Tap {
    pub(super) slot: Slot,
    pub(super) shader_type: ShaderType,
}

impl Tap {
    /// None for what no shader can read.
    fn of(input: &Input, column: &Column) -> Option<Self> {
        if matches!(column.slot, Slot::COLOR_INDEX | Slot::EDGE_FLAG | Slot::POINT_SIZE) {
            return None;
        }
        let base = input.shader_type.base;
        // A double input is only as wide as declared, since wider ones count twice against the limit.
        let rows =
            if base == Base::Double { input.components().end as u8 } else { column.slot.shader_type().rows };
        Some(Self { slot: column.slot, shader_type: ShaderType::vector(base, rows) })
    }

    pub(super) fn words(self) -> usize {
        if self.shader_type.base == Base::Double { 8 } else { 4 }
    }
}

/// How many words a pass captures for each vertex. One with no taps still has an output, to be counted.
pub(super) fn words_of(taps: &[Tap]) -> usize {
    taps.iter().map(|tap| tap.words()).sum::<usize>().max(4)
}

/// Every input of the draws, in groups that one pass can capture.
pub(super) fn split_into_passes(draws: &[Draw]) -> Vec<Vec<Tap>> {
    let mut taps: Vec<Tap> = Vec::new();
    for (input, _, column) in draws.iter().flat_map(Draw::columns) {
        let Some(tap) = Tap::of(input, column) else { continue };
        match taps.iter_mut().find(|it| it.slot == tap.slot) {
            Some(known) => known.shader_type.rows = known.shader_type.rows.max(tap.shader_type.rows),
            None => taps.push(tap),
        }
    }
    let (mut passes, mut pass) = (Vec::new(), Vec::new());
    for tap in taps {
        if words_of(&pass) + tap.words() > WORDS_PER_PASS {
            passes.push(std::mem::take(&mut pass));
        }
        pass.push(tap);
    }
    passes.push(pass);
    passes
}

/// Links the program in the first dialect of GLSL that the driver takes.
pub(super) fn build(gl: Gl, driver: &Driver, taps: &[Tap]) -> Result<u32, Reason> {
    let mut first_log = None;
    for version in versions(driver, taps) {
        let program = call!(gl, glCreateProgram()) as u32;
        match link(gl, program, version, taps) {
            Ok(()) => return Ok(program),
            Err(log) => _ = first_log.get_or_insert(log),
        }
        call!(gl, glDeleteProgram(program));
    }
    Err(format!("the driver rejects the probe's shader: {}", first_log.unwrap_or_default()).into())
}

/// What may follow `#version`.
fn versions(driver: &Driver, taps: &[Tap]) -> &'static [&'static str] {
    let has_doubles = taps.iter().any(|tap| tap.shader_type.base == Base::Double);
    match (driver.api, driver.profile, has_doubles) {
        (Api::Gles, ..) => &["300 es"],
        (_, Profile::Core, false) => &["140", "150"],
        (_, Profile::Core, true) => &["410", "150"],
        (_, Profile::Compatibility, false) => &["130", "120"],
        (_, Profile::Compatibility, true) => &["410 compatibility", "150 compatibility"],
    }
}

fn link(gl: Gl, program: u32, version: &str, taps: &[Tap]) -> Result<(), Text> {
    let (source, outputs) = source(version, taps);
    gl.attach_source(program, gl::VERTEX_SHADER, &[source.as_bytes()])?;
    if version.ends_with("es") {
        gl.attach_source(program, gl::FRAGMENT_SHADER, &[b"#version 300 es\nvoid main() {}"])?;
    }
    for tap in taps {
        if let Some(location) = tap.slot.location() {
            gl.bind_location(Id::glBindAttribLocation, program, location, &tap.slot.to_string()[..].into());
        }
    }
    gl.capture_outputs(program, &outputs);
    call!(gl, glLinkProgram(program));
    gl.link_failure(program).map_or(Ok(()), Err)
}

/// The vertex shader and the names of its outputs, which have four words each.
fn source(version: &str, taps: &[Tap]) -> (String, Vec<String>) {
    let mut head = format!("#version {version}\n");
    if version.starts_with("150") {
        head +=
            "#extension GL_ARB_gpu_shader_fp64 : enable\n#extension GL_ARB_vertex_attrib_64bit : enable\n";
    }
    let (input, output) = if version == "120" { ("attribute", "varying") } else { ("in", "flat out") };
    if version == "120" {
        head += "#extension GL_EXT_gpu_shader4 : enable\n";
    }

    let mut values = Vec::new();
    for &Tap { slot, shader_type } in taps {
        if slot.location().is_some() {
            let _ = writeln!(head, "{input} {shader_type} {slot};");
        }
        let padding = ", 0".repeat(4 - usize::from(shader_type.rows));
        let widened = format!("{}({slot}{padding})", ShaderType::vector(shader_type.base, 4));
        if shader_type.base == Base::Double {
            for [a, b] in [['x', 'y'], ['z', 'w']] {
                let bits = format!("uvec4(unpackDouble2x32({widened}.{a}), unpackDouble2x32({widened}.{b}))");
                values.push((Base::Uint, bits));
            }
        } else {
            values.push((shader_type.base, widened));
        }
    }
    if values.is_empty() {
        values.push((Base::Float, "vec4(0)".into()));
    }

    let (mut body, mut names) = (String::new(), Vec::new());
    for (number, (base, value)) in values.into_iter().enumerate() {
        let flat = if version == "120" && base != Base::Float { "flat " } else { "" };
        let _ = writeln!(head, "{flat}{output} {} out{number};", ShaderType::vector(base, 4));
        let _ = writeln!(body, "out{number} = {value};");
        names.push(format!("out{number}"));
    }
    (format!("{head}void main() {{\n{body}gl_Position = vec4(0.0);\n}}\n"), names)
}
