//! The progress bar, on standard error.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use vertrace_formats::Position;

/// A bar that appears only on a terminal, and only once the work has turned out to be long.
pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    calls: u64,
    last_look: u64,
    next_look: u64,
    started: Instant,
}

impl Progress {
    pub(crate) fn new(end: Position) -> Self {
        Self { bar: None, calls: end.call.0, last_look: 0, next_look: 0, started: Instant::now() }
    }

    pub(crate) fn reach(&mut self, position: Position) {
        // A command may go through the trace several times.
        if (self.last_look..self.next_look).contains(&position.call.0) {
            return;
        }
        self.last_look = position.call.0;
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
