//! Current values, and the vertices that they give between glBegin and glEnd.

use serde::{Deserialize, Serialize};

use crate::CallNumber;
use crate::vertex::{Format, Slot, SlotMap, Value};

/// A glBegin to glEnd, or a call that is defined as one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Immediate {
    pub mode: u32,
    pub begin_call: CallNumber,
    /// The current values at glBegin.
    pub initial: SlotMap<Current>,
    pub calls: Vec<ImmediateCall>,
    pub evaluated: Evaluated,
}

/// Whether evaluators gave vertices. A driver may round those in another way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Evaluated {
    #[default]
    No,
    /// By glEvalCoord or glEvalPoint.
    Points,
    /// By glEvalMesh, whose strips are parted by restarts.
    Mesh,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum ImmediateCall {
    Set(Slot, AttributeValue),
    /// The position, which completes a vertex.
    Vertex(AttributeValue),
    Restart,
}

/// A current value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum AttributeValue {
    Known(Value),
    /// From glArrayElement: an element at this address of the blob space.
    Stored {
        format: Format,
        address: u64,
    },
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Current {
    pub value: AttributeValue,
    /// None if it was never set.
    pub call: Option<CallNumber>,
}

impl Current {
    pub fn initial(slot: Slot) -> Self {
        Self { value: AttributeValue::Known(slot.initial_value()), call: None }
    }
}
