//! What a link gave.

use std::ffi::CString;

use vertrace_formats::Text;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Driver, Input, Link, Located, Subroutines};

use crate::{Gl, Word, call, call_with};

/// No driver takes a longer name.
const LONGEST_NAME: usize = 4096;

/// An active uniform or attribute.
pub struct Active {
    pub name: Text,
    pub gl_type: u32,
    pub elements: u32,
}

impl Active {
    /// The name of each element of an array, or just its name.
    pub fn element_names(&self) -> impl Iterator<Item = Text> {
        let base = self.name.bytes().strip_suffix(b"[0]").unwrap_or(self.name.bytes());
        let rest = (1..self.elements).map(move |at| [base, format!("[{at}]").as_bytes()].concat()[..].into());
        std::iter::once(self.name.clone()).chain(rest)
    }
}

impl Gl<'_> {
    pub fn program_value(self, program: u32, name: u32) -> u32 {
        self.ask(Id::glGetProgramiv, &[program, name]) as u32
    }

    /// None if `program` is no program.
    pub fn link_outcome(self, driver: &Driver, program: u32) -> Option<Link> {
        if call!(self, glIsProgram(program)) == 0 {
            return None;
        }
        if self.program_value(program, gl::LINK_STATUS) == 0 {
            return Some(Link::default());
        }
        let has_interfaces = driver.has((4, 3), Some((3, 1)), "GL_ARB_program_interface_query");
        let has_storage = driver.has((4, 3), Some((3, 1)), "GL_ARB_shader_storage_buffer_object");
        let uniforms = self.actives(Id::glGetActiveUniform, program, gl::ACTIVE_UNIFORMS);
        let names = uniforms.iter().flat_map(Active::element_names);
        let blocks = if driver.has((3, 1), Some((3, 0)), "GL_ARB_uniform_buffer_object") {
            self.program_value(program, gl::ACTIVE_UNIFORM_BLOCKS)
        } else {
            0
        };
        let resources =
            |interface: u32| if has_interfaces { self.resources(program, interface) } else { Vec::new() };
        let storage_blocks = if has_storage { resources(gl::SHADER_STORAGE_BLOCK) } else { Vec::new() };
        let writes = |it: &Active| {
            (gl::IMAGE_1D..=gl::UNSIGNED_INT_IMAGE_2D_MULTISAMPLE_ARRAY).contains(&it.gl_type)
                || it.gl_type == gl::UNSIGNED_INT_ATOMIC_COUNTER
        };
        let output = |it: Located| {
            let [in_fragment, location] = [gl::REFERENCED_BY_FRAGMENT_SHADER, gl::LOCATION]
                .map(|name| self.property(program, gl::PROGRAM_OUTPUT, it.location, name));
            (in_fragment != 0 && location >= 0).then_some(Located { location, ..it })
        };
        Some(Link {
            succeeded: true,
            inputs: if has_interfaces { self.inputs(driver, program) } else { self.attributes(program) },
            may_write_buffers: !storage_blocks.is_empty() || uniforms.iter().any(writes),
            uniforms: self.locate_all(Id::glGetUniformLocation, &[program], names),
            uniform_blocks: self.indexed_names(Id::glGetActiveUniformBlockName, &[program], blocks),
            storage_blocks,
            fragment_outputs: resources(gl::PROGRAM_OUTPUT).into_iter().filter_map(output).collect(),
            subroutines: self.subroutines(driver, program),
        })
    }

    /// Calls a command such as glGetUniformLocation, whose last parameter is a name.
    pub fn locate(self, id: Id, leading: &[u32], name: &Text) -> i32 {
        let Ok(name) = CString::new(name.bytes()) else { return -1 };
        let words: Vec<u64> = leading.iter().map(|&word| word.into()).chain([name.as_ptr().word()]).collect();
        assert!(words.len() == id.command().params().len());
        // SAFETY: the name is terminated.
        unsafe { self.call(id, &words) as i32 }
    }

    fn locate_all(self, id: Id, leading: &[u32], names: impl Iterator<Item = Text>) -> Vec<Located> {
        let located = names
            .filter(|name| !name.bytes().is_empty())
            .map(|name| Located { location: self.locate(id, leading, &name), name });
        located.filter(|located| located.location >= 0).collect()
    }

    /// For a command whose parameters end in index, bufSize, length and name.
    fn indexed_names(self, id: Id, leading: &[u32], count: u32) -> Vec<Located> {
        let name_of = |index: u32| {
            let (mut name, mut length) = ([0u8; LONGEST_NAME], 0i32);
            let rest = [index.word(), name.len().word(), (&raw mut length).word(), name.as_mut_ptr().word()];
            let words: Vec<u64> = leading.iter().map(|&word| word.into()).chain(rest).collect();
            // SAFETY: `name` has the size that is passed.
            unsafe { self.call(id, &words) };
            Located { name: name.get(..length as usize).unwrap_or_default().into(), location: index as i32 }
        };
        (0..count).map(name_of).collect()
    }

    /// `id` is a command like glGetActiveUniform, and `count` the name of their number.
    pub fn actives(self, id: Id, program: u32, count: u32) -> Vec<Active> {
        assert!(matches!(
            id,
            Id::glGetActiveUniform | Id::glGetActiveAttrib | Id::glGetTransformFeedbackVarying
        ));
        let active = |index: u32| {
            let (mut name, mut numbers) = ([0u8; LONGEST_NAME], [0u32; 3]);
            let [length, elements, gl_type] =
                numbers.each_mut().map(|number| std::ptr::from_mut(number).word());
            // SAFETY: `name` has the size that is passed, and each other pointer takes one number.
            unsafe {
                self.call(
                    id,
                    &[
                        program.word(),
                        index.word(),
                        name.len().word(),
                        length,
                        elements,
                        gl_type,
                        name.as_mut_ptr().word(),
                    ],
                )
            };
            Active {
                name: name.get(..numbers[0] as usize).unwrap_or_default().into(),
                elements: numbers[1],
                gl_type: numbers[2],
            }
        };
        (0..self.program_value(program, count)).map(active).collect()
    }

    fn attributes(self, program: u32) -> Vec<Input> {
        let input = |Active { name, gl_type, elements }| Input {
            location: self.locate(Id::glGetAttribLocation, &[program], &name),
            name,
            gl_type,
            elements,
            component: 0,
        };
        self.actives(Id::glGetActiveAttrib, program, gl::ACTIVE_ATTRIBUTES).into_iter().map(input).collect()
    }

    /// Unlike `attributes`, this also knows components, and the nameless inputs of SPIR-V.
    fn inputs(self, driver: &Driver, program: u32) -> Vec<Input> {
        let has_components = driver.has((4, 4), None, "GL_ARB_enhanced_layouts");
        let input = |it: Located| {
            let property = |name: u32| self.property(program, gl::PROGRAM_INPUT, it.location, name);
            (property(gl::REFERENCED_BY_VERTEX_SHADER) != 0).then(|| Input {
                name: it.name.clone(),
                gl_type: property(gl::TYPE) as u32,
                elements: property(gl::ARRAY_SIZE).max(1) as u32,
                location: property(gl::LOCATION),
                component: if has_components { property(gl::LOCATION_COMPONENT) as u8 } else { 0 },
            })
        };
        self.resources(program, gl::PROGRAM_INPUT).into_iter().filter_map(input).collect()
    }

    fn resources(self, program: u32, interface: u32) -> Vec<Located> {
        let count = self.ask(Id::glGetProgramInterfaceiv, &[program, interface, gl::ACTIVE_RESOURCES]);
        self.indexed_names(Id::glGetProgramResourceName, &[program, interface], count as u32)
    }

    /// The outputs of a program's last stage. It needs GL 4.3 or GLES 3.1.
    pub fn outputs(self, program: u32) -> Vec<Active> {
        let output = |it: Located| {
            let [gl_type, elements] = [gl::TYPE, gl::ARRAY_SIZE]
                .map(|name| self.property(program, gl::PROGRAM_OUTPUT, it.location, name) as u32);
            Active { name: it.name, gl_type, elements }
        };
        self.resources(program, gl::PROGRAM_OUTPUT).into_iter().map(output).collect()
    }

    /// One property of a resource. It needs GL 4.3 or GLES 3.1.
    pub fn property(self, program: u32, interface: u32, index: i32, name: u32) -> i32 {
        let mut value = 0i32;
        // SAFETY: one property is asked for, and there is room for one value.
        unsafe {
            call_with!(
                self,
                glGetProgramResourceiv(program, interface, index, 1, &raw const name, 1, 0, &raw mut value)
            )
        };
        value
    }

    pub fn subroutines(self, driver: &Driver, program: u32) -> Vec<Subroutines> {
        use gl::*;
        if !driver.has((4, 0), None, "GL_ARB_shader_subroutine") {
            return Vec::new();
        }
        let has_tessellation = driver.has((4, 0), None, "GL_ARB_tessellation_shader");
        let stages = [
            (VERTEX_SHADER, true),
            (TESS_CONTROL_SHADER, has_tessellation),
            (TESS_EVALUATION_SHADER, has_tessellation),
            (GEOMETRY_SHADER, driver.is_gl((3, 2))),
            (FRAGMENT_SHADER, true),
            (COMPUTE_SHADER, driver.has((4, 3), None, "GL_ARB_compute_shader")),
        ];
        let of_stage = |stage: u32| {
            let count = |name: u32| self.ask(Id::glGetProgramStageiv, &[program, stage, name]) as u32;
            let uniforms = self.indexed_names(
                Id::glGetActiveSubroutineUniformName,
                &[program, stage],
                count(ACTIVE_SUBROUTINE_UNIFORMS),
            );
            let elements = uniforms.into_iter().flat_map(|it| {
                let elements = self.ask(
                    Id::glGetActiveSubroutineUniformiv,
                    &[program, stage, it.location as u32, UNIFORM_SIZE],
                );
                Active { name: it.name, gl_type: 0, elements: elements as u32 }
                    .element_names()
                    .collect::<Vec<_>>()
            });
            let uniforms = self.locate_all(Id::glGetSubroutineUniformLocation, &[program, stage], elements);
            let functions = self.indexed_names(
                Id::glGetActiveSubroutineName,
                &[program, stage],
                count(ACTIVE_SUBROUTINES),
            );
            let functions = self.locate_all(
                Id::glGetSubroutineIndex,
                &[program, stage],
                functions.into_iter().map(|it| it.name),
            );
            (!uniforms.is_empty()).then_some(Subroutines { stage, uniforms, functions })
        };
        stages.into_iter().filter(|&(_, exists)| exists).filter_map(|(stage, _)| of_stage(stage)).collect()
    }
}
