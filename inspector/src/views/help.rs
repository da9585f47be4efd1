//! The help, made from the key map.

use ratatui::Frame;
use ratatui::layout::Constraint::Length;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Paragraph};

use super::padded;
use crate::state::app::App;
use crate::state::keys::{Binding, GENERAL, WHAT_IF};

pub(super) fn draw(app: &App, frame: &mut Frame) {
    let bindings: Vec<&Binding> = GENERAL.iter().chain(WHAT_IF).collect();
    let (left, right) = bindings.split_at(bindings.len().div_ceil(2));
    let entry = |binding: &Binding, keys: usize| {
        [
            Span::styled(format!(" {}", padded(binding.keys, keys)), app.theme.accent()),
            Span::raw(padded(binding.help, 31)),
        ]
    };
    let lines = left.iter().enumerate().map(|(at, first)| {
        entry(first, 10)
            .into_iter()
            .chain(right.get(at).into_iter().flat_map(|it| entry(it, 4)))
            .collect::<Line>()
    });
    let area = frame.area().centered(Length(80), Length(left.len() as u16 + 2));
    let block = Block::bordered()
        .title(" Keys ")
        .title_bottom(Line::raw(" The mouse selects, scrolls and turns. Any key closes this. ").centered());
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines.collect::<Vec<_>>()).block(block), area);
}
