//! Starts a program under the interceptor.

pub(crate) mod library;
pub(crate) mod obstacles;
pub(crate) mod process;
