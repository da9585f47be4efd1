//! The bytes that a call reads besides its arguments: client arrays, mappings, and what the GPU wrote.

pub(crate) mod buffer_reader;
pub(crate) mod feedback_count;
pub(crate) mod mappings;
pub(crate) mod pinned;
pub(crate) mod reads;
