//! Inputs that are fed another kind of number than they declare.

use vertrace_formats::vertex::{Base, Component, Format, Path};
use vertrace_replayer::Supply;

use super::{Examination, Fed, Rule};
use crate::edit::Edit;

fn plural(base: Base) -> &'static str {
    ["floats", "signed integers", "unsigned integers", "doubles"][base as usize]
}

/// The format that gives `wanted` from the same bytes, if there is one.
fn reformatted(format: Format, wanted: Base) -> Option<Format> {
    use Component::*;
    let (component, path) = match (wanted, format.component) {
        (Base::Float, component) => (component, Path::Float),
        (Base::Double, F64) => (F64, Path::Double),
        (Base::Int, I8 | U8) => (I8, Path::Integer),
        (Base::Int, I16 | U16) => (I16, Path::Integer),
        (Base::Int, I32 | U32) => (I32, Path::Integer),
        (Base::Uint, I8 | U8) => (U8, Path::Integer),
        (Base::Uint, I16 | U16) => (U16, Path::Integer),
        (Base::Uint, I32 | U32) => (U32, Path::Integer),
        _ => return None,
    };
    Some(Format { component, path, normalized: false, bgra: false, ..format })
}

impl Examination<'_> {
    pub(super) fn kinds(&mut self) {
        for (input, column, supply) in self.draw.columns().filter(|(input, ..)| input.is_declared) {
            let wanted = input.shader_type.base;
            let Some(given) =
                supply.supply.base().filter(|&given| given != wanted && !self.blamed.has(supply.slot))
            else {
                continue;
            };
            let name = input.column_name(column);
            let message =
                format!("feeds {} to `{name}`, which is declared {}", plural(given), input.shader_type);
            let letter = ["", "I", "I", "L"][wanted as usize];
            match &supply.supply {
                Supply::Array(array) => {
                    let fed = Fed { input, column, array };
                    match reformatted(array.attribute.format, wanted) {
                        Some(format) => self.blame_with(
                            fed,
                            Rule::TypeMismatch,
                            message,
                            "change the declaration, or use",
                            vec![Edit { format, ..Edit::of(array) }],
                        ),
                        None => self.blame(
                            fed,
                            Rule::TypeMismatch,
                            message,
                            format!(
                                "change the declaration, or store {} and use glVertexAttrib{letter}Pointer",
                                plural(wanted)
                            ),
                        ),
                    };
                }
                Supply::Constant(current) => {
                    let fix = format!(
                        "set it with glVertexAttrib{letter}4{}",
                        ["f", "i", "ui", "d"][wanted as usize]
                    );
                    self.report_on(name, supply.slot, Rule::TypeMismatch, current.call, message, fix);
                }
                Supply::Immediate => {}
            }
            self.blamed.add(input.columns.iter().map(|column| column.slot));
        }
    }

    pub(super) fn needless_normalization(&mut self) {
        for fed in self.fed.clone() {
            let format = fed.array.attribute.format;
            if format.normalized && !format.component.is_integer() && fed.array.slot.location().is_some() {
                let message = format!("asks to normalize `{}`, which has no effect on {format}", fed.name());
                self.blame(
                    fed,
                    Rule::NormalizedFloat,
                    message,
                    "pass GL_FALSE; to get unit length, call normalize() in the shader",
                );
            }
        }
    }
}
