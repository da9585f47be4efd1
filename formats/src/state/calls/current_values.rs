//! The calls that set current values, and so give vertices one by one (GL 4.6 compatibility, 10.2).

use super::Step;
use crate::api::{Form, Id, Scalar, Setter, Target, gl};
use crate::record::Call;
use crate::state::context::ListCommand;
use crate::state::draws::{AttributeValue, byte_range};
use crate::state::objects::{Feed, Source};
use crate::state::refusal::{Outcome, invalid_enum, invalid_value, require};
use crate::vertex::{Component, Format, Path, SignedRule, Slot, Value};

#[inline(always)]
fn component(scalar: Scalar) -> Component {
    match scalar {
        Scalar::I8 => Component::I8,
        Scalar::I16 => Component::I16,
        Scalar::U16 => Component::U16,
        Scalar::I32 => Component::I32,
        Scalar::U32 => Component::U32,
        Scalar::Half => Component::F16,
        Scalar::F32 => Component::F32,
        Scalar::Fixed => Component::Fixed,
        Scalar::F64 | Scalar::I64 | Scalar::U64 => Component::F64,
        _ => Component::U8,
    }
}

impl Step<'_> {
    #[inline(never)]
    pub(super) fn set_current(&mut self, call: &Call) -> Outcome {
        let Some(setter) = call.command.setter else { return Ok(()) };
        let slot = match fixed_slot(setter.target) {
            Some(slot) => self.need_fixed_function().map(|()| slot)?,
            None if setter.target == Target::Generic => self.attribute_slot(call.uint(0))?,
            None if setter.target == Target::Several => return self.set_several(call, setter),
            None => {
                self.need_fixed_function()?;
                self.texture_slot(call.uint(0).wrapping_sub(gl::TEXTURE0))?
            }
        };
        if self.collector.bindings_only {
            return Ok(());
        }
        let value = given_value(call, format_of(call, setter)?, 0, self.context.capabilities.signed_rule);
        self.issue_value(slot, value, call.command.id)
    }

    #[inline(always)]
    fn issue_value(&mut self, slot: Slot, value: AttributeValue, id: Id) -> Outcome {
        match self.context.compiling {
            Some(_) => self.issue(ListCommand::Set(slot, value), id),
            None => self.set_value(slot, value),
        }
    }

    /// Last to first, so that attribute 0 ends the vertex.
    #[cold]
    fn set_several(&mut self, call: &Call, setter: Setter) -> Outcome {
        let count = u32::try_from(call.int(1)).map_err(|_| invalid_value("count must not be negative"))?;
        let (format, rule) = (format_of(call, setter)?, self.context.capabilities.signed_rule);
        for at in (0..count.min(Slot::GENERICS)).rev() {
            let slot = self.attribute_slot(call.uint(0).saturating_add(at))?;
            self.issue_value(slot, given_value(call, format, at as usize, rule), call.command.id)?;
        }
        Ok(())
    }

    /// Sets each enabled array's current value, and the position last.
    pub(super) fn array_element(&mut self, call: &Call) -> Outcome {
        self.need_fixed_function()?;
        let index = call.uint(0);
        if self.context.restart.enabled && self.context.restart.index == index {
            return self.issue(ListCommand::Restart, call.command.id);
        }
        require(call.int(0) >= 0, invalid_value("i must not be negative"))?;
        let enabled = if self.collector.bindings_only { 0 } else { self.context.array.enabled };
        let position = if enabled & Slot::ZERO.bit() != 0 { Slot::ZERO } else { Slot::POSITION };
        let others = Slot::each(enabled & !Slot::ZERO.bit() & !Slot::POSITION.bit());
        for slot in others.chain(Slot::each(enabled & position.bit())) {
            self.issue_value(slot, self.element_value(slot, index), call.command.id)?;
        }
        Ok(())
    }

    fn element_value(&self, slot: Slot, index: u32) -> AttributeValue {
        let (attribute, binding) = self.context.array.array(slot);
        let (format, range) =
            (attribute.format, byte_range(&attribute, &binding, index.into(), index.into()));
        let source = match binding.feed {
            Feed::Buffer(id) => {
                self.group.buffers.get(id).and_then(|buffer| buffer.contents.source_of(range))
            }
            Feed::Client => self.inputs.source_of(range),
            Feed::Nothing | Feed::Detached { .. } => None,
        };
        match source {
            Some(Source::Stored(address)) => AttributeValue::Stored { format, address },
            Some(Source::Zero) => {
                AttributeValue::Known(format.decode(&[0; 32], self.context.driver.signed_rule()))
            }
            _ => AttributeValue::Unknown,
        }
    }
}

/// None where an argument says which slot it is.
#[inline(always)]
fn fixed_slot(target: Target) -> Option<Slot> {
    match target {
        Target::Position => Some(Slot::POSITION),
        Target::Normal => Some(Slot::NORMAL),
        Target::Color => Some(Slot::COLOR),
        Target::SecondaryColor => Some(Slot::SECONDARY_COLOR),
        Target::FogCoord => Some(Slot::FOG_COORD),
        Target::TexCoord => Some(Slot::TEX_COORD),
        Target::ColorIndex => Some(Slot::COLOR_INDEX),
        Target::EdgeFlag => Some(Slot::EDGE_FLAG),
        Target::Generic | Target::Several | Target::MultiTexCoord => None,
    }
}

/// The arguments convert exactly as an array of this format would.
#[inline(always)]
fn format_of(call: &Call, setter: Setter) -> Outcome<Format> {
    if setter.form == Form::Packed {
        return packed_format(call, setter);
    }
    let scalar = call.command.fields[call.words.len() - 1].scalar;
    let path = match setter.form {
        Form::Integer => Path::Integer,
        Form::Double => Path::Double,
        _ => Path::Float,
    };
    let normalized = setter.form == Form::Normalized;
    Ok(Format { normalized, path, ..Format::new(component(scalar), setter.components) })
}

#[cold]
fn packed_format(call: &Call, setter: Setter) -> Outcome<Format> {
    let is_generic = setter.target == Target::Generic;
    let kind = call.uint(call.words.len() - 2 - usize::from(is_generic));
    let component = match Component::from_gl(kind) {
        Some(component @ (Component::I2101010 | Component::U2101010)) => component,
        Some(Component::F111110) if is_generic && setter.components < 4 => Component::F111110,
        _ => return Err(invalid_enum("type must be a packed type")),
    };
    let is_unit = matches!(setter.target, Target::Normal | Target::Color | Target::SecondaryColor);
    let normalized = if is_generic { call.uint(2) != 0 } else { is_unit };
    Ok(Format { normalized, ..Format::new(component, setter.components) })
}

#[inline(always)]
fn given_value(call: &Call, format: Format, element: usize, rule: SignedRule) -> AttributeValue {
    // The arms are alike. In the first two the compiler knows the type, and drops what others need.
    let known = |component| Format { component, path: Path::Float, bgra: false, ..format };
    let value = match (format.component, format.path) {
        (Component::F32, Path::Float) => convert_arguments(call, known(Component::F32), element, rule),
        (Component::U8, Path::Float) => convert_arguments(call, known(Component::U8), element, rule),
        _ => convert_arguments(call, format, element, rule),
    };
    value.map_or(AttributeValue::Unknown, AttributeValue::Known)
}

#[inline(always)]
fn convert_arguments(call: &Call, format: Format, element: usize, rule: SignedRule) -> Option<Value> {
    let (last, size) = (call.words.len() - 1, format.bytes() as usize);
    if call.command.has_data {
        let bytes = call.bytes(last).get(element * size..(element + 1) * size)?;
        return Some(format.convert(|at| format.field(bytes, at), rule));
    }
    if format.component.is_packed() {
        return Some(format.decode(&call.words[last].to_le_bytes(), rule));
    }
    // The registry gives glVertex2xOES and its kin one parameter too few.
    let words = &call.words[call.words.len().checked_sub(format.components())?..];
    let width = 8 * format.component.bytes();
    Some(format.convert(|at| (words[at] & u64::MAX >> (64 - width), width), rule))
}

/// The polygon that a glRect call is defined as. None for any other call.
#[inline]
pub fn rectangle_corners(call: &Call) -> Option<[Value; 4]> {
    use Id::*;
    let words = match call.command.canonical {
        glRectd | glRectf | glRecti | glRects => [0, 1, 2, 3].map(|at| call.words[at]),
        glRectdv | glRectfv | glRectiv | glRectsv => {
            [0, 1, 2, 3].map(|at| call.element(at / 2, at % 2).unwrap_or(0))
        }
        _ => return None,
    };
    let format = Format::new(component(call.command.fields[0].scalar), 1);
    let to_float = |word: u64| format.decode(&word.to_le_bytes(), SignedRule::default()).bits[0];
    let [x1, y1, x2, y2] = words.map(|word| f32::from_bits(to_float(word) as u32));
    Some([(x1, y1), (x2, y1), (x2, y2), (x1, y2)].map(|(x, y)| Value::floats([x, y, 0.0, 1.0])))
}
