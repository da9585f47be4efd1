//! What a replay is asked for, and what it reports.

use std::ops::Range;
use std::path::PathBuf;

use vertrace_formats::{Position, Text};

use super::Warning;
use crate::gl::platform::DeviceChoice;

#[derive(Clone, Default)]
pub struct Options {
    pub device: DeviceChoice,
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
    pub warnings: Vec<Warning>,
}
