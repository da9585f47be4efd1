//! End-to-end tests: small real programs from `tests/programs` are captured, and the binary is asked about them.

mod diff;
mod import;
mod package;
mod support;
mod trim;
