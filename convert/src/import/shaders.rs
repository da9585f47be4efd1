//! Learns the inputs of each program, which apitrace does not record, by linking it on a local driver.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::file::TraceWriter;
use vertrace_formats::record::{Call, Link, Note, Process, split_strings};
use vertrace_formats::state::State;
use vertrace_formats::{Name, Text};
use vertrace_replayer::gl::{DeviceChoice, Linker};

/// How many shaders, and how many names, are remembered for one program.
const KEPT: usize = 256;

#[derive(Default)]
struct Shader {
    stage: u32,
    source: Rc<[u8]>,
    /// The source as of the last glCompileShader.
    compiled: Rc<[u8]>,
}

#[derive(Default)]
struct Program {
    /// A deleted shader lives on while it is attached.
    attached: Vec<(Name, Rc<RefCell<Shader>>)>,
    /// The inputs that the traced driver found active: apitrace makes up a binding for each before a link.
    active: Vec<Text>,
    /// The names that the program itself has bound.
    bound: Vec<Text>,
}

pub(super) struct Shaders {
    /// None if no driver is to be loaded.
    device: Option<DeviceChoice>,
    process: Option<Process>,
    linker: OnceCell<Option<RefCell<Linker>>>,
    /// By share group and name.
    shaders: FxHashMap<(usize, Name), Rc<RefCell<Shader>>>,
    programs: FxHashMap<(usize, Name), Program>,
}

impl Shaders {
    pub(super) fn new(device: Option<DeviceChoice>, process: Option<Process>) -> Self {
        Self {
            device,
            process,
            linker: OnceCell::new(),
            shaders: FxHashMap::default(),
            programs: FxHashMap::default(),
        }
    }

    /// Whether a made-up binding would only hide one of the program's own, which a shader may have overridden.
    pub(super) fn is_needless(&self, state: &State, fake: &Call) -> bool {
        let view = state.view().filter(|_| fake.command.canonical == Id::glBindAttribLocation);
        let program = view.and_then(|view| self.programs.get(&(view.context.group, fake.name(0))));
        program.is_some_and(|program| program.bound.iter().any(|name| name.bytes() == fake.bytes(2)))
    }

    /// After a call has been recorded.
    pub(super) fn follow(&mut self, out: &mut TraceWriter, call: &Call, is_fake: bool) -> Option<()> {
        use Id::*;
        let group = out.state().view()?.context.group;
        let key = |at: usize| (group, call.name(at));
        let created = (group, Name(call.result() as u32));
        match call.command.canonical {
            glCreateShader => {
                self.shaders
                    .insert(created, Rc::new(Shader { stage: call.uint(0), ..Shader::default() }.into()));
            }
            glCreateProgram => drop(self.programs.insert(created, Program::default())),
            glShaderSource => self.shaders.get(&key(0))?.borrow_mut().source = call.bytes(2).into(),
            glCompileShader => {
                let mut shader = self.shaders.get(&key(0))?.borrow_mut();
                shader.compiled = shader.source.clone();
            }
            glAttachShader => {
                let program = self.programs.get_mut(&key(0)).filter(|it| it.attached.len() < KEPT)?;
                program.attached.retain(|(name, _)| *name != call.name(1));
                program.attached.push((call.name(1), self.shaders.get(&key(1))?.clone()));
            }
            glDetachShader => {
                self.programs.get_mut(&key(0))?.attached.retain(|(name, _)| *name != call.name(1))
            }
            glDeleteShader | glDeleteProgram | glDeleteObjectARB => {
                self.shaders.remove(&key(0));
                self.programs.remove(&key(0));
            }
            glBindAttribLocation if is_fake => {
                self.programs
                    .get_mut(&key(0))
                    .filter(|it| it.active.len() < KEPT)?
                    .active
                    .push(call.bytes(2).into());
            }
            glBindAttribLocation if call.int(1) >= 0 => {
                let bound = &mut self.programs.get_mut(&key(0)).filter(|it| it.bound.len() < KEPT)?.bound;
                bound.push(call.bytes(2).into());
            }
            glLinkProgram => {
                let program = self.programs.get_mut(&key(0))?;
                let active = std::mem::take(&mut program.active);
                let each = program.attached.iter().map(|(_, shader)| shader.borrow());
                let sources: Vec<_> = each.map(|shader| (shader.stage, shader.compiled.clone())).collect();
                self.link(out, call.name(0), &sources, &active)?;
            }
            glCreateShaderProgramv => {
                self.link(out, created.1, &[(call.uint(0), call.bytes(2).into())], &[])?
            }
            glGetProgramiv | glGetObjectParameterivARB
                if call.uint(1) == gl::LINK_STATUS && call.element(2, 0) == Some(0) =>
            {
                out.note(&Note::Linked { program: call.name(0), link: Link::default() });
            }
            _ => {}
        }
        Some(())
    }

    fn link(
        &self,
        out: &mut TraceWriter,
        program: Name,
        sources: &[(u32, Rc<[u8]>)],
        active: &[Text],
    ) -> Option<()> {
        let (view, device) = (out.state().view()?, self.device?);
        let executable = view.program(program)?.executable.as_ref().filter(|it| it.has_vertex_stage)?;
        let open = || Linker::open(device, self.process.clone()).ok().map(RefCell::new);
        let linker = self.linker.get_or_init(open).as_ref()?;
        let shaders: Vec<_> =
            sources.iter().map(|(stage, source)| (*stage, split_strings(source).collect())).collect();
        let Link { inputs, may_write_buffers, .. } =
            linker.borrow_mut().link(&view.context.driver, &shaders, &executable.bindings)?;
        // An input that only this link optimized out would vanish from every layout.
        if active.iter().all(|name| inputs.iter().any(|input| input.name == *name)) {
            let link = Link { succeeded: true, inputs, may_write_buffers, ..Link::default() };
            out.note(&Note::Linked { program, link });
        }
        Some(())
    }
}
