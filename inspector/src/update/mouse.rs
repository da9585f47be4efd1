//! What the mouse does.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use crate::state::app::App;
use crate::state::keys::Action;
use crate::state::panes::{Detail, Pane};
use crate::views::{self, Areas};

impl App {
    pub(crate) fn point(&mut self, mouse: &MouseEvent) {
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
