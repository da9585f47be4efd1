//! Writes pixels into an image: by an upload where GL has one, and else by a draw for each sample.

use vertrace_formats::Name;
use vertrace_formats::api::{Id, gl};
use vertrace_formats::origins::{Aspect, Image, ImageOwner};
use vertrace_formats::record::{Api, ContextId, Driver, Link, Note, join_strings};
use vertrace_replayer::gl::{CopyShader, Pixels, attachment_point, layer_call};

use super::output::Output;
use super::supply::SPARE_NAME;

/// Makes objects in the current helper context, and remembers them.
#[derive(Default)]
pub(super) struct Painter {
    prepared: Vec<ContextId>,
    programs: Vec<(ContextId, CopyShader, u32)>,
    names: u32,
}

impl Painter {
    pub(super) fn paint(&mut self, image: &Image, pixels: &Pixels, out: &mut Output) {
        let Some(view) = out.writer.state().view() else { return };
        let (context, driver) = (view.context.id, view.context.driver.clone());
        if !self.prepared.contains(&context) {
            self.prepared.push(context);
            let array = self.generate(Id::glGenVertexArrays, out);
            out.call(Id::glBindVertexArray, &[array]);
            out.call(Id::glPixelStorei, &[gl::UNPACK_ALIGNMENT, 1]);
            out.call(Id::glDisable, &[gl::DITHER]);
        }
        match image.owner {
            ImageOwner::Texture { name, target } if can_upload(image, pixels, &driver) => {
                upload(name, target, image, pixels, out)
            }
            _ => {
                let shader = CopyShader::writing(image.aspect, pixels.transfer);
                self.use_program(context, &driver, shader, out);
                self.draw(image, pixels, out);
            }
        }
    }

    fn spare_name(&mut self) -> u32 {
        self.names += 1;
        SPARE_NAME + self.names
    }

    fn generate(&mut self, id: Id, out: &mut Output) -> u32 {
        let name = self.spare_name();
        out.call_with_name(id, name);
        name
    }

    fn use_program(&mut self, context: ContextId, driver: &Driver, shader: CopyShader, out: &mut Output) {
        if let Some(&(.., program)) = self.programs.iter().find(|it| (it.0, it.1) == (context, shader)) {
            return out.call(Id::glUseProgram, &[program]);
        }
        let program = self.spare_name();
        out.call(Id::glCreateProgram, &[program]);
        for (stage, source) in shader.sources(driver) {
            let name = self.spare_name();
            out.call(Id::glCreateShader, &[stage, name]);
            out.call_with(
                Id::glShaderSource,
                &[name.into(), 1],
                Some((2, &join_strings([source.as_bytes()]))),
            );
            out.call(Id::glCompileShader, &[name]);
            out.call(Id::glAttachShader, &[program, name]);
        }
        out.call(Id::glLinkProgram, &[program]);
        out.writer.note(&Note::Linked {
            program: Name(program),
            link: Link { succeeded: true, ..Link::default() },
        });
        out.call(Id::glUseProgram, &[program]);
        self.programs.push((context, shader, program));
    }

    fn draw(&mut self, image: &Image, pixels: &Pixels, out: &mut Output) {
        let is_surface = matches!(image.owner, ImageOwner::Surface(_));
        let framebuffer = if is_surface { 0 } else { self.generate(Id::glGenFramebuffers, out) };
        out.call(Id::glBindFramebuffer, &[gl::FRAMEBUFFER, framebuffer]);
        if !is_surface && image.aspect != Aspect::Color {
            out.call_with(Id::glDrawBuffers, &[1], Some((1, &gl::NONE.to_le_bytes())));
            out.call(Id::glReadBuffer, &[gl::NONE]);
        }
        let texture = self.generate(Id::glGenTextures, out);
        out.call(Id::glBindTexture, &[gl::TEXTURE_2D, texture]);
        for filter in [gl::TEXTURE_MIN_FILTER, gl::TEXTURE_MAG_FILTER] {
            out.call(Id::glTexParameteri, &[gl::TEXTURE_2D, filter, gl::NEAREST]);
        }
        select_aspect(image.aspect, pixels, out);
        let (transfer, [width, height]) = (pixels.transfer, pixels.size);
        for (layer, samples) in (0..).zip(&pixels.layers) {
            if let Some((id, arguments)) =
                layer_call(image, image_name(image), attachment_point(image), layer)
            {
                out.call(id, &arguments);
            }
            for (sample, bytes) in samples.iter().enumerate() {
                if samples.len() > 1 {
                    out.call(Id::glSampleMaski, &[0, 1 << sample]);
                }
                let arguments =
                    [gl::TEXTURE_2D, 0, transfer.stored, width, height, 0, transfer.format, transfer.kind];
                out.call_with(Id::glTexImage2D, &arguments.map(u64::from), Some((8, bytes)));
                match image.aspect {
                    Aspect::Stencil => draw_stencil(bytes, out),
                    _ => out.call(Id::glDrawArrays, &[gl::TRIANGLES, 0, 3]),
                }
            }
        }
        if pixels.is_multisampled() {
            out.call(Id::glDisable, &[gl::SAMPLE_MASK]);
        }
        out.call_with_name(Id::glDeleteTextures, texture);
    }
}

fn image_name(image: &Image) -> u32 {
    match image.owner {
        ImageOwner::Texture { name, .. } | ImageOwner::Renderbuffer(name) => name.0,
        ImageOwner::Surface(_) => 0,
    }
}

/// Lets fragments change this aspect, and no other.
fn select_aspect(aspect: Aspect, pixels: &Pixels, out: &mut Output) {
    out.call(Id::glViewport, &[0, 0, pixels.size[0], pixels.size[1]]);
    out.call(Id::glColorMask, &[u32::from(aspect == Aspect::Color); 4]);
    for (test, tested) in [(gl::DEPTH_TEST, Aspect::Depth), (gl::STENCIL_TEST, Aspect::Stencil)] {
        out.call(if aspect == tested { Id::glEnable } else { Id::glDisable }, &[test]);
    }
    match aspect {
        Aspect::Depth => out.call(Id::glDepthFunc, &[gl::ALWAYS]),
        Aspect::Stencil => out.call(Id::glStencilOp, &[gl::REPLACE; 3]),
        _ => {}
    }
    if pixels.is_multisampled() {
        out.call(Id::glEnable, &[gl::SAMPLE_MASK]);
    }
}

/// Zeros first, and then each bit where it is set.
fn draw_stencil(values: &[u8], out: &mut Output) {
    out.call(Id::glStencilMask, &[0xff]);
    out.call(Id::glStencilFunc, &[gl::ALWAYS, 0, 0xff]);
    out.call(Id::glDrawArrays, &[gl::TRIANGLES, 3 * CopyShader::EVERY_PIXEL, 3]);
    out.call(Id::glStencilFunc, &[gl::ALWAYS, 0xff, 0xff]);
    let used = values.iter().fold(0, |bits, value| bits | value);
    for bit in (0..8).filter(|bit| used >> bit & 1 != 0) {
        out.call(Id::glStencilMask, &[1 << bit]);
        out.call(Id::glDrawArrays, &[gl::TRIANGLES, 3 * bit, 3]);
    }
}

/// GLES converts next to nothing in an upload.
fn can_upload(image: &Image, pixels: &Pixels, driver: &Driver) -> bool {
    let fits = match (image.level.format, pixels.transfer.stored) {
        (gl::RGBA, gl::RGBA8) | (gl::RGBA16F, gl::RGBA32F) => true,
        (format, stored) => format == stored || driver.api == Api::Gl,
    };
    fits && image.aspect == Aspect::Color && image.level.samples == 0
}

fn upload(name: Name, target: u32, image: &Image, pixels: &Pixels, out: &mut Output) {
    out.call(Id::glBindTexture, &[target, name.0]);
    let ([width, height, depth], level) = (image.level.size, image.number);
    let mut write = |id: Id, place: &[u32], bytes: &[u8]| {
        let described = [pixels.transfer.format, pixels.transfer.kind];
        let arguments: Vec<u64> = place.iter().chain(&described).map(|&it| it.into()).collect();
        out.call_with(id, &arguments, Some((arguments.len() as u8, bytes)));
    };
    let layers: Vec<&[u8]> = pixels.layers.iter().flatten().map(Vec::as_slice).collect();
    match target {
        gl::TEXTURE_CUBE_MAP => {
            for (face, bytes) in (gl::TEXTURE_CUBE_MAP_POSITIVE_X..).zip(layers) {
                write(Id::glTexSubImage2D, &[face, level, 0, 0, width, height], bytes);
            }
        }
        gl::TEXTURE_1D => write(Id::glTexSubImage1D, &[target, level, 0, width], &layers.concat()),
        gl::TEXTURE_3D | gl::TEXTURE_2D_ARRAY | gl::TEXTURE_CUBE_MAP_ARRAY => {
            write(Id::glTexSubImage3D, &[target, level, 0, 0, 0, width, height, depth], &layers.concat())
        }
        _ => write(Id::glTexSubImage2D, &[target, level, 0, 0, width, height], &layers.concat()),
    }
}
