//! Fits a picture into a pane: as kitty or sixel graphics, as half blocks, or without colour as dots.

use image::imageops::{self, FilterType};
use image::{Rgb, RgbImage};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect, Size};
use ratatui::style::Color;
use ratatui_image::Resize;
use ratatui_image::picker::{Picker, ProtocolType};
use ratatui_image::protocol::Protocol;
use vertrace_replayer::gl::Picture;

use super::wireframe::braille;

pub(super) enum Pixels {
    Graphics(Protocol),
    Cells(Buffer),
}

/// By the environment, since asking the terminal would hold up the start and could swallow keys.
fn graphics() -> Option<Picker> {
    let terminal =
        ["TERM", "TERM_PROGRAM"].map(|name| std::env::var(name).unwrap_or_default().to_lowercase()).join(" ");
    let is = |names: &[&str]| names.iter().any(|name| terminal.contains(name));
    let protocol = match () {
        () if is(&["tmux", "screen"]) => return None,
        () if is(&["kitty", "ghostty"]) => ProtocolType::Kitty,
        () if is(&["foot", "wezterm", "mlterm", "contour", "sixel"]) => ProtocolType::Sixel,
        () => return None,
    };
    let window = crossterm::terminal::window_size().ok()?;
    let cell = (window.width.checked_div(window.columns)?, window.height.checked_div(window.rows)?);
    #[allow(deprecated, reason = "the other constructors ask the terminal")]
    let mut picker = (cell.0 > 0 && cell.1 > 0).then(|| Picker::from_fontsize(cell.into()))?;
    picker.set_protocol_type(protocol);
    Some(picker)
}

/// What the draw changed keeps its colour, inside a magenta edge. The rest is dimmed.
fn highlighted(picture: &Picture) -> RgbImage {
    let pixel = |x: u32, y: u32| {
        picture.pixels[(y.min(picture.height - 1) * picture.width + x.min(picture.width - 1)) as usize]
    };
    let edge = picture.width.div_ceil(320);
    RgbImage::from_fn(picture.width, picture.height, |x, y| {
        let neighbours =
            [(x + edge, y), (x.saturating_sub(edge), y), (x, y + edge), (x, y.saturating_sub(edge))];
        match pixel(x, y) {
            [red, green, blue, 1] => Rgb([red, green, blue]),
            _ if neighbours.into_iter().any(|(x, y)| pixel(x, y)[3] == 1) => Rgb([255, 0, 255]),
            [red, green, blue, _] => Rgb([red, green, blue].map(|channel| channel / 3)),
        }
    })
}

pub(super) fn fit(picture: &Picture, size: Size, has_color: bool) -> Pixels {
    let image = highlighted(picture);
    if let Some(protocol) = graphics()
        .filter(|_| has_color)
        .and_then(|it| it.new_protocol(image.clone().into(), size, Resize::Scale(None)).ok())
    {
        return Pixels::Graphics(protocol);
    }
    let (across, down) = if has_color { (1, 2) } else { (2, 4) };
    let scale = (f32::from(size.width * across) / image.width() as f32)
        .min(f32::from(size.height * down) / image.height() as f32);
    let cells = |pixels: u32, per_cell: u16| ((pixels as f32 * scale) as u16 / per_cell).max(1);
    let area = Rect::new(0, 0, cells(image.width(), across), cells(image.height(), down));
    let small = imageops::resize(
        &image,
        (area.width * across).into(),
        (area.height * down).into(),
        FilterType::Triangle,
    );
    let mut buffer = Buffer::empty(area);
    for Position { x, y } in area.positions() {
        let at =
            |column: u16, row: u16| small.get_pixel((x * across + column).into(), (y * down + row).into()).0;
        if has_color {
            let [top, bottom] =
                [0, 1].map(|row| at(0, row)).map(|[red, green, blue]| Color::Rgb(red, green, blue));
            buffer[(x, y)].set_char('▀').set_fg(top).set_bg(bottom);
        } else {
            const THRESHOLDS: [[u8; 2]; 4] = [[40, 150], [205, 95], [68, 178], [232, 122]];
            buffer[(x, y)].set_char(braille(|column, row| {
                at(column as u16, row as u16).into_iter().max() > Some(THRESHOLDS[row][column])
            }));
        }
    }
    Pixels::Cells(buffer)
}
