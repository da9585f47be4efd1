//! Inputs that are fed another kind of number than they declare.

use vertrace_formats::vertex::{Base, Component, Format, Path};
use vertrace_replayer::{Input, Supply};

use super::{Examination, Fed, Finding, Rule};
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

impl<'d> Examination<'d> {
    pub(super) fn kinds(&mut self) {
        for (input, column, it) in self.draw.columns() {
            if input.is_declared && !self.is_explained(it.slot) {
                self.add(self.type_mismatch(input, column));
            }
        }
    }

    fn type_mismatch(&self, input: &Input, column: usize) -> Option<Finding> {
        let (slot, supply) = (input.columns[column].slot, &input.columns[column].supply);
        let (given, wanted) = (supply.base()?, input.shader_type.base);
        if given == wanted {
            return None;
        }
        let name = input.column_name(column);
        let message = format!("feeds {} to `{name}`, which is declared {}", plural(given), input.shader_type);
        let letter = ["", "I", "I", "L"][wanted as usize];
        let finding = match supply {
            Supply::Array(array) => {
                let finding = |fix: &str| {
                    self.about_array(Fed { input, column, array }, Rule::TypeMismatch, message, fix)
                };
                match reformatted(array.attribute.format, wanted) {
                    Some(format) => finding("change the declaration, or the call")
                        .with_edits([Edit { format, ..Edit::of(array) }]),
                    None => finding(&format!(
                        "change the declaration, or store {} and use glVertexAttrib{letter}Pointer",
                        plural(wanted)
                    )),
                }
            }
            Supply::Constant(current) => {
                let fix =
                    format!("set it with glVertexAttrib{letter}4{}", ["f", "i", "ui", "d"][wanted as usize]);
                self.about_slot(name, slot, Rule::TypeMismatch, message, fix).at(current.call)
            }
            Supply::Immediate => return None,
        };
        Some(finding.explaining(input.columns.iter().map(|column| column.slot)))
    }

    pub(super) fn needless_normalization(&self, fed: Fed<'d>) -> Option<Finding> {
        let format = fed.array.attribute.format;
        if !format.normalized || format.component.is_integer() || fed.array.slot.location().is_none() {
            return None;
        }
        let message = format!("asks to normalize `{}`, which has no effect on {format}", fed.name());
        let fix = "pass GL_FALSE; to get unit length, call normalize() in the shader";
        Some(self.about_array(fed, Rule::NormalizedFloat, message, fix))
    }
}
