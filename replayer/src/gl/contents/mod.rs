//! Replays a trace up to a call, and reads what its buffers, images and matrices then hold.
//!
//! `helpers` are the contexts in which that is done, and in which a slice gives the contents back. `images`
//! reads pixels, with the `shaders` where glReadPixels cannot.

mod helpers;
mod images;
mod shaders;

pub use helpers::Helpers;
pub use images::{Pixels, Transfer, attachment_point, layer_call};
pub use shaders::CopyShader;
use vertrace_driver::{call, call_with};
use vertrace_formats::api::{Object, gl};
use vertrace_formats::file::{Bytes, Trace};
use vertrace_formats::origins::{Contents, ImageOwner, WindowSystem};
use vertrace_formats::record::{ContextId, Note, Record};
use vertrace_formats::state::State;
use vertrace_formats::{CallNumber, Name, Position, Text};

use super::Options;
use super::player::Player;
use crate::{Error, Result};

#[derive(Clone, PartialEq)]
pub enum Saved {
    Bytes(Vec<u8>),
    Image(Pixels),
}

/// The renderer, and each of the contents as they are before this call; None where the driver cannot tell.
pub fn read_contents(
    trace: &Trace,
    call: CallNumber,
    system: &WindowSystem,
    wanted: &[(Contents, ContextId)],
    mut progress: impl FnMut(Position),
) -> Result<(Text, Vec<Option<Saved>>)> {
    let mut saved = None;
    let report = Player::run(trace, &Options::default(), |player, record, state| {
        progress(state.position);
        if state.position.call < call || matches!(record, Record::Note(_) | Record::Thread(_)) {
            return player.play(record, state).map(|()| true);
        }
        saved = Some(read_all(player, state, system, wanted)?);
        Ok(false)
    })?;
    let saved = saved.ok_or_else(|| Error::Driver(format!("the replay ends before call {call}")))?;
    Ok((report.renderer.unwrap_or_default(), saved))
}

fn read_all(
    player: &mut Player,
    state: &mut State,
    system: &WindowSystem,
    wanted: &[(Contents, ContextId)],
) -> Result<Vec<Option<Saved>>> {
    // The matrices are those of the program's own context, which is still current.
    let mut saved = vec![None; wanted.len()];
    if let Some((gl, _)) = player.driver()? {
        call!(gl, glFinish());
        for (saved, (contents, _)) in saved.iter_mut().zip(wanted) {
            let Contents::Matrix { mode, .. } = *contents else { continue };
            let getter = if mode == gl::MODELVIEW { gl::MODELVIEW_MATRIX } else { gl::PROJECTION_MATRIX };
            let mut matrix = [0f32; 16];
            // SAFETY: a matrix is 16 floats.
            unsafe { call_with!(gl, glGetFloatv(getter, matrix.as_mut_ptr())) };
            *saved = Some(Saved::Bytes(bytemuck::bytes_of(&matrix).to_vec()));
        }
    }
    // Numbers that neither the source nor the set-up of a slice has given to a context.
    let mut helpers = Helpers::numbered_from(system, u32::MAX / 2);
    let mut made = Vec::new();
    for (saved, &(contents, context)) in saved.iter_mut().zip(wanted) {
        let Some((place, history)) = helpers.place_for(contents, context) else { continue };
        if !made.contains(&place.context) {
            made.push(place.context);
            let share = Some(context).filter(|_| place.draw.is_none());
            let created = Note::ContextCreated { context: place.context, share, request: history.request };
            player.play(&Record::Note(&created), state)?;
        }
        let surface = place.draw.map(|surface| surface.id);
        let entered = Note::MakeCurrent { context: Some(place.context), draw: surface, read: surface };
        player.play(&Record::Note(&entered), state)?;
        *saved = read_one(player, contents)?;
    }
    Ok(saved)
}

fn read_one(player: &mut Player, contents: Contents) -> Result<Option<Saved>> {
    let image = match contents {
        Contents::Buffer(name) => return read_buffer(player, name),
        Contents::Image(image) => image,
        Contents::Matrix { .. } => return Ok(None),
    };
    let local = match image.owner {
        ImageOwner::Texture { name, .. } => player.local(Object::Texture, name)?,
        ImageOwner::Renderbuffer(name) => player.local(Object::Renderbuffer, name)?,
        ImageOwner::Surface(_) => 0,
    };
    Ok(player.driver()?.and_then(|(gl, driver)| images::read(gl, driver, &image, local)).map(Saved::Image))
}

fn read_buffer(player: &mut Player, name: Name) -> Result<Option<Saved>> {
    let local = player.local(Object::Buffer, name)?;
    let Some((gl, driver)) = player.driver()? else { return Ok(None) };
    call!(gl, glBindBuffer(gl::ARRAY_BUFFER, local));
    gl.await_shader_stores(driver);
    let size = gl.ask(vertrace_driver::Id::glGetBufferParameteriv, &[gl::ARRAY_BUFFER, gl::BUFFER_SIZE]);
    let Ok(mut bytes) = Bytes::allocate(size as u64) else { return Ok(None) };
    let is_read = gl.read_bound_buffer(driver, gl::ARRAY_BUFFER, 0, &mut bytes) && size < i32::MAX.into();
    Ok(is_read.then_some(Saved::Bytes(bytes)))
}
