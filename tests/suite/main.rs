//! End-to-end tests: small real programs from `tests/programs` are captured, and the binary is asked about them.

mod checks;
mod diff;
mod exports;
mod import;
mod inspector;
mod package;
mod support;
mod trim;
