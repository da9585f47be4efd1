//! Makes a trace from another.
//!
//! - [`import`] converts one of apitrace.
//! - [`slice`] keeps a stretch of one of ours, with all that its pictures need.
//! - [`trim`] keeps some draws, with nothing but their vertices.

#![forbid(unsafe_code)]

pub mod import;
pub mod slice;
pub mod trim;
