//! The environment variables through which the interceptor is told what to do.

/// Where to write the trace.
pub const FILE: &str = "VERTRACE_FILE";
/// Stop recording after this many frames.
pub const FRAMES: &str = "VERTRACE_FRAMES";
/// If 1, end the program when the recording stops at [`FRAMES`].
pub const QUIT: &str = "VERTRACE_QUIT";
/// Internal: a number that all processes of one run share, so that none replaces another's trace.
pub const RUN: &str = "VERTRACE_RUN";
/// What AddressSanitizer has to be told, in `ASAN_OPTIONS`, to start behind a preloaded library.
pub const ASAN_OPTIONS: &std::ffi::CStr = c"verify_asan_link_order=0";
