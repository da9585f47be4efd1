//! Which commands reach the contents of buffers. Capture brings mappings up to date for just these.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::parse::Command;
use crate::{classes, pointers};

/// Parts of the names of commands that run the shaders in use, beside those that start with glDraw.
const RUN_SHADERS: &[&str] = &[
    "MultiDraw",
    "MultiModeDraw",
    "glDispatch",
    "glRect",
    "glEvalMesh",
    "glRasterPos",
    "glBitmap",
    "glCopyPixels",
];

/// After these, a program may know that earlier commands are complete.
const WAIT: &[&str] = &[
    "glFinish",
    "Fence",
    "WaitSync",
    "glGetSync",
    "GetBufferSubData",
    "GetNamedBufferSubData",
    "MapBuffer",
    "MapNamedBuffer",
];

const OTHERS: &[&str] = &[
    "BufferData",
    "BufferSubData",
    "BufferStorage",
    "BufferPointer",
    "glDeleteBuffers",
    "glUnmap",
    "glFlushMapped",
    "glMemoryBarrier",
    "glArrayElement",
    "TransformFeedback",
    "glBeginQuery",
    "glEndQuery",
    "glDeleteQueries",
    "ConditionalRender",
];

/// The `BufferUse` of a command.
pub(crate) fn buffer_use(command: &Command) -> TokenStream {
    let name = command.name.as_str();
    let draws = name.starts_with("glDraw") && !name.starts_with("glDrawBuffer");
    let unpacks =
        (0..command.params.len()).any(|at| pointers::kind(command, at).to_string().contains("Unpack"));
    let variant = if name.starts_with("glCallList") {
        "RunsAnyShaders"
    } else if draws || name == "glBegin" || command.mentions(RUN_SHADERS) {
        "RunsShaders"
    } else if name == "glFlush"
        || classes::is_hooked(name)
        || command.mentions(WAIT)
        || pointers::may_write_buffer(command)
    {
        "Waits"
    } else if unpacks || command.mentions(OTHERS) || classes::class(command) == "Unsupported" {
        "Other"
    } else {
        "None"
    };
    let variant = format_ident!("{variant}");
    quote!(BufferUse::#variant)
}
