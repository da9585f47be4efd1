//! Makes a trace from another.
//!
//! - [`import`] converts one of apitrace.
//! - [`trim`] keeps some draws of one of ours, or its first frames.

#![forbid(unsafe_code)]

pub mod import;
pub mod trim;
