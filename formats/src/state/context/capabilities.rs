//! Which of GL's optional rules a context follows.
//!
//! A driver may report just the version that was asked for, so an extension counts as much as a version.
//! And where a driver is known to take what the specification would refuse, the driver decides.

use serde::{Deserialize, Serialize};

use crate::record::{Api, Driver, Limits, Profile};
use crate::vertex::{Component, SignedRule};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Capabilities {
    pub(crate) api: Api,
    pub(crate) is_core: bool,
    pub(crate) has_fixed_function: bool,
    /// A bit for each `Component` that glVertexAttribPointer takes.
    pub(crate) components: u32,
    pub(crate) bgra: bool,
    /// Whether EXT_vertex_array lets glEnable switch arrays.
    pub(crate) enables_arrays: bool,
    pub(crate) limits: Limits,
    /// The longest stride that a pointer call takes.
    pub(crate) pointer_stride: u32,
    /// For the arguments of glNormal3b and its kin. The driver's own code converts them, by its version.
    pub(crate) signed_rule: SignedRule,
}

impl Default for Capabilities {
    /// Until the driver is known, nothing is refused for want of a capability.
    fn default() -> Self {
        Self { components: !0, bgra: true, ..Self::of(&Driver::default()) }
    }
}

impl Capabilities {
    pub(super) fn of(driver: &Driver) -> Self {
        let components = Component::all().filter(|&component| takes(driver, component));
        let has_bgra = driver.has((3, 2), None, "GL_ARB_vertex_array_bgra")
            || driver.has_extension("GL_EXT_vertex_array_bgra");
        let ignores_stride_limit = driver.is_mesa() && driver.api == Api::Gles;
        Self {
            api: driver.api,
            is_core: driver.api == Api::Gl && driver.profile == Profile::Core,
            has_fixed_function: driver.has_fixed_function(),
            components: components.map(Component::bit).sum(),
            bgra: has_bgra || driver.is_mesa(),
            enables_arrays: driver.has_extension("GL_EXT_vertex_array"),
            limits: driver.limits,
            pointer_stride: if ignores_stride_limit { u32::MAX } else { driver.limits.stride },
            signed_rule: driver.signed_rule_of_version(),
        }
    }
}

fn takes(driver: &Driver, component: Component) -> bool {
    let has_half_floats = || {
        driver.has((3, 0), Some((3, 0)), "GL_ARB_half_float_vertex")
            || driver.has_extension("GL_NV_half_float")
    };
    let has_oes_half_floats = || driver.has_extension("GL_OES_vertex_half_float");
    match component {
        Component::I32 | Component::U32 => driver.at_least((0, 0), (3, 0)),
        Component::F64 => driver.api == Api::Gl,
        // Mesa takes the two enums for one.
        Component::F16 | Component::F16Oes if driver.is_mesa() => has_half_floats() || has_oes_half_floats(),
        Component::F16 => has_half_floats(),
        Component::F16Oes => has_oes_half_floats(),
        Component::Fixed => {
            driver.has((4, 1), Some((0, 0)), "GL_ARB_ES2_compatibility")
                || driver.has_extension("GL_OES_fixed_point")
        }
        Component::I2101010 | Component::U2101010 => {
            driver.has((3, 3), Some((3, 0)), "GL_ARB_vertex_type_2_10_10_10_rev")
        }
        Component::F111110 => driver.has((4, 4), None, "GL_ARB_vertex_type_10f_11f_11f_rev"),
        Component::I8 | Component::U8 | Component::I16 | Component::U16 | Component::F32 => true,
    }
}

/// Only hardware that converts as GL 4.2 asks has these.
const SIGNS_OF_CLAMPING: [&str; 3] =
    ["GL_ARB_ES3_compatibility", "GL_ARB_shader_image_load_store", "GL_ARB_gpu_shader5"];

impl Driver {
    /// How it normalizes the signed integers of an array. The hardware does that, in one way for every
    /// version that a context may report, and Mesa's desktop drivers all use the newer way.
    pub fn signed_rule(&self) -> SignedRule {
        let has_sign = || SIGNS_OF_CLAMPING.iter().any(|extension| self.has_extension(extension));
        match self.signed_rule_of_version() {
            SignedRule::Legacy if self.api == Api::Gl && (self.is_mesa() || has_sign()) => {
                SignedRule::Clamped
            }
            rule => rule,
        }
    }

    fn signed_rule_of_version(&self) -> SignedRule {
        if self.at_least((4, 2), (3, 0)) { SignedRule::Clamped } else { SignedRule::Legacy }
    }

    fn is_mesa(&self) -> bool {
        self.version_text.bytes().windows(5).any(|word| word == b" Mesa")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_are_normalized_as_the_hardware_does_whatever_the_version() {
        let rule = |version, version_text: &str, extensions: &str| {
            let (version_text, extensions) = (version_text.into(), extensions.into());
            Driver { version, version_text, extensions, ..Driver::default() }.signed_rule()
        };
        assert_eq!(rule((4, 2), "4.2", ""), SignedRule::Clamped);
        assert_eq!(rule((3, 3), "3.3.0", "GL_ARB_sync GL_ARB_ES3_compatibility"), SignedRule::Clamped);
        assert_eq!(rule((2, 1), "2.1 Mesa 22.3.6", ""), SignedRule::Clamped);
        assert_eq!(rule((2, 1), "2.1.2", "GL_ARB_sync"), SignedRule::Legacy);
    }
}
