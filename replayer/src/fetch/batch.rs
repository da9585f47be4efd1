//! Decoded vertices.

use vertrace_formats::vertex::{Base, Number, Value};

use super::kernels::Lanes;
use crate::Input;
use crate::fault::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// With its index, which includes the base vertex.
    Vertex(i64),
    Restart,
    NoIndex(Fault),
}

/// A run of vertices of one instance, in fetch order.
#[derive(Clone, Default)]
pub struct Batch {
    pub instance: u32,
    /// The number of its first vertex within the instance.
    pub first: u32,
    /// One for each column of the draw's inputs.
    pub columns: Vec<Values>,
    /// For a row that is no vertex, some index of a row that is.
    pub(super) indices: Vec<u32>,
    /// Added to each index.
    pub(super) base: i64,
    /// The rows that are no vertices, in order.
    pub(super) odd_rows: Vec<(usize, Row)>,
}

/// One column of a batch.
#[derive(Clone, Default)]
pub struct Values {
    /// One for each row, or two for doubles. Zeros where there is a fault.
    pub lanes: Vec<Lanes>,
    pub(crate) is_wide: bool,
    /// One for each row, or none if no row has one.
    pub faults: Vec<Option<Fault>>,
}

impl Batch {
    /// An empty run of rows, for values that do not come from the fetch core.
    pub(crate) fn with_columns(&self, columns: Vec<Values>) -> Self {
        Self { columns, indices: self.indices.clone(), odd_rows: self.odd_rows.clone(), ..*self }
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    #[inline]
    pub fn row(&self, at: usize) -> Row {
        match self.odd_rows.binary_search_by_key(&at, |(at, _)| *at) {
            Ok(found) => self.odd_rows[found].1,
            Err(_) => Row::Vertex(i64::from(self.indices[at]) + self.base),
        }
    }

    /// Each input with its columns.
    pub fn by_input<'a>(&'a self, inputs: &'a [Input]) -> impl Iterator<Item = (&'a Input, &'a [Values])> {
        let mut rest = &self.columns[..];
        inputs.iter().map_while(move |input| Some((input, rest.split_off(..input.columns.len())?)))
    }
}

impl Values {
    pub(crate) fn reset(&mut self, rows: usize, is_wide: bool) {
        self.is_wide = is_wide;
        self.lanes.resize(rows << usize::from(is_wide), [0; 4]);
        self.faults.clear();
    }

    pub(crate) fn set(&mut self, row: usize, value: Result<Value, Fault>) {
        let value = value.and_then(|it| {
            if (it.base == Base::Double) == self.is_wide { Ok(it) } else { Err(Fault::WrongWidth) }
        });
        if let Err(fault) = value {
            self.faults.resize(self.lanes.len() >> usize::from(self.is_wide), None);
            self.faults[row] = Some(fault);
        }
        let bits = value.map_or([0; 4], |value| value.bits);
        if self.is_wide {
            self.lanes[2 * row..][..2].copy_from_slice(&bytemuck::cast::<_, [Lanes; 2]>(bits));
        } else {
            self.lanes[row] = bits.map(|bits| bits as u32);
        }
    }

    #[inline]
    pub fn bits(&self, row: usize) -> Result<[u64; 4], Fault> {
        match self.faults.get(row) {
            Some(&Some(fault)) => Err(fault),
            _ if self.is_wide => Ok(bytemuck::cast([self.lanes[2 * row], self.lanes[2 * row + 1]])),
            _ => Ok(self.lanes[row].map(u64::from)),
        }
    }

    /// The components that `input` declares. Bits of another kind are taken as they are, as GPUs do.
    #[inline]
    pub fn numbers(
        &self,
        row: usize,
        input: &Input,
    ) -> Result<impl Iterator<Item = Number> + Clone + use<>, Fault> {
        let (bits, base) = (self.bits(row)?, input.shader_type.base);
        Ok(input.components().map(move |at| Number::new(base, bits[at])))
    }
}
