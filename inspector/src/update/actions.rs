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
            Action::Horizontal(steps) => match (self.focus, &mut self.what_if) {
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
            },
            Action::Draw(steps) => self.move_in(Pane::Draws, steps),
            Action::Frame(..0) => self.tasks.send(Job::FrameOf(self.draw.saturating_sub(1))),
            Action::Frame(_) => {
                self.tasks.send(Job::FrameFrom(self.shown().map_or(0, |shown| shown.draw.state.frame.0 + 1)))
            }
            Action::Instance(steps) => {
                self.instance = moved(
                    self.instance.into(),
                    steps,
                    self.shown().map_or(1, |it| it.draw.span.instances.into()),
                ) as u32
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
        match () {
            () if self.is_maximized => self.is_maximized = false,
            () if self.what_if.is_some() => self.what_if = None,
            () if self.detail != Detail::Vertices || self.shows_outputs => {
                (self.detail, self.shows_outputs) = (Detail::Vertices, false)
            }
            () if self.filter.is_some() => self.filter = None,
            () => self.focus = Pane::Draws,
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

    pub(crate) fn move_in(&mut self, pane: Pane, steps: i64) {
        match (pane, self.detail) {
            (Pane::Draws, _) => match self.tasks.list.value().filter(|_| self.filter.is_some()) {
                Some(lines) => {
                    let at = lines.partition_point(|line| line.number < self.draw) as u64;
                    if let Some(line) = lines.get(moved(at, steps, lines.len() as u64) as usize) {
                        self.go_to_draw(line.number);
                    }
                }
                None => self.go_to_draw(self.draw.saturating_add_signed(steps)),
            },
            (Pane::Layout, _) => {
                self.attribute =
                    moved(self.attribute as u64, steps, self.shown().map_or(0, |it| it.cells.len() as u64))
                        as usize
            }
            (Pane::Mesh, _) => self.camera.pitch += steps.signum(),
            (_, Detail::Vertices | Detail::Bytes) => {
                self.vertex =
                    moved(self.vertex.into(), steps, self.shown().map_or(0, |it| it.draw.span.count.into()))
                        as u32
            }
            (_, Detail::Calls) => self.go_to_call(self.selected_call().saturating_add_signed(steps)),
            (_, Detail::Shader) => {
                let hidden = self
                    .tasks
                    .shader
                    .value()
                    .map_or(0, Vec::len)
                    .saturating_sub(Areas::of(self).inner(pane).height.into());
                self.scroll = self.scroll.saturating_add(steps).clamp(0, hidden as i64);
            }
            (_, Detail::Findings) => {
                self.finding = moved(
                    self.finding as u64,
                    steps,
                    self.tasks.report.value().map_or(0, |it| it.findings.len() as u64),
                ) as usize
            }
            (_, Detail::Picture) => self.move_in(Pane::Draws, steps),
        }
    }

    fn open(&mut self) {
        match (self.focus, self.detail) {
            (Pane::Draws, _) => self.focus = Pane::Layout,
            // Each press goes on to the next of the calls that set the attribute up.
            (Pane::Layout, _) => {
                let calls = self
                    .shown()
                    .and_then(|it| describe::layout(&it.draw).get(self.attribute).map(|row| row.calls()))
                    .unwrap_or_default();
                let next = calls
                    .iter()
                    .position(|(_, call)| self.detail == Detail::Calls && Some(call.0) == self.call)
                    .map_or(0, |at| (at + 1) % calls.len());
                self.notice = Some(calls.get(next).map_or("No call has set this.".into(), |(what, call)| {
                    format!("Call {call} set the {what} ({} of {}).", next + 1, calls.len())
                }));
                if let Some((_, call)) = calls.get(next) {
                    self.go_to_call(call.0);
                }
            }
            (Pane::Detail, Detail::Findings) => {
                let Some(finding) =
                    self.tasks.report.value().and_then(|report| report.findings.get(self.finding)).cloned()
                else {
                    return;
                };
                if let Some(draw) = finding.draws.first() {
                    self.go_to_draw(draw.0);
                }
                self.go_to_call(finding.call.0);
            }
            (Pane::Detail, Detail::Calls) => {
                let line = self
                    .tasks
                    .calls
                    .value()
                    .and_then(|lines| lines.iter().find(|line| line.number == self.selected_call()));
                if let Some(line) = line {
                    self.go_to_draw(line.draw);
                }
            }
            (Pane::Detail, Detail::Vertices) => self.show(Detail::Bytes),
            _ => self.is_maximized ^= true,
        }
    }

    fn next_finding(&mut self) {
        let next = {
            let flagged = &self.tasks.survey().flagged;
            let after = flagged.get(flagged.partition_point(|(draws, _)| draws.end <= self.draw + 1));
            after
                .map(|(draws, _)| draws.start.max(self.draw + 1))
                .or(flagged.first().map(|(draws, _)| draws.start))
        };
        match (next, self.tasks.report.value()) {
            (Some(draw), _) => self.go_to_draw(draw),
            (None, Some(report)) if !report.findings.is_empty() => self.show(Detail::Findings),
            (None, Some(_)) => self.notice = Some("No mistake was found in this trace.".into()),
            (None, None) => self.notice = Some("No mistake so far; the check is still running.".into()),
        }
    }
}
