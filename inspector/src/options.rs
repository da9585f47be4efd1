//! How the inspector is started.

use std::path::PathBuf;

use vertrace_formats::DrawNumber;

pub struct Options {
    pub path: PathBuf,
    pub draw: DrawNumber,
    pub has_color: bool,
    /// The binary to start for work on the driver.
    pub vertrace: PathBuf,
}
