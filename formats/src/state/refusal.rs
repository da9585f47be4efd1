//! Why GL refuses a call.

use std::fmt;

use crate::api::{enum_name, gl};

pub type Outcome<T = ()> = Result<T, Refusal>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Refusal {
    /// What glGetError returns.
    pub error: u32,
    /// The rule that was broken, worded as what must hold.
    pub rule: &'static str,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", enum_name(self.error), self.rule)
    }
}

pub(super) const NEGATIVE_N: Refusal = invalid_value("n must not be negative");
pub(super) const UNDERFLOW: Refusal =
    Refusal { error: gl::STACK_UNDERFLOW, rule: "each pop needs a push before it" };
pub(super) const INSIDE_BEGIN: Refusal =
    invalid_operation("only vertex calls may stand between glBegin and glEnd");

pub(super) const fn invalid_enum(rule: &'static str) -> Refusal {
    Refusal { error: gl::INVALID_ENUM, rule }
}

pub(super) const fn invalid_value(rule: &'static str) -> Refusal {
    Refusal { error: gl::INVALID_VALUE, rule }
}

pub(super) const fn invalid_operation(rule: &'static str) -> Refusal {
    Refusal { error: gl::INVALID_OPERATION, rule }
}

/// For a limit of vertrace's own.
pub(super) const fn too_large(rule: &'static str) -> Refusal {
    Refusal { error: gl::OUT_OF_MEMORY, rule }
}

#[inline]
pub(super) fn require(holds: bool, otherwise: Refusal) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise) }
}
