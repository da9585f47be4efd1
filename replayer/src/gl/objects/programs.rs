//! Makes a program linked here behave as it did where it was captured.
//!
//! Attribute and output locations are forced to the recorded ones, by binding them and linking again.
//! Uniform locations, block indices and subroutines cannot be forced, so they are translated by name.

use rustc_hash::FxHashMap;
use vertrace_driver::{Gl, call};
use vertrace_formats::api::{Id, Object, gl};
use vertrace_formats::record::{Call, Driver, Link, Located, split_strings};
use vertrace_formats::{Name, Text};

use super::program_binaries::Binaries;

/// From recorded numbers to local ones. It holds only those that differ.
type Translation = FxHashMap<(Object, i32), i32>;

#[derive(Default)]
pub(crate) struct Programs {
    translations: FxHashMap<Name, Translation>,
    subroutines: FxHashMap<(Name, u32), SubroutineTranslation>,
    /// The stage and the source of the last glCreateShaderProgramv, whose shader is gone after its link.
    pub(crate) lone_shader: Option<(Name, u32, Vec<u8>)>,
    pub(crate) binaries: Binaries,
    /// Whether any program can store to a buffer.
    pub(crate) any_stores: bool,
}

struct SubroutineTranslation {
    locations: Vec<(i32, i32)>,
    functions: Vec<(i32, i32)>,
}

/// Each recorded number with the local one of the same name, or -1.
fn matched(recorded: &[Located], local: &[Located]) -> Vec<(i32, i32)> {
    let local: FxHashMap<&Text, i32> = local.iter().map(|it| (&it.name, it.location)).collect();
    let named = recorded.iter().filter(|it| !it.name.bytes().is_empty());
    named.map(|it| (it.location, local.get(&it.name).copied().unwrap_or(-1))).collect()
}

impl Programs {
    #[inline]
    pub(crate) fn translate(&self, program: Name, kind: Object, recorded: i32) -> i32 {
        self.translations.get(&program).and_then(|it| it.get(&(kind, recorded))).copied().unwrap_or(recorded)
    }

    fn learn(&mut self, program: Name, kind: Object, pairs: impl IntoIterator<Item = (i32, i32)>) {
        for (recorded, local) in
            pairs.into_iter().filter(|(recorded, local)| recorded != local && *recorded >= 0)
        {
            self.translations.entry(program).or_default().insert((kind, recorded), local);
        }
    }

    /// Follows a link that succeeded where it was captured. Gives the log if it failed here.
    pub(crate) fn linked(
        &mut self,
        gl: Gl,
        driver: &Driver,
        (program, local): (Name, u32),
        recorded: &Link,
    ) -> Result<(), Text> {
        let Some(mut link) = gl.link_outcome(driver, local) else { return Ok(()) };
        let inputs = recorded.inputs.iter().filter(|input| input.location >= 0);
        let moved_input = inputs
            .clone()
            .any(|input| link.inputs.iter().any(|it| it.name == input.name && it.location != input.location));
        let moved_output = matched(&recorded.fragment_outputs, &link.fragment_outputs)
            .iter()
            .any(|&(was, is)| is >= 0 && was != is);
        if moved_input || moved_output && driver.is_gl((3, 0)) {
            let bind = |id: Id, location: i32, name: &Text| {
                gl.bind_location(
                    id,
                    local,
                    location as u32,
                    &name.bytes().strip_suffix(b"[0]").unwrap_or(name.bytes()).into(),
                );
            };
            inputs.for_each(|input| bind(Id::glBindAttribLocation, input.location, &input.name));
            for it in recorded.fragment_outputs.iter().filter(|_| moved_output) {
                bind(Id::glBindFragDataLocation, it.location, &it.name);
            }
            if let Some((_, stage, source)) = self.lone_shader.take_if(|(name, ..)| *name == program) {
                gl.attach_source(local, stage, &split_strings(&source).collect::<Vec<_>>())?;
            }
            call!(gl, glLinkProgram(local));
            link = gl.link_outcome(driver, local).unwrap_or_default();
        }
        if !link.succeeded {
            return Err(gl.link_failure(local).unwrap_or_default());
        }
        self.binaries.see_link(gl, local);
        self.any_stores |= link.may_write_buffers;
        self.translations.remove(&program);
        self.learn(program, Object::UniformLocation, matched(&recorded.uniforms, &link.uniforms));
        self.learn(program, Object::UniformBlock, matched(&recorded.uniform_blocks, &link.uniform_blocks));
        self.learn(program, Object::StorageBlock, matched(&recorded.storage_blocks, &link.storage_blocks));
        self.subroutines.retain(|(name, _), _| *name != program);
        for was in &recorded.subroutines {
            if let Some(is) = link.subroutines.iter().find(|it| it.stage == was.stage) {
                let translation = SubroutineTranslation {
                    locations: matched(&was.uniforms, &is.uniforms),
                    functions: matched(&was.functions, &is.functions),
                };
                self.subroutines.insert((program, was.stage), translation);
            }
        }
        Ok(())
    }

    /// An imported trace has no record of its links, but it has what the program asked about them.
    pub(crate) fn see_lookup(&mut self, gl: Gl, call: &Call, local: u32) {
        let (id, program, recorded) = (call.command.canonical, call.name(0), call.result() as i32);
        let name = call.bytes(call.command.params().len() - 1);
        match id {
            Id::glGetUniformBlockIndex => {
                self.learn(program, Object::UniformBlock, [(recorded, gl.locate(id, &[local], &name.into()))])
            }
            Id::glGetProgramResourceIndex
                if matches!(call.uint(1), gl::SHADER_STORAGE_BLOCK | gl::UNIFORM_BLOCK) =>
            {
                let kind = if call.uint(1) == gl::UNIFORM_BLOCK {
                    Object::UniformBlock
                } else {
                    Object::StorageBlock
                };
                self.learn(program, kind, [(recorded, gl.locate(id, &[local, call.uint(1)], &name.into()))]);
            }
            Id::glGetProgramResourceLocation if call.uint(1) == gl::UNIFORM => {
                let location = gl.locate(id, &[local, gl::UNIFORM], &name.into());
                self.learn(program, Object::UniformLocation, [(recorded, location)]);
            }
            Id::glGetUniformLocation => self.learn(
                program,
                Object::UniformLocation,
                [(recorded, gl.locate(id, &[local], &name.into()))],
            ),
            _ => {}
        }
    }

    /// The argument of glUniformSubroutinesuiv for this driver. None if it needs no translating.
    pub(crate) fn subroutine_choice(&self, program: Name, call: &Call) -> Option<Vec<u32>> {
        let translation = self.subroutines.get(&(program, call.uint(0)))?;
        let count = translation.locations.iter().map(|&(_, local)| local + 1).max()?;
        let mut choice = vec![0; count.max(0) as usize];
        for &(recorded, local) in translation.locations.iter().filter(|(_, local)| *local >= 0) {
            let function = call.element(2, usize::try_from(recorded).ok()?)? as i32;
            choice[local as usize] = translation.functions.iter().find(|(was, _)| *was == function)?.1 as u32;
        }
        Some(choice)
    }
}
