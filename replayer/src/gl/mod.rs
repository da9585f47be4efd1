//! The GL back end: replays a trace on a driver.
//!
//! The `player` takes records in order. For `notes`, `contexts` mirrors contexts and surfaces on a `platform`.
//! For calls, `arguments` rebuilds the arguments, with `names` and `programs` for what differs on this driver,
//! and `arrays`, `client` and `mappings` for the memory that they read; `special` has the odd ones.
//! On another core the `planner` prepares the commonest calls, which `routine` makes.
//! `probe` asks the driver for vertices.
//!
//! The trace is not trusted. The driver gets no recorded address, and no block shorter than it will use:
//! a call that cannot be made that way is skipped and reported.

// The whole module is a border with the driver.
#![allow(unsafe_code)]

mod arguments;
mod arrays;
mod audit;
mod binaries;
mod client;
mod contexts;
mod crash;
mod elements;
mod features;
mod linker;
mod mappings;
mod names;
mod notes;
mod picture;
mod planner;
mod platform;
mod player;
mod probe;
mod programs;
mod remarks;
mod routine;
mod snapshot;
mod special;

use std::ops::Range;
use std::path::PathBuf;

pub use crash::report_crashes;
pub use linker::Linker;
pub use picture::{Picture, picture};
pub use platform::{Device, devices};
pub use probe::{Departure, Difference, Outputs, Verdict, outputs, verify};
pub use remarks::Remark;
use vertrace_formats::file::Trace;
use vertrace_formats::{Position, Text};

use crate::Result;
use player::Player;

#[derive(Clone, Default)]
pub struct Options {
    /// A number from [`devices`]. By default, a GPU if there is one.
    pub device: Option<usize>,
    pub window: bool,
    /// A folder, and the frames to save in it.
    pub snapshots: Option<(PathBuf, Range<u64>)>,
    /// Stop when this many frames are done.
    pub frames: Option<u64>,
}

pub struct Report {
    /// None if the trace made no context current.
    pub renderer: Option<Text>,
    pub end: Position,
    pub snapshots: u64,
    /// Whether snapshots were wanted, and none has a pixel that is not black.
    pub has_nothing_to_show: bool,
    pub remarks: Vec<Remark>,
}

pub fn replay(trace: &Trace, options: &Options, progress: impl FnMut(Position)) -> Result<Report> {
    Player::replay(trace, options, progress)
}
