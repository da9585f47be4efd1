//! Turns apitrace's values into the words and the bytes of a call record.

use vertrace_formats::api::{Command, Kind, Param, Scalar};
use vertrace_formats::record::{Attachments, Call, Data, join_strings};

use super::value::Value;

/// The most bytes of one argument that stay in a record, and do not go to the blob space.
const LARGEST_INLINE: usize = 8 << 20;

pub(super) struct Arguments {
    command: &'static Command,
    words: Vec<u64>,
    bytes: Vec<(u8, Vec<u8>)>,
    /// Whether an argument was too large, and is left out.
    pub(super) is_incomplete: bool,
}

impl Arguments {
    /// `values` are the arguments, then the result.
    pub(super) fn new(command: &'static Command, values: impl Iterator<Item = Value>) -> Self {
        let mut arguments =
            Self { command, words: vec![0; command.fields.len()], bytes: Vec::new(), is_incomplete: false };
        for (at, (param, value)) in command.fields.iter().zip(values).enumerate() {
            arguments.words[at] = word(param.scalar, &value, param.kind == Kind::Value);
            let is_inline = matches!(param.kind, Kind::In(_) | Kind::Out(_))
                || matches!(param.kind, Kind::Strings { .. }) && !command.name.contains("Shader");
            match bytes(param, value) {
                Some(bytes) if is_inline && bytes.len() > LARGEST_INLINE => arguments.is_incomplete = true,
                bytes => arguments.bytes.extend(bytes.map(|bytes| (at as u8, bytes))),
            }
        }
        arguments
    }

    pub(super) fn with_call<T>(&self, visit: impl FnOnce(&Call) -> T) -> T {
        let each = self.bytes.iter().map(|(at, bytes)| (*at, Data::Inline(bytes)));
        let attachments: Attachments = each.take(Attachments::new().capacity()).collect();
        visit(&Call { command: self.command, words: &self.words, attachments: &attachments })
    }
}

fn word(scalar: Scalar, value: &Value, is_value: bool) -> u64 {
    match (scalar, value) {
        // Not by way of a double, which would change a signalling NaN.
        (Scalar::F32, Value::Float(value)) if is_value => value.to_bits().into(),
        (Scalar::F32, _) if is_value => (value.real() as f32).to_bits().into(),
        (Scalar::F64, _) if is_value => value.real().to_bits(),
        _ => value.word(),
    }
}

fn bytes(param: &Param, value: Value) -> Option<Vec<u8>> {
    match (param.kind, value) {
        (Kind::Strings { .. }, Value::List(strings)) => Some(join_strings(strings.iter().map(Value::bytes))),
        (Kind::In(_) | Kind::Out(_) | Kind::Bulk(_) | Kind::Unpack(_), value) => match value {
            Value::Bytes(bytes) => Some(bytes),
            Value::List(elements) => {
                let element = |value| {
                    word(param.scalar, value, true).to_le_bytes().into_iter().take(param.scalar.bytes())
                };
                Some(elements.iter().flat_map(element).collect())
            }
            _ => None,
        },
        _ => None,
    }
}
