//! The inspector's state.

use std::sync::mpsc::Sender;

use ratatui::layout::Size;
use tui_input::Input;
use vertrace_analysis::check::Finding;
use vertrace_analysis::describe;
use vertrace_formats::file::Trace;
use vertrace_replayer::fetch::{Batch, Row};
use vertrace_replayer::gl::Image;

use super::keys::Question;
use super::panes::{Detail, Pane};
use super::theme::Theme;
use super::what_if::WhatIf;
use crate::background::Message;
use crate::background::loaders::Shown;
use crate::background::tasks::Tasks;
use crate::background::wireframe::Camera;
use crate::options::Options;

pub(crate) struct App {
    pub(crate) trace: &'static Trace,
    pub(crate) name: String,
    pub(crate) theme: Theme,
    pub(crate) size: Size,
    pub(crate) tasks: Tasks,

    pub(crate) draw: u64,
    pub(crate) instance: u32,
    pub(crate) vertex: u32,
    /// A row of the layout, which is also a column of the vertices.
    pub(crate) attribute: usize,
    /// A column of the shader's outputs.
    pub(crate) output: usize,
    /// The attachment or the texture that the picture shows.
    pub(crate) image: Image,
    /// None to follow the draw.
    pub(crate) call: Option<u64>,
    pub(crate) finding: usize,
    /// How far the bytes and the shader are scrolled.
    pub(crate) scroll: i64,

    pub(crate) focus: Pane,
    pub(crate) detail: Detail,
    pub(crate) is_maximized: bool,
    pub(crate) shows_help: bool,
    pub(crate) shows_outputs: bool,
    pub(crate) camera: Camera,
    /// The columns that the mesh takes as its position and its colour, if not the usual ones.
    pub(crate) position: Option<usize>,
    pub(crate) color: Option<usize>,
    pub(crate) filter: Option<String>,
    pub(crate) search: Option<String>,
    pub(crate) prompt: Option<(Question, Input)>,
    pub(crate) what_if: Option<WhatIf>,
    /// Shown until the next key.
    pub(crate) notice: Option<String>,
    /// Of the last change that was tried.
    pub(crate) last_calls: Vec<String>,
    pub(crate) has_quit: bool,
}

impl App {
    pub(crate) fn new(trace: &'static Trace, options: Options, wake: &Sender<Message>) -> Self {
        let name =
            vertrace_formats::Text::from(options.path.file_name().unwrap_or_default().as_encoded_bytes())
                .to_string();
        Self {
            trace,
            name,
            theme: Theme { has_color: options.has_color },
            size: Size::default(),
            draw: options.draw.0,
            tasks: Tasks::new(trace, options, wake),
            instance: 0,
            vertex: 0,
            attribute: 0,
            output: 0,
            image: Image::Target,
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
    pub(crate) fn shown(&self) -> Option<&Shown> {
        self.tasks.shown.latest()?.1.as_ref().ok()
    }

    /// The findings of the draw on the screen, once they are known.
    pub(crate) fn draw_findings(&self) -> Option<&[Finding]> {
        let (of, findings) = self.tasks.findings.latest()?;
        (of.draw.state.number == self.shown()?.draw.state.number).then_some(findings)
    }

    pub(crate) fn selected_call(&self) -> u64 {
        self.call.or(self.shown().map(|shown| shown.draw.state.call.0)).unwrap_or(0)
    }

    /// The batch of rows that belongs to the draw on the screen.
    pub(crate) fn batch(&self) -> Option<&Batch> {
        self.tasks
            .rows
            .latest()
            .filter(|((shown, ..), _)| Some(shown) == self.shown())
            .map(|(_, batch)| batch)
    }

    /// Where the selected attribute of the selected vertex starts.
    pub(crate) fn byte_cursor(&self) -> Option<u64> {
        let (draw, batch) = (&self.shown()?.draw, self.batch()?);
        let row = describe::layout(draw).into_iter().nth(self.attribute)?;
        let array = row.supply.array()?;
        let at = self.vertex.checked_sub(batch.first).map(|at| at as usize).filter(|&at| at < batch.len())?;
        let element = match (array.binding.divisor, batch.row(at)) {
            (0, Row::Vertex(index)) => u64::try_from(index).ok()?,
            (0, _) => return None,
            (divisor, _) => draw.span.instance_element(self.instance, divisor),
        };
        Some(array.element_range(element).start)
    }
}
