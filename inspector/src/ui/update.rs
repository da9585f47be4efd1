//! Applies events to the state.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;
use tui_input::Input;
use tui_input::backend::crossterm::EventHandler;

use super::app::App;
use super::keys::{self, Action, Question};
use super::loaders::{Errand, Outcome};
use super::panes::{Areas, Detail, Pane};
use super::views;
use super::what_if::{Field, WhatIf};
use super::wireframe::Camera;
use crate::describe;
use crate::edit::Edit;

/// Moves within 0 to `count` - 1.
fn moved(from: u64, steps: i64, count: u64) -> u64 {
    from.saturating_add_signed(steps).min(count.saturating_sub(1))
}

fn cycled<T: Copy + PartialEq>(all: &[T], from: T, steps: i64) -> T {
    all[(all.iter().position(|&each| each == from).unwrap_or(0) as i64 + steps).rem_euclid(all.len() as i64)
        as usize]
}

impl App {
    pub(super) fn handle(&mut self, event: &Event) {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => {}
            Event::Key(key) if self.prompt.is_some() => self.type_into_prompt(key),
            Event::Key(key) => {
                self.notice = None;
                let action = keys::action(key, self.what_if.is_some() && self.focus == Pane::Layout);
                // Any key closes the help, and only Ctrl-C does more.
                if !std::mem::take(&mut self.shows_help) || key.modifiers.contains(KeyModifiers::CONTROL) {
                    action.into_iter().for_each(|action| self.act(action));
                }
            }
            Event::Mouse(mouse) => self.point(mouse),
            _ => {}
        }
    }

    fn act(&mut self, action: Action) {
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
                _ => self.move_in(Pane::Layout, steps),
            },
            Action::Draw(steps) => self.move_in(Pane::Draws, steps),
            Action::Frame(..0) => self.data.send(Errand::FrameOf(self.draw.saturating_sub(1))),
            Action::Frame(_) => self
                .data
                .send(Errand::FrameFrom(self.shown().map_or(0, |shown| shown.draw.state.frame.0 + 1))),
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

    pub(super) fn go_to_draw(&mut self, draw: u64) {
        let draw = draw.min(self.trace.end.draw.0.saturating_sub(1));
        if draw != self.draw {
            (self.draw, self.vertex, self.instance, self.scroll) = (draw, 0, 0, 0);
            (self.call, self.what_if, self.position, self.color) = (None, None, None, None);
        }
    }

    fn go_to_call(&mut self, call: u64) {
        (self.call, self.detail) = (Some(moved(call, 0, self.trace.end.call.0)), Detail::Calls);
    }

    pub(super) fn arrive(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Draw(draw) => self.go_to_draw(draw),
            Outcome::Call(call) => self.go_to_call(call),
            Outcome::Notice(notice) => self.notice = Some(notice),
        }
    }

    fn move_in(&mut self, pane: Pane, steps: i64) {
        match (pane, self.detail) {
            (Pane::Draws, _) => match self.data.list.value().filter(|_| self.filter.is_some()) {
                Some(lines) => {
                    let at = lines.partition_point(|line| line.number < self.draw) as u64;
                    let next =
                        lines.get(moved(at, steps, lines.len() as u64) as usize).map(|line| line.number);
                    next.into_iter().for_each(|draw| self.go_to_draw(draw));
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
                    .data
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
                    self.data.report.value().map_or(0, |it| it.findings.len() as u64),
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
                calls.get(next).into_iter().for_each(|(_, call)| self.go_to_call(call.0));
            }
            (Pane::Detail, Detail::Findings) => {
                let Some(finding) =
                    self.data.report.value().and_then(|report| report.findings.get(self.finding)).cloned()
                else {
                    return;
                };
                finding.draws.first().into_iter().for_each(|draw| self.go_to_draw(draw.0));
                self.go_to_call(finding.call.0);
            }
            (Pane::Detail, Detail::Calls) => {
                let line = self
                    .data
                    .calls
                    .value()
                    .and_then(|lines| lines.iter().find(|line| line.number == self.selected_call()));
                line.map(|line| line.draw).into_iter().for_each(|draw| self.go_to_draw(draw));
            }
            (Pane::Detail, Detail::Vertices) => self.show(Detail::Bytes),
            _ => self.is_maximized ^= true,
        }
    }

    fn next_finding(&mut self) {
        let next = {
            let flagged = &self.data.survey().flagged;
            let after = flagged.get(flagged.partition_point(|(draws, _)| draws.end <= self.draw + 1));
            after
                .map(|(draws, _)| draws.start.max(self.draw + 1))
                .or(flagged.first().map(|(draws, _)| draws.start))
        };
        match (next, self.data.report.value()) {
            (Some(draw), _) => self.go_to_draw(draw),
            (None, Some(report)) if !report.findings.is_empty() => self.show(Detail::Findings),
            (None, Some(_)) => self.notice = Some("No mistake was found in this trace.".into()),
            (None, None) => self.notice = Some("No mistake so far; the check is still running.".into()),
        }
    }

    fn search_again(&mut self, is_forward: bool) {
        match self.search.clone() {
            Some(part) if (self.focus, self.detail) == (Pane::Detail, Detail::Calls) => {
                self.data.send(Errand::FindCall { part, from: self.selected_call(), is_forward })
            }
            Some(part) => self.data.send(Errand::FindDraw { part, from: self.draw, is_forward }),
            None => self.act(Action::Ask(Question::Search)),
        }
    }

    fn type_into_prompt(&mut self, key: &KeyEvent) {
        let Some((question, mut input)) = self.prompt.take() else { return };
        match key.code {
            KeyCode::Enter => self.answer(question, input.value().trim()),
            KeyCode::Esc => {}
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => {}
            _ => {
                input.handle_event(&Event::Key(*key));
                self.prompt = Some((question, input));
            }
        }
    }

    fn answer(&mut self, question: Question, text: &str) {
        match question {
            Question::Filter => {
                (self.filter, self.focus) = ((!text.is_empty()).then(|| text.into()), Pane::Draws)
            }
            _ if text.is_empty() => {}
            Question::Search => {
                self.search = Some(text.into());
                self.search_again(true);
            }
            Question::Export => self
                .shown()
                .cloned()
                .into_iter()
                .for_each(|shown| self.data.send(Errand::Export(shown, text.into()))),
            Question::GoTo => {
                let digits = text.trim_start_matches(char::is_alphabetic);
                let own = match (self.focus, self.detail) {
                    (Pane::Detail, Detail::Calls) => 'c',
                    (Pane::Detail, Detail::Vertices | Detail::Bytes) | (Pane::Mesh, _) => 'v',
                    _ => 'd',
                };
                match (text.chars().next().filter(|it| it.is_alphabetic()).unwrap_or(own), digits.trim().parse::<u64>()) {
                    ('d', Ok(draw)) => self.go_to_draw(draw),
                    ('f', Ok(frame)) => self.data.send(Errand::FrameFrom(frame)),
                    ('c', Ok(call)) => self.go_to_call(call),
                    ('v', Ok(vertex)) => self.vertex = vertex.min(u32::MAX.into()) as u32,
                    ('i', Ok(instance)) => self.instance = instance.min(u32::MAX.into()) as u32,
                    _ => self.notice = Some("Type a number, or one with a letter: d12 draw, f3 frame, c40 call, v7 vertex, i2 instance.".into()),
                }
            }
        }
    }

    pub(super) fn remedy(&self) -> Option<Vec<Edit>> {
        self.draw_findings()?.iter().map(|finding| &finding.remedy).find(|remedy| !remedy.is_empty()).cloned()
    }

    fn begin_what_if(&mut self) {
        let Some(shown) = self.shown().cloned().filter(|it| it.draw.state.number.0 == self.draw) else {
            return;
        };
        let rows = describe::layout(&shown.draw);
        let blamed =
            self.draw_findings().and_then(|findings| findings.iter().find_map(|finding| finding.slot));
        let arrays = || (0..rows.len()).filter(|&at| rows[at].supply.array().is_some());
        match arrays()
            .find(|&at| Some(rows[at].slot) == blamed)
            .or(arrays().find(|&at| at == self.attribute))
            .or(arrays().next())
        {
            Some(attribute) => {
                (self.attribute, self.focus) = (attribute, Pane::Layout);
                self.what_if.get_or_insert(WhatIf {
                    edits: Vec::new(),
                    field: Field::Stride,
                    is_typing: false,
                });
            }
            None => self.notice = Some("This draw reads no array, so it has no layout to change.".into()),
        }
    }

    /// The selected attribute, with the changes so far. None if no array feeds it.
    pub(super) fn edited(&self) -> Option<Edit> {
        let original =
            Edit::of(describe::layout(&self.shown()?.original).get(self.attribute)?.supply.array()?);
        Some(self.what_if.as_ref()?.current(original))
    }

    fn edit(&mut self, change: impl Fn(Field, Edit) -> Edit) {
        if let Some(edit) = self.edited() {
            self.change_edits(|what_if| what_if.set(change(what_if.field, edit)));
        }
    }

    fn change_edits(&mut self, change: impl FnOnce(&mut WhatIf)) {
        if let Some((shown, what_if)) = self.shown().cloned().zip(self.what_if.as_mut()) {
            change(what_if);
            self.last_calls = what_if.calls(&shown.original);
        }
    }

    fn point(&mut self, mouse: &MouseEvent) {
        let (areas, position) = (Areas::of(self), Position::new(mouse.column, mouse.row));
        let Some(pane) = areas.at(position) else { return };
        match (mouse.kind, pane) {
            (MouseEventKind::ScrollUp, Pane::Mesh) => self.act(Action::Zoom(1)),
            (MouseEventKind::ScrollDown, Pane::Mesh) => self.act(Action::Zoom(-1)),
            (MouseEventKind::ScrollUp, _) => self.move_in(pane, -1),
            (MouseEventKind::ScrollDown, _) => self.move_in(pane, 1),
            (MouseEventKind::Drag(MouseButton::Left), Pane::Mesh) => {
                let area = areas.pane(pane);
                let turn =
                    |at: u16, start: u16, length: u16| i64::from(at - start) * 24 / i64::from(length) - 12;
                (self.camera.yaw, self.camera.pitch) =
                    (turn(position.x, area.x, area.width), turn(position.y, area.y, area.height) / 2);
            }
            (MouseEventKind::Down(MouseButton::Left), _) => {
                self.focus = pane;
                let inner = areas.inner(pane);
                match (
                    pane,
                    inner
                        .contains(position)
                        .then(|| views::item_at(self, pane, inner, position.y - inner.y))
                        .flatten(),
                ) {
                    (Pane::Draws, Some(draw)) => self.go_to_draw(draw),
                    (Pane::Layout, Some(row)) => self.attribute = row as usize,
                    (Pane::Detail, Some(item)) if self.detail == Detail::Calls => self.go_to_call(item),
                    (Pane::Detail, Some(item)) if self.detail == Detail::Findings => {
                        self.finding = item as usize
                    }
                    (Pane::Detail, Some(vertex)) => self.vertex = vertex as u32,
                    _ => {}
                }
            }
            _ => {}
        }
    }
}
