//! Styles. They use the terminal's own palette and background, so that dark and light both work, and
//! every meaning also has a mark or a word, so that no colour is needed.

use ratatui::style::{Color, Style};

use crate::check::Severity;

#[derive(Clone, Copy)]
pub(super) struct Theme {
    pub(super) has_color: bool,
}

impl Theme {
    pub(super) const DIM: Style = Style::new().dim();
    pub(super) const STRONG: Style = Style::new().bold();
    pub(super) const SELECTED: Style = Style::new().reversed();

    pub(super) fn colored(self, color: Color) -> Style {
        if self.has_color { Style::new().fg(color) } else { Style::new() }
    }

    pub(super) fn accent(self) -> Style {
        self.colored(Color::Cyan).bold()
    }

    pub(super) fn severity(self, severity: Severity) -> Style {
        self.colored([Color::Red, Color::Yellow, Color::Blue][severity as usize]).bold()
    }

    pub(super) fn attribute(self, column: usize) -> Style {
        self.colored([Color::Cyan, Color::Green, Color::Magenta, Color::Blue, Color::Yellow][column % 5])
    }
}

impl Severity {
    pub(super) fn mark(self) -> &'static str {
        ["✗", "!", "·"][self as usize]
    }
}
