//! Which of GL's optional rules a context follows.

use serde::{Deserialize, Serialize};

use crate::record::{Api, Driver, Profile};
use crate::vertex::{Component, SignedRule};

/// What follows from a context's version and extensions.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Capabilities {
    /// A bit for each `Component` that glVertexAttribPointer takes.
    pub(crate) components: u16,
    pub(crate) bgra: bool,
    pub(crate) is_core: bool,
}

impl Capabilities {
    pub(crate) fn of(driver: &Driver) -> Self {
        let takes = |component| match component {
            Component::I32 | Component::U32 => driver.at_least((0, 0), (3, 0)),
            Component::F64 => driver.api == Api::Gl,
            Component::F16 => driver.has((3, 0), Some((3, 0)), "GL_ARB_half_float_vertex"),
            Component::F16Oes => driver.has_extension("GL_OES_vertex_half_float"),
            Component::Fixed => driver.has((4, 1), Some((0, 0)), "GL_ARB_ES2_compatibility"),
            Component::I2101010 | Component::U2101010 => {
                driver.has((3, 3), Some((3, 0)), "GL_ARB_vertex_type_2_10_10_10_rev")
            }
            Component::F111110 => driver.has((4, 4), None, "GL_ARB_vertex_type_10f_11f_11f_rev"),
            _ => true,
        };
        Self {
            components: Component::all().filter(|&it| takes(it)).map(Component::bit).sum(),
            bgra: driver.has((3, 2), None, "GL_ARB_vertex_array_bgra")
                || driver.has_extension("GL_EXT_vertex_array_bgra"),
            is_core: driver.api == Api::Gl && driver.profile == Profile::Core,
        }
    }
}

impl Driver {
    pub fn signed_rule(&self) -> SignedRule {
        if self.at_least((4, 2), (3, 0)) { SignedRule::Clamped } else { SignedRule::Legacy }
    }
}
