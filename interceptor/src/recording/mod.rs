//! The recording of this process: its start and end, its threads, and the records of one call.

mod arguments;
pub(crate) mod encoders;
pub(crate) mod handles;
pub(crate) mod process;
pub(crate) mod recorder;
pub(crate) mod thread;
