//! End-to-end tests: small real programs from `tests/programs` are captured, and the binary is asked about them.

mod bad_input;
mod checks;
mod chunks;
mod crafted;
mod damage;
mod diff;
mod every_record;
mod exports;
mod fuzz;
mod gl_replay;
mod glthread;
mod import;
mod inspector;
mod limits;
mod loading;
mod output;
mod package;
mod pieces;
mod routes;
mod stored_traces;
mod support;
mod survival;
mod trim;
mod verify;
mod vertex_errors;
mod zoo;
