//! Chooses the attributes that a mesh file gets, and says which it does not.

use vertrace_replayer::{Draw, Supply};

use super::Error;
use crate::roles::Role;

/// The user's word on which attribute has a role.
#[derive(Clone, Debug)]
pub struct NamedRole {
    pub role: Role,
    /// A name or a location. None leaves the role empty.
    pub attribute: Option<String>,
}

/// For each of [`Role::ALL`], its column of the draw.
pub(super) struct Attributes {
    pub(super) columns: [Option<usize>; 4],
    is_by_values: [bool; 4],
}

impl Attributes {
    pub(super) fn choose(draw: &Draw, named: &[NamedRole]) -> Result<Self, Error> {
        let mut chosen = Self { columns: [None; 4], is_by_values: [false; 4] };
        for NamedRole { role, attribute } in named {
            chosen.columns[*role as usize] = attribute.as_ref().map(|it| column_of(draw, it)).transpose()?;
        }
        let open_roles = Role::ALL.into_iter().filter(|&role| named.iter().all(|it| it.role != role));
        for role in open_roles.clone() {
            chosen.columns[role as usize] = role.find(draw).filter(|column| !chosen.taken().contains(column));
        }
        let position = chosen.columns[0].ok_or(Error::NoPositions(draw.state.number))?;
        for role in open_roles {
            if chosen.columns[role as usize].is_none() {
                chosen.columns[role as usize] = role.find_by_values(draw, position, &chosen.taken());
                chosen.is_by_values[role as usize] = true;
            }
        }
        Ok(chosen)
    }

    /// The position first.
    pub(super) fn taken(&self) -> Vec<usize> {
        self.columns.into_iter().flatten().collect()
    }

    /// Such as "normals from `n` (by its values)", for each role that is filled.
    pub(super) fn describe(&self, draw: &Draw) -> Vec<String> {
        let names = column_names(draw);
        let mut parts = Vec::new();
        for (at, what) in ["positions", "normals", "colours", "texture coordinates"].iter().enumerate() {
            if let Some(column) = self.columns[at] {
                let how = if self.is_by_values[at] { " (by its values)" } else { "" };
                parts.push(format!("{what} from `{}`{how}", names[column]));
            }
        }
        parts
    }

    /// The inputs, and the enabled arrays, that have no role.
    pub(super) fn left_out(&self, draw: &Draw) -> Vec<String> {
        let mut parts = Vec::new();
        for (at, (input, index, column)) in draw.columns().enumerate() {
            if self.columns.contains(&Some(at)) || index > 0 {
                continue;
            }
            let kind = match &column.supply {
                Supply::Constant(current) if current.call.is_none() => " (never set)",
                Supply::Constant(_) => " (a constant)",
                Supply::Array(array) if array.binding.divisor != 0 => " (per instance)",
                _ => "",
            };
            parts.push(format!("`{}`{kind}", input.name));
        }
        for array in draw.unread_arrays() {
            parts.push(format!("the array {} (not read)", array.slot));
        }
        parts
    }
}

fn column_names(draw: &Draw) -> Vec<String> {
    draw.columns().map(|(input, index, _)| input.column_name(index)).collect()
}

fn column_of(draw: &Draw, attribute: &str) -> Result<usize, Error> {
    let names = column_names(draw);
    if let Some(at) = names.iter().position(|name| name == attribute) {
        return Ok(at);
    }
    if let Ok(location) = attribute.parse()
        && let Some(at) = draw.columns().position(|(.., column)| column.slot.location() == Some(location))
    {
        return Ok(at);
    }
    Err(Error::NoSuchAttribute { draw: draw.state.number, wanted: attribute.into(), names: names.join(", ") })
}
