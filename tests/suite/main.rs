//! End-to-end tests: small real programs from `tests/programs` are captured, and the binary is asked about them.

mod bad_input;
mod checks;
mod crafted;
mod diff;
mod exports;
mod gl_replay;
mod import;
mod inspector;
mod loading;
mod package;
mod routes;
mod support;
mod survival;
mod trim;
