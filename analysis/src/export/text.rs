//! PLY and OBJ.

use std::io::{self, Write};

use super::Model;

fn spaced<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

/// Plain ASCII, without the backslash that would join the next line to it in an OBJ file.
fn plain_name(model: &Model) -> String {
    model
        .name
        .chars()
        .map(|letter| if letter.is_ascii_alphanumeric() || "-.".contains(letter) { letter } else { '_' })
        .collect()
}

pub(super) fn write_ply(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "ply\nformat ascii 1.0\ncomment {}\nelement vertex {}",
        plain_name(model),
        model.positions.len()
    )?;
    let properties = [
        (true, "float", "x y z"),
        (model.normals.is_some(), "float", "nx ny nz"),
        (model.tex_coords.is_some(), "float", "s t"),
        (model.colors.is_some(), "uchar", "red green blue alpha"),
    ];
    for (_, kind, names) in properties.into_iter().filter(|(has, ..)| *has) {
        names.split(' ').try_for_each(|name| writeln!(out, "property {kind} {name}"))?;
    }
    match model.corners {
        3 => writeln!(
            out,
            "element face {}\nproperty list uchar uint vertex_indices",
            model.indices.len() / 3
        )?,
        2 => writeln!(
            out,
            "element edge {}\nproperty int vertex1\nproperty int vertex2",
            model.indices.len() / 2
        )?,
        _ => {}
    }
    writeln!(out, "end_header")?;
    for (at, position) in model.positions.iter().enumerate() {
        let floats = position
            .iter()
            .chain(model.normals.iter().flat_map(|it| &it[at]))
            .chain(model.tex_coords.iter().flat_map(|it| &it[at]));
        let bytes =
            model.colors.iter().flat_map(|colors| colors[at].map(|channel| (channel * 255.0).round()));
        writeln!(out, "{}", spaced(floats.copied().chain(bytes)))?;
    }
    let count = if model.corners == 3 { "3 " } else { "" };
    model
        .indices
        .chunks(model.corners)
        .filter(|_| model.corners > 1)
        .try_for_each(|corners| writeln!(out, "{count}{}", spaced(corners)))
}

pub(super) fn write_obj(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "o {}", plain_name(model))?;
    for (at, position) in model.positions.iter().enumerate() {
        // A colour after the position is an extension that most readers know.
        writeln!(
            out,
            "v {}",
            spaced(position.iter().chain(model.colors.iter().flat_map(|colors| &colors[at][..3])))
        )?;
    }
    model
        .tex_coords
        .iter()
        .flatten()
        .try_for_each(|coordinates| writeln!(out, "vt {}", spaced(coordinates)))?;
    model.normals.iter().flatten().try_for_each(|normal| writeln!(out, "vn {}", spaced(normal)))?;
    let corner =
        |index: &u32| match (model.corners, model.tex_coords.is_some(), model.normals.is_some(), index + 1) {
            (3, true, true, number) => format!("{number}/{number}/{number}"),
            (3, false, true, number) => format!("{number}//{number}"),
            (2 | 3, true, _, number) => format!("{number}/{number}"),
            (.., number) => number.to_string(),
        };
    let keyword = ["p", "l", "f"][model.corners - 1];
    model
        .indices
        .chunks(model.corners)
        .try_for_each(|corners| writeln!(out, "{keyword} {}", spaced(corners.iter().map(corner))))
}
