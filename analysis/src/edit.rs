//! A change to one array's layout: to try on a draw, and to say as the GL calls that would make it.

use std::sync::Arc;

use vertrace_formats::api::{Param, enum_name};
use vertrace_formats::state::{Array, Feed, Geometry};
use vertrace_formats::vertex::{Format, Path, Slot};
use vertrace_replayer::Draw;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edit {
    pub slot: Slot,
    pub format: Format,
    pub stride: u32,
    /// Of the first element, in the buffer or in memory.
    pub offset: u64,
    pub divisor: u32,
}

impl Edit {
    /// The array as it is.
    pub fn of(array: &Array) -> Self {
        let (format, binding) = (array.attribute.format, array.binding);
        Self {
            slot: array.slot,
            format,
            stride: binding.stride,
            offset: array.element_range(0).start,
            divisor: binding.divisor,
        }
    }

    /// The draw as it would have been with these changes.
    pub fn apply<'t>(edits: &[Self], draw: &Draw<'t>) -> Draw<'t> {
        let mut state = draw.state.clone();
        if let Geometry::Arrays(arrays, _) = &mut state.geometry {
            for array in &mut Arc::make_mut(arrays).arrays {
                if let Some(edit) =
                    edits.iter().find(|edit| edit.slot == array.slot && **edit != Self::of(array))
                {
                    let (attribute, binding) = (&mut array.attribute, &mut array.binding);
                    (attribute.format, attribute.relative_offset, attribute.given_stride) =
                        (edit.format, 0, edit.stride);
                    (binding.offset, binding.stride, binding.divisor) =
                        (edit.offset, edit.stride, edit.divisor);
                }
            }
        }
        Draw::new(draw.trace, state)
    }

    /// The calls that make this of `old`, in the family that the program used.
    pub fn calls(&self, old: &Array) -> Vec<String> {
        let (was, format, stride) = (Self::of(old), self.format, self.stride);
        let (location, binding) =
            (self.slot.location().unwrap_or(0), old.attribute.binding.location().unwrap_or(0));
        let size = if format.bgra { "GL_BGRA".into() } else { format.size.to_string() };
        let kind = enum_name(format.component.to_gl());
        let (letter, normalized) = match format.path {
            Path::Float => ("", if format.normalized { "GL_TRUE, " } else { "GL_FALSE, " }),
            Path::Integer => ("I", ""),
            Path::Double => ("L", ""),
        };
        let is_separate = old.binding.call != old.attribute.format_call;
        let mut calls = Vec::new();
        if is_separate && self.slot.location().is_some() {
            let base = self.offset.min(old.binding.offset);
            let relative = self.offset - base;
            let is_reformatted = format != was.format || relative != u64::from(old.attribute.relative_offset);
            calls.extend(is_reformatted.then(|| {
                format!("glVertexAttrib{letter}Format({location}, {size}, {kind}, {normalized}{relative})")
            }));
            let buffer = old.store.buffer().map_or(0, |buffer| buffer.name.0);
            calls.extend(
                ((stride, base) != (was.stride, old.binding.offset))
                    .then(|| format!("glBindVertexBuffer({binding}, {buffer}, {base}, {stride})")),
            );
        } else if (Self { divisor: was.divisor, ..*self }) != was {
            let pointer: String = match self.offset.wrapping_sub(was.offset) as i64 {
                0 if old.binding.feed == Feed::Client => "pointer".into(),
                shift if old.binding.feed == Feed::Client => format!("(char *)pointer + {shift}"),
                _ => format!("(void *){}", self.offset),
            };
            calls.push(self.slot.pointer_call(format, 0, 0, |id, _| {
                let argument = |param: &Param| match param.name {
                    "index" => location.to_string(),
                    "size" => size.clone(),
                    "type" => kind.to_string(),
                    "normalized" => normalized.trim_end_matches(", ").into(),
                    "stride" => stride.to_string(),
                    _ => pointer.clone(),
                };
                let arguments: Vec<String> = id.command().params().iter().map(argument).collect();
                format!("{}({})", id.command().name, arguments.join(", "))
            }));
        }
        let (setter, index) = if is_separate {
            ("glVertexBindingDivisor", binding)
        } else {
            ("glVertexAttribDivisor", location)
        };
        calls.extend((self.divisor != was.divisor).then(|| format!("{setter}({index}, {})", self.divisor)));
        calls
    }
}

#[cfg(test)]
mod tests {
    use vertrace_formats::vertex::Component;

    use super::*;

    #[test]
    fn each_fixed_function_array_is_set_by_its_own_call() {
        let call = |slot: Slot| {
            let old = Array::initial(slot);
            Edit { stride: 8, ..Edit::of(&old) }.calls(&old).concat()
        };
        assert_eq!(call(Slot::COLOR), "glColorPointer(4, GL_FLOAT, 8, (void *)0)");
        assert_eq!(call(Slot::EDGE_FLAG), "glEdgeFlagPointer(8, (void *)0)");
        assert_eq!(call(Slot::POINT_SIZE), "glPointSizePointerOES(GL_FLOAT, 8, (void *)0)");
        assert!(Slot::NORMAL.can_have(Format::new(Component::F64, 3)));
        assert!(!Slot::NORMAL.can_have(Format::new(Component::F32, 2)));
        assert!(!Slot::COLOR.can_have(Format::new(Component::U8, 4)), "colours are always normalized");
    }
}
