//! Vertex formats, the values that they decode to, and the shader inputs that receive them.

mod format;
mod index;
mod pointer_call;
mod reference;
mod shader_type;
mod slot;
mod value;

pub use format::{Component, Format, Path};
pub use index::IndexType;
pub use reference::SignedRule;
pub use shader_type::ShaderType;
pub use slot::{Slot, SlotMap};
pub use value::{Base, Number, Value};
