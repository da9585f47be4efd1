//! `layout`.

use anyhow::Result;
use serde_json::{Value, json};
use vertrace_formats::DrawNumber;
use vertrace_formats::api::enum_name;
use vertrace_formats::state::{Feed, Store};
use vertrace_formats::vertex::Path;
use vertrace_inspector::describe::{self, LayoutRow};
use vertrace_replayer::{Draw, Supply};

use super::source;
use crate::Status;
use crate::cli::Layout;
use crate::output::Printer;

pub(super) fn run(arguments: Layout) -> Result<Status> {
    let trace = source::open(&arguments.trace)?;
    let draw = Draw::find(&trace, DrawNumber(arguments.draw))?;
    let (state, mut printer) = (&draw.state, Printer::new(arguments.format));
    let label = describe::label(&draw).map(|label| format!(" \"{label}\"")).unwrap_or_default();
    printer.text(format_args!(
        "draw {}{label} · frame {} · call {} {}",
        state.number,
        state.frame,
        state.call,
        state.command.command().name
    ))?;
    printer.text(describe::summary(&draw))?;
    state.refusal.iter().try_for_each(|refusal| printer.text(format_args!("refused with {refusal}")))?;

    let rows = describe::layout(&draw);
    let cells: Vec<[String; 10]> = rows.iter().map(|row| row.cells(&draw)).collect();
    let lines = LayoutRow::aligned(&cells, usize::MAX, 2);
    printer.text(format_args!("\n{}", lines[0].join("  ").trim_end()))?;
    for (row, line) in rows.iter().zip(&lines[1..]) {
        printer.row(|| line.join("  "), || fields(&draw, row))?;
    }
    for (at, group) in describe::interleavings(&draw).iter().enumerate() {
        let map: String = group.map(&draw, 60).into_iter().map(|(_, text)| text).collect();
        printer.text(format_args!(
            "{}{}  {map}  {} bytes",
            if at == 0 { "\n" } else { "" },
            describe::store_name(group.store),
            group.stride
        ))?;
    }
    printer.finish()?;
    Ok(Status::Clean)
}

/// Everything that glGetVertexAttrib and glGetVertexAttribPointerv give, also for a disabled array.
fn fields(draw: &Draw, row: &LayoutRow) -> Value {
    let array = row.supply.array().cloned().unwrap_or_else(|| draw.array(row.slot));
    let (attribute, binding, format) = (array.attribute, array.binding, array.attribute.format);
    let source = match (&row.supply, &array.store) {
        (Supply::Constant(_), _) => "constant",
        (Supply::Immediate, _) => "immediate",
        (_, Store::Buffer(_)) => "buffer",
        (_, Store::Client(_)) => "client",
        (_, Store::Nothing) => "none",
    };
    json!({
        "name": row.input.map(|(input, _)| input.name.unescaped()),
        "column": row.input.map(|(_, column)| column),
        "location": row.slot.location(),
        "shader_type": row.input.filter(|(input, _)| input.is_declared).map(|(input, _)| input.shader_type.to_string()),
        "source": source,
        "enabled": array.enabled,
        "size": format.size,
        "bgra": format.bgra,
        "type": enum_name(format.component.to_gl()),
        "normalized": format.normalized,
        "integer": format.path == Path::Integer,
        "double": format.path == Path::Double,
        "buffer": array.store.buffer().map_or(0, |buffer| buffer.name.0),
        "buffer_size": array.store.buffer().map(|buffer| buffer.size),
        "offset": (binding.feed != Feed::Client).then(|| array.element_range(0).start),
        "stride": binding.stride,
        "given_stride": attribute.given_stride,
        "pointer": attribute.given_pointer,
        "binding": attribute.binding.location(),
        "relative_offset": attribute.relative_offset,
        "divisor": binding.divisor,
        "current": draw.value_of(draw.current(row.slot).held).ok().map(|value| value.numbers()),
        "call": row.calls().first().map(|(_, call)| call),
    })
}
