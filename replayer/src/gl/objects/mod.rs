//! What this driver has for the trace's objects: contexts, surfaces, names and programs.

pub(crate) mod array_check;
pub(crate) mod contexts;
pub(crate) mod missing_features;
pub(crate) mod names;
pub(crate) mod program_binaries;
pub(crate) mod programs;
