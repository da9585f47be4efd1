//! What this driver has for the trace's objects: contexts, surfaces, names, programs and mappings.

pub(crate) mod array_check;
pub(crate) mod contexts;
pub(crate) mod features;
pub(crate) mod mappings;
pub(crate) mod names;
pub(crate) mod program_binaries;
pub(crate) mod programs;
