//! Results go to standard output, as text, JSON lines or CSV. Messages go to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value};
use vertrace_formats::Text;
use vertrace_formats::vertex::Number;

use crate::cli::Format;

pub(crate) fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("vertrace: {message}\n").as_bytes());
}

/// A path, safe to show.
pub(crate) fn shown(path: &Path) -> Text {
    path.as_os_str().as_bytes().into()
}

/// A path, as it would be typed into a shell.
pub(crate) fn typed(path: &Path) -> String {
    let text = shown(path).to_string();
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "/._-+".contains(letter));
    if is_plain { text } else { format!("'{}'", text.replace('\'', "'\\''")) }
}

/// JSON escapes the controls below space by itself. A terminal acts on some others too.
struct TerminalSafe;

impl serde_json::ser::Formatter for TerminalSafe {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        for piece in fragment.split_inclusive(Text::is_invisible) {
            match piece.char_indices().next_back().filter(|&(_, last)| Text::is_invisible(last)) {
                Some((at, last)) => write!(out, "{}\\u{:04x}", &piece[..at], last as u32)?,
                None => out.write_all(piece.as_bytes())?,
            }
        }
        Ok(())
    }
}

pub(crate) fn json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, TerminalSafe))?)
}

/// Text for a CSV field. A spreadsheet would take one that starts like a formula for a formula.
pub(crate) fn csv_text(text: &str) -> String {
    let text = Text::from(text).to_string();
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

pub(crate) fn csv_line(out: &mut impl Write, fields: impl IntoIterator<Item = String>) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(fields)?;
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

/// A field of a table in JSON and CSV: its name, and how to get it from a row. docs/output.md describes them.
pub(crate) type Column<T> = (&'static str, fn(&T) -> Value);

pub(crate) fn object<T>(columns: &[Column<T>], row: &T) -> Value {
    columns.iter().map(|(name, get)| (*name, get(row))).collect()
}

/// For a command whose exit status still counts when its reader has seen enough.
pub(crate) fn unless_closed(printed: io::Result<()>) -> io::Result<()> {
    printed.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

pub(crate) struct Printer {
    pub(crate) out: BufWriter<StdoutLock<'static>>,
    format: Format,
}

impl Printer {
    pub(crate) fn new(format: impl Into<Format>) -> Self {
        Self { out: BufWriter::with_capacity(64 << 10, io::stdout().lock()), format: format.into() }
    }

    /// In CSV, a table has its heading even if it has no rows.
    pub(crate) fn table<T>(format: Format, columns: &[Column<T>]) -> io::Result<Self> {
        let mut printer = Self::new(format);
        if format == Format::Csv {
            csv_line(&mut printer.out, columns.iter().map(|&(name, _)| name.into()))?;
        }
        Ok(printer)
    }

    /// A line for the text format only.
    pub(crate) fn text(&mut self, line: impl Display) -> io::Result<()> {
        if self.format == Format::Text { writeln!(self.out, "{line}") } else { Ok(()) }
    }

    /// One result. `fields` gives an object.
    pub(crate) fn row(
        &mut self,
        text: impl FnOnce() -> String,
        fields: impl FnOnce() -> Value,
    ) -> io::Result<()> {
        match self.format {
            Format::Text => writeln!(self.out, "{}", text().trim_end()),
            Format::Jsonl => json(&mut self.out, &fields()).and_then(|()| self.out.write_all(b"\n")),
            Format::Csv => {
                let cell = |value: &Value| match value {
                    Value::Null => String::new(),
                    Value::String(text) => csv_text(text),
                    Value::Array(_) | Value::Object(_) => csv_text(&value.to_string()),
                    number => number.to_string(),
                };
                csv_line(&mut self.out, fields().as_object().into_iter().flat_map(Map::values).map(cell))
            }
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// With the digits that `vertices` prints. `json!` alone would widen a float, and spell out the double.
pub(crate) fn numbers(numbers: &[Number]) -> Value {
    let shortened = |&number: &Number| match number {
        Number::Float(value) if value.is_finite() => value.to_string().parse().map_or(number, Number::Double),
        _ => number,
    };
    numbers.iter().map(|number| serde_json::json!(shortened(number))).collect()
}
