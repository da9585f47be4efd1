//! Fits a picture into a pane's cells: as kitty or sixel graphics, as half blocks, or without colour as dots.

mod image;
mod kitty;
mod sixel;

use std::num::NonZeroU16;

use image::Image;
use ratatui::buffer::{Buffer, CellDiffOption};
use ratatui::layout::{Position, Rect, Size};
use ratatui::style::Color;
use vertrace_replayer::gl::Picture;

use super::wireframe::braille;

/// For a cell that holds escape sequences, whose letters take no room.
const ONE_CELL_WIDE: CellDiffOption = CellDiffOption::ForcedWidth(NonZeroU16::MIN);

/// Fills an area from an image that has the same number of pixels for each of its cells.
type Painter = fn(&Image, Rect) -> Buffer;

pub(crate) fn fit(picture: &Picture, pane: Size, has_color: bool) -> Buffer {
    let image = highlighted(picture);
    let (paint, cell): (Painter, Size) = match graphics() {
        _ if !has_color => (dots, Size::new(2, 4)),
        Some(graphics) => graphics,
        None => (half_blocks, Size::new(1, 2)),
    };
    let columns = image.width as f32 / f32::from(cell.width);
    let rows = image.height as f32 / f32::from(cell.height);
    let scale = (f32::from(pane.width) / columns).min(f32::from(pane.height) / rows);
    let [columns, rows] = [columns, rows].map(|cells| ((cells * scale).round() as u16).max(1));
    let width = usize::from(columns) * usize::from(cell.width);
    let height = usize::from(rows) * usize::from(cell.height);
    paint(&image.resized(width, height), Rect::new(0, 0, columns, rows))
}

/// The terminal's graphics, and the pixels of one cell. It goes by the environment, since asking the
/// terminal would hold up the start and could swallow keys.
fn graphics() -> Option<(Painter, Size)> {
    let terminal =
        ["TERM", "TERM_PROGRAM"].map(|name| std::env::var(name).unwrap_or_default().to_lowercase()).join(" ");
    let is = |names: &[&str]| names.iter().any(|name| terminal.contains(name));
    let paint: Painter = match () {
        () if is(&["tmux", "screen"]) => return None,
        () if is(&["kitty", "ghostty"]) => kitty::paint,
        () if is(&["foot", "wezterm", "mlterm", "contour", "sixel"]) => sixel::paint,
        () => return None,
    };
    let window = crossterm::terminal::window_size().ok()?;
    let cell = Size::new(window.width.checked_div(window.columns)?, window.height.checked_div(window.rows)?);
    (cell.width > 0 && cell.height > 0).then_some((paint, cell))
}

/// What the draw changed keeps its colour, inside a magenta edge. The rest is dimmed.
fn highlighted(picture: &Picture) -> Image {
    let (width, height) = (picture.width as usize, picture.height as usize);
    let pixel = |x: usize, y: usize| picture.pixels[y.min(height - 1) * width + x.min(width - 1)];
    let edge = width.div_ceil(320);
    Image::from_fn(width, height, |x, y| {
        let neighbours =
            [(x + edge, y), (x.saturating_sub(edge), y), (x, y + edge), (x, y.saturating_sub(edge))];
        match pixel(x, y) {
            [red, green, blue, 1] => [red, green, blue],
            _ if neighbours.into_iter().any(|(x, y)| pixel(x, y)[3] == 1) => [255, 0, 255],
            [red, green, blue, _] => [red, green, blue].map(|channel| channel / 3),
        }
    })
}

fn half_blocks(image: &Image, area: Rect) -> Buffer {
    let mut cells = Buffer::empty(area);
    for Position { x, y } in area.positions() {
        let color = |half: usize| Color::from(image.pixel(x.into(), usize::from(y) * 2 + half));
        cells[(x, y)].set_char('▀').set_fg(color(0)).set_bg(color(1));
    }
    cells
}

fn dots(image: &Image, area: Rect) -> Buffer {
    const THRESHOLDS: [[u8; 2]; 4] = [[40, 150], [205, 95], [68, 178], [232, 122]];
    let mut cells = Buffer::empty(area);
    for Position { x, y } in area.positions() {
        cells[(x, y)].set_char(braille(|column, row| {
            let color = image.pixel(usize::from(x) * 2 + column, usize::from(y) * 4 + row);
            color.iter().any(|&channel| channel > THRESHOLDS[row][column])
        }));
    }
    cells
}
