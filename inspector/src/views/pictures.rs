//! The mesh, and the picture.

use ratatui::Frame;
use ratatui::layout::Constraint::Length;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use vertrace_analysis::describe::counted;

use super::Content;
use crate::background::driver::FittedPicture;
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

/// The picture to show, with its draw. The last one stays for the moment that a step takes.
fn current_picture(app: &App) -> Option<(u64, &FittedPicture)> {
    let ((draw, ..), picture) = app.tasks.picture.latest()?;
    let is_current = app.tasks.picture.value().is_some() || app.tasks.driver.progress().is_none();
    Some((*draw, picture.as_ref().ok().filter(|_| is_current)?))
}

pub(super) fn picture(app: &App, area: Rect) -> Content {
    let Some((draw, FittedPicture { answer, .. })) = current_picture(app) else {
        let message = match app.tasks.picture.value() {
            Some(Err(reason)) => format!("No picture: {reason}."),
            _ => app.tasks.driver.status(),
        };
        return Content::message(format!("Picture after draw {}", app.draw), &message, area);
    };
    let picture = &answer.value;
    let title =
        format!("Picture after draw {draw} · {} · {}×{}", picture.image, picture.width, picture.height);
    let mut remarks = Vec::new();
    remarks.extend(picture.changed.map(|count| format!("{} changed", counted(count, "pixel"))));
    remarks.extend(picture.range.map(|(black, white)| format!("{black:.4} to {white:.4}")));
    remarks.extend((picture.not_numbers > 0).then(|| "NaN is magenta".into()));
    remarks.extend((!answer.warnings.is_empty()).then(|| "may differ".into()));
    remarks.extend((picture.images.len() > 1).then(|| format!("←→ {} images", picture.images.len())));
    Content { title, footer: remarks.join(" · "), lines: Vec::new() }
}

pub(super) fn draw_pixels(app: &App, frame: &mut Frame, area: Rect) {
    let Some((_, FittedPicture { cells, .. })) = current_picture(app) else { return };
    // Fitted for a larger pane. Graphics cannot be clipped, and the new fit is on its way.
    if cells.area.width > area.width || cells.area.height > area.height {
        return;
    }
    let place = area.centered(Length(cells.area.width), Length(cells.area.height));
    for (at, cell) in place.positions().zip(&cells.content) {
        frame.buffer_mut()[at] = cell.clone();
    }
}
