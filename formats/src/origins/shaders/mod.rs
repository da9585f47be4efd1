//! What a look at a shader's source can tell. Macros are not expanded, so every answer may be "not known".
//!
//! `text` finds its samplers, and `position` works out where a simple vertex shader puts a vertex.

mod position;
mod text;

pub(super) use position::PositionCode;
pub(super) use text::{Declaration, InitialUnit, Text};
