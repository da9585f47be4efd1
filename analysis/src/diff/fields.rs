//! Compares two draws field by field. Vertices are reported only where no field explains them.

use serde_json::{Value, json};
use vertrace_formats::api::enum_name;
use vertrace_formats::state::{Array, Span};
use vertrace_formats::vertex::Path;
use vertrace_replayer::{Column, Draw, Input, Supply};

use super::vertices::{self, Vertices};
use crate::describe;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Field {
    /// None for a field of the draw as a whole.
    pub attribute: Option<String>,
    /// As in the output of `draws` and `layout`, and so are the values.
    pub name: &'static str,
    pub old: Value,
    pub new: Value,
}

/// Names and values. A field that only one of two draws has is not compared.
type Fields = Vec<(&'static str, Value)>;

/// Fields that leave the values as they are.
const HARMLESS: [&str; 4] = ["mode", "vertices", "instances", "location"];

/// All that is compared, except where in their buffers the vertices lie.
#[derive(Hash)]
pub(super) struct Layout {
    draw: Fields,
    columns: Vec<(String, Fields)>,
}

impl Layout {
    pub(super) fn of(draw: &Draw) -> Self {
        let mut whole = vec![
            ("mode", json!(describe::mode_enum(draw.state.mode))),
            ("vertices", json!(draw.span.count)),
            ("instances", json!(draw.span.instances)),
            ("index_type", json!(draw.indices().map(|indices| enum_name(indices.kind.to_gl())))),
            ("refused", json!(draw.state.refusal.map(|refusal| refusal.to_string()))),
        ];
        whole.extend(draw.indices().map(|_| ("restart_index", json!(draw.restart_index()))));
        let groups = describe::interleavings(draw);
        let mut columns = Vec::new();
        for (at, (input, index, column)) in draw.columns().enumerate() {
            let mut fields = column_fields(input, column);
            if let Some(place) = place_in_vertex(&groups, at) {
                fields.push((PLACE, json!(place)));
            }
            columns.push((input.column_name(index), fields));
        }
        Self { draw: whole, columns }
    }
}

fn column_fields(input: &Input, column: &Column) -> Fields {
    let mut fields = vec![("source", json!(describe::source(&column.supply)))];
    if let Some(location) = column.slot.location() {
        fields.push(("location", json!(location)));
    }
    if input.is_declared {
        fields.push(("shader_type", json!(input.shader_type.to_string())));
    }
    if let Supply::Array(array) = &column.supply {
        fields.extend(array_fields(array));
    }
    fields
}

/// None for a column that is interleaved with no other.
fn place_in_vertex(groups: &[describe::Interleaving], column: usize) -> Option<u64> {
    for group in groups.iter().filter(|group| group.members.len() > 1) {
        if let Some((_, array)) = group.members.iter().find(|(at, _)| *at == column) {
            return Some(start(array) - group.start);
        }
    }
    None
}

/// Where an attribute lies among those that it is interleaved with.
const PLACE: &str = "offset";

fn start(array: &Array) -> u64 {
    array.element_range(0).start
}

fn array_fields(array: &Array) -> Fields {
    let format = array.attribute.format;
    let mut fields = vec![
        ("size", json!(format.size)),
        ("bgra", json!(format.bgra)),
        ("type", json!(enum_name(format.component.to_gl()))),
        ("integer", json!(format.path == Path::Integer)),
        ("double", json!(format.path == Path::Double)),
        ("stride", json!(array.binding.stride)),
        ("divisor", json!(array.binding.divisor)),
    ];
    let can_normalize = format.path == Path::Float && format.component.is_integer();
    fields.extend(can_normalize.then(|| ("normalized", json!(format.normalized))));
    fields
}

fn changed(attribute: Option<&String>, old: &Fields, new: &Fields) -> Vec<Field> {
    let compare = |(name, old): &(&'static str, Value)| {
        let (_, new) = new.iter().find(|(other, new)| other == name && new != old)?;
        Some(Field { attribute: attribute.cloned(), name, old: old.clone(), new: new.clone() })
    };
    old.iter().filter_map(compare).collect()
}

/// The fields that say which part of the buffers a draw takes.
fn placement(span: Span, is_indexed: bool) -> Fields {
    vec![
        (if is_indexed { "index_offset" } else { "first" }, json!(span.first)),
        ("base_vertex", json!(span.base_vertex)),
        ("base_instance", json!(span.base_instance)),
    ]
}

fn explains(fields: &[Field]) -> bool {
    fields.iter().any(|field| !HARMLESS.contains(&field.name))
}

pub(super) fn compare(draws: &[Draw; 2], tolerance: f64) -> (Vec<Field>, Vec<Vertices>) {
    let [old, new] = draws.each_ref().map(Layout::of);
    let mut fields = changed(None, &old.draw, &new.draw);
    let is_explained = explains(&fields);
    // Each with its name, and its position among the columns of each draw.
    let mut unexplained = Vec::new();
    for (old_at, (name, old_fields)) in old.columns.iter().enumerate() {
        let Some(new_at) = new.columns.iter().position(|(other, _)| other == name) else {
            fields.push(presence(name, false));
            continue;
        };
        let mut own = changed(Some(name), old_fields, &new.columns[new_at].1);
        if buffer_offsets(draws, [old_at, new_at]).is_some_and(|[old, new]| old == new) {
            // Its place in the vertex also shifts when the first of its neighbours moves.
            own.retain(|field| field.name != PLACE);
        }
        if !is_explained && !explains(&own) {
            unexplained.push((name.as_str(), [old_at, new_at]));
        }
        fields.extend(own);
    }
    let added = new.columns.iter().filter(|(name, _)| old.columns.iter().all(|(other, _)| other != name));
    fields.extend(added.map(|(name, _)| presence(name, true)));
    let mut values = vertices::compare([&draws[0], &draws[1]], &unexplained, tolerance);
    unexplained.retain(|(name, _)| values.iter().any(|it| it.attribute == *name));
    fields.extend(misplacements(draws, &unexplained, tolerance, &mut values));
    (fields, values)
}

fn presence(attribute: &str, is_present: bool) -> Field {
    Field {
        attribute: Some(attribute.into()),
        name: "present",
        old: json!(!is_present),
        new: json!(is_present),
    }
}

fn offset(attribute: &str, [old, new]: [u64; 2]) -> Field {
    Field { attribute: Some(attribute.into()), name: "offset", old: json!(old), new: json!(new) }
}

fn buffered<'d>(draw: &'d Draw, column: usize) -> Option<&'d Array> {
    draw.columns().nth(column)?.2.supply.array().filter(|array| array.store.buffer().is_some())
}

fn buffer_offsets(draws: &[Draw; 2], columns: [usize; 2]) -> Option<[u64; 2]> {
    Some([start(buffered(&draws[0], columns[0])?), start(buffered(&draws[1], columns[1])?)])
}

/// Streamed vertices lie somewhere else in every run, so a new offset or first vertex counts as the change
/// only if the old vertices are still at the old one. The values that it explains are taken out.
fn misplacements(
    draws: &[Draw; 2],
    columns: &[(&str, [usize; 2])],
    tolerance: f64,
    values: &mut Vec<Vertices>,
) -> Vec<Field> {
    let [old, new] = draws;
    let is_indexed = old.indices().is_some();
    let mut fields = changed(None, &placement(old.span, is_indexed), &placement(new.span, is_indexed));
    let mut moved_back = new.clone();
    moved_back.span = Span { count: new.span.count, instances: new.span.instances, ..old.span };
    for &(name, at) in columns {
        let column = moved_back.inputs.iter_mut().flat_map(|input| &mut input.columns).nth(at[1]);
        if let Some(offsets) = buffer_offsets(draws, at).filter(|[old, new]| old != new)
            && let Some(Supply::Array(array)) = column.map(|column| &mut column.supply)
        {
            (array.binding.offset, array.attribute.relative_offset) = (offsets[0], 0);
            fields.push(offset(name, offsets));
        }
    }
    if fields.is_empty() || values.is_empty() {
        return Vec::new();
    }
    let left = vertices::compare([old, &moved_back], columns, tolerance);
    let is_left = |name: &String| left.iter().any(|it| it.attribute == *name);
    fields.retain(|field| field.attribute.as_ref().map_or(left.len() < values.len(), |name| !is_left(name)));
    values.retain(|it| is_left(&it.attribute));
    fields
}
