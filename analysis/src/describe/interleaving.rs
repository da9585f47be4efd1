//! How arrays share the bytes of a vertex.

use vertrace_formats::state::{Array, Store};
use vertrace_replayer::Draw;

/// Arrays that lie within one stride of each other in one store.
pub struct Interleaving<'d> {
    pub store: &'d Store,
    /// The largest of theirs.
    pub stride: u32,
    /// Where the first of them starts.
    pub start: u64,
    /// Each with its number among the draw's columns, sorted by offset.
    pub members: Vec<(usize, &'d Array)>,
}

pub fn interleavings<'d>(draw: &'d Draw) -> Vec<Interleaving<'d>> {
    let mut arrays: Vec<(usize, &Array)> = draw
        .columns()
        .enumerate()
        .filter_map(|(at, (_, _, column))| Some((at, column.supply.array()?)))
        .collect();
    arrays.sort_by_key(|(_, array)| array.element_range(0).start);
    let mut groups: Vec<Interleaving> = Vec::new();
    for (at, array) in arrays.into_iter().filter(|(_, array)| !matches!(array.store, Store::Nothing)) {
        let start = array.element_range(0).start;
        let joins = |group: &&mut Interleaving| {
            let first = group.members[0].1.binding;
            (first.feed, first.divisor) == (array.binding.feed, array.binding.divisor)
                && start - group.start < group.stride.max(array.binding.stride).into()
        };
        match groups.iter_mut().find(joins) {
            Some(group) => {
                group.stride = group.stride.max(array.binding.stride);
                group.members.push((at, array));
            }
            None => groups.push(Interleaving {
                store: &array.store,
                stride: array.binding.stride,
                start,
                members: vec![(at, array)],
            }),
        }
    }
    groups
}

/// Who owns a run of a stride's bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Gap,
    Column(usize),
    Overlap,
}

impl Interleaving<'_> {
    /// The runs of one stride's bytes, each with its length. An element longer than the stride wraps around.
    pub fn runs(&self) -> Vec<(Owner, usize)> {
        let mut owners = vec![Owner::Gap; self.stride.min(2048) as usize];
        for (column, array) in &self.members {
            // An array with a smaller stride than its neighbours comes several times.
            let repeats = (owners.len() as u64).checked_div(array.binding.stride.into()).unwrap_or(0).max(1);
            for at in (0..repeats)
                .flat_map(|element| array.element_range(element))
                .filter_map(|byte| (byte - self.start).checked_rem(self.stride.into()))
            {
                if let Some(owner) = owners.get_mut(at as usize) {
                    *owner = if *owner == Owner::Gap { Owner::Column(*column) } else { Owner::Overlap };
                }
            }
        }
        owners.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect()
    }

    /// The runs as text of about `width` cells, such as "[position····][uv··]___".
    pub fn map(&self, draw: &Draw, width: usize) -> Vec<(Owner, String)> {
        let names: Vec<String> = draw.columns().map(|(input, at, _)| input.column_name(at)).collect();
        let scale = (width as f32 / self.stride.clamp(1, 2048) as f32).min(3.0);
        let draw_run = |(owner, bytes): (Owner, usize)| {
            let cells = ((bytes as f32 * scale) as usize).max(1);
            let text = match owner {
                Owner::Gap => "_".repeat(cells),
                Owner::Overlap => "!".repeat(cells),
                Owner::Column(at) => format!("[{}]", fitted(&names[at], &names, cells.max(3) - 2)),
            };
            (owner, text)
        };
        self.runs().into_iter().map(draw_run).collect()
    }
}

/// A name in exactly `room` cells. One that must be cut short loses a prefix such as "a_" or "gl_" first, and
/// keeps its end if one of the `others` starts alike.
fn fitted(name: &str, others: &[String], room: usize) -> String {
    let length = name.chars().count();
    let unprefixed = |name: &'_ str| -> String {
        let rest = name.split_once('_').filter(|(prefix, _)| prefix.len() <= 2 && length > room);
        rest.map_or(name, |(_, rest)| rest).chars().chain(std::iter::repeat('·')).take(room).collect()
    };
    let start = unprefixed(name);
    let is_ambiguous =
        length > room && others.iter().any(|other| other != name && unprefixed(other) == start);
    if is_ambiguous { name.chars().skip(length - room).collect() } else { start }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_are_cut_short_stay_apart() {
        let names = ["a_position", "uv", "instance_row0", "instance_row1"].map(String::from);
        assert_eq!(names.each_ref().map(|name| fitted(name, &names, 4)), ["posi", "uv··", "row0", "row1"]);
    }
}
