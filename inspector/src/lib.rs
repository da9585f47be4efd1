//! Explains draws.
//!
//! - [`describe`] and [`calls`] put draws, layouts and calls into words, for the UI and the commands alike.

#![forbid(unsafe_code)]

pub mod calls;
pub mod describe;
pub mod ui {
    pub fn restore_terminal() {}
}
