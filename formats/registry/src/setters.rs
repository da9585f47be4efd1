//! The several hundred commands that set a current attribute value, told apart by their names.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::parse::Command;

/// Name prefix, `Target` variant, and whether integers are normalized (GL 4.6 compatibility, 10.2).
const FAMILIES: &[(&str, &str, bool)] = &[
    ("glVertexAttribs", "Several", false),
    ("glVertexAttrib", "Generic", false),
    ("glVertex", "Position", false),
    ("glNormal", "Normal", true),
    ("glColor", "Color", true),
    ("glSecondaryColor", "SecondaryColor", true),
    ("glFogCoord", "FogCoord", false),
    ("glTexCoord", "TexCoord", false),
    ("glMultiTexCoord", "MultiTexCoord", false),
    ("glIndex", "ColorIndex", false),
    ("glEdgeFlag", "EdgeFlag", false),
];

struct Setter {
    target: &'static str,
    form: &'static str,
    components: u8,
}

fn parse(command: &Command) -> Option<Setter> {
    let name = command.name.trim_end_matches(|letter: char| letter.is_ascii_uppercase());
    let (rest, target, normalizes) = FAMILIES
        .iter()
        .find_map(|&(prefix, target, normalizes)| Some((name.strip_prefix(prefix)?, target, normalizes)))?;
    let mut rest = rest;
    let mut take = |prefix: &str| rest.strip_prefix(prefix).map(|after| rest = after).is_some();
    let form = [("I", "Integer"), ("L", "Double"), ("P", "Packed")].into_iter().find(|(mark, _)| take(mark));
    let components = (1..=4u8).find(|digit| take(&digit.to_string())).unwrap_or(1);
    // NV_vertex_program has no N in its names, and normalizes unsigned bytes only.
    let normalizes = take("N") || normalizes || command.name.ends_with("NV") && rest.starts_with("ub");
    let plain = if normalizes { "Normalized" } else { "Float" };
    let types = ["", "b", "s", "i", "f", "d", "ub", "us", "ui", "h", "x"];
    types.contains(&rest.strip_suffix('v').unwrap_or(rest)).then_some(Setter {
        target,
        form: form.map_or(plain, |(_, form)| form),
        components,
    })
}

pub(crate) fn is_setter(command: &Command) -> bool {
    parse(command).is_some()
}

/// The `Option<Setter>` of a command.
pub(crate) fn setter(command: &Command) -> TokenStream {
    parse(command).map_or(quote!(None), |Setter { target, form, components }| {
        let (target, form) = (format_ident!("{target}"), format_ident!("{form}"));
        quote!(Some(Setter { target: Target::#target, form: Form::#form, components: #components }))
    })
}

/// How many elements the pointer of such a command points at.
pub(crate) fn pointer_length(command: &Command) -> Option<u8> {
    parse(command).map(|setter| if setter.form == "Packed" { 1 } else { setter.components })
}
