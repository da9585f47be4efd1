//! What needs a driver. The replay worker does it in another process, so that a crash ends only that.

use std::sync::mpsc::Sender;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ratatui::buffer::Buffer;
use ratatui::layout::Size;
use vertrace_formats::DrawNumber;
use vertrace_formats::file::Trace;
use vertrace_formats::vertex::Number;
use vertrace_replayer::fetch::Batch;
use vertrace_replayer::gl::{Image, Picture, Subimage};
use vertrace_replayer::worker::{Answer, PictureRequest, Progress, Subject, Use, Worker};
use vertrace_replayer::{Draw, Input};

use super::{Message, pixels};
use crate::options::Options;

/// The outputs of this many vertices of an instance are shown.
const MOST_ROWS: usize = 200_000;

/// Shared by the tasks that need it, which take turns.
pub(crate) struct Driver {
    trace: &'static Trace,
    worker: Mutex<Worker<'static>>,
    progress: Mutex<Option<Progress>>,
    has_color: bool,
    wake: Sender<Message>,
}

/// A picture, fitted into a pane.
pub(crate) struct FittedPicture {
    pub(crate) answer: Answer<Picture>,
    pub(crate) cells: Buffer,
}

/// A vertex shader's outputs for one instance.
pub(crate) struct OutputTable {
    /// Each with its number of components.
    pub(crate) variables: Vec<(String, usize)>,
    /// All components end to end; none at a restart.
    pub(crate) rows: Vec<Vec<Number>>,
    /// The names of the outputs that cannot be shown.
    pub(crate) left_out: Vec<String>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Driver {
    pub(crate) fn new(trace: &'static Trace, options: &Options, wake: &Sender<Message>) -> Self {
        Self {
            trace,
            worker: Mutex::new(Worker::new(trace, options.vertrace.clone(), Use::Browsing)),
            progress: Mutex::default(),
            has_color: options.has_color,
            wake: wake.clone(),
        }
    }

    /// None unless an answer has turned out to take a while.
    pub(crate) fn progress(&self) -> Option<Progress> {
        *lock(&self.progress)
    }

    /// What to show while there is no answer.
    pub(crate) fn status(&self) -> String {
        self.progress().map_or("Replaying on the driver…".into(), |progress| progress.to_string())
    }

    fn report(&self, progress: Option<Progress>) {
        *lock(&self.progress) = progress;
        let _ = self.wake.send(Message::Progress);
    }

    pub(crate) fn picture(&self, draw: u64, image: Image, pane: Size) -> Result<FittedPicture, String> {
        let request =
            PictureRequest { subject: Subject::Draw(DrawNumber(draw)), image, part: Subimage::default() };
        let answer = lock(&self.worker).picture(request, |progress| self.report(Some(progress)));
        self.report(None);
        let answer = answer.map_err(without_advice)?;
        Ok(FittedPicture { cells: pixels::fit(&answer.value, pane, self.has_color), answer })
    }

    pub(crate) fn outputs(&self, draw: u64, instance: u32) -> Result<OutputTable, String> {
        let draw = Draw::find(self.trace, DrawNumber(draw)).map_err(|error| error.to_string())?;
        let answer = lock(&self.worker).outputs(draw.state.number, |progress| self.report(Some(progress)));
        self.report(None);
        let outputs = answer.map_err(without_advice)?.value;

        let (variables, mut rows) = (outputs.variables(), Vec::new());
        let _stopped_early = outputs.each(&draw, |batch| {
            if batch.instance == instance {
                rows.extend((0..batch.len()).map(|row| numbers_of(batch, row, &variables)));
            }
            if batch.instance > instance || rows.len() >= MOST_ROWS { Err(()) } else { Ok(()) }
        });
        let heading = |it: &Input| (it.name.to_string(), it.columns.len() * it.components().len());
        Ok(OutputTable {
            variables: variables.iter().map(heading).collect(),
            rows,
            left_out: outputs.left_out.iter().flat_map(|it| &it.names).map(ToString::to_string).collect(),
        })
    }
}

fn numbers_of(batch: &Batch, row: usize, variables: &[Input]) -> Vec<Number> {
    let mut numbers = Vec::new();
    for (variable, columns) in batch.by_input(variables) {
        for values in columns {
            numbers.extend(values.numbers(row, variable).into_iter().flatten());
        }
    }
    numbers
}

/// The inspector has no such options as the reason may suggest.
fn without_advice(reason: String) -> String {
    reason.replace(", or use --backend soft", "").replace("; try another --device, or --backend soft", "")
}
