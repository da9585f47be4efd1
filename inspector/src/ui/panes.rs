//! Where each pane is on the screen.

use ratatui::layout::{Constraint::*, Layout, Position, Rect};

use super::app::App;
use super::views;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pane {
    Draws,
    Layout,
    Detail,
    Mesh,
}

/// The views that take turns in the detail pane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Detail {
    Vertices,
    Bytes,
    Picture,
    Calls,
    Shader,
    Findings,
}

impl Pane {
    pub(super) const ALL: [Self; 4] = [Self::Draws, Self::Layout, Self::Detail, Self::Mesh];
}

pub(super) struct Areas {
    pub(super) header: Rect,
    /// In the order of [`Pane::ALL`]; empty for one that is hidden.
    panes: [Rect; 4],
    pub(super) status: Rect,
    pub(super) hints: Rect,
}

impl Areas {
    pub(super) fn of(app: &App) -> Self {
        let status = views::status_lines(app).len().clamp(1, 4) as u16;
        let [header, body, status, hints] = Layout::vertical([Length(1), Fill(1), Length(status), Length(1)])
            .areas(Rect::from((Position::ORIGIN, app.size)));
        let mut panes = [Rect::default(); 4];
        if app.is_maximized || body.width < 60 || body.height < 10 {
            panes[app.focus as usize] = body;
        } else {
            let [left, right] =
                Layout::horizontal([Length((body.width * 3 / 10).min(body.width - 56).max(20)), Fill(1)])
                    .areas(body);
            // While a layout is edited, the mesh is what one watches.
            let list = if app.what_if.is_some() { 0 } else { (body.height * 2 / 5).max(5) };
            let [draws, mesh] = Layout::vertical([Length(list), Fill(1)]).areas(left);
            let wanted = views::layout_lines(app, right.width - 2).0.len() as u16 + 2;
            let [layout, detail] =
                Layout::vertical([Length(wanted.clamp(5, body.height - 5)), Fill(1)]).areas(right);
            panes = [draws, layout, detail, mesh];
        }
        Self { header, panes, status, hints }
    }

    pub(super) fn pane(&self, pane: Pane) -> Rect {
        self.panes[pane as usize]
    }

    /// Without its border.
    pub(super) fn inner(&self, pane: Pane) -> Rect {
        self.pane(pane).inner(ratatui::layout::Margin::new(1, 1))
    }

    pub(super) fn at(&self, position: Position) -> Option<Pane> {
        Pane::ALL.into_iter().find(|&pane| self.pane(pane).contains(position))
    }
}

/// The first line to show of a list, so that the selected one is in the middle where that is possible.
pub(super) fn scrolled(selected: u64, count: u64, height: u64) -> u64 {
    selected.saturating_sub(height / 2).min(count.saturating_sub(height))
}
