//! Fits a picture into a pane's cells: as kitty or sixel graphics, as half blocks, or without colour as dots.

mod image;
mod kitty;
mod sixel;

use std::num::NonZeroU16;

use image::Image;
use ratatui::buffer::{Buffer, Cell, CellDiffOption};
use ratatui::layout::{Position, Rect, Size};
use ratatui::style::Color;
use vertrace_replayer::gl::Picture;

use super::wireframe::braille;

/// For a cell that holds escape sequences, whose letters take no room.
const ONE_CELL_WIDE: CellDiffOption = CellDiffOption::ForcedWidth(NonZeroU16::MIN);

#[derive(Clone, Copy, PartialEq)]
enum Medium {
    Kitty,
    Sixel,
    HalfBlocks,
    Dots,
}

pub(crate) fn fit(picture: &Picture, pane: Size, has_color: bool) -> Buffer {
    let image = highlighted(picture);
    let (medium, cell) = match (terminal_graphics(), cell_pixels()) {
        _ if !has_color => (Medium::Dots, Size::new(2, 4)),
        (Some(graphics), Some(cell)) => (graphics, cell),
        _ => (Medium::HalfBlocks, Size::new(1, 2)),
    };
    let columns = image.width as f32 / f32::from(cell.width);
    let rows = image.height as f32 / f32::from(cell.height);
    let scale = (f32::from(pane.width) / columns).min(f32::from(pane.height) / rows);
    let [columns, rows] = [columns, rows].map(|cells| ((cells * scale).round() as u16).max(1));
    let width = usize::from(columns) * usize::from(cell.width);
    let height = usize::from(rows) * usize::from(cell.height);
    let (image, area) = (image.resized(width, height), Rect::new(0, 0, columns, rows));
    match medium {
        Medium::Kitty => graphics(&kitty::encode(&image), area),
        Medium::Sixel => graphics(&sixel::encode(&image), area),
        Medium::HalfBlocks => half_blocks(&image, area),
        Medium::Dots => dots(&image, area),
    }
}

/// Text does not overwrite a kitty image. So on a screen with no picture, the first cell also removes it.
pub(crate) fn remove_old_graphics(screen: &mut Buffer) {
    let is_covered = |cell: &Cell| cell.diff_option == CellDiffOption::Skip;
    if terminal_graphics() != Some(Medium::Kitty) || screen.content.iter().any(is_covered) {
        return;
    }
    if let Some(first) = screen.content.first_mut() {
        first.set_symbol(&[kitty::REMOVE, first.symbol()].concat()).set_diff_option(ONE_CELL_WIDE);
    }
}

/// By the environment, since asking the terminal would hold up the start and could swallow keys.
fn terminal_graphics() -> Option<Medium> {
    let terminal =
        ["TERM", "TERM_PROGRAM"].map(|name| std::env::var(name).unwrap_or_default().to_lowercase()).join(" ");
    let is = |names: &[&str]| names.iter().any(|name| terminal.contains(name));
    match () {
        () if is(&["tmux", "screen"]) => None,
        () if is(&["kitty", "ghostty"]) => Some(Medium::Kitty),
        () if is(&["foot", "wezterm", "mlterm", "contour", "sixel"]) => Some(Medium::Sixel),
        () => None,
    }
}

fn cell_pixels() -> Option<Size> {
    let window = crossterm::terminal::window_size().ok()?;
    let cell = Size::new(window.width.checked_div(window.columns)?, window.height.checked_div(window.rows)?);
    (cell.width > 0 && cell.height > 0).then_some(cell)
}

/// What the draw changed keeps its colour, inside a magenta edge. The rest of its target is dimmed.
fn highlighted(picture: &Picture) -> Image {
    let (width, height) = (picture.width as usize, picture.height as usize);
    let pixel = |x: usize, y: usize| picture.pixels[y.min(height - 1) * width + x.min(width - 1)];
    let edge = width.div_ceil(320);
    Image::from_fn(width, height, |x, y| {
        let neighbours =
            [(x + edge, y), (x.saturating_sub(edge), y), (x, y + edge), (x, y.saturating_sub(edge))];
        match pixel(x, y) {
            [red, green, blue, changed] if changed == 1 || picture.changed.is_none() => [red, green, blue],
            _ if neighbours.into_iter().any(|(x, y)| pixel(x, y)[3] == 1) => [255, 0, 255],
            [red, green, blue, _] => [red, green, blue].map(|channel| channel / 3),
        }
    })
}

/// The first cell erases the area and carries the whole image. The others keep text off it.
fn graphics(image: &str, area: Rect) -> Buffer {
    const SAVE_CURSOR: &str = "\x1b7";
    const RESTORE_CURSOR: &str = "\x1b8";
    const DOWN: &str = "\x1b[B";
    const RIGHT: &str = "\x1b[C";
    let mut cells = Buffer::empty(area);
    for cell in &mut cells.content {
        cell.set_diff_option(CellDiffOption::Skip);
    }
    let erase = format!("\x1b[{}X{DOWN}", area.width).repeat(area.height.into());
    let symbol = [SAVE_CURSOR, &erase, RESTORE_CURSOR, image, RESTORE_CURSOR, RIGHT].concat();
    cells[(0, 0)].set_symbol(&symbol).set_diff_option(ONE_CELL_WIDE);
    cells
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
