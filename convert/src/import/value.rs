//! Calls and values, as apitrace recorded them.

use std::rc::Rc;

use vertrace_formats::api::Command;

pub(super) struct Signature {
    pub(super) name: String,
    pub(super) arity: usize,
    /// The registry's command of this name, if it has as many parameters.
    pub(super) command: Option<&'static Command>,
}

pub(super) struct Foreign {
    pub(super) signature: Rc<Signature>,
    pub(super) thread: u64,
    pub(super) arguments: Vec<Value>,
    pub(super) result: Value,
    /// apitrace made it up. Only format version 6 says so.
    pub(super) is_fake: bool,
    pub(super) has_returned: bool,
    /// About how many bytes it takes in memory.
    pub(super) weight: u64,
}

#[derive(Clone, Default)]
pub(super) enum Value {
    #[default]
    Null,
    /// Also a boolean, an enum, a mask or an address. A negative one is sign-extended.
    Integer(u64),
    Float(f32),
    Double(f64),
    /// A string or a blob.
    Bytes(Vec<u8>),
    /// An array or a structure.
    List(Vec<Value>),
}

impl Foreign {
    pub(super) fn name(&self) -> &str {
        &self.signature.name
    }

    pub(super) fn argument(&self, at: usize) -> &Value {
        const NULL: &Value = &Value::Null;
        self.arguments.get(at).unwrap_or(NULL)
    }

    pub(super) fn word(&self, at: usize) -> u64 {
        self.argument(at).word()
    }
}

impl Value {
    pub(super) fn word(&self) -> u64 {
        match *self {
            Self::Integer(word) => word,
            Self::Float(_) | Self::Double(_) => self.real() as i64 as u64,
            _ => 0,
        }
    }

    /// apitrace writes a float that stands for an enum as that enum.
    pub(super) fn real(&self) -> f64 {
        match *self {
            Self::Integer(word) => word as i64 as f64,
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
            _ => 0.0,
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        if let Self::Bytes(bytes) = self { bytes } else { &[] }
    }

    pub(super) fn list(&self) -> &[Self] {
        if let Self::List(list) = self { list } else { &[] }
    }

    /// The keys and the values of an attribute list.
    pub(super) fn pairs(&self) -> Vec<(i32, i32)> {
        self.list().chunks_exact(2).map(|pair| (pair[0].word() as i32, pair[1].word() as i32)).collect()
    }
}
