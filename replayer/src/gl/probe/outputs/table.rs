//! A draw's outputs, as they are handed to whoever shows them.

use std::fmt;

use serde::{Deserialize, Serialize};
use vertrace_formats::Text;
use vertrace_formats::vertex::{Base, ShaderType, Slot, Value};

use crate::fetch::{Batch, Fault, Fetcher, Row, Values};
use crate::{Column, Draw, Input, Supply};

#[derive(Clone, Serialize, Deserialize)]
pub struct Outputs {
    pub(super) variables: Vec<Variable>,
    /// For each vertex, every variable's components end to end.
    pub(super) words: Vec<u32>,
    pub left_out: Vec<LeftOut>,
}

/// Outputs that the vertex stage has, and that are not shown.
#[derive(Clone, Serialize, Deserialize)]
pub struct LeftOut {
    pub names: Vec<Text>,
    pub reason: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Variable {
    pub(super) name: Text,
    pub(super) gl_type: u32,
    pub(super) elements: u32,
}

impl Variable {
    pub(super) fn shader_type(&self) -> ShaderType {
        ShaderType::from_gl(self.gl_type).unwrap_or(ShaderType::vector(Base::Float, 4))
    }

    pub(super) fn is_wide(&self) -> bool {
        self.shader_type().base == Base::Double
    }

    fn columns(&self) -> usize {
        usize::from(self.shader_type().columns) * self.elements as usize
    }

    fn words_per_column(&self) -> usize {
        usize::from(self.shader_type().rows) << usize::from(self.is_wide())
    }

    pub(super) fn words(&self) -> usize {
        self.columns() * self.words_per_column()
    }

    /// One column, from its words.
    fn value(&self, words: &[u32]) -> Value {
        let mut value = Value::initial(self.shader_type().base);
        for (bits, words) in value.bits.iter_mut().zip(words.chunks(1 + usize::from(self.is_wide()))) {
            *bits = words.iter().rev().fold(0, |bits, &word| bits << 32 | u64::from(word));
        }
        value
    }
}

pub(super) fn words_of(variables: &[Variable]) -> usize {
    variables.iter().map(Variable::words).sum()
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<String> = self.names.iter().map(|name| format!("`{name}`")).collect();
        let verb = if names.len() == 1 { "is" } else { "are" };
        write!(f, "{} {verb} left out: {}", names.join(", "), self.reason)
    }
}

impl Outputs {
    /// Each output, described as if it were an input.
    pub fn variables(&self) -> Vec<Input> {
        let describe = |variable: &Variable| Input {
            name: variable.name.clone(),
            shader_type: variable.shader_type(),
            is_declared: true,
            component: 0,
            columns: vec![Column { slot: Slot::ZERO, supply: Supply::Immediate }; variable.columns()],
        };
        self.variables.iter().map(describe).collect()
    }

    /// How much memory it takes.
    pub fn bytes(&self) -> usize {
        4 * self.words.len()
    }

    /// Shows the draw's batches in order, with the outputs as their columns.
    pub fn each<E>(&self, draw: &Draw, mut visit: impl FnMut(&Batch) -> Result<(), E>) -> Result<(), E> {
        let mut points = self.words.chunks_exact(words_of(&self.variables).max(1));
        Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX).each(|batch| {
            let mut rows = Vec::with_capacity(batch.len());
            for row in 0..batch.len() {
                rows.push(match batch.row(row) {
                    Row::Restart => Err(Fault::NoVertex),
                    Row::NoIndex(_) => points.next().ok_or(Fault::NoVertex),
                    Row::Vertex(_) => points.next().ok_or(Fault::Unknown),
                });
            }
            visit(&batch.with_columns(self.columns(&rows)))
        })
    }

    fn columns(&self, rows: &[Result<&[u32], Fault>]) -> Vec<Values> {
        let (mut columns, mut start) = (Vec::new(), 0);
        for variable in &self.variables {
            for _ in 0..variable.columns() {
                let end = start + variable.words_per_column();
                let mut values = Values::default();
                values.reset(rows.len(), variable.is_wide());
                for (row, point) in rows.iter().enumerate() {
                    values.set(row, point.map(|point| variable.value(&point[start..end])));
                }
                columns.push(values);
                start = end;
            }
        }
        columns
    }
}
