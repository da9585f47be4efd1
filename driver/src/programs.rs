//! Builds small programs of vertrace's own.

use std::ffi::CString;

use vertrace_formats::Text;
use vertrace_formats::api::{Id, gl};

use crate::{Gl, Word, call, call_with};

impl Gl<'_> {
    /// Compiles a shader from its strings and attaches it. It goes when the program does.
    pub fn attach_source(self, program: u32, stage: u32, strings: &[&[u8]]) -> Result<(), Text> {
        let shader = call!(self, glCreateShader(stage)) as u32;
        let pointers: Vec<*const u8> = strings.iter().map(|string| string.as_ptr()).collect();
        let lengths: Vec<i32> =
            strings.iter().map(|string| string.len().min(i32::MAX as usize) as i32).collect();
        // SAFETY: both arrays have an entry for each string.
        unsafe {
            call_with!(self, glShaderSource(shader, strings.len(), pointers.as_ptr(), lengths.as_ptr()))
        };
        call!(self, glCompileShader(shader));
        call!(self, glAttachShader(program, shader));
        let failure = self.compile_failure(shader);
        call!(self, glDeleteShader(shader));
        failure.map_or(Ok(()), Err)
    }

    pub fn attached_shaders(self, program: u32) -> Vec<u32> {
        let (mut shaders, mut count) =
            (vec![0u32; self.program_value(program, gl::ATTACHED_SHADERS) as usize], 0u32);
        // SAFETY: `shaders` has the size that is passed.
        unsafe {
            call_with!(
                self,
                glGetAttachedShaders(program, shaders.len(), &raw mut count, shaders.as_mut_ptr())
            )
        };
        shaders.truncate(count as usize);
        shaders
    }

    /// The stage and the source of each shader that is attached to a program.
    pub fn attached_sources(self, program: u32) -> Vec<(u32, Text)> {
        let source = |&shader: &u32| {
            let [stage, length] = [gl::SHADER_TYPE, gl::SHADER_SOURCE_LENGTH]
                .map(|name| self.ask(Id::glGetShaderiv, &[shader, name]) as u32);
            (stage, self.text_of(Id::glGetShaderSource, shader, length as usize)[..].into())
        };
        self.attached_shaders(program).iter().map(source).collect()
    }

    /// The log of a shader that did not compile.
    pub fn compile_failure(self, shader: u32) -> Option<Text> {
        let has_failed = call!(self, glIsShader(shader)) != 0
            && self.ask(Id::glGetShaderiv, &[shader, gl::COMPILE_STATUS]) == 0;
        has_failed.then(|| self.log(Id::glGetShaderInfoLog, shader))
    }

    /// The log of a program that did not link.
    pub fn link_failure(self, program: u32) -> Option<Text> {
        (self.program_value(program, gl::LINK_STATUS) == 0)
            .then(|| self.log(Id::glGetProgramInfoLog, program))
    }

    /// Why a program did not link: the logs of the shaders that did not compile, or else its own.
    pub fn failure_log(self, program: u32) -> Text {
        let mut log = Vec::new();
        for shader in self.attached_shaders(program) {
            if let Some(failure) = self.compile_failure(shader) {
                log.extend([format!("in shader {shader}, ").as_bytes(), failure.bytes(), b"\n"].concat());
            }
        }
        if log.is_empty() { self.log(Id::glGetProgramInfoLog, program) } else { log[..].into() }
    }

    fn log(self, id: Id, object: u32) -> Text {
        self.text_of(id, object, 16 << 10).trim_ascii().into()
    }

    /// For a command whose parameters are an object, bufSize, length and the text.
    fn text_of(self, id: Id, object: u32, room: usize) -> Vec<u8> {
        let (mut text, mut length) = (vec![0u8; room], 0u32);
        // SAFETY: `text` has the size that is passed.
        unsafe {
            self.call(id, &[object.word(), room.word(), (&raw mut length).word(), text.as_mut_ptr().word()])
        };
        text.truncate(length as usize);
        text
    }

    /// Calls glBindAttribLocation or glBindFragDataLocation.
    pub fn bind_location(self, id: Id, program: u32, location: u32, name: &Text) {
        self.locate(id, &[program, location], name);
    }

    /// Asks the next link to capture these outputs, interleaved.
    pub fn capture_outputs(self, program: u32, names: &[String]) {
        let names: Vec<CString> = names.iter().filter_map(|name| CString::new(name.as_str()).ok()).collect();
        let pointers: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        // SAFETY: the array holds as many terminated names as are counted.
        unsafe {
            call_with!(
                self,
                glTransformFeedbackVaryings(
                    program,
                    pointers.len(),
                    pointers.as_ptr(),
                    gl::INTERLEAVED_ATTRIBS
                )
            )
        };
    }
}
