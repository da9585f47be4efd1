//! Draws and their layouts in words, for the UI and the commands alike.

mod draw;
mod interleaving;
mod layout;
mod numbers;

pub use draw::{buffer_name, mode_name, size};
pub use draw::{label, mode_enum, source, store_name, summary};
pub use interleaving::{Interleaving, Owner, interleavings};
pub use layout::{LayoutRow, layout};
pub use numbers::{counted, grouped, joined};
