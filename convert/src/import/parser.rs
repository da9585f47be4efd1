//! Reads apitrace's stream of events, in each of its format versions.
//!
//! No count or length is believed: memory grows only as bytes arrive, and up to the limits below.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use vertrace_formats::Text;
use vertrace_formats::api::Command;
use vertrace_formats::file::MAX_BLOB;

use super::value::{Foreign, Signature, Value};

pub(super) const VERSION: u64 = 6;
const MAX_FUNCTIONS: usize = 1 << 14;
const MAX_DEFINITIONS: usize = 1 << 20;
const MAX_ARITY: u64 = 64;
const MAX_NAME: u64 = 1024;
const MAX_DEPTH: u32 = 32;
/// In one event.
const MAX_VALUES: u64 = 1 << 22;
/// Calls that were entered and have not returned.
const MAX_OPEN_CALLS: usize = 1 << 12;

/// Why there is no more.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    End,
    Cut,
    Version(u64),
    /// Completes "the file, in which".
    Damaged(&'static str),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::UnexpectedEof => Self::Cut,
            _ => Self::Damaged("some bytes cannot be read or decompressed"),
        }
    }
}

type Parsed<T = ()> = Result<T, Stop>;

fn require(holds: bool, otherwise: &'static str) -> Parsed {
    if holds { Ok(()) } else { Err(Stop::Damaged(otherwise)) }
}

/// What is spelled out where it first occurs, and goes by a number from then on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Defined {
    Enum,
    Mask,
    Structure,
    StackFrame,
}

pub(super) struct Parser<'r> {
    input: BufReader<Box<dyn Read + 'r>>,
    version: u64,
    functions: FxHashMap<u64, Rc<Signature>>,
    /// An old enum's value, or a structure's number of members.
    definitions: FxHashMap<(Defined, u64), u64>,
    open: BTreeMap<u64, Foreign>,
    entered: u64,
    /// Of the open calls, and of the event that is being read.
    weight: u64,
    values: u64,
    has_gl: bool,
    pub(super) process: Option<Text>,
    /// What was called before any GL, if that rules out an import.
    pub(super) other_api: Option<&'static str>,
    pub(super) stop: Option<Stop>,
}

impl<'r> Parser<'r> {
    pub(super) fn new(stream: Box<dyn Read + 'r>) -> Self {
        let mut parser = Self {
            input: BufReader::with_capacity(64 << 10, stream),
            version: 0,
            functions: FxHashMap::default(),
            definitions: FxHashMap::default(),
            open: BTreeMap::new(),
            entered: 0,
            weight: 0,
            values: 0,
            has_gl: false,
            process: None,
            other_api: None,
            stop: None,
        };
        parser.stop = parser.header().err();
        parser
    }

    /// Calls come in the order in which they returned, and then those that never did.
    pub(super) fn next_call(&mut self) -> Option<Foreign> {
        while self.stop.is_none() {
            match self.event() {
                Ok(None) => {}
                Ok(call) => return call,
                Err(stop) => self.stop = Some(stop),
            }
        }
        // In a cut file, a call that seems unfinished has only lost its results.
        self.open.pop_first().map(|(_, call)| call).filter(|_| matches!(self.stop, Some(Stop::End)))
    }

    fn header(&mut self) -> Parsed {
        self.version = self.number()?;
        if self.version > VERSION {
            return Err(Stop::Version(self.version));
        }
        if self.version < 6 {
            return Ok(());
        }
        let _semantic_version = self.number()?;
        loop {
            match &self.string(MAX_NAME)?[..] {
                b"" => return Ok(()),
                b"process.name" => self.process = Some(self.string(1 << 16)?[..].into()),
                _ => self.skip_string()?,
            }
        }
    }

    fn event(&mut self) -> Parsed<Option<Foreign>> {
        if self.input.fill_buf()?.is_empty() {
            return Err(Stop::End);
        }
        match self.byte()? {
            0 => {
                require(self.open.len() < MAX_OPEN_CALLS, "more than 4,096 calls run at once")?;
                let thread = if self.version >= 4 { self.number()? } else { 0 };
                let signature = self.signature()?;
                let mut call = Foreign {
                    arguments: vec![Value::Null; signature.arity],
                    signature,
                    thread,
                    result: Value::Null,
                    is_fake: false,
                    has_returned: false,
                    weight: 0,
                };
                self.details(&mut call)?;
                self.open.insert(self.entered, call);
                self.entered += 1;
                Ok(None)
            }
            1 => {
                let number = self.number()?;
                let mut call =
                    self.open.remove(&number).ok_or(Stop::Damaged("a call returns that was not made"))?;
                self.details(&mut call)?;
                self.weight -= call.weight;
                Ok(Some(Foreign { has_returned: true, ..call }))
            }
            _ => Err(Stop::Damaged("an event is of no known kind")),
        }
    }

    fn signature(&mut self) -> Parsed<Rc<Signature>> {
        let id = self.number()?;
        if let Some(known) = self.functions.get(&id) {
            return Ok(known.clone());
        }
        require(self.functions.len() < MAX_FUNCTIONS, "more than 16,384 functions are called")?;
        let name = self.string(MAX_NAME)?;
        require(!name.is_empty() && name.iter().all(u8::is_ascii_graphic), "a function has no proper name")?;
        let arity = self.number()?;
        require(arity <= MAX_ARITY, "a function has more than 64 parameters")?;
        (0..arity).try_for_each(|_| self.skip_string())?;
        let command = Command::named(&name).filter(|command| u64::from(command.arity) == arity);
        let name = String::from_utf8_lossy(&name).into_owned();
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        self.has_gl |= starts(&["gl", "egl", "wgl"]);
        if !self.has_gl && starts(&["Direct", "IDirect", "D3D", "ID3D", "IDXGI", "CreateDXGI", "DXVA"]) {
            self.other_api = Some("Direct3D");
        } else if !self.has_gl && starts(&["CGL"]) {
            self.other_api = Some("OpenGL on macOS (CGL)");
        }
        let signature = Rc::new(Signature { name, arity: arity as usize, command });
        self.functions.insert(id, signature.clone());
        Ok(signature)
    }

    fn details(&mut self, call: &mut Foreign) -> Parsed {
        let before = self.weight;
        self.values = 0;
        loop {
            match self.byte()? {
                0 => break,
                1 => {
                    let (at, value) = (self.number()?, self.value(0)?);
                    let argument = usize::try_from(at).ok().and_then(|at| call.arguments.get_mut(at));
                    *argument.ok_or(Stop::Damaged("a call has too many arguments"))? = value;
                }
                2 => call.result = self.value(0)?,
                3 => call.thread = self.number()?,
                4 => (0..self.number()?).try_for_each(|_| self.stack_frame())?,
                5 => call.is_fake = self.number()? & 1 != 0,
                _ => return Err(Stop::Damaged("a part of a call is of no known kind")),
            }
        }
        call.weight += self.weight - before;
        Ok(())
    }

    fn value(&mut self, depth: u32) -> Parsed<Value> {
        self.values += 1;
        require(self.values <= MAX_VALUES, "a call has more than 4,194,304 values")?;
        require(depth <= MAX_DEPTH, "values are nested more than 32 deep")?;
        self.weigh(size_of::<Value>() as u64)?;
        Ok(match self.byte()? {
            0 => Value::Null,
            1 => Value::Integer(0),
            2 => Value::Integer(1),
            3 => Value::Integer(self.number()?.wrapping_neg()),
            4 | 13 => Value::Integer(self.number()?),
            5 => Value::Float(f32::from_le_bytes(self.array()?)),
            6 => Value::Double(f64::from_le_bytes(self.array()?)),
            7 | 8 => {
                let bytes = self.string(MAX_BLOB.saturating_sub(self.weight))?;
                self.weigh(bytes.len() as u64)?;
                Value::Bytes(bytes)
            }
            9 if self.version < 3 => Value::Integer(self.defined(Defined::Enum, Self::named_integer)?),
            9 => {
                self.defined(Defined::Enum, |parser| parser.each(Self::named_integer))?;
                Value::Integer(self.integer()?)
            }
            10 => {
                self.defined(Defined::Mask, |parser| {
                    parser.each(|it| it.skip_string().and_then(|()| it.number()))
                })?;
                Value::Integer(self.number()?)
            }
            11 => self.number().and_then(|count| self.list(count, depth))?,
            12 => {
                let members =
                    |parser: &mut Self| parser.skip_string().and_then(|()| parser.each(Self::skip_string));
                self.defined(Defined::Structure, members).and_then(|count| self.list(count, depth))?
            }
            // The same value twice: for people, then for machines.
            14 => self.value(depth + 1).and_then(|_| self.value(depth + 1))?,
            // A wide string, which no GL call takes.
            15 => self.each(Self::number).map(|_| Value::Null)?,
            _ => return Err(Stop::Damaged("a value is of no known kind")),
        })
    }

    fn weigh(&mut self, bytes: u64) -> Parsed {
        self.weight += bytes;
        require(self.weight <= MAX_BLOB, "the calls that run at once hold more than 4 GiB")
    }

    fn list(&mut self, count: u64, depth: u32) -> Parsed<Value> {
        (0..count).map(|_| self.value(depth + 1)).collect::<Parsed<_>>().map(Value::List)
    }

    /// Reads a count and steps over that many items.
    fn each<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<u64> {
        let count = self.number()?;
        (0..count).try_for_each(|_| item(self).map(drop)).map(|()| count)
    }

    fn defined(&mut self, kind: Defined, define: impl FnOnce(&mut Self) -> Parsed<u64>) -> Parsed<u64> {
        let key = (kind, self.number()?);
        if let Some(&known) = self.definitions.get(&key) {
            return Ok(known);
        }
        require(self.definitions.len() < MAX_DEFINITIONS, "more than 1,048,576 types are defined")?;
        let definition = define(self)?;
        self.definitions.insert(key, definition);
        Ok(definition)
    }

    fn stack_frame(&mut self) -> Parsed {
        let parts = |parser: &mut Self| loop {
            match parser.byte()? {
                0 => return Ok(0),
                1..=3 => parser.skip_string()?,
                4 | 5 => drop(parser.number()?),
                _ => return Err(Stop::Damaged("a part of a backtrace is of no known kind")),
            }
        };
        self.defined(Defined::StackFrame, parts).map(drop)
    }

    fn named_integer(&mut self) -> Parsed<u64> {
        self.skip_string()?;
        self.integer()
    }

    fn integer(&mut self) -> Parsed<u64> {
        match self.byte()? {
            3 => self.number().map(u64::wrapping_neg),
            4 => self.number(),
            _ => Err(Stop::Damaged("an enum is no integer")),
        }
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    #[inline]
    fn byte(&mut self) -> Parsed<u8> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    fn number(&mut self) -> Parsed<u64> {
        let (mut number, mut shift) = (0, 0);
        while shift < 64 {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
            shift += 7;
        }
        Err(Stop::Damaged("a number has more than 64 bits"))
    }

    fn string(&mut self, limit: u64) -> Parsed<Vec<u8>> {
        let length = self.number()?;
        require(length <= limit, "a string or a blob is too long")?;
        let mut bytes = Vec::with_capacity(length.min(1 << 20) as usize);
        self.input.by_ref().take(length).read_to_end(&mut bytes)?;
        if bytes.len() as u64 == length { Ok(bytes) } else { Err(Stop::Cut) }
    }

    fn skip_string(&mut self) -> Parsed {
        let length = self.number()?;
        let skipped = io::copy(&mut self.input.by_ref().take(length), &mut io::sink())?;
        if skipped == length { Ok(()) } else { Err(Stop::Cut) }
    }
}
