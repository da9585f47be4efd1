//! Results go to standard output, as text, JSON lines or CSV. Messages and progress go to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde_json::Value;
use vertrace_formats::{Position, Text};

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

pub(crate) struct Printer {
    pub(crate) out: BufWriter<StdoutLock<'static>>,
    pub(crate) format: Format,
    has_heading: bool,
}

impl Printer {
    pub(crate) fn new(format: impl Into<Format>) -> Self {
        Self {
            out: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
            format: format.into(),
            has_heading: false,
        }
    }

    /// A line for the text format only.
    pub(crate) fn text(&mut self, line: impl Display) -> io::Result<()> {
        if self.format == Format::Text { writeln!(self.out, "{line}") } else { Ok(()) }
    }

    /// One result. `fields` gives an object, with the same keys for every row of a table.
    pub(crate) fn row(
        &mut self,
        text: impl FnOnce() -> String,
        fields: impl FnOnce() -> Value,
    ) -> io::Result<()> {
        match self.format {
            Format::Text => writeln!(self.out, "{}", text().trim_end()),
            Format::Jsonl => json(&mut self.out, &fields()).and_then(|()| self.out.write_all(b"\n")),
            Format::Csv => {
                let Value::Object(fields) = fields() else { return Ok(()) };
                if !std::mem::replace(&mut self.has_heading, true) {
                    csv_line(&mut self.out, fields.keys().cloned())?;
                }
                let field = |value: &Value| match value {
                    Value::Null => String::new(),
                    Value::String(text) => csv_text(text),
                    Value::Array(_) | Value::Object(_) => csv_text(&value.to_string()),
                    number => number.to_string(),
                };
                csv_line(&mut self.out, fields.values().map(field))
            }
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// A bar that appears only on a terminal, and only once the work has turned out to be long.
pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    calls: u64,
    next_look: u64,
    started: Instant,
}

impl Progress {
    pub(crate) fn new(end: Position) -> Self {
        Self { bar: None, calls: end.call.0, next_look: 0, started: Instant::now() }
    }

    pub(crate) fn reach(&mut self, position: Position) {
        if position.call.0 < self.next_look {
            return;
        }
        self.next_look = position.call.0.saturating_add(self.calls / 1000);
        if self.started.elapsed() > Duration::from_millis(700) {
            let style = || {
                ProgressStyle::with_template("{wide_bar} {percent:>3}% {msg} {eta} left")
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
            };
            let bar = self.bar.get_or_insert_with(|| ProgressBar::new(self.calls).with_style(style()));
            bar.set_message(format!("frame {},", position.frame));
            bar.set_position(position.call.0);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
