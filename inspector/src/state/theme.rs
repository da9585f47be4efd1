//! Styles. They use the terminal's own palette and background, so that dark and light both work, and
//! every meaning also has a mark or a word, so that no colour is needed.

use ratatui::style::{Color, Style};
use vertrace_analysis::check::Severity;

#[derive(Clone, Copy)]
pub(crate) struct Theme {
    pub(crate) has_color: bool,
}

impl Theme {
    pub(crate) const DIM: Style = Style::new().dim();
    pub(crate) const STRONG: Style = Style::new().bold();
    pub(crate) const SELECTED: Style = Style::new().reversed();

    pub(crate) fn colored(self, color: Color) -> Style {
        if self.has_color { Style::new().fg(color) } else { Style::new() }
    }

    pub(crate) fn accent(self) -> Style {
        self.colored(Color::Cyan).bold()
    }

    pub(crate) fn severity(self, severity: Severity) -> Style {
        self.colored([Color::Red, Color::Yellow, Color::Blue][severity as usize]).bold()
    }

    pub(crate) fn attribute(self, column: usize) -> Style {
        self.colored([Color::Cyan, Color::Green, Color::Magenta, Color::Blue, Color::Yellow][column % 5])
    }

    pub(crate) fn mark(severity: Severity) -> &'static str {
        ["✗", "!", "·"][severity as usize]
    }
}
