//! `vertices`.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use vertrace_formats::DrawNumber;
use vertrace_formats::vertex::Number;
use vertrace_replayer::fetch::{Batch, Fault, Fetcher, Row, Values};
use vertrace_replayer::gl::Outputs;
use vertrace_replayer::{Draw, Input};

use super::{source, worker};
use crate::Status;
use crate::cli::{Format, Stage, Vertices};
use crate::output::{self, Printer, say};

/// The width of a number in the text format. Most floats fit; a longer one shifts its line.
const WIDTH: usize = 12;

pub(super) fn run(Vertices { of, stage }: Vertices) -> Result<Status> {
    let trace = source::open(&of.trace)?;
    let draw = Draw::find(&trace, DrawNumber(of.draw))?;
    if let Some(reason) = draw.unknown_span {
        bail!("the vertices of draw {} are not known: {reason}", of.draw);
    }
    if let Some(refusal) = draw.state.refusal {
        say(format_args!("draw {} fetched nothing, since GL refused it with {refusal}", of.draw));
    }
    let outputs = if stage == Stage::Output && draw.rows() > 0 { Some(outputs_of(&draw)?) } else { None };
    let variables = outputs.as_ref().map(|outputs| outputs.variables()).unwrap_or_default();
    let columns = if stage == Stage::Input { &draw.inputs } else { &variables };
    let table = Table::new(columns, of.format)?;
    let mut printer = Printer::new(of.format);
    table.heading(&mut printer.out)?;
    let mut has_losses = false;
    match &outputs {
        Some(outputs) => outputs.each(&draw, |batch| printer.out.write_all(&table.rows(batch)?))?,
        None => Fetcher::in_slabs(&draw).try_for_each(|fetcher| {
            fetcher.map(
                |batch| (table.rows(batch), has_lost_values(batch)),
                |(rows, is_lost)| {
                    has_losses |= is_lost;
                    printer.out.write_all(&rows?)
                },
            )
        })?,
    }
    printer.finish()?;
    if has_losses {
        say(format_args!("some values of draw {} are lost in a damaged part of the trace", of.draw));
    }
    Ok(Status::Clean)
}

/// Says what they lack.
fn outputs_of(draw: &Draw) -> Result<Arc<Outputs>> {
    let number = draw.state.number;
    source::shortcomings(draw.trace).iter().for_each(say);
    let answer = worker::start(draw.trace)?.outputs(number, worker::progress());
    let answer =
        answer.map_err(|reason| anyhow!("the outputs of draw {number} cannot be captured: {reason}"))?;
    answer.warnings.iter().for_each(say);
    answer.value.left_out.iter().for_each(say);
    Ok(answer.value)
}

fn has_lost_values(batch: &Batch) -> bool {
    batch.columns.iter().any(|values| values.faults.contains(&Some(Fault::Lost)))
        || (0..batch.len()).any(|row| batch.row(row) == Row::NoIndex(Fault::Lost))
}

struct Table<'a> {
    inputs: &'a [Input],
    format: Format,
    /// Each input's name as a JSON string.
    keys: Vec<Vec<u8>>,
}

fn component_count(input: &Input) -> usize {
    input.columns.len() * input.components().len()
}

impl<'a> Table<'a> {
    fn new(inputs: &'a [Input], format: Format) -> io::Result<Self> {
        let key = |input: &Input| {
            let mut key = Vec::new();
            output::json(&mut key, &input.name.unescaped()).map(|()| key)
        };
        Ok(Self { inputs, format, keys: inputs.iter().map(key).collect::<io::Result<_>>()? })
    }

    fn heading(&self, out: &mut impl Write) -> io::Result<()> {
        let columns = self
            .inputs
            .iter()
            .flat_map(|input| (0..input.columns.len()).map(move |at| (input, input.column_name(at))));
        match self.format {
            Format::Jsonl => Ok(()),
            Format::Csv => {
                let names = columns.flat_map(|(input, name)| {
                    "xyzw"
                        .chars()
                        .take(input.components().len())
                        .map(move |it| output::csv_text(&format!("{name}.{it}")))
                });
                output::csv_line(
                    out,
                    ["instance", "vertex", "index", "restart"].map(String::from).into_iter().chain(names),
                )
            }
            Format::Text => {
                let names: String = columns
                    .map(|(input, name)| format!(" │ {name:<0$}", input.components().len() * (WIDTH + 1) - 1))
                    .collect();
                writeln!(out, "{:>5} {:>8} {:>8}{}", "inst", "vertex", "index", names.trim_end())
            }
        }
    }

    fn rows(&self, batch: &Batch) -> io::Result<Vec<u8>> {
        let mut out = Vec::with_capacity(batch.len() * 128);
        for at in 0..batch.len() {
            let (instance, vertex) = (batch.instance, batch.first + at as u32);
            let index = if let Row::Vertex(index) = batch.row(at) { Some(index) } else { None };
            let index_or = |otherwise: &str| index.map_or(otherwise.to_owned(), |index| index.to_string());
            match (self.format, batch.row(at)) {
                (Format::Jsonl, Row::Restart) => {
                    write!(out, r#"{{"instance":{instance},"vertex":{vertex},"restart":true}}"#)?
                }
                (Format::Csv, Row::Restart) => write!(
                    out,
                    "{instance},{vertex},,true{}",
                    ",".repeat(self.inputs.iter().map(component_count).sum())
                )?,
                (Format::Text, Row::Restart) => write!(out, "{instance:>5} {vertex:>8} {:>8}", "restart")?,
                (Format::Jsonl, _) => {
                    write!(
                        out,
                        r#"{{"instance":{instance},"vertex":{vertex},"index":{},"attributes":{{"#,
                        index_or("null")
                    )?;
                    self.json_values(batch, at, &mut out)?;
                }
                (Format::Csv, _) => {
                    write!(out, "{instance},{vertex},{},false", index_or(""))?;
                    self.plain_values(batch, at, &mut out)?;
                }
                (Format::Text, _) => {
                    write!(out, "{instance:>5} {vertex:>8} {:>8}", index_or("?"))?;
                    self.plain_values(batch, at, &mut out)?;
                }
            }
            out.push(b'\n');
        }
        Ok(out)
    }

    fn json_values(&self, batch: &Batch, row: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let mut numbers: Vec<Number> = Vec::new();
        for (at, (input, columns)) in batch.by_input(self.inputs).enumerate() {
            out.extend((at > 0).then_some(b',').iter().chain(&self.keys[at]).chain(b":"));
            numbers.clear();
            let fetched = columns
                .iter()
                .try_for_each(|values: &Values| values.numbers(row, input).map(|it| numbers.extend(it)));
            serde_json::to_writer(&mut *out, &fetched.ok().map(|()| &numbers))?;
        }
        out.write_all(b"}}")
    }

    fn plain_values(&self, batch: &Batch, row: usize, out: &mut Vec<u8>) -> io::Result<()> {
        for (input, values) in batch
            .by_input(self.inputs)
            .flat_map(|(input, columns)| columns.iter().map(move |values| (input, values)))
        {
            let count = input.components().len();
            match (self.format, values.numbers(row, input)) {
                (Format::Csv, Ok(mut numbers)) => numbers.try_for_each(|number| write!(out, ",{number}"))?,
                (Format::Csv, Err(_)) => out.extend(std::iter::repeat_n(b',', count)),
                (_, Ok(mut numbers)) => out
                    .write_all(" │".as_bytes())
                    .and_then(|()| numbers.try_for_each(|it| write!(out, " {:>WIDTH$}", it.to_string())))?,
                (_, Err(fault)) => write!(out, " │ {:>1$}", format!("({fault})"), count * (WIDTH + 1) - 1)?,
            }
        }
        Ok(())
    }
}
