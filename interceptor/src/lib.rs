//! The preloaded library: gets between a program and its GL driver, and records.
//!
//! Each folder imports only those after it: `hooks`, `recording`, `buffers`, `output`, `system`.
//!
//! It lives in other people's programs. It installs no signal handler, keeps no file descriptor that the
//! program could see, and lets no panic out.

// The whole crate is a border with the program and the driver.
#![allow(unsafe_code)]

mod buffers;
mod hooks;
mod output;
mod recording;
mod system;
