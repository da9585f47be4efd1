//! Why a value cannot be fetched.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    OutOfRange,
    Unwritten,
    NoBuffer,
    Unreadable,
    GpuWritten,
    Lost,
    TooLarge,
    /// A double for an input that is none, or the other way round.
    WrongWidth,
    /// The row is a restart, or its index cannot be fetched.
    NoVertex,
    Unknown,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::OutOfRange => "out of range",
            Self::Unwritten => "never written",
            Self::NoBuffer => "no buffer",
            Self::Unreadable => "unreadable",
            Self::GpuWritten => "GPU data",
            Self::Lost => "lost",
            Self::TooLarge => "too large",
            Self::WrongWidth => "undefined",
            Self::NoVertex => "no index",
            Self::Unknown => "unknown",
        })
    }
}
