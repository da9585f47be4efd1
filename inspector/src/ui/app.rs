//! The inspector's state.

use std::sync::mpsc::Sender;

use ratatui::layout::Size;
use tui_input::Input;
use vertrace_formats::file::Trace;

use super::keys::Question;
use super::loaders::Shown;
use super::needs::Data;
use super::panes::{Detail, Pane};
use super::theme::Theme;
use super::what_if::WhatIf;
use super::wireframe::Camera;
use super::{Message, Options};
use crate::check::Finding;

pub(super) struct App {
    pub(super) trace: &'static Trace,
    pub(super) name: String,
    pub(super) theme: Theme,
    pub(super) size: Size,
    pub(super) data: Data,

    pub(super) draw: u64,
    pub(super) instance: u32,
    pub(super) vertex: u32,
    /// A row of the layout, which is also a column of the vertices.
    pub(super) attribute: usize,
    /// A column of the shader's outputs.
    pub(super) output: usize,
    /// None to follow the draw.
    pub(super) call: Option<u64>,
    pub(super) finding: usize,
    /// How far the bytes and the shader are scrolled.
    pub(super) scroll: i64,

    pub(super) focus: Pane,
    pub(super) detail: Detail,
    pub(super) is_maximized: bool,
    pub(super) shows_help: bool,
    pub(super) shows_outputs: bool,
    pub(super) camera: Camera,
    /// The columns that the mesh takes as its position and its colour, if not the usual ones.
    pub(super) position: Option<usize>,
    pub(super) color: Option<usize>,
    pub(super) filter: Option<String>,
    pub(super) search: Option<String>,
    pub(super) prompt: Option<(Question, Input)>,
    pub(super) what_if: Option<WhatIf>,
    /// Shown until the next key.
    pub(super) notice: Option<String>,
    /// Of the last change that was tried.
    pub(super) last_calls: Vec<String>,
    pub(super) has_quit: bool,
}

impl App {
    pub(super) fn new(trace: &'static Trace, options: Options, wake: &Sender<Message>) -> Self {
        let name =
            vertrace_formats::Text::from(options.path.file_name().unwrap_or_default().as_encoded_bytes())
                .to_string();
        Self {
            trace,
            name,
            theme: Theme { has_color: options.has_color },
            size: Size::default(),
            draw: options.draw.0,
            data: Data::new(trace, options, wake),
            instance: 0,
            vertex: 0,
            attribute: 0,
            output: 0,
            call: None,
            finding: 0,
            scroll: 0,
            focus: Pane::Draws,
            detail: Detail::Vertices,
            is_maximized: false,
            shows_help: false,
            shows_outputs: false,
            camera: Camera::default(),
            position: None,
            color: None,
            filter: None,
            search: None,
            prompt: None,
            what_if: None,
            notice: None,
            last_calls: Vec::new(),
            has_quit: false,
        }
    }

    /// The draw on the screen. For a moment after a key, it is still the one before.
    pub(super) fn shown(&self) -> Option<&Shown> {
        self.data.shown.latest()?.1.as_ref().ok()
    }

    /// The findings of the draw on the screen, once they are known.
    pub(super) fn draw_findings(&self) -> Option<&[Finding]> {
        let (of, findings) = self.data.findings.latest()?;
        (of.draw.state.number == self.shown()?.draw.state.number).then_some(findings)
    }

    pub(super) fn selected_call(&self) -> u64 {
        self.call.or(self.shown().map(|shown| shown.draw.state.call.0)).unwrap_or(0)
    }
}
