//! What the environment asks of the recording.

use std::path::PathBuf;

/// Read once, when the library is loaded: the program may change its environment and its folder.
pub(crate) struct Settings {
    /// None to name the trace after the program.
    pub(crate) file: Option<PathBuf>,
    pub(crate) folder: PathBuf,
    pub(crate) run: u64,
    pub(crate) frames: Option<u64>,
    pub(crate) quit: bool,
}
