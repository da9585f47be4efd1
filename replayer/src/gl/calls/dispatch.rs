//! The calls that need more than their arguments rebuilt, other than draws.

use vertrace_driver::{Gl, Word, call};
use vertrace_formats::Name;
use vertrace_formats::api::{Id, Kind, Object, gl};
use vertrace_formats::record::fingerprint;

use super::arguments::{Invocation, Skipped};

/// Any call but a draw.
#[inline]
pub(crate) fn make(invocation: &mut Invocation) -> Result<(), Skipped> {
    let (call, gl) = (invocation.call, invocation.gl);
    let last = call.command.params().last().map(|param| param.kind);
    let only_reads = match last {
        Some(Kind::Pack) => {
            call.command.canonical != Id::glReadPixels
                && invocation.view.context.bound(gl::PIXEL_PACK_BUFFER).is_none()
        }
        _ => false,
    };
    if only_reads {
        return Ok(());
    }
    invocation.rebuild()?;
    match call.command.canonical {
        _ if last == Some(Kind::Offset) && !invocation.hide_address()? => return Ok(()),
        Id::glClientWaitSync
            if matches!(call.result() as u32, gl::ALREADY_SIGNALED | gl::CONDITION_SATISFIED) =>
        {
            wait(gl, invocation.words[0]);
            return Ok(());
        }
        Id::glClientWaitSync => invocation.words[2] = 0,
        Id::glDeleteSync => invocation.names(Object::Sync).forget(Object::Sync, call.words[0]),
        Id::glCreateShaderProgramv if call.int(1) > 0 => {
            invocation.group.programs.lone_shader =
                Some((Name(call.result() as u32), call.uint(0), invocation.bytes(2)?.to_vec()));
        }
        // The driver would keep the pointer of AMD_pinned_memory, so that buffer becomes an ordinary one.
        Id::glBindBuffer if call.uint(0) == gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD => {
            invocation.context.pinned = invocation.words[1] as u32;
            return Ok(());
        }
        Id::glBufferData | Id::glBufferStorage if call.uint(0) == gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD => {
            invocation.words[0] = gl::ARRAY_BUFFER.into();
            invocation.group.lent.insert(invocation.context.pinned);
            // SAFETY: the arguments are rebuilt.
            gl.with_array_buffer(invocation.context.pinned, || unsafe { invocation.make() });
            return Ok(());
        }
        Id::glShaderBinary if call.uint(2) != gl::SHADER_BINARY_FORMAT_SPIR_V => {
            return Err("its binary is not SPIR-V, but one driver's machine code");
        }
        Id::glProgramBinary => {
            if let Ok(recorded) = invocation.bytes(2) {
                invocation.group.programs.binaries.load(
                    gl,
                    invocation.words[0] as u32,
                    fingerprint(&recorded),
                );
            }
            return Ok(());
        }
        Id::glUniformSubroutinesuiv => {
            let stages = [
                gl::VERTEX_SHADER,
                gl::FRAGMENT_SHADER,
                gl::GEOMETRY_SHADER,
                gl::TESS_CONTROL_SHADER,
                gl::TESS_EVALUATION_SHADER,
                gl::COMPUTE_SHADER,
            ];
            let program = stages
                .iter()
                .position(|&stage| stage == call.uint(0))
                .map(|stage| invocation.view.stage_program(stage));
            if let Some(choice) =
                program.and_then(|program| invocation.group.programs.subroutine_choice(program, &call))
            {
                invocation.words[1] = choice.len() as u64;
                invocation.words[2] =
                    invocation.scratch.place(2, bytemuck::cast_slice(&choice), 0).as_ptr().word();
            }
        }
        _ => {}
    }
    // SAFETY: the arguments are rebuilt, and a pointer call's address is gone.
    unsafe { invocation.make() };
    Ok(())
}

/// The program saw this fence signalled, and may have relied on it. A fence that never is gets ten seconds.
fn wait(gl: Gl, sync: u64) {
    call!(gl, glClientWaitSync(sync, gl::SYNC_FLUSH_COMMANDS_BIT, 10_000_000_000u64));
}

/// The queries and window-system calls whose answers the program may have relied on.
pub(crate) fn follow_query(invocation: &mut Invocation) {
    let (call, gl) = (invocation.call, invocation.gl);
    match call.command.canonical {
        Id::glGetUniformLocation
        | Id::glGetUniformBlockIndex
        | Id::glGetProgramResourceIndex
        | Id::glGetProgramResourceLocation => {
            let local = invocation.local(Object::Program, call.words[0]) as u32;
            invocation.group.programs.see_lookup(gl, &call, local);
        }
        Id::glGetSynciv
            if call.uint(1) == gl::SYNC_STATUS && call.element(4, 0) == Some(gl::SIGNALED.into()) =>
        {
            wait(gl, invocation.local(Object::Sync, call.words[0]));
        }
        _ if call.command.is_window_system() && call.command.name.contains("Wait") => {
            call!(gl, glFinish());
        }
        _ => {}
    }
}
