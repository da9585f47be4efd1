//! What a draw's vertex shader produces.
//!
//! The shader is linked again on its own, with its outputs captured, and gets the program's uniforms.

use vertrace_driver::{Active, Gl, Word, call};
use vertrace_formats::api::{Command, Id, Object, gl};
use vertrace_formats::record::{Api, Driver, split_strings};
use vertrace_formats::state::Executable;
use vertrace_formats::vertex::{Base, ShaderType, Slot, Value};
use vertrace_formats::{DrawNumber, Text};

use super::feedback::{Pass, check_driver};
use super::verify::count_points;
use super::{Reason, Subject, probe};
use crate::fetch::{Batch, Fault, Fetcher, Row, Values};
use crate::gl::player::{Options, Player};
use crate::{Column, Draw, Error, Input, Result, Supply, Walk};

/// The least that every driver captures for each vertex.
const MOST_WORDS: usize = 64;

pub struct Outputs {
    /// Each output, described as if it were an input.
    pub variables: Vec<Input>,
    /// For each vertex, every variable's components end to end.
    words: Vec<u32>,
}

struct Catcher {
    draw: DrawNumber,
    variables: Vec<Input>,
    result: Result<Vec<u32>, Reason>,
}

fn variable(name: Text, shader_type: ShaderType, elements: u32) -> Input {
    let columns = vec![
        Column { slot: Slot::ZERO, supply: Supply::Immediate };
        usize::from(shader_type.columns) * elements.clamp(1, 64) as usize
    ];
    Input { name, shader_type, is_declared: true, component: 0, columns }
}

fn words_of(variable: &Input) -> usize {
    variable.columns.len() * usize::from(variable.shader_type.rows)
}

pub fn outputs(draw: &Draw, options: &Options) -> Result<Outputs> {
    let call = draw.state.call;
    let mut walk = Walk::new(draw.trace, Walk::ALL_DRAWS, |position| position.call > call);
    let first = walk.find(|other| other.call == call).ok_or(Error::LostDraw(draw.state.number))?.number;
    let end = DrawNumber(first.0 + 1 + walk.take_while(|other| other.call == call).count() as u64);
    let mut catcher = Catcher {
        draw: draw.state.number,
        variables: Vec::new(),
        result: Err("the replay did not reach it".into()),
    };
    probe(draw.trace, options, first..end, &mut catcher, |_| {})?;
    let words = catcher.result.map_err(|reason| {
        Error::Driver(format!("the outputs of draw {} cannot be captured: {reason}", catcher.draw))
    })?;
    Ok(Outputs { variables: catcher.variables, words })
}

impl Outputs {
    /// Shows the draw's batches in order, with the outputs as their columns.
    pub fn each<E>(&self, draw: &Draw, mut visit: impl FnMut(&Batch) -> Result<(), E>) -> Result<(), E> {
        let mut points = self.words.chunks_exact(self.variables.iter().map(words_of).sum());
        Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX).each(|batch| {
            let shapes =
                self.variables.iter().flat_map(|it| std::iter::repeat_n(it.shader_type, it.columns.len()));
            let mut columns: Vec<(ShaderType, Values)> =
                shapes.map(|shape| (shape, Values::default())).collect();
            columns.iter_mut().for_each(|(_, values)| values.reset(batch.len(), false));
            for row in 0..batch.len() {
                let mut words = (batch.row(row) != Row::Restart)
                    .then(|| points.next())
                    .flatten()
                    .map(|point| point.iter());
                let missing =
                    if matches!(batch.row(row), Row::Vertex(_)) { Fault::Unknown } else { Fault::NoVertex };
                for (shape, values) in &mut columns {
                    let value = words.as_mut().map(|words| {
                        let mut value = Value::initial(shape.base);
                        value
                            .bits
                            .iter_mut()
                            .take(shape.rows.into())
                            .zip(words)
                            .for_each(|(bits, &word)| *bits = word.into());
                        value
                    });
                    values.set(row, value.ok_or(missing));
                }
            }
            visit(&batch.with_columns(columns.into_iter().map(|(_, values)| values).collect()))
        })
    }
}

impl Subject for Catcher {
    fn passes(&mut self, player: &mut Player, draws: &[Draw]) -> Result<Result<Vec<Pass>, Reason>> {
        let draw = draws.iter().find(|draw| draw.state.number == self.draw).unwrap_or(&draws[0]);
        let original = player
            .local(Object::Program, draw.state.program.as_ref().map(|it| it.name).unwrap_or_default())?;
        let Some((gl, driver)) = player.driver()? else { return Ok(Err("it has no context".into())) };
        Ok(check_driver(driver).and_then(|()| {
            let program = self.build(gl, driver, draw, original)?;
            if original != 0 {
                copy_uniforms(gl, driver, original, program);
            }
            Ok(vec![Pass { program, words: self.variables.iter().map(words_of).sum() }])
        }))
    }

    fn captured(&mut self, draws: &[Draw], results: Result<Vec<Vec<u32>>, Reason>) {
        let width: usize = self.variables.iter().map(words_of).sum();
        let points = |draw: &Draw| {
            count_points(&Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX)).unwrap_or(draw.rows())
                as usize
        };
        self.result = results.map(|results| {
            let skipped: usize =
                draws.iter().take_while(|draw| draw.state.number < self.draw).map(points).sum();
            results.into_iter().flatten().skip(skipped * width).collect()
        });
    }
}

impl Catcher {
    /// Where no later stage reads an output, the linker may have dropped what it is computed from. Then
    /// it never had a value, and showing one would be making it up.
    fn drop_unknown_outputs(&mut self, gl: Gl, driver: &Driver, draw: &Draw, program: u32, original: u32) {
        call!(gl, glProgramParameteri(program, gl::PROGRAM_SEPARABLE, false));
        if driver.api == Api::Gles {
            // It needs a fragment shader, of the vertex shader's own version.
            let source = draw.vertex_source();
            let version = source
                .split(|&byte| byte == b'\n')
                .find(|line| line.trim_ascii_start().starts_with(b"#version"));
            let _ = gl.attach_source(
                program,
                gl::FRAGMENT_SHADER,
                &[version.unwrap_or_default(), b"\nvoid main() {}"],
            );
        }
        self.variables.retain(|variable| {
            gl.capture_outputs(program, &[variable.name.to_string()]);
            call!(gl, glLinkProgram(program));
            variable.name.bytes() == b"gl_Position" || reads_only_what_is_in(gl, program, original)
        });
    }

    fn build(&mut self, gl: Gl, driver: &Driver, draw: &Draw, original: u32) -> Result<u32, Reason> {
        let program = call!(gl, glCreateProgram()) as u32;
        let fails = |log: Text| format!("its vertex shader does not build on its own: {log}");
        match draw.executable() {
            Some(executable) => attach(gl, program, draw, executable)?,
            None if draw.state.assembly => return Err("it runs an assembly program".into()),
            None => gl
                .attach_source(program, gl::VERTEX_SHADER, &[b"void main() { gl_Position = ftransform(); }"])
                .map_err(fails)?,
        }
        self.variables = vec![variable("gl_Position".into(), ShaderType::vector(Base::Float, 4), 1)];
        // Only a separable program keeps the outputs that no later stage reads, and lists them.
        if driver.at_least((4, 3), (3, 1)) {
            call!(gl, glProgramParameteri(program, gl::PROGRAM_SEPARABLE, true));
            call!(gl, glLinkProgram(program));
            for Active { name, gl_type, elements } in
                gl.outputs(program).into_iter().filter(|it| it.name.bytes() != b"gl_Position")
            {
                let name = name.bytes().strip_suffix(b"[0]").unwrap_or(name.bytes()).into();
                let output = ShaderType::from_gl(gl_type)
                    .filter(|it| it.base != Base::Double)
                    .map(|it| variable(name, it, elements));
                self.variables.extend(output.filter(|it| {
                    self.variables.iter().chain([it]).map(words_of).sum::<usize>() <= MOST_WORDS
                }));
            }
            if original != 0 && !reads_only_what_is_in(gl, program, original) {
                self.drop_unknown_outputs(gl, driver, draw, program, original);
            }
        }
        loop {
            gl.capture_outputs(
                program,
                &self.variables.iter().map(|it| it.name.to_string()).collect::<Vec<_>>(),
            );
            call!(gl, glLinkProgram(program));
            match gl.link_failure(program) {
                None => return Ok(program),
                // The shader may write no position at all, or list an output that cannot be captured.
                Some(log) => {
                    let words =
                        || log.bytes().split(|&it| !it.is_ascii_alphanumeric() && !b"_.".contains(&it));
                    let is_named =
                        |name: &[u8]| words().any(|word| word.strip_suffix(b".").unwrap_or(word) == name);
                    match self.variables.iter().rposition(|it| is_named(it.name.bytes())) {
                        Some(at) if self.variables.len() > 1 => drop(self.variables.remove(at)),
                        Some(_) => {
                            return Err(
                                "its vertex shader writes no position, and no other output is known".into()
                            );
                        }
                        None => return Err(fails(log)),
                    }
                }
            }
        }
    }
}

/// Whether every input and uniform that is active in `program` is active in `original` too.
fn reads_only_what_is_in(gl: Gl, program: u32, original: u32) -> bool {
    let kinds =
        [(Id::glGetActiveAttrib, gl::ACTIVE_ATTRIBUTES), (Id::glGetActiveUniform, gl::ACTIVE_UNIFORMS)];
    kinds.into_iter().all(|(id, count)| {
        let known = gl.actives(id, original, count);
        let is_known =
            |it: &Active| known.iter().any(|known| known.name == it.name && known.elements >= it.elements);
        gl.actives(id, program, count).iter().all(|it| it.name.bytes().starts_with(b"gl_V") || is_known(it))
    })
}

fn attach(gl: Gl, program: u32, draw: &Draw, executable: &Executable) -> Result<(), Reason> {
    if executable.vertex_sources.is_empty() {
        return Err("the trace has no GLSL source of its vertex shader".into());
    }
    for &source in &executable.vertex_sources {
        let source = draw.trace.blob(source).map_err(|error| error.to_string())?;
        gl.attach_source(program, gl::VERTEX_SHADER, &split_strings(&source).collect::<Vec<_>>())
            .map_err(|log| format!("its vertex shader does not compile: {log}"))?;
    }
    for input in &draw.inputs {
        if let Some(at) = input.columns[0].slot.location() {
            gl.bind_location(Id::glBindAttribLocation, program, at, &input.name);
        }
    }
    Ok(())
}

fn copy_uniforms(gl: Gl, driver: &Driver, from: u32, to: u32) {
    let before = gl.integer(gl::CURRENT_PROGRAM);

    call!(gl, glUseProgram(to));
    for uniform in gl.actives(Id::glGetActiveUniform, to, gl::ACTIVE_UNIFORMS) {
        // Booleans and samplers are set as integers.
        let rows = if (gl::BOOL_VEC2..=gl::BOOL_VEC4).contains(&uniform.gl_type) {
            (uniform.gl_type - gl::BOOL + 1) as u8
        } else {
            1
        };
        let shape = ShaderType::from_gl(uniform.gl_type).unwrap_or(ShaderType::vector(Base::Int, rows));
        uniform.element_names().for_each(|name| {
            copy_uniform(
                gl,
                shape,
                from,
                [from, to].map(|it| gl.locate(Id::glGetUniformLocation, &[it], &name)),
            )
        });
    }
    call!(gl, glUseProgram(before));

    let link = gl.link_outcome(driver, to).unwrap_or_default();
    for block in link.uniform_blocks {
        let index = gl.locate(Id::glGetUniformBlockIndex, &[from], &block.name) as u32;
        call!(
            gl,
            glUniformBlockBinding(
                to,
                block.location,
                gl.ask(Id::glGetActiveUniformBlockiv, &[from, index, gl::UNIFORM_BLOCK_BINDING]) as u32
            )
        );
    }
    for block in link.storage_blocks.iter().filter(|_| driver.is_gl((4, 3))) {
        let index = gl.locate(Id::glGetProgramResourceIndex, &[from, gl::SHADER_STORAGE_BLOCK], &block.name);
        call!(
            gl,
            glShaderStorageBlockBinding(
                to,
                block.location,
                gl.property(from, gl::SHADER_STORAGE_BLOCK, index, gl::BUFFER_BINDING)
            )
        );
    }
}

/// From a location in `from` to one in the current program.
fn copy_uniform(gl: Gl, shape: ShaderType, from: u32, [source, target]: [i32; 2]) {
    let letters = ["f", "i", "ui", "d"][shape.base as usize];
    let setter = match (shape.columns, shape.rows) {
        (1, rows) => format!("glUniform{rows}{letters}v"),
        (columns, rows) if columns == rows => format!("glUniformMatrix{rows}{letters}v"),
        (columns, rows) => format!("glUniformMatrix{columns}x{rows}{letters}v"),
    };
    let commands =
        Command::named(format!("glGetUniform{letters}v").as_bytes()).zip(Command::named(setter.as_bytes()));
    if let Some((get, set)) = commands.filter(|_| source >= 0 && target >= 0) {
        let mut value = [0u64; 16];
        let pointer = value.as_mut_ptr().word();
        // SAFETY: there is room for the largest uniform, a matrix of 16 doubles.
        unsafe {
            gl.call(get.id, &[from.word(), source.word(), pointer]);
            gl.call(set.id, &[target.word(), 1, if shape.columns > 1 { 0 } else { pointer }, pointer]);
        }
    }
}
