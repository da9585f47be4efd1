//! Text from a traced program.

use std::fmt::{self, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// Keeps its exact bytes. It displays with everything escaped that a terminal would act on.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Text(Arc<[u8]>);

impl Text {
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// For JSON, which has escapes of its own: only bytes that are not UTF-8 are spelled out.
    pub fn unescaped(&self) -> String {
        let spelled =
            |chunk: std::str::Utf8Chunk| chunk.valid().to_owned() + &Self::from(chunk.invalid()).to_string();
        self.0.utf8_chunks().map(spelled).collect()
    }

    /// Controls, and the marks that break or reorder a line.
    pub fn is_invisible(letter: char) -> bool {
        letter.is_control()
            || matches!(letter, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
    }

    /// Writes `bytes` as [`Text`] displays them.
    pub(crate) fn escape(bytes: &[u8], out: &mut impl Write) -> fmt::Result {
        for chunk in bytes.utf8_chunks() {
            for letter in chunk.valid().chars() {
                match letter {
                    '\n' => out.write_str("\\n")?,
                    '\r' => out.write_str("\\r")?,
                    '\t' => out.write_str("\\t")?,
                    _ if letter.is_ascii_control() => write!(out, "\\x{:02x}", letter as u32)?,
                    _ if Self::is_invisible(letter) => write!(out, "\\u{{{:x}}}", letter as u32)?,
                    _ => out.write_char(letter)?,
                }
            }
            chunk.invalid().iter().try_for_each(|byte| write!(out, "\\x{byte:02x}"))?;
        }
        Ok(())
    }
}

impl From<&[u8]> for Text {
    fn from(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Self::escape(&self.0, f)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_and_stray_bytes_are_escaped() {
        let text = Text::from(&b"a\x1b[2J\xff\xc2\x9b\r\n\xc3\xa9"[..]);
        assert_eq!(text.to_string(), "a\\x1b[2J\\xff\\u{9b}\\r\\né");
    }
}
