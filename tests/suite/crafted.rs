//! No trace can make the GL back end pass a recorded address, or too short a block, to the driver.
//!
//! Each trace here would crash the driver, or have it read far past a block, if its calls were made as given.

use std::fs::File;

use vertrace_formats::Name;
use vertrace_formats::api::Id::{self, *};
use vertrace_formats::api::{COMMANDS, Class, Kind, Scalar, gl};
use vertrace_formats::file::TraceWriter;
use vertrace_formats::record::{
    Api, Call, Config, ContextId, ContextRequest, Data, Destination, Driver, Ending, Note, Profile, Surface,
    SurfaceId,
};

use crate::support::Sandbox;

/// Nothing is mapped there.
const ADDRESS: u32 = 0x1000;
const MANY: u32 = 50_000_000;

struct Crafted {
    sandbox: Sandbox,
    writer: TraceWriter,
}

impl Crafted {
    fn new() -> Self {
        Self::claiming(ContextRequest { version: (2, 1), ..Default::default() }, Profile::Compatibility)
    }

    /// The driver gets `request`, and the state machine believes in a GL 4.5 context of this profile.
    fn claiming(request: ContextRequest, profile: Profile) -> Self {
        let sandbox = Sandbox::new();
        let mut writer = TraceWriter::create(File::create(sandbox.path("t.vtrace")).unwrap()).unwrap();
        let (context, id) = (ContextId(0), SurfaceId(1));
        writer.note(&Note::ContextCreated { context, share: None, request });
        writer.note(&Note::Surface(Surface {
            id,
            width: 8,
            height: 8,
            config: Config::USUAL,
            is_pbuffer: false,
        }));
        writer.note(&Note::MakeCurrent { context: Some(context), draw: Some(id), read: Some(id) });
        writer.note(&Note::Driver(Driver { version: (4, 5), profile, ..Default::default() }));
        Self { sandbox, writer }
    }

    /// `data` has the bytes of pointers, by their positions.
    fn with(&mut self, id: Id, words: &[u32], data: &[(u8, &[u8])]) -> &mut Self {
        let widen = |(at, &word): (usize, &u32)| {
            if id.command().fields[at].scalar.is_signed() { word as i32 as u64 } else { word.into() }
        };
        let words: Vec<u64> = words.iter().enumerate().map(widen).collect();
        let attachments: Vec<_> = data.iter().map(|&(at, bytes)| (at, Data::Inline(bytes))).collect();
        assert_eq!(words.len(), id.command().fields.len(), "{id:?}");
        self.writer.call(&Call { command: id.command(), words: &words, attachments: &attachments });
        self
    }

    fn call(&mut self, id: Id, words: &[u32]) -> &mut Self {
        self.with(id, words, &[])
    }

    fn buffer(&mut self, target: u32, name: u32, bytes: &[u8]) -> &mut Self {
        self.call(glBindBuffer, &[target, name]).with(
            glBufferData,
            &[target, bytes.len() as u32, 0, gl::STATIC_DRAW],
            &[(2, bytes)],
        )
    }

    fn positions_at_address(&mut self) -> &mut Self {
        self.call(glEnableClientState, &[gl::VERTEX_ARRAY]).call(glVertexPointer, &[4, gl::FLOAT, 0, ADDRESS])
    }

    /// One vertex at [`ADDRESS`], for the next call.
    fn one_vertex(&mut self) -> &mut Self {
        self.writer.bytes(Destination::Client { address: ADDRESS.into() }, &[0; 16]);
        self
    }

    /// The replay must end in order, and report each of these calls as skipped.
    #[track_caller]
    fn assert_skips(self, calls: &[&str]) {
        self.writer.finish(Ending::Exited(0)).unwrap();
        let said = self.sandbox.vertrace("replay t.vtrace").success().stderr;
        calls.iter().for_each(|call| assert!(said.contains(&format!("{call} is skipped")), "{call}: {said}"));
    }
}

#[test]
fn every_pointer_of_every_command_as_a_bare_address() {
    let mut trace = Crafted::new();
    let takes_pointer = |kind: Kind| kind != Kind::Value;
    for command in COMMANDS
        .iter()
        .filter(|it| it.class == Class::Replayed && it.params().iter().any(|it| takes_pointer(it.kind)))
    {
        let words = command.fields.iter().map(|field| match (field.scalar, field.name) {
            _ if takes_pointer(field.kind) => ADDRESS,
            (Scalar::Enum, "format") => gl::RGBA,
            (Scalar::Enum, "type") => gl::UNSIGNED_BYTE,
            (Scalar::Enum, "target") => gl::TEXTURE_2D,
            (_, "level" | "border" | "x" | "y") => 0,
            _ => 4,
        });
        trace.call(command.id, &words.collect::<Vec<_>>());
    }
    trace.assert_skips(&["glBitmap", "glBufferData"]);
}

#[test]
fn ranges_that_run_past_the_last_address() {
    let (mut trace, near_the_end) = (Crafted::new(), u64::MAX - 25);
    let pointer = [0, 2, gl::FLOAT.into(), 0, 0, near_the_end];
    trace.call(glEnableVertexAttribArray, &[0]);
    // The first four stay within their bytes.
    for count in [3, 3, 3, 3, MANY] {
        trace.writer.call(&Call::plain(glVertexAttribPointer, &pointer));
        trace.writer.bytes(Destination::Client { address: near_the_end }, &[0; 24]);
        trace.call(glDrawArrays, &[gl::POINTS, 0, count]);
    }
    trace.buffer(gl::ARRAY_BUFFER, 1, &[0; 16]).call(glVertexAttribPointer, &[0, 2, gl::FLOAT, 0, 0, 0]);
    trace.writer.call(&Call::plain(glDrawElements, &[0, MANY.into(), gl::UNSIGNED_INT.into(), u64::MAX]));
    trace.assert_skips(&["glDrawArrays", "glDrawElements"]);
}

#[test]
fn blocks_that_are_too_short() {
    let mut trace = Crafted::new();
    trace.call(glBindBuffer, &[gl::ARRAY_BUFFER, 1]);
    trace.with(glBufferData, &[gl::ARRAY_BUFFER, MANY, 0, gl::STATIC_DRAW], &[(2, &[0; 8])]);
    trace.with(glDeleteTextures, &[MANY, 0], &[(1, &[0; 8])]);
    trace.with(glGenTextures, &[MANY, 0], &[(1, &[0; 8])]);
    trace.with(glShaderSource, &[1, MANY, 0, 0], &[(2, &[0; 8])]);
    trace.with(
        glMultiModeDrawArraysIBM,
        &[0, 0, 0, 2, -(1 << 30) as u32],
        &[(0, &[0; 4]), (1, &[0; 8]), (2, &[1; 8])],
    );
    trace.call(glPixelStorei, &[gl::UNPACK_ROW_LENGTH, MANY]);
    trace.with(glDrawPixels, &[2, 2, gl::RGBA, gl::UNSIGNED_BYTE, 0], &[(4, &[0; 16])]);
    trace
        .call(glPixelStorei, &[gl::UNPACK_COMPRESSED_BLOCK_WIDTH, 4])
        .call(glPixelStorei, &[gl::UNPACK_COMPRESSED_BLOCK_SIZE, 8]);
    let compressed = [gl::TEXTURE_2D, 0, gl::COMPRESSED_RGB_S3TC_DXT1_EXT, 8, 8, 0, 32, 0];
    trace.with(glCompressedTexImage2D, &compressed, &[(7, &[0; 32])]);
    trace.assert_skips(&[
        "glBufferData",
        "glDeleteTextures",
        "glGenTextures",
        "glShaderSource",
        "glMultiModeDrawArraysIBM",
        "glDrawPixels",
        "glCompressedTexImage2D",
    ]);
}

#[test]
fn a_pixel_buffer_offset_in_a_display_list() {
    let mut trace = Crafted::new();
    trace.buffer(gl::PIXEL_UNPACK_BUFFER, 1, &[0; 8192]).call(glNewList, &[1, gl::COMPILE]);
    trace.call(
        glCompressedTexImage2D,
        &[gl::TEXTURE_2D, 0, gl::COMPRESSED_RGB_S3TC_DXT1_EXT, 4, 4, 0, 8, ADDRESS],
    );
    trace.call(glPixelMapfv, &[gl::PIXEL_MAP_R_TO_R, 4, ADDRESS]);
    trace.assert_skips(&["glCompressedTexImage2D", "glPixelMapfv"]);
}

#[test]
fn draws_that_read_past_their_client_memory() {
    let mut trace = Crafted::new();
    trace.positions_at_address().one_vertex().call(glDrawArrays, &[gl::POINTS, 0, MANY]);
    trace.call(glDrawElements, &[gl::POINTS, 3, gl::UNSIGNED_INT, ADDRESS]);
    trace.call(glDrawArraysIndirect, &[gl::POINTS, ADDRESS]);
    trace.writer.note(&Note::DrawCount(1));
    trace.one_vertex().call(glDrawTransformFeedback, &[gl::POINTS, 0]);
    trace.call(glBegin, &[gl::POINTS]).call(glArrayElement, &[MANY]).call(glEnd, &[]);
    trace.assert_skips(&[
        "glDrawElements",
        "glDrawArraysIndirect",
        "glDrawTransformFeedback",
        "glArrayElement",
    ]);
}

#[test]
fn indices_hidden_in_a_mapped_buffer() {
    let mut trace = Crafted::new();
    trace.positions_at_address().buffer(gl::ELEMENT_ARRAY_BUFFER, 1, &MANY.to_le_bytes());
    trace.call(glMapBuffer, &[gl::ELEMENT_ARRAY_BUFFER, gl::READ_ONLY, ADDRESS]);
    trace.one_vertex().call(glDrawElements, &[gl::POINTS, 1, gl::UNSIGNED_INT, 0]);
    trace.assert_skips(&["glDrawElements"]);
}

#[test]
fn a_client_array_with_another_bindings_divisor() {
    let mut trace = Crafted::new();
    trace
        .call(glVertexAttribPointer, &[1, 4, gl::FLOAT, 0, 0, ADDRESS])
        .call(glVertexBindingDivisor, &[1, 1]);
    trace.call(glVertexAttribBinding, &[0, 1]).call(glEnableVertexAttribArray, &[0]);
    trace.one_vertex().call(glDrawArrays, &[gl::POINTS, 0, MANY]);
    trace.assert_skips(&["glDrawArrays"]);
}

#[test]
fn an_array_element_past_its_buffer() {
    let mut trace = Crafted::new();
    trace.buffer(gl::ARRAY_BUFFER, 1, &[0; 16]).positions_at_address();
    trace.call(glBegin, &[gl::POINTS]).call(glArrayElement, &[MANY]).call(glEnd, &[]);
    trace.assert_skips(&["glArrayElement"]);
}

/// Between glBegin and glEnd the driver gives no names, and binding "no name" would unbind the buffer.
#[test]
fn a_buffer_name_that_the_driver_never_gave() {
    let mut trace = Crafted::new();
    trace
        .call(glBegin, &[gl::POINTS])
        .with(glGenBuffers, &[1, 0], &[(1, &5u32.to_le_bytes())])
        .call(glEnd, &[]);
    trace.call(glDrawArrays, &[gl::POINTS, 0, 1]).call(glBindBuffer, &[gl::ARRAY_BUFFER, 5]);
    trace
        .call(glVertexAttribPointer, &[0, 4, gl::FLOAT, 0, 0, ADDRESS])
        .call(glEnableVertexAttribArray, &[0]);
    trace.call(glDrawArrays, &[gl::POINTS, 0, 1]);
    trace.assert_skips(&[]);
}

/// The state machine is told that there is no glBegin, so it takes a binding that the driver refuses.
#[test]
fn a_binding_that_only_the_state_machine_took() {
    let mut trace =
        Crafted::claiming(ContextRequest { version: (2, 1), ..Default::default() }, Profile::Core);
    for generator in [glGenBuffers, glGenVertexArrays] {
        trace.with(generator, &[1, 0], &[(1, &1u32.to_le_bytes())]);
    }
    trace.call(glBindVertexArray, &[1]).call(glBegin, &[gl::POINTS]);
    trace
        .call(glBindBuffer, &[gl::ARRAY_BUFFER, 1])
        .call(glBindBuffer, &[gl::ELEMENT_ARRAY_BUFFER, 1])
        .call(glEnd, &[]);
    trace.call(glDrawArrays, &[gl::POINTS, 0, 1]);
    trace
        .call(glVertexAttribPointer, &[0, 4, gl::FLOAT, 0, 0, ADDRESS])
        .call(glEnableVertexAttribArray, &[0]);
    trace
        .call(glDrawArrays, &[gl::POINTS, 0, 1])
        .call(glDrawElements, &[gl::POINTS, 1, gl::UNSIGNED_INT, ADDRESS]);
    trace.assert_skips(&["glVertexAttribPointer", "glDrawElements"]);
}

#[test]
fn a_pixel_buffer_that_only_the_state_machine_took() {
    let mut trace =
        Crafted::claiming(ContextRequest { version: (2, 1), ..Default::default() }, Profile::Core);
    trace.with(glGenBuffers, &[1, 0], &[(1, &1u32.to_le_bytes())]);
    trace.call(glBegin, &[gl::POINTS]).call(glBindBuffer, &[gl::PIXEL_UNPACK_BUFFER, 1]).call(glEnd, &[]);
    trace.call(glTexImage2D, &[gl::TEXTURE_2D, 0, gl::RGBA, 2, 2, 0, gl::RGBA, gl::UNSIGNED_BYTE, ADDRESS]);
    trace.assert_skips(&["glTexImage2D"]);
}

#[test]
fn a_write_outside_a_mapping() {
    for (api, version) in [(Api::Gl, (2, 1)), (Api::Gles, (1, 1))] {
        let mut trace =
            Crafted::claiming(ContextRequest { api, version, ..Default::default() }, Profile::Compatibility);
        trace.buffer(gl::ARRAY_BUFFER, 1, &[0; 1 << 20]);
        trace.call(glMapBufferRangeEXT, &[gl::ARRAY_BUFFER, (1 << 20) - 4, 4, gl::MAP_WRITE_BIT, ADDRESS]);
        trace.writer.bytes(Destination::Mapping { buffer: Name(1), offset: 0 }, &[1; 1 << 20]);
        trace.assert_skips(&["a write to a mapping"]);
    }
}

/// The array is off at the first draw, so there the difference does no harm yet.
#[test]
fn an_offset_that_became_an_address_in_an_array_that_is_enabled_later() {
    let mut trace =
        Crafted::claiming(ContextRequest { version: (2, 1), ..Default::default() }, Profile::Core);
    for generator in [glGenBuffers, glGenVertexArrays] {
        trace.with(generator, &[1, 0], &[(1, &1u32.to_le_bytes())]);
    }
    trace
        .call(glBindVertexArray, &[1])
        .call(glBegin, &[gl::POINTS])
        .call(glBindBuffer, &[gl::ARRAY_BUFFER, 1]);
    trace.call(glEnd, &[]).call(glVertexAttribPointer, &[0, 4, gl::FLOAT, 0, 0, ADDRESS]);
    trace.call(glBindBuffer, &[gl::ARRAY_BUFFER, 0]).call(glDrawArrays, &[gl::POINTS, 0, 1]);
    trace.call(glEnableVertexAttribArray, &[0]).call(glDrawArrays, &[gl::POINTS, 0, 1]);
    trace.assert_skips(&["glDrawArrays"]);
}

#[test]
fn a_write_to_a_mapping_that_has_ended() {
    const SIZE: u32 = 40 << 20;
    let enders: [fn(&mut Crafted) -> &mut Crafted; 3] = [
        |trace| trace.call(glUnmapBuffer, &[gl::ARRAY_BUFFER]),
        |trace| trace.call(glBufferData, &[gl::ARRAY_BUFFER, 4, 0, gl::STATIC_DRAW]),
        |trace| trace.with(glDeleteBuffers, &[1, 0], &[(1, &1u32.to_le_bytes())]),
    ];
    for end_mapping in enders {
        let mut trace = Crafted::new();
        trace.call(glBindBuffer, &[gl::ARRAY_BUFFER, 1]);
        trace.call(glBufferData, &[gl::ARRAY_BUFFER, SIZE, 0, gl::STATIC_DRAW]);
        trace.call(glMapBufferRange, &[gl::ARRAY_BUFFER, 0, SIZE, gl::MAP_WRITE_BIT, ADDRESS]);
        let last_word = Destination::Mapping { buffer: Name(1), offset: (SIZE - 4).into() };
        trace.writer.bytes(last_word, &[1; 4]);
        end_mapping(&mut trace).writer.bytes(last_word, &[2; 4]);
        trace.assert_skips(&["a write to a mapping"]);
    }
}

/// The driver is inside a glBegin, and refuses the upload that would make the index small.
#[test]
fn indices_that_only_the_state_machine_has() {
    let mut trace =
        Crafted::claiming(ContextRequest { version: (2, 1), ..Default::default() }, Profile::Core);
    trace.with(glGenBuffers, &[1, 0], &[(1, &1u32.to_le_bytes())]);
    trace.buffer(gl::ELEMENT_ARRAY_BUFFER, 1, &MANY.to_le_bytes());
    trace.call(glBegin, &[gl::POINTS]);
    trace.with(glBufferSubData, &[gl::ELEMENT_ARRAY_BUFFER, 0, 4, 0], &[(3, &[0; 4])]).call(glEnd, &[]);
    trace.writer.note(&Note::Driver(Driver { version: (4, 5), ..Default::default() }));
    trace.positions_at_address().one_vertex().call(glDrawElements, &[gl::POINTS, 1, gl::UNSIGNED_INT, 0]);
    trace.assert_skips(&["glDrawElements"]);
}

/// The context that made the display list is gone before any that shares it is used.
#[test]
fn shared_objects_outlive_their_context_and_ids_are_used_again() {
    let mut trace = Crafted::new();
    let (first, second, id) = (ContextId(0), ContextId(1), SurfaceId(1));
    let request = ContextRequest { version: (2, 1), ..Default::default() };
    trace
        .call(glNewList, &[1, gl::COMPILE])
        .call(glClearColor, &[0, 1f32.to_bits(), 0, 0])
        .call(glEndList, &[]);
    for note in [
        Note::ContextCreated { context: second, share: Some(first), request },
        Note::MakeCurrent { context: None, draw: None, read: None },
        Note::ContextDestroyed(first),
        Note::SurfaceDestroyed(id),
        Note::ContextCreated { context: first, share: Some(second), request },
        Note::Surface(Surface { id, width: 2, height: 1, config: Config::USUAL, is_pbuffer: false }),
        Note::MakeCurrent { context: Some(first), draw: Some(id), read: Some(id) },
    ] {
        trace.writer.note(&note);
    }
    trace.call(glCallList, &[1]).call(glClear, &[gl::COLOR_BUFFER_BIT]).writer.note(&Note::Swap(id));
    trace.writer.finish(Ending::Exited(0)).unwrap();
    trace.sandbox.vertrace("replay t.vtrace --snapshots frames").success();
    assert_eq!(trace.sandbox.picture("frames/frame-000000.png"), (2, 1, [0, 255, 0].repeat(2)));
}
