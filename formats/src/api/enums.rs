//! The names of enums.

use std::borrow::Cow;

use super::{ENUM_NAMES, GROUPS, Param};

/// Values with their names, sorted.
pub(crate) type EnumNames = &'static [(u32, &'static str)];

/// The name of an enum, or its number if it has none.
pub fn enum_name(value: u32) -> Cow<'static, str> {
    let name = match value {
        0 => Some("GL_NONE"),
        // Dozens of enums share each small value.
        1..0x100 => None,
        _ => any_name(value),
    };
    name.map_or_else(|| format!("{value:#x}").into(), Cow::from)
}

pub(crate) fn any_name(value: u32) -> Option<&'static str> {
    name_among(ENUM_NAMES, value)
}

pub(crate) fn name_among(names: EnumNames, value: u32) -> Option<&'static str> {
    names.binary_search_by_key(&value, |&(value, _)| value).ok().map(|at| names[at].1)
}

impl Param {
    /// The enums or the bits that the registry says it takes.
    pub(crate) fn enum_names(&self) -> EnumNames {
        self.group.map_or(&[], |group| GROUPS[group as usize])
    }
}
