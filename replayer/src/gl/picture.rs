//! The framebuffer as one draw left it.

use vertrace_driver::{Gl, call};
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Driver, Record};
use vertrace_formats::state::Geometry;

use super::player::Player;
use super::player::snapshot::read_pixels;
use super::{Options, platform};
use crate::{Draw, Error, Result};

pub struct Picture {
    pub width: u32,
    pub height: u32,
    /// Red, green, blue, and 1 where the draw's call changed the pixel. The top row is first.
    pub pixels: Vec<[u8; 4]>,
}

pub fn picture(draw: &Draw) -> Result<Picture> {
    let last = draw.state.call;
    let first = match &draw.state.geometry {
        Geometry::Immediate(immediate) => immediate.begin_call,
        Geometry::Arrays(..) => last,
    };
    let mut frames = Vec::new();
    Player::run(draw.trace, &Options::default(), |player, record, state| {
        let call = matches!(record, Record::Call(_)).then_some(state.position.call);
        if call == Some(first) {
            frames.push(read(player)?);
        }
        player.play(record, state)?;
        if call == Some(last) {
            frames.push(read(player)?);
        }
        Ok(call != Some(last))
    })?;
    let [(_, before), ((width, height), after)] = &frames[..] else {
        return Err(Error::LostDraw(draw.state.number));
    };
    let pixels = after
        .iter()
        .zip(before)
        .map(|(now @ &[red, green, blue], then)| [red, green, blue, u8::from(now != then)]);
    Ok(Picture { width: *width, height: *height, pixels: pixels.collect() })
}

type Frame = ((u32, u32), Vec<[u8; 3]>);

/// It changes only state that reads pixels, and the replay ends right after.
fn read(player: &mut Player) -> Result<Frame> {
    let surface = player.contexts.binding().and_then(|binding| player.contexts.surfaces.get(&binding.draw?));
    let surface_size = surface.map(|surface| platform::size_of(&surface.recorded));
    let frame = player.driver()?.and_then(|(gl, driver)| read_draw_buffer(gl, driver, surface_size));
    frame.ok_or_else(|| Error::Driver("this draw goes to no colour buffer that can be shown".into()))
}

fn read_draw_buffer(gl: Gl, driver: &Driver, surface_size: Option<(u32, u32)>) -> Option<Frame> {
    let is_modern = driver.at_least((3, 0), (3, 0));
    let framebuffer = gl.integer(gl::FRAMEBUFFER_BINDING);
    let mut viewport = [0i32; 4];
    // SAFETY: the viewport is four integers.
    unsafe { vertrace_driver::call_with!(gl, glGetIntegerv(gl::VIEWPORT, viewport.as_mut_ptr())) };
    let side = |at: usize| viewport[at].saturating_add(viewport[at + 2]).clamp(1, 8192) as u32;
    let size = if framebuffer == 0 { surface_size? } else { (side(0), side(1)) };
    call!(gl, glPixelStorei(gl::PACK_ALIGNMENT, 4));
    for setting in [gl::PACK_ROW_LENGTH, gl::PACK_SKIP_ROWS, gl::PACK_SKIP_PIXELS] {
        call!(gl, glPixelStorei(setting, 0));
    }
    call!(gl, glBindBuffer(gl::PIXEL_PACK_BUFFER, 0));
    if is_modern {
        call!(gl, glBindFramebuffer(gl::READ_FRAMEBUFFER, framebuffer));
        call!(gl, glReadBuffer(gl.integer(gl::DRAW_BUFFER0)));
    }
    if is_modern && framebuffer != 0 && gl.integer(gl::SAMPLES) > 0 {
        resolve(gl, framebuffer, size);
    }
    call!(gl, glGetError());
    let pixels = read_pixels(gl, size);
    (call!(gl, glGetError()) == 0).then_some((size, pixels))
}

/// Leaves a single-sampled copy bound for reading.
fn resolve(gl: Gl, framebuffer: u32, (width, height): (u32, u32)) {
    let (copy, storage, was_cutting) = (
        gl.generate(Id::glGenFramebuffers),
        gl.generate(Id::glGenRenderbuffers),
        gl.is_enabled(gl::SCISSOR_TEST),
    );
    call!(gl, glBindRenderbuffer(gl::RENDERBUFFER, storage));
    call!(gl, glRenderbufferStorage(gl::RENDERBUFFER, gl::RGBA8, width, height));
    call!(gl, glBindFramebuffer(gl::DRAW_FRAMEBUFFER, copy));
    call!(
        gl,
        glFramebufferRenderbuffer(gl::DRAW_FRAMEBUFFER, gl::COLOR_ATTACHMENT0, gl::RENDERBUFFER, storage)
    );
    gl.set_enabled(gl::SCISSOR_TEST, false);
    call!(gl, glBlitFramebuffer(0, 0, width, height, 0, 0, width, height, gl::COLOR_BUFFER_BIT, gl::NEAREST));
    gl.set_enabled(gl::SCISSOR_TEST, was_cutting);
    call!(gl, glBindFramebuffer(gl::DRAW_FRAMEBUFFER, framebuffer));
    call!(gl, glBindFramebuffer(gl::READ_FRAMEBUFFER, copy));
}
