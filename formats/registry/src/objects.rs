//! Which parameters name objects. The registry does not say, so it follows from their names.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::classes;
use crate::parse::{Command, Param};

/// The `Option<Object>` of a parameter or a result.
pub(crate) fn object(command: &Command, param: &Param) -> TokenStream {
    if classes::is_hooked(&command.name) {
        return quote!(None);
    }
    if let Some(at) = kind_parameter(command, param) {
        return quote!(Some(Object::ChosenBy(#at)));
    }
    kind(command, param).map_or(quote!(None), |kind| {
        let kind = format_ident!("{kind}");
        quote!(Some(Object::#kind))
    })
}

/// The position of the enum that says what kind of object this parameter names.
fn kind_parameter(command: &Command, param: &Param) -> Option<u8> {
    match param.name.as_str() {
        "srcName" => command.find(&["srcTarget"]),
        "dstName" => command.find(&["dstTarget"]),
        "name" | "object" if command.mentions(&["Label"]) => command.find(&["identifier", "type"]),
        _ => None,
    }
}

fn kind(command: &Command, param: &Param) -> Option<&'static str> {
    if param.base == "GLsync" || param.name == "ptr" && command.mentions(&["PtrLabel"]) {
        return Some("Sync");
    }
    if param.name == "location" && command.mentions(&["Uniform"]) {
        return Some("UniformLocation");
    }
    if param.scalar() != "U32" {
        return None;
    }
    // Assembly programs, like display lists, may have any name, so replay keeps the recorded ones.
    let is_assembly =
        command.mentions(&["ProgramARB", "ProgramsARB", "ProgramNV", "ProgramsNV", "NamedProgram"])
            && !command.mentions(&["Link", "Validate"]);
    Some(match param.name.as_str() {
        "buffer" | "buffers" | "readBuffer" | "writeBuffer" if command.name != "glSelectBuffer" => "Buffer",
        "texture" | "textures" | "origtexture" => "Texture",
        _ if command.mentions(&["EstimateMotion", "ExtrapolateTex"]) => "Texture",
        "framebuffer" | "framebuffers" | "readFramebuffer" | "drawFramebuffer" => "Framebuffer",
        "renderbuffer" | "renderbuffers" => "Renderbuffer",
        "sampler" | "samplers" => "Sampler",
        "pipeline" | "pipelines" => "Pipeline",
        "array" | "arrays" | "vaobj" => "VertexArray",
        "xfb" => "TransformFeedback",
        "id" | "ids" if command.mentions(&["TransformFeedback"]) => "TransformFeedback",
        "id" | "ids" if command.mentions(&["Quer", "ConditionalRender"]) => "Query",
        "program" | "shader" | "shaders" if !is_assembly => "Program",
        "result" if command.mentions(&["CreateShader", "CreateProgram"]) => "Program",
        _ if param.base == "GLhandleARB" => "Program",
        "uniformBlockIndex" => "UniformBlock",
        "storageBlockIndex" => "StorageBlock",
        _ => return None,
    })
}
