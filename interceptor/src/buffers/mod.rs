//! The bytes that a call reads besides its arguments: client arrays, mappings, and what the GPU wrote.
//!
//! `reads` is the way in, and finds them through `sources`. For each mapping, `mappings` hands the program
//! a `shadow`, whose `changes` are sought in the `written_pages`. `read_back` asks the driver.

mod changes;
mod copies;
mod feedback_count;
mod mappings;
mod pinned;
mod range_set;
pub(crate) mod read_back;
pub(crate) mod reads;
mod shadow;
mod sources;
mod written_pages;
