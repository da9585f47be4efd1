//! The generated encoder of each command. Commands with the same fields share one.

#![allow(non_snake_case)]

use vertrace_formats::api::{COMMAND_COUNT, COMMANDS, Command, Id};
use vertrace_formats::record::{Put, letter};

use super::arguments::Pointer;
use super::recorder::Recorder;

/// False if the call has to wait for bytes that cannot be read yet.
type Encoder = fn(&mut Recorder, &'static Command, &[u64]) -> bool;

include!(concat!(env!("OUT_DIR"), "/encoders.rs"));
