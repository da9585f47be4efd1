//! Copies a texture by drawing it, which is the only way that GLES has for depth, compressed and luminance
//! formats. Only for a context of the reader's own.

use vertrace_driver::{Gl, call};
use vertrace_formats::api::{Id, gl};

use super::framebuffer::Framebuffer;
use super::texels::{Aspect, Layer, Pixels, Texels};

const VERTEX_SHADER: &str = "#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0); }";
/// For each face of a cube map, the direction of the point `c` between -1 and 1 (GLES 3.0, table 3.21).
const DIRECTIONS: [&str; 6] = [
    "1.0, -c.y, -c.x",
    "-1.0, -c.y, c.x",
    "c.x, 1.0, c.y",
    "c.x, -1.0, -c.y",
    "c.x, -c.y, 1.0",
    "-c.x, -c.y, -1.0",
];
const DEPTH_STEPS: f32 = 16_777_215.0;

/// Reads the texture that is bound to `target`. None if the driver cannot.
pub(super) fn read(gl: Gl, target: u32, image: Layer, aspect: Aspect, is_float: bool) -> Option<Pixels> {
    let base_level = gl.ask(Id::glGetTexParameteriv, &[target, gl::TEXTURE_BASE_LEVEL]) as u32;
    let level = image.level.checked_sub(base_level)?;
    let source = fragment_shader(target, image, level, aspect)?;
    let format = if is_float && aspect == Aspect::Color { gl::RGBA32F } else { gl::RGBA8 };
    let copy = Framebuffer::with_storage(gl, Aspect::Color, format, image.size);

    // The texture's own settings might leave it incomplete, or compare its depth.
    let sampler = gl.generate(Id::glGenSamplers);
    let filter = if level == 0 { gl::NEAREST } else { gl::NEAREST_MIPMAP_NEAREST };
    call!(gl, glSamplerParameteri(sampler, gl::TEXTURE_MIN_FILTER, filter));
    call!(gl, glSamplerParameteri(sampler, gl::TEXTURE_MAG_FILTER, gl::NEAREST));
    call!(gl, glBindSampler(0, sampler));
    let was_drawn = draw(gl, &source, image.size);
    gl.delete(Id::glDeleteSamplers, sampler);

    let mut pixels = copy.read(image.size, format).ok().filter(|_| was_drawn)?;
    if let (Aspect::Depth, Texels::Bytes(packed)) = (aspect, &pixels.texels) {
        let depths = packed.iter().map(|&bytes| u32::from_le_bytes(bytes) as f32 / DEPTH_STEPS);
        pixels.texels = Texels::Floats(depths.map(|depth| [depth, depth, depth, 1.0]).collect());
        pixels.aspect = Aspect::Depth;
    }
    Some(pixels)
}

fn fragment_shader(target: u32, image: Layer, level: u32, aspect: Aspect) -> Option<String> {
    let fetch_from_layer = format!("texelFetch(t, ivec3(gl_FragCoord.xy, {}), {level})", image.layer);
    let (sampler, fetch) = match target {
        gl::TEXTURE_2D => ("sampler2D", format!("texelFetch(t, ivec2(gl_FragCoord.xy), {level})")),
        gl::TEXTURE_2D_ARRAY => ("sampler2DArray", fetch_from_layer),
        gl::TEXTURE_3D => ("sampler3D", fetch_from_layer),
        gl::TEXTURE_CUBE_MAP => (
            "samplerCube",
            format!("textureLod(t, vec3({}), {level}.0)", DIRECTIONS.get(image.layer as usize)?),
        ),
        _ => return None,
    };
    // Depth is spread over three bytes, since not every driver renders floats.
    let color = match aspect {
        Aspect::Depth => {
            format!("vec4((uvec4({fetch}.r * {DEPTH_STEPS:.1}) >> uvec4(0, 8, 16, 24)) & 255u) / 255.0")
        }
        _ => fetch,
    };
    Some(format!(
        "#version 300 es
        precision highp float; precision highp int; uniform highp {sampler} t; out vec4 color;
        void main() {{ vec2 c = gl_FragCoord.xy / {}.0 * 2.0 - 1.0; color = {color}; }}",
        image.size.0
    ))
}

fn draw(gl: Gl, fragment_shader: &str, (width, height): (u32, u32)) -> bool {
    let program = call!(gl, glCreateProgram()) as u32;
    let _ = gl.attach_source(program, gl::VERTEX_SHADER, &[VERTEX_SHADER.as_bytes()]);
    let _ = gl.attach_source(program, gl::FRAGMENT_SHADER, &[fragment_shader.as_bytes()]);
    call!(gl, glLinkProgram(program));
    let is_linked = gl.link_failure(program).is_none();
    if is_linked {
        call!(gl, glUseProgram(program));
        call!(gl, glViewport(0, 0, width, height));
        gl.set_enabled(gl::DITHER, false);
        call!(gl, glDrawArrays(gl::TRIANGLES, 0, 3));
        call!(gl, glUseProgram(0));
    }
    call!(gl, glDeleteProgram(program));
    is_linked
}
