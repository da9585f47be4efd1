//! The mesh, and the picture.

use ratatui::Frame;
use ratatui::layout::Constraint::Length;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};

use super::Content;
use crate::background::loaders::SURVEYED_ROWS;
use crate::background::wireframe::Cell;
use crate::state::app::App;

pub(super) fn mesh(app: &App, area: Rect) -> Content {
    let Some((scene, frame)) = app.tasks.wireframe.latest() else {
        return Content::message("Mesh", "Drawing…", area);
    };
    let Some(position) = &frame.position else {
        return Content::message("Mesh", "No attribute varies from vertex to vertex.", area);
    };
    let span = |(at, cell): (usize, &Cell)| match cell.color {
        _ if Some(at) == frame.marker => Span::styled("◆", app.theme.colored(Color::Red).bold()),
        _ if cell.is_lit => Span::styled(cell.symbol().to_string(), app.theme.colored(Color::Red).bold()),
        color => Span::styled(
            cell.symbol().to_string(),
            color.map_or(Style::new(), |[red, green, blue]| app.theme.colored(Color::Rgb(red, green, blue))),
        ),
    };
    let spans: Vec<Span> = frame.cells.iter().enumerate().map(span).collect();
    let footer = match () {
        () if Some(&scene.subject.0) != app.shown() => "drawing…",
        () if scene.subject.0.draw.span.count > SURVEYED_ROWS => "the first 8 million",
        () => "",
    };
    let lines = spans.chunks(frame.width.max(1)).map(|row| (Line::from(row.to_vec()), None)).collect();
    Content { title: format!("Mesh · {position}"), footer: footer.into(), lines }
}

pub(super) fn picture(app: &App, area: Rect) -> Content {
    let title = format!("Picture after draw {}", app.draw);
    match app.tasks.picture.value() {
        None => Content::message(title, "Replaying on the driver…", area),
        Some(Err(reason)) => Content::message(title, &format!("No picture: {reason}."), area),
        Some(Ok(_)) => Content { title, footer: "what the draw changed is bright".into(), lines: Vec::new() },
    }
}

pub(super) fn draw_pixels(app: &App, frame: &mut Frame, area: Rect) {
    let Some(Ok(cells)) = app.tasks.picture.value() else { return };
    // Fitted for a larger pane. Graphics cannot be clipped, and the new fit is on its way.
    if cells.area.width > area.width || cells.area.height > area.height {
        return;
    }
    let place = area.centered(Length(cells.area.width), Length(cells.area.height));
    for (at, cell) in place.positions().zip(&cells.content) {
        frame.buffer_mut()[at] = cell.clone();
    }
}
