//! What replay has to do for each command, worked out once from the table of commands.

use std::sync::LazyLock;

use vertrace_formats::api::{
    COMMAND_COUNT, COMMANDS, Class, Command, FEATURES, Id, Kind, Length, MAX_FIELDS, Object, Param,
    PixelStore,
};
use vertrace_formats::state::DrawRequest;

use crate::gl::objects::array_check::ArrayEffect;

pub(super) struct Recipe {
    pub(super) handling: Handling,
    /// The parameters that are names or pointers, each with its position.
    pub(super) rebuilt: Box<[(u8, Rebuilt)]>,
    pub(super) arrays: ArrayEffect,
    pub(super) makes_names: bool,
    is_private: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Rebuilt {
    Name(Object),
    /// A pointer to values in the record: so many bytes, times the parameter at `count` if there is one.
    Values {
        bytes: u32,
        count: Option<u8>,
    },
    OtherPointer,
}

/// The values lie far and unevenly apart for the reason that those of `Handler` do: to avoid a jump table.
#[derive(Clone, Copy, PartialEq)]
#[repr(u16)]
pub(super) enum Handling {
    LeftOut = 0,
    AsRecorded = 101,
    Draw = 200,
    ArrayPointer = 301,
    /// glEnable, glEnableClientState and their like.
    Switch = 400,
    Begin = 501,
    ArrayElement = 600,
    /// It writes pixels to memory, or to a pixel buffer.
    Pack = 701,
    BindBuffer = 800,
    /// It gives the buffer on a target its storage.
    Allocation = 901,
    MapRange = 1000,
    EndsMapping = 1101,
    SyncOrProgram = 1200,
}

pub(super) fn all() -> &'static [Recipe] {
    static RECIPES: LazyLock<Vec<Recipe>> = LazyLock::new(|| {
        let mut is_core = vec![false; COMMAND_COUNT];
        for version in FEATURES.iter().filter(|feature| feature.version().is_some()) {
            for &id in version.commands {
                is_core[id as usize] = true;
            }
        }
        COMMANDS.iter().map(|command| Recipe::of(command, is_core[command.canonical as usize])).collect()
    });
    &RECIPES
}

/// Whether a command changes nothing that another context can see, but for the uniforms of the program in
/// use, and what it draws. Another context sees a draw only after a flush (GL 4.6, 5.3.1).
pub(crate) fn is_private_to_context(id: Id) -> bool {
    all()[id as usize].is_private
}

fn mentions(command: &Command, words: &[&str]) -> bool {
    words.iter().any(|word| command.name.contains(word))
}

impl Recipe {
    fn of(command: &Command, is_core: bool) -> Self {
        let handling = handling(command);
        let params = (0..).zip(command.params());
        let fills_names =
            command.params().iter().any(|it| it.object.is_some() && matches!(it.kind, Kind::Out(_)));
        let returns_name = command.fields.get(command.params().len()).is_some_and(|it| it.object.is_some());
        Self {
            handling,
            rebuilt: params.filter_map(|(at, param)| Some((at, rebuilt(param)?))).collect(),
            arrays: array_effect(command, handling, is_core),
            makes_names: fills_names || returns_name,
            is_private: is_private(command, handling),
        }
    }
}

fn rebuilt(param: &Param) -> Option<Rebuilt> {
    let values = |length: Length, count: Option<u8>| {
        let bytes = length.bytes(param.scalar, &[1; MAX_FIELDS], &PixelStore::default());
        bytes.map_or(Rebuilt::OtherPointer, |bytes| Rebuilt::Values { bytes: bytes as u32, count })
    };
    Some(match (param.kind, param.object) {
        // Draws and pointer calls see to their offsets, and lengths are filled in with their strings.
        (Kind::Value | Kind::Offset | Kind::StringLengths, None) => return None,
        (Kind::Value | Kind::Opaque, Some(kind)) => Rebuilt::Name(kind),
        (Kind::In(length @ Length::Fixed(_)), None) => values(length, None),
        (Kind::In(length @ Length::Counted { count, .. }), None) => values(length, Some(count)),
        _ => Rebuilt::OtherPointer,
    })
}

fn handling(command: &Command) -> Handling {
    use Id::*;
    let last_param = command.params().last().map(|param| param.kind);
    match command.canonical {
        glGetUniformLocation
        | glGetUniformBlockIndex
        | glGetProgramResourceIndex
        | glGetProgramResourceLocation
        | glGetSynciv => Handling::SyncOrProgram,
        _ if command.class == Class::Window && command.name.contains("Wait") => Handling::SyncOrProgram,
        _ if command.class != Class::Replayed => Handling::LeftOut,
        glClientWaitSync
        | glDeleteSync
        | glCompileShader
        | glCreateShaderProgramv
        | glShaderBinary
        | glProgramBinary
        | glUniformSubroutinesuiv => Handling::SyncOrProgram,
        id if DrawRequest::is_draw(id) => Handling::Draw,
        glEnable | glDisable | glEnablei | glDisablei | glEnableClientState | glDisableClientState => {
            Handling::Switch
        }
        glBegin => Handling::Begin,
        glArrayElement => Handling::ArrayElement,
        glBindBuffer => Handling::BindBuffer,
        glBufferData | glBufferStorage => Handling::Allocation,
        glMapBufferRange | glMapNamedBufferRange => Handling::MapRange,
        _ if last_param == Some(Kind::Offset) => Handling::ArrayPointer,
        _ if last_param == Some(Kind::Pack) => Handling::Pack,
        _ if mentions(command, &["Unmap", "BufferData", "BufferStorage", "DeleteBuffers"]) => {
            Handling::EndsMapping
        }
        _ if mentions(command, &["BufferPageCommitment", "Purgeable"]) => Handling::EndsMapping,
        _ => Handling::AsRecorded,
    }
}

fn array_effect(command: &Command, handling: Handling, is_core: bool) -> ArrayEffect {
    use Id::*;
    const WORDS: &[&str] = &[
        "Vertex",
        "Pointer",
        "ClientState",
        "ClientAttrib",
        "ClientActive",
        "Interleaved",
        "DeleteBuffers",
        "CallList",
        "PixelStore",
    ];
    let may_change_arrays = matches!(handling, Handling::ArrayPointer | Handling::BindBuffer)
        || handling != Handling::Draw && command.setter.is_none() && mentions(command, WORDS);
    match command.canonical {
        _ if !may_change_arrays => ArrayEffect::None,
        _ if !is_core => ArrayEffect::Unknown,
        _ if handling == Handling::ArrayPointer => ArrayEffect::Checked,
        glBindBuffer
        | glBindVertexArray
        | glEnableVertexAttribArray
        | glDisableVertexAttribArray
        | glEnableClientState
        | glDisableClientState
        | glClientActiveTexture
        | glPixelStorei => ArrayEffect::Checked,
        _ => ArrayEffect::Followed,
    }
}

fn is_private(command: &Command, handling: Handling) -> bool {
    const FAMILIES: &[&str] = &[
        "glUniform1",
        "glUniform2",
        "glUniform3",
        "glUniform4",
        "glUniformMatrix",
        "glBindBuffer",
        "glBindTexture",
        "glBindSampler",
        "glBindVertex",
        "glBindFramebuffer",
        "glVertexAttrib",
        "glEnable",
        "glDisable",
        "glActiveTexture",
        "glClientActiveTexture",
        "glViewport",
        "glScissor",
        "glBlend",
        "glDepth",
        "glStencil",
        "glColorMask",
        "glCullFace",
        "glFrontFace",
        "glPolygon",
        "glLineWidth",
        "glPointSize",
        "glClearColor",
        "glMatrixMode",
        "glPushMatrix",
        "glPopMatrix",
        "glLoadIdentity",
        "glLoadMatrix",
        "glMultMatrix",
        "glTranslate",
        "glRotate",
        "glScale",
        "glMaterial",
        "glLight",
    ];
    matches!(handling, Handling::LeftOut | Handling::Draw | Handling::ArrayPointer | Handling::Begin)
        || matches!(command.canonical, Id::glEnd | Id::glUseProgram | Id::glClear)
        || command.setter.is_some()
        || FAMILIES.iter().any(|family| command.name.starts_with(family))
}
