//! In an imported trace, things end implicitly, handles are used again, and locations are counted on.

use vertrace_formats::api::gl;
use vertrace_formats::file::{Cursor, Trace};
use vertrace_formats::record::{Note, Record};
use vertrace_formats::window::egl;

use crate::import::{number, stream, string};
use crate::support::Sandbox;

const DISPLAY: usize = 1;
const SURFACE: usize = 16;
const CONTEXT: usize = 32;

type Value = Vec<u8>;

fn integer(value: usize) -> Value {
    [vec![4], number(value)].concat()
}

fn float(value: f32) -> Value {
    [&[5][..], &value.to_le_bytes()].concat()
}

fn text(value: &str) -> Value {
    [vec![7], string(value)].concat()
}

fn list(values: &[Value]) -> Value {
    [vec![0x0b], number(values.len()), values.concat()].concat()
}

#[derive(Default)]
struct Calls(Vec<(&'static str, Vec<Value>, Option<Value>)>);

impl Calls {
    fn call(&mut self, name: &'static str, arguments: &[Value], result: Option<usize>) -> &mut Self {
        self.0.push((name, arguments.to_vec(), result.map(integer)));
        self
    }

    fn plain(&mut self, name: &'static str, arguments: &[usize], result: Option<usize>) -> &mut Self {
        self.call(name, &arguments.iter().copied().map(integer).collect::<Vec<_>>(), result)
    }

    fn pbuffer(&mut self, display: usize, handle: usize) -> &mut Self {
        let size = list(&[egl::WIDTH, 8, egl::HEIGHT, 8, egl::NONE].map(|it| integer(it as usize)));
        self.call("eglCreatePbufferSurface", &[integer(display), integer(1), size], Some(handle))
    }

    fn enter_new_context(&mut self) -> &mut Self {
        self.plain("eglBindAPI", &[egl::OPENGL_API as usize], Some(1));
        self.plain("eglCreateContext", &[DISPLAY, 1, 0, 0], Some(CONTEXT));
        self.plain("eglMakeCurrent", &[DISPLAY, SURFACE, SURFACE, CONTEXT], Some(1))
    }

    fn use_new_program(&mut self, fragment: &str) -> &mut Self {
        self.plain("glCreateProgram", &[], Some(1));
        self.plain("glCreateShader", &[gl::FRAGMENT_SHADER as usize], Some(2));
        self.call("glShaderSource", &[integer(2), integer(1), list(&[text(fragment)]), vec![0]], None);
        self.plain("glCompileShader", &[2], None).plain("glAttachShader", &[1, 2], None);
        self.plain("glLinkProgram", &[1], None).plain("glUseProgram", &[1], None)
    }

    fn look_up(&mut self, name: &str, location: usize) -> &mut Self {
        self.call("glGetUniformLocation", &[integer(1), text(name)], Some(location))
    }

    fn set(&mut self, location: usize, [red, green, blue]: [f32; 3]) -> &mut Self {
        self.call(
            "glUniform4f",
            &[integer(location), float(red), float(green), float(blue), float(1.0)],
            None,
        )
    }

    fn fill_and_swap(&mut self) -> &mut Self {
        self.call("glRectf", &[-1.0, -1.0, 1.0, 1.0].map(float), None);
        self.plain("eglSwapBuffers", &[DISPLAY, SURFACE], Some(1))
    }

    fn import(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        std::fs::write(sandbox.path("t.trace"), stream(4, &self.0)).unwrap();
        sandbox.vertrace("import t.trace -o t.vtrace").success();
        sandbox.vertrace("replay t.vtrace --snapshots frames").success();
        sandbox
    }
}

fn colour(sandbox: &Sandbox, frame: usize) -> Vec<u8> {
    crate::routes::frame(sandbox, frame).2[..3].to_vec()
}

#[test]
fn elements_of_an_array_are_counted_on_from_a_location() {
    let mut calls = Calls::default();
    calls.pbuffer(DISPLAY, SURFACE).enter_new_context();
    calls.use_new_program(
        "uniform vec4 a, c[4]; void main() { gl_FragColor = a + c[0] * c[1] * c[2] + c[3]; }",
    );
    // The captured driver gave `a` the location after the last element.
    calls.look_up("a", 44).look_up("c", 40).set(43, [1.0, 0.0, 0.0]).set(44, [0.0, 0.0, 1.0]).fill_and_swap();
    calls.use_new_program("uniform vec4 c[3]; void main() { gl_FragColor = c[0] * c[1] + c[2]; }");
    calls.look_up("c[1]", 44).set(45, [0.0, 1.0, 0.0]).fill_and_swap();
    // A later program of the same name owes nothing to those.
    calls.use_new_program(
        "#version 430 compatibility\nlayout(location = 44) uniform vec4 c; void main() { gl_FragColor = c; }",
    );
    calls.set(44, [1.0, 1.0, 0.0]).fill_and_swap();
    let sandbox = calls.import();
    assert_eq!([0, 1, 2].map(|frame| colour(&sandbox, frame)), [[255, 0, 255], [0, 255, 0], [255, 255, 0]]);
}

#[test]
fn contexts_and_surfaces_end_with_their_display_and_with_their_handle() {
    let mut calls = Calls::default();
    calls.pbuffer(DISPLAY + 1, SURFACE + 1).pbuffer(DISPLAY, SURFACE).enter_new_context().fill_and_swap();
    // They live on while they are current.
    calls.plain("eglTerminate", &[DISPLAY], Some(1)).plain("eglMakeCurrent", &[DISPLAY, 0, 0, 0], Some(1));
    calls.pbuffer(DISPLAY, SURFACE);
    calls.plain("eglCreateWindowSurface", &[DISPLAY, 1, 99, 0], Some(SURFACE)).enter_new_context();
    calls.plain("glViewport", &[0, 0, 20, 10], None).fill_and_swap();
    let sandbox = calls.import();

    let trace = Trace::open(&sandbox.path("t.vtrace")).unwrap();
    let (mut cursor, mut ends) = (Cursor::new(&trace), Vec::new());
    let mut look = |record: &Record| match record {
        Record::Note(Note::ContextDestroyed(id)) => ends.push(format!("context {}", id.0)),
        Record::Note(Note::SurfaceDestroyed(id)) => ends.push(format!("surface {}", id.0)),
        _ => {}
    };
    while cursor.advance(|record, _| look(record)).unwrap().is_some() {}
    assert_eq!(ends, ["context 2", "surface 1", "surface 3"]);
    let (width, height, pixels) = crate::routes::frame(&sandbox, 1);
    assert_eq!((width, height, pixels), (20, 10, vec![255; 600]));
}
