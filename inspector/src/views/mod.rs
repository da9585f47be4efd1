//! Draws the state. Nothing here changes it, or reads the trace.

mod areas;
mod bars;
mod bytes;
mod draws;
mod help;
mod hints;
mod layout;
mod lists;
mod pictures;
mod vertices;

pub(crate) use areas::Areas;
use areas::scrolled;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Paragraph};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::state::app::App;
use crate::state::panes::{Detail, Pane};
use crate::state::theme::Theme;

/// What a pane shows.
#[derive(Default)]
struct Content {
    title: String,
    /// For the lower border.
    footer: String,
    /// Each with the number of the item that a click on it selects.
    lines: Vec<(Line<'static>, Option<u64>)>,
}

impl Content {
    fn message(title: impl Into<String>, text: &str, area: Rect) -> Self {
        let lines = wrapped(text, area.width.into())
            .into_iter()
            .map(|line| (Line::styled(line, Theme::DIM), None))
            .collect();
        Self { title: title.into(), lines, ..Self::default() }
    }
}

fn content(app: &App, pane: Pane, area: Rect) -> Content {
    match (pane, app.detail) {
        (Pane::Draws, _) => draws::content(app, area),
        (Pane::Layout, _) => layout::content(app, area),
        (Pane::Mesh, _) => pictures::mesh(app, area),
        (_, Detail::Vertices) => vertices::content(app, area),
        (_, Detail::Bytes) => bytes::content(app, area),
        (_, Detail::Picture) => pictures::picture(app, area),
        (_, Detail::Calls) => lists::calls(app, area),
        (_, Detail::Shader) => lists::shader(app, area),
        (_, Detail::Findings) => lists::findings(app, area),
    }
}

pub(crate) fn item_at(app: &App, pane: Pane, area: Rect, line: u16) -> Option<u64> {
    content(app, pane, area).lines.get(usize::from(line))?.1
}

pub(crate) fn draw(app: &App, frame: &mut Frame) {
    let areas = Areas::of(app);
    for pane in Pane::ALL.into_iter().filter(|&pane| !areas.inner(pane).is_empty()) {
        let (inner, is_focused) = (areas.inner(pane), pane == app.focus);
        let Content { title, footer, lines } = content(app, pane, inner);
        let label = |text: &str| {
            if text.is_empty() {
                String::new()
            } else {
                format!(" {} ", fitted(text, usize::from(inner.width).saturating_sub(2)))
            }
        };
        let (border, style) = if is_focused {
            (BorderType::Thick, app.theme.accent())
        } else {
            (BorderType::Plain, Theme::DIM)
        };
        let block = Block::bordered()
            .border_type(border)
            .border_style(style)
            .title(Span::styled(label(&title), Style::new().not_dim().bold()));
        let block = block
            .title_bottom(Line::styled(label(&footer), Style::new().not_dim().not_bold()).right_aligned());
        frame.render_widget(
            Paragraph::new(lines.into_iter().map(|(line, _)| line).collect::<Vec<_>>()).block(block),
            areas.pane(pane),
        );
        if (pane, app.detail) == (Pane::Detail, Detail::Picture) && !app.shows_help {
            pictures::draw_pixels(app, frame, inner);
        }
    }
    bars::draw(app, frame, &areas);
    if app.shows_help {
        help::draw(app, frame);
    }
}

/// The text, cut with an ellipsis if it is wider.
fn fitted(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut used = 0;
    let fits = |letter: &char| {
        used += letter.width().unwrap_or(0);
        used < width
    };
    text.chars().take_while(fits).chain((width > 0).then_some('…')).collect()
}

/// The text in exactly this many cells.
fn padded(text: &str, width: usize) -> String {
    let text = fitted(text, width);
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// Breaks at spaces.
fn wrapped(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.width() + 1 + word.width() <= width) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}

/// The mark of a selected line, which must show without any style.
fn cursor(is_selected: bool) -> &'static str {
    if is_selected { ">" } else { " " }
}

fn selection(app: &App, pane: Pane, is_selected: bool) -> Style {
    match is_selected {
        true if app.focus == pane => Theme::SELECTED,
        true => Theme::STRONG,
        false => Style::new(),
    }
}
