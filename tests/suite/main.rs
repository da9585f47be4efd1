//! End-to-end tests: small real programs from `tests/programs` are captured, and the binary is asked about them.

mod support;
