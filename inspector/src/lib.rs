//! Explains draws.
//!
//! - [`describe`] and [`calls`] put draws, layouts and calls into words, for the UI and the commands alike.
//! - [`check`] names mistakes, [`diff`] compares traces, and [`export`] writes meshes.
//! - [`ui`] is the terminal inspector.

#![forbid(unsafe_code)]

pub mod calls;
pub mod check;
pub mod describe;
pub mod diff;
mod edit;
pub mod export;
mod mesh;
mod roles;
pub mod ui;
