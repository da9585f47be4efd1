//! Applies events to the state.

use crossterm::event::{Event, KeyEventKind, KeyModifiers};
use tui_input::Input;
use vertrace_analysis::describe;
use vertrace_replayer::gl::Image;

use crate::background::jobs::{Job, Outcome};
use crate::background::wireframe::Camera;
use crate::state::app::App;
use crate::state::keys::{self, Action, Question};
use crate::state::panes::{Detail, Pane};
use crate::state::what_if::Field;
use crate::views::Areas;

/// Moves within 0 to `count` - 1.
fn moved(from: u64, steps: i64, count: u64) -> u64 {
    from.saturating_add_signed(steps).min(count.saturating_sub(1))
}

fn cycled<T: Copy + PartialEq>(all: &[T], from: T, steps: i64) -> T {
    all[(all.iter().position(|&each| each == from).unwrap_or(0) as i64 + steps).rem_euclid(all.len() as i64)
        as usize]
}

impl App {
    pub(crate) fn handle(&mut self, event: &Event) {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => {}
            Event::Key(key) if self.prompt.is_some() => self.type_into_prompt(key),
            Event::Key(key) => {
                self.notice = None;
                let action = keys::action(key, self.what_if.is_some() && self.focus == Pane::Layout);
                // Any key closes the help, and only Ctrl-C does more.
                let counts =
                    !std::mem::take(&mut self.shows_help) || key.modifiers.contains(KeyModifiers::CONTROL);
                if let Some(action) = action.filter(|_| counts) {
                    self.act(action);
                }
            }
            Event::Mouse(mouse) => self.point(mouse),
            _ => {}
        }
    }

    pub(crate) fn act(&mut self, action: Action) {
        let is_typing = self.what_if.as_mut().is_some_and(|it| {
            std::mem::replace(&mut it.is_typing, matches!(action, Action::Digit(_) | Action::Erase))
        });
        match action {
            Action::Quit => self.has_quit = true,
            Action::Help => self.shows_help = true,
            Action::Back => self.back(),
            Action::Open => self.open(),
            Action::NextPane(steps) => {
                self.focus = cycled(&Pane::ALL[usize::from(self.what_if.is_some())..], self.focus, steps)
            }
            Action::Focus(pane) => self.focus = pane,
            Action::Show(detail) => self.show(detail),
            Action::Maximize => self.is_maximized ^= true,
            Action::Vertical(steps) => self.move_in(self.focus, steps),
            Action::Page(pages) => self
                .move_in(self.focus, pages * i64::from(Areas::of(self).inner(self.focus).height.max(3) - 2)),
            Action::Horizontal(steps) => self.move_sideways(steps),
            Action::Draw(steps) => self.move_in(Pane::Draws, steps),
            Action::Frame(..0) => self.tasks.send(Job::FrameOf(self.draw.saturating_sub(1))),
            Action::Frame(_) => {
                let next = self.shown().map_or(0, |shown| shown.draw.state.frame.0 + 1);
                self.tasks.send(Job::FrameFrom(next));
            }
            Action::Instance(steps) => {
                let count = self.shown().map_or(1, |shown| shown.draw.span.instances);
                self.instance = moved(self.instance.into(), steps, count.into()) as u32;
            }
            Action::NextFinding => self.next_finding(),
            Action::Ask(question) => {
                let start = if question == Question::Export {
                    format!("draw-{}.glb", self.draw)
                } else {
                    String::new()
                };
                self.prompt = Some((question, Input::new(start)));
            }
            Action::Again(direction) => self.search_again(direction > 0),
            Action::Outputs => {
                self.shows_outputs = !self.shows_outputs || self.detail != Detail::Vertices;
                (self.detail, self.focus) = (Detail::Vertices, Pane::Detail);
            }
            Action::Zoom(steps) => self.camera.zoom = (self.camera.zoom + steps).clamp(-8, 40),
            Action::ResetView => (self.camera, self.position, self.color) = (Camera::default(), None, None),
            Action::AsPosition => {
                self.position = Some(self.attribute).filter(|_| self.position != Some(self.attribute))
            }
            Action::AsColor => {
                self.color = Some(self.attribute).filter(|_| self.color != Some(self.attribute))
            }
            Action::WhatIf if self.what_if.is_some() && self.focus == Pane::Layout => self.what_if = None,
            Action::WhatIf => self.begin_what_if(),
            Action::Change(direction) => self.edit(|field, edit| field.step(edit, direction)),
            Action::Digit(digit) => self.edit(|field, edit| {
                field.retype(edit, |old| {
                    (old * u64::from(is_typing)).saturating_mul(10).saturating_add(digit.into())
                })
            }),
            Action::Erase => self.edit(|field, edit| field.retype(edit, |old| old / 10)),
            Action::TryFix => match self.remedy() {
                Some(remedy) => {
                    self.change_edits(|what_if| remedy.into_iter().for_each(|edit| what_if.set(edit)))
                }
                None => self.notice = Some("There is no change of layout to suggest for this draw.".into()),
            },
            Action::Undo => self.change_edits(|what_if| what_if.edits.clear()),
        }
    }

    /// The first of a draw's images is its target, which stands for every other draw's target too.
    fn next_image(&mut self, steps: i64) {
        let Some((_, Ok(shown))) = self.tasks.picture.latest() else { return self.image = Image::Target };
        let images = &shown.answer.value.images;
        let at = images.iter().position(|image| *image == self.image).unwrap_or(0);
        self.image = match (at as i64 + steps).rem_euclid(images.len().max(1) as i64) {
            0 => Image::Target,
            next => images[next as usize].clone(),
        };
    }

    fn show(&mut self, detail: Detail) {
        (self.detail, self.focus, self.scroll, self.shows_outputs) = (detail, Pane::Detail, 0, false);
    }

    fn back(&mut self) {
        if self.is_maximized {
            self.is_maximized = false;
        } else if self.what_if.is_some() {
            self.what_if = None;
        } else if self.detail != Detail::Vertices || self.shows_outputs {
            self.detail = Detail::Vertices;
            self.shows_outputs = false;
        } else if self.filter.is_some() {
            self.filter = None;
        } else {
            self.focus = Pane::Draws;
        }
    }

    pub(crate) fn go_to_draw(&mut self, draw: u64) {
        let draw = draw.min(self.trace.end.draw.0.saturating_sub(1));
        if draw != self.draw {
            (self.draw, self.vertex, self.instance, self.scroll) = (draw, 0, 0, 0);
            (self.call, self.what_if, self.position, self.color) = (None, None, None, None);
        }
    }

    pub(crate) fn go_to_call(&mut self, call: u64) {
        (self.call, self.detail) = (Some(moved(call, 0, self.trace.end.call.0)), Detail::Calls);
    }

    pub(crate) fn arrive(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Draw(draw) => self.go_to_draw(draw),
            Outcome::Call(call) => self.go_to_call(call),
            Outcome::Notice(notice) => self.notice = Some(notice),
        }
    }

    fn move_sideways(&mut self, steps: i64) {
        match (self.focus, &mut self.what_if) {
            (Pane::Mesh, _) => self.camera.yaw += steps,
            (Pane::Layout, Some(what_if)) => what_if.field = cycled(&Field::ALL, what_if.field, steps),
            (Pane::Draws, _) => self.act(Action::Frame(steps)),
            (Pane::Detail, _) if self.detail == Detail::Picture => self.next_image(steps),
            (Pane::Detail, _) if self.shows_outputs => {
                let outputs = self.tasks.outputs.value().and_then(|it| it.as_ref().ok());
                let count = outputs.map_or(0, |it| it.variables.len() as u64);
                self.output = moved(self.output as u64, steps, count) as usize;
            }
            _ => self.move_in(Pane::Layout, steps),
        }
    }

    pub(crate) fn move_in(&mut self, pane: Pane, steps: i64) {
        match (pane, self.detail) {
            (Pane::Draws, _) | (Pane::Detail, Detail::Picture) => self.move_among_draws(steps),
            (Pane::Layout, _) => {
                let count = self.shown().map_or(0, |shown| shown.cells.len());
                self.attribute = moved(self.attribute as u64, steps, count as u64) as usize;
            }
            (Pane::Mesh, _) => self.camera.pitch += steps.signum(),
            (Pane::Detail, Detail::Vertices | Detail::Bytes) => {
                let count = self.shown().map_or(0, |shown| shown.draw.span.count);
                self.vertex = moved(self.vertex.into(), steps, count.into()) as u32;
            }
            (Pane::Detail, Detail::Calls) => {
                self.go_to_call(self.selected_call().saturating_add_signed(steps))
            }
            (Pane::Detail, Detail::Shader) => {
                let lines = self.tasks.shader.value().map_or(0, Vec::len);
                let hidden = lines.saturating_sub(Areas::of(self).inner(pane).height.into());
                self.scroll = self.scroll.saturating_add(steps).clamp(0, hidden as i64);
            }
            (Pane::Detail, Detail::Findings) => {
                let count = self.tasks.report.value().map_or(0, |report| report.findings.len());
                self.finding = moved(self.finding as u64, steps, count as u64) as usize;
            }
        }
    }

    /// Among those that the filter lists, if there is one.
    fn move_among_draws(&mut self, steps: i64) {
        let (Some(_), Some(lines)) = (&self.filter, self.tasks.list.value()) else {
            return self.go_to_draw(self.draw.saturating_add_signed(steps));
        };
        let at = lines.partition_point(|line| line.number < self.draw) as u64;
        if let Some(line) = lines.get(moved(at, steps, lines.len() as u64) as usize) {
            self.go_to_draw(line.number);
        }
    }

    fn open(&mut self) {
        match (self.focus, self.detail) {
            (Pane::Draws, _) => self.focus = Pane::Layout,
            (Pane::Layout, _) => self.open_next_setting_call(),
            (Pane::Detail, Detail::Findings) => self.open_finding(),
            (Pane::Detail, Detail::Calls) => self.open_draw_of_call(),
            (Pane::Detail, Detail::Vertices) => self.show(Detail::Bytes),
            _ => self.is_maximized ^= true,
        }
    }

    /// Each press goes on to the next of the calls that set the attribute up.
    fn open_next_setting_call(&mut self) {
        let rows = self.shown().map(|shown| describe::layout(&shown.draw)).unwrap_or_default();
        let calls = rows.get(self.attribute).map(|row| row.calls()).unwrap_or_default();
        if calls.is_empty() {
            self.notice = Some("No call has set this.".into());
            return;
        }
        let open_call = self.call.filter(|_| self.detail == Detail::Calls);
        let current = calls.iter().position(|(_, call)| Some(call.0) == open_call);
        let next = current.map_or(0, |at| (at + 1) % calls.len());
        let (what, call) = calls[next];
        self.notice = Some(format!("Call {call} set the {what} ({} of {}).", next + 1, calls.len()));
        self.go_to_call(call.0);
    }

    fn open_finding(&mut self) {
        let Some(report) = self.tasks.report.value() else { return };
        let Some(finding) = report.findings.get(self.finding) else { return };
        let call = finding.call;
        if let Some(&draw) = finding.draws.first() {
            self.go_to_draw(draw.0);
        }
        self.go_to_call(call.0);
    }

    fn open_draw_of_call(&mut self) {
        let Some(lines) = self.tasks.calls.value() else { return };
        if let Some(line) = lines.iter().find(|line| line.number == self.selected_call()) {
            self.go_to_draw(line.draw);
        }
    }

    fn next_finding(&mut self) {
        let next = self.tasks.survey().flagged_after(self.draw);
        match (next, self.tasks.report.value()) {
            (Some(draw), _) => self.go_to_draw(draw),
            (None, Some(report)) if !report.findings.is_empty() => self.show(Detail::Findings),
            (None, Some(_)) => self.notice = Some("No mistake was found in this trace.".into()),
            (None, None) => self.notice = Some("No mistake so far; the check is still running.".into()),
        }
    }
}
