//! What the views need, and the tasks that supply it.

use std::ops::Range;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;
use ratatui::layout::Size;
use vertrace_formats::file::Trace;
use vertrace_replayer::fetch::{Batch, Row, Window};

use super::app::App;
use super::driver::{self, OutputTable};
use super::errands::{self, Errand, Outcome};
use super::loaders::{self, CallLine, DrawLine, Extremes, Listing, Shown};
use super::panes::{Areas, Detail, Pane};
use super::pixels;
use super::tasks::{Pending, Task};
use super::wireframe::{self, Scene, Wireframe};
use super::{Message, Options};
use crate::check::{self, Finding, Report, Selection, Severity};
use crate::describe;
use crate::edit::Edit;

/// How far `check` has come.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) reached: u64,
    /// The runs of draws that have errors or warnings.
    pub(super) flagged: Vec<(Range<u64>, Severity)>,
}

impl Survey {
    pub(super) fn severity_of(&self, draw: u64) -> Option<Severity> {
        let (draws, severity) =
            self.flagged.get(self.flagged.partition_point(|(draws, _)| draws.end <= draw))?;
        draws.contains(&draw).then_some(*severity)
    }
}

/// A draw's number and, in the what-if view, the changes to it.
type EditedDraw = (u64, Option<Vec<Edit>>);

pub(super) struct Data {
    pub(super) shown: Task<EditedDraw, Result<Shown, String>>,
    pub(super) list: Task<Listing, Vec<DrawLine>>,
    pub(super) findings: Task<Shown, Vec<Finding>>,
    pub(super) rows: Task<(Shown, u32, Range<u32>), Batch>,
    pub(super) extremes: Task<Shown, Extremes>,
    pub(super) wireframe: Task<Scene, Wireframe>,
    pub(super) bytes: Task<(Shown, usize, Range<u64>), Option<Window>>,
    pub(super) calls: Task<Range<u64>, Vec<CallLine>>,
    pub(super) shader: Task<Shown, Vec<String>>,
    pub(super) outputs: Task<(u64, u32), Result<OutputTable, String>>,
    pub(super) picture: Task<(u64, Size), Result<Buffer, String>>,
    pub(super) report: Task<(), Report>,
    /// Each errand has a serial number, so that the same one can be run again.
    errand: Task<(u64, Errand), Outcome>,
    errands: u64,
    pub(super) is_on_errand: bool,
    survey: Arc<Mutex<Survey>>,
}

impl Data {
    pub(super) fn new(trace: &'static Trace, options: Options, wake: &Sender<Message>) -> Self {
        let (options, survey) = (Arc::new(options), Arc::<Mutex<Survey>>::default());
        let (for_outputs, for_report, nudge) = (options.clone(), survey.clone(), wake.clone());
        let (mut last_mesh, mut last_picture) = (None, None);
        let bytes = |(shown, attribute, range): &(Shown, usize, Range<u64>)| {
            Some(Window::load(
                shown.draw.trace,
                &describe::layout(&shown.draw).get(*attribute)?.supply.array()?.store,
                range.clone(),
            ))
        };
        Self {
            shown: Task::new(wake, move |(number, edits): &EditedDraw| {
                loaders::draw(trace, *number, edits.as_deref())
            }),
            list: Task::new(wake, move |listing| loaders::list(trace, listing)),
            findings: Task::new(wake, |shown: &Shown| check::examine(&shown.draw, false)),
            rows: Task::new(wake, |(shown, instance, vertices): &(Shown, u32, Range<u32>)| {
                loaders::rows(&shown.draw, *instance, vertices.clone())
            }),
            extremes: Task::new(wake, |shown: &Shown| loaders::extremes(&shown.draw)),
            wireframe: Task::new(wake, move |scene| wireframe::render(scene, &mut last_mesh)),
            bytes: Task::new(wake, bytes),
            calls: Task::new(wake, move |numbers| loaders::calls(trace, numbers)),
            shader: Task::new(wake, |shown: &Shown| loaders::shader(&shown.draw)),
            outputs: Task::new(wake, move |&(draw, instance)| driver::outputs(&for_outputs, draw, instance)),
            picture: Task::new(wake, move |&(draw, size): &(u64, Size)| {
                last_picture.take_if(|(last, _)| *last != draw);
                let (_, picture) =
                    last_picture.get_or_insert_with(|| (draw, driver::picture(&options, draw)));
                picture
                    .as_ref()
                    .map(|picture| pixels::fit(picture, size, options.has_color))
                    .map_err(String::clone)
            }),
            report: Task::new(wake, move |()| survey_trace(trace, &for_report, &nudge)),
            errand: Task::new(wake, move |(_, errand): &(u64, Errand)| errands::run(trace, errand)),
            errands: 0,
            is_on_errand: false,
            survey,
        }
    }

    pub(super) fn survey(&self) -> MutexGuard<'_, Survey> {
        self.survey.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn send(&mut self, errand: Errand) {
        (self.errands, self.is_on_errand) = (self.errands + 1, true);
        self.errand.want((self.errands, errand));
    }

    fn tasks(&mut self) -> [&mut dyn Pending; 13] {
        let Self {
            shown,
            list,
            findings,
            rows,
            extremes,
            wireframe,
            bytes,
            calls,
            shader,
            outputs,
            picture,
            report,
            errand,
            ..
        } = self;
        [
            shown, list, findings, rows, extremes, wireframe, bytes, calls, shader, outputs, picture, report,
            errand,
        ]
    }

    pub(super) fn is_busy(&mut self) -> bool {
        self.tasks().iter().any(|task| task.is_busy())
    }
}

fn survey_trace(trace: &Trace, survey: &Mutex<Survey>, wake: &Sender<Message>) -> Report {
    let mut woke = Instant::now();
    check::check(trace, &Selection { with_notes: true, allowed: Vec::new() }, |position, severity| {
        let (mut survey, draw) = (survey.lock().unwrap_or_else(PoisonError::into_inner), position.draw.0);
        survey.reached = draw;
        match (severity.filter(|&it| it != Severity::Note), survey.flagged.last_mut()) {
            (Some(severity), Some((draws, last))) if (draws.end, *last) == (draw, severity) => draws.end += 1,
            (Some(severity), _) => survey.flagged.push((draw..draw + 1, severity)),
            (None, _) => {}
        }
        if woke.elapsed() > Duration::from_millis(200) {
            woke = Instant::now();
            let _ = wake.send(Message::Progress);
        }
    })
}

/// A range that reaches at least `reach` to both sides of `middle`, and changes seldom as that moves.
fn around(middle: u64, reach: u64) -> Range<u64> {
    let step = reach.next_power_of_two().max(64);
    (middle / step).saturating_sub(1) * step..(middle / step).saturating_add(2).saturating_mul(step)
}

impl App {
    pub(super) fn refresh(&mut self) {
        self.data.tasks().into_iter().for_each(Pending::poll);
        if let Some(outcome) = self.data.errand.value().filter(|_| self.data.is_on_errand).cloned() {
            self.data.is_on_errand = false;
            self.arrive(outcome);
        }
        let height = u64::from(self.size.height);
        self.data.shown.want((self.draw, self.what_if.as_ref().map(|what_if| what_if.edits.clone())));
        self.data.list.want(
            self.filter.clone().map_or_else(|| Listing::Range(around(self.draw, height)), Listing::Matching),
        );
        self.data.report.want(());
        let Some(shown) = self.shown().cloned() else { return };
        if !self.data.shown.is_busy() {
            self.vertex = self.vertex.min(shown.draw.span.count.saturating_sub(1));
            self.instance = self.instance.min(shown.draw.span.instances.saturating_sub(1));
            self.attribute = self.attribute.min(shown.cells.len().saturating_sub(1));
        }
        let rows = around(self.vertex.into(), height);
        self.data.rows.want((
            shown.clone(),
            self.instance,
            rows.start as u32..rows.end.min(u32::MAX.into()) as u32,
        ));
        self.data.findings.want(shown.clone());
        let areas = Areas::of(self);
        if !areas.inner(Pane::Mesh).is_empty() {
            let (size, has_color) = (areas.inner(Pane::Mesh).as_size(), self.theme.has_color);
            let subject = (shown.clone(), self.instance, self.position, self.color.filter(|_| has_color));
            self.data.wireframe.want(Scene { subject, camera: self.camera, selected: self.vertex, size });
        }
        match self.detail {
            _ if areas.inner(Pane::Detail).is_empty() => {}
            Detail::Vertices if self.shows_outputs => self.data.outputs.want((self.draw, self.instance)),
            Detail::Vertices => self.data.extremes.want(shown),
            Detail::Bytes => {
                if let Some(at) = self.byte_cursor() {
                    self.data.bytes.want((shown.clone(), self.attribute, around(at, 64 * height)));
                }
            }
            Detail::Picture => self.data.picture.want((self.draw, areas.inner(Pane::Detail).as_size())),
            Detail::Calls => self.data.calls.want(around(self.selected_call(), height)),
            Detail::Shader => self.data.shader.want(shown),
            Detail::Findings => {}
        }
    }

    /// The batch of rows that belongs to the draw on the screen.
    pub(super) fn batch(&self) -> Option<&Batch> {
        self.data.rows.latest().filter(|((shown, ..), _)| Some(shown) == self.shown()).map(|(_, batch)| batch)
    }

    /// Where the selected attribute of the selected vertex starts.
    pub(super) fn byte_cursor(&self) -> Option<u64> {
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
