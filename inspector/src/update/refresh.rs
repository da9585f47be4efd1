//! After each action: takes in what the tasks have finished, and asks them for what the views now show.

use std::ops::Range;

use crate::background::loaders::Listing;
use crate::background::task::Pending;
use crate::background::wireframe::Scene;
use crate::state::app::App;
use crate::state::panes::{Detail, Pane};
use crate::views::Areas;

/// A range that reaches at least `reach` to both sides of `middle`, and changes seldom as that moves.
fn around(middle: u64, reach: u64) -> Range<u64> {
    let step = reach.next_power_of_two().max(64);
    (middle / step).saturating_sub(1) * step..(middle / step).saturating_add(2).saturating_mul(step)
}

impl App {
    pub(crate) fn refresh(&mut self) {
        self.tasks.poll();
        if let Some(outcome) = self.tasks.job.value().filter(|_| self.tasks.has_job).cloned() {
            self.tasks.has_job = false;
            self.arrive(outcome);
        }
        let height = u64::from(self.size.height);
        self.tasks.shown.want((self.draw, self.what_if.as_ref().map(|what_if| what_if.edits.clone())));
        self.tasks.list.want(
            self.filter.clone().map_or_else(|| Listing::Range(around(self.draw, height)), Listing::Matching),
        );
        self.tasks.report.want(());
        let Some(shown) = self.shown().cloned() else { return };
        if !self.tasks.shown.is_busy() {
            self.vertex = self.vertex.min(shown.draw.span.count.saturating_sub(1));
            self.instance = self.instance.min(shown.draw.span.instances.saturating_sub(1));
            self.attribute = self.attribute.min(shown.cells.len().saturating_sub(1));
        }
        let rows = around(self.vertex.into(), height);
        self.tasks.rows.want((
            shown.clone(),
            self.instance,
            rows.start as u32..rows.end.min(u32::MAX.into()) as u32,
        ));
        self.tasks.findings.want(shown.clone());
        let areas = Areas::of(self);
        if !areas.inner(Pane::Mesh).is_empty() {
            let (size, has_color) = (areas.inner(Pane::Mesh).as_size(), self.theme.has_color);
            let subject = (shown.clone(), self.instance, self.position, self.color.filter(|_| has_color));
            self.tasks.wireframe.want(Scene { subject, camera: self.camera, selected: self.vertex, size });
        }
        match self.detail {
            _ if areas.inner(Pane::Detail).is_empty() => {}
            Detail::Vertices if self.shows_outputs => self.tasks.outputs.want((self.draw, self.instance)),
            Detail::Vertices => self.tasks.extremes.want(shown),
            Detail::Bytes => {
                if let Some(at) = self.byte_cursor() {
                    self.tasks.bytes.want((shown.clone(), self.attribute, around(at, 64 * height)));
                }
            }
            Detail::Picture => {
                self.tasks.picture.want((self.draw, self.image.clone(), areas.inner(Pane::Detail).as_size()))
            }
            Detail::Calls => self.tasks.calls.want(around(self.selected_call(), height)),
            Detail::Shader => self.tasks.shader.want(shown),
            Detail::Findings => {}
        }
    }
}
