//! Numbers that must not be mixed up.

use std::fmt;

use serde::{Deserialize, Serialize};

macro_rules! number {
    ($(#[$doc:meta])* $name:ident($inner:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub $inner);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

number!(CallNumber(u64));
number!(DrawNumber(u64));
number!(FrameNumber(u64));
number!(
    /// The name of a GL object, as the traced program knew it.
    Name(u32)
);

impl Name {
    pub const NONE: Self = Self(0);
}

/// A place in a trace: how many calls, draws and frames lie before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    pub call: CallNumber,
    pub draw: DrawNumber,
    pub frame: FrameNumber,
}
