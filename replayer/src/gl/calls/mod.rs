//! Turns a recorded call into calls to this driver, with its names, and with copies of the memory it reads.

pub(crate) mod arguments;
pub(crate) mod array_element;
pub(crate) mod client_memory;
pub(crate) mod dispatch;
pub(crate) mod draws;
pub(crate) mod mappings;
