//! The kitty graphics protocol, with Unicode placeholders: an image shows wherever text names it, and so
//! goes away when that text is overwritten.
//!
//! Each row of cells is an image of its own, which its first cell carries. So only the rows that have changed
//! are sent again, each in place of the old one.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::ONE_CELL_WIDE;
use super::image::{Image, Rgb};

const PLACEHOLDER: char = '\u{10EEEE}';
/// After a placeholder, twice: row 0 and column 0. A bare placeholder continues the one on its left.
const ZERO: char = '\u{305}';
/// Far from the small numbers that other programs in the same terminal are likely to use.
const FIRST_ID: u32 = 0x76_0000;
/// They make 4096 letters of base 64, the most that one command may carry.
const CHUNK_BYTES: usize = 3072;

pub(super) fn paint(image: &Image, area: Rect) -> Buffer {
    let mut cells = Buffer::empty(area);
    let strips = image.pixels.chunks(image.pixels.len() / usize::from(area.height));
    for (y, strip) in (0..area.height).zip(strips) {
        let Ok(png) = to_png(strip, image.width) else { continue };
        let id = FIRST_ID + u32::from(y);
        for x in 0..area.width {
            cells[(x, y)].set_char(PLACEHOLDER).set_fg(Color::from_u32(id)).set_diff_option(ONE_CELL_WIDE);
        }
        let commands = transmission(&png, id, area.width);
        cells[(0, y)].set_symbol(&format!("{commands}{PLACEHOLDER}{ZERO}{ZERO}"));
    }
    cells
}

fn to_png(pixels: &[Rgb], width: usize) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}

/// Sends a PNG file for placeholders to show. `q=2` asks for no answer, which would arrive as keys.
fn transmission(png: &[u8], id: u32, columns: u16) -> String {
    let mut commands = String::new();
    let count = png.len().div_ceil(CHUNK_BYTES);
    for (at, chunk) in png.chunks(CHUNK_BYTES).enumerate() {
        commands += "\x1b_G";
        if at == 0 {
            commands += &format!("a=T,U=1,f=100,i={id},c={columns},r=1,");
        }
        let has_more = u8::from(at + 1 < count);
        commands += &format!("q=2,m={has_more};{}\x1b\\", BASE64.encode(chunk));
    }
    commands
}

#[cfg(test)]
mod tests {
    use std::hash::BuildHasher;

    use super::*;

    #[test]
    fn each_row_of_cells_carries_its_pixels_in_chunks() {
        let noise = |x, y| std::array::from_fn(|at| rustc_hash::FxBuildHasher.hash_one((x * x, y, at)) as u8);
        let image = Image::from_fn(400, 32, noise);
        let cells = paint(&image, Rect::new(0, 0, 50, 2));
        assert_eq!((cells[(49, 1)].symbol(), cells[(49, 1)].fg), ("\u{10EEEE}", Color::Rgb(0x76, 0, 1)));

        let commands = cells[(0, 1)].symbol().strip_suffix("\x1b\\\u{10EEEE}\u{305}\u{305}").unwrap();
        let commands: Vec<_> = commands.split("\x1b\\").map(|it| it.split_once(';').unwrap()).collect();
        assert_eq!(commands[0].0, "\x1b_Ga=T,U=1,f=100,i=7733249,c=50,r=1,q=2,m=1");
        assert_eq!(commands.last().unwrap().0, "\x1b_Gq=2,m=0");
        assert!(commands.iter().all(|(_, payload)| payload.len() <= 4096));

        let file = BASE64.decode(commands.iter().map(|(_, payload)| *payload).collect::<String>()).unwrap();
        let mut pixels = vec![0; 400 * 16 * 3];
        png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap().next_frame(&mut pixels).unwrap();
        assert!(pixels == image.pixels[400 * 16..].as_flattened());
    }
}
