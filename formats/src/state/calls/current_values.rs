//! The calls that set current values, and so give vertices one by one (GL 4.6 compatibility, 10.2).

use super::Step;
use crate::api::{Form, Id, Scalar, Setter, Target, gl};
use crate::record::Call;
use crate::state::context::ListCommand;
use crate::state::draws::AttributeValue;
use crate::state::objects::Source;
use crate::state::refusal::{Outcome, invalid_enum, invalid_value, require};
use crate::vertex::{Base, Component, Format, Path, Slot, Value};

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
    pub(super) fn set_current(&mut self, call: &Call, setter: Setter) -> Outcome {
        if !matches!(setter.target, Target::Generic | Target::Several) {
            self.need_fixed_function()?;
        }
        let slot = match setter.target {
            Target::Generic => self.attribute_slot(call.uint(0))?,
            Target::Several => return self.set_several(call, setter),
            Target::Position => Slot::POSITION,
            Target::Normal => Slot::NORMAL,
            Target::Color => Slot::COLOR,
            Target::SecondaryColor => Slot::SECONDARY_COLOR,
            Target::FogCoord => Slot::FOG_COORD,
            Target::TexCoord => Slot::TEX_COORD,
            Target::MultiTexCoord => self.texture_slot(call.uint(0).wrapping_sub(gl::TEXTURE0))?,
            Target::ColorIndex => Slot::COLOR_INDEX,
            Target::EdgeFlag => Slot::EDGE_FLAG,
        };
        if self.collector.bindings_only {
            return Ok(());
        }
        let value = self.given_value(call, setter, 0)?;
        self.issue(ListCommand::Set(slot, value), call.command.id)
    }

    /// Last to first, so that attribute 0 ends the vertex.
    fn set_several(&mut self, call: &Call, setter: Setter) -> Outcome {
        let count = u32::try_from(call.int(1)).map_err(|_| invalid_value("count must not be negative"))?;
        for at in (0..count.min(Slot::GENERICS)).rev() {
            let slot = self.attribute_slot(call.uint(0).saturating_add(at))?;
            self.issue(
                ListCommand::Set(slot, self.given_value(call, setter, at as usize)?),
                call.command.id,
            )?;
        }
        Ok(())
    }

    /// The arguments convert exactly as an array of their type would.
    fn given_value(&self, call: &Call, setter: Setter, element: usize) -> Outcome<AttributeValue> {
        let last = call.words.len() - 1;
        let scalar = call.command.fields[last].scalar;
        let mut format = Format::new(component(scalar), setter.components);
        match setter.form {
            Form::Float => {}
            Form::Normalized => format.normalized = true,
            Form::Integer => format.path = Path::Integer,
            Form::Double => format.path = Path::Double,
            Form::Packed => {
                let is_generic = setter.target == Target::Generic;
                let kind = Component::from_gl(call.uint(last - 1 - usize::from(is_generic)));
                let kind = kind.filter(|&it| {
                    it.is_packed() && (it != Component::F111110 || is_generic && format.size < 4)
                });
                format.component = kind.ok_or(invalid_enum("type must be a packed type"))?;
                let is_unit =
                    matches!(setter.target, Target::Normal | Target::Color | Target::SecondaryColor);
                format.normalized = if is_generic { call.uint(2) != 0 } else { is_unit };
            }
        }
        let size = format.bytes() as usize;
        let mut packed = [0; 40];
        let bytes = if call.command.has_data {
            let Some(bytes) = call.bytes(last).get(element * size..(element + 1) * size) else {
                return Ok(AttributeValue::Unknown);
            };
            bytes
        } else {
            // The registry gives glVertex2xOES and its kin one parameter too few.
            let Some(first) = call.words.len().checked_sub(size / scalar.bytes()) else {
                return Ok(AttributeValue::Unknown);
            };
            for (at, word) in call.words[first..].iter().enumerate() {
                packed[at * scalar.bytes()..][..8].copy_from_slice(&word.to_le_bytes());
            }
            &packed
        };
        // The commonest arguments need no converting, and the reference decoder is slow.
        if format.component == Component::F32 {
            let mut value = Value::initial(Base::Float);
            for (bits, &float) in value.bits.iter_mut().zip(bytes[..size].as_chunks().0) {
                *bits = u32::from_le_bytes(float).into();
            }
            return Ok(AttributeValue::Known(value));
        }
        Ok(AttributeValue::Known(format.decode(bytes, self.context.driver.signed_rule())))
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
        let client = self.client_memory();
        for slot in others.chain(Slot::each(enabled & position.bit())) {
            let array = self.frozen_array(slot, &client);
            let (format, range) = (array.attribute.format, array.element_range(index.into()));
            let value = match array.store.contents().and_then(|contents| contents.runs(range.clone()).next())
            {
                Some((run, Source::Stored(address))) if run == range => {
                    AttributeValue::Stored { format, address }
                }
                Some((run, Source::Zero)) if run == range => {
                    AttributeValue::Known(format.decode(&[0; 32], self.context.driver.signed_rule()))
                }
                _ => AttributeValue::Unknown,
            };
            self.issue(ListCommand::Set(slot, value), call.command.id)?;
        }
        Ok(())
    }
}

/// The polygon that a glRect call is defined as. None for any other call.
#[inline]
pub fn rectangle_corners(call: &Call) -> Option<[Value; 4]> {
    use Id::*;
    let is_rectangle = matches!(
        call.command.canonical,
        glRectd | glRectf | glRecti | glRects | glRectdv | glRectfv | glRectiv | glRectsv
    );
    let coordinate = |at: usize| {
        let word =
            if call.command.has_data { call.element(at / 2, at % 2).unwrap_or(0) } else { call.words[at] };
        let value = Format::new(component(call.command.fields[0].scalar), 1)
            .decode(&word.to_le_bytes(), Default::default());
        f32::from_bits(value.bits[0] as u32)
    };
    is_rectangle.then(|| {
        [(0, 1), (2, 1), (2, 3), (0, 3)].map(|(x, y)| Value::floats([coordinate(x), coordinate(y), 0.0, 1.0]))
    })
}
