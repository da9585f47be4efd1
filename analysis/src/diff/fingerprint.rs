//! What a draw is like, without the names of its objects.

use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};

use vertrace_formats::DrawNumber;
use vertrace_replayer::fetch::Fetcher;
use vertrace_replayer::{Draw, Result};

use super::fields;
use crate::describe;

/// Hashes, each of one aspect.
pub(super) struct Fingerprint {
    pub(super) number: DrawNumber,
    pub(super) frame: u64,
    /// The names of the inputs.
    inputs: u64,
    label: Option<u64>,
    /// The mode and the counts.
    size: u64,
    layout: u64,
    values: u64,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Fingerprint {
    pub(super) fn of(draw: &Draw) -> Result<Self> {
        draw.check_size()?;
        let mut values = DefaultHasher::new();
        let Ok(()) = Fetcher::whole(draw).map(
            |batch| {
                let mut hasher = DefaultHasher::new();
                for column in &batch.columns {
                    hasher.write(bytemuck::cast_slice(&column.lanes));
                    column.faults.iter().for_each(|fault| fault.map(|it| it as u8).hash(&mut hasher));
                }
                hasher.finish()
            },
            |hashed| {
                values.write_u64(hashed);
                Ok::<(), Infallible>(())
            },
        );
        Ok(Self {
            number: draw.state.number,
            frame: draw.state.frame.0,
            inputs: draw.inputs.iter().fold(0, |sum: u64, input| sum.wrapping_add(hash(&input.name))),
            label: describe::label(draw).map(hash),
            size: hash((draw.state.mode, draw.span.count, draw.span.instances)),
            layout: hash(fields::Layout::of(draw)),
            values: values.finish(),
        })
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        (self.size, self.layout, self.values) == (other.size, other.layout, other.values)
    }

    /// Whether nothing tells the two apart, not even what the program calls them.
    pub(super) fn is_twin(&self, other: &Self) -> bool {
        self.is_same(other) && self.label == other.label
    }

    /// The same for the draws of one object in frame after frame.
    pub(super) fn kind(&self) -> u64 {
        hash((self.inputs, self.label, self.size))
    }

    /// The same for two draws of one kind with the same vertices.
    pub(super) fn content(&self) -> u64 {
        hash((self.kind(), self.values))
    }

    /// How much speaks for the two being one draw. 0 if they cannot be.
    pub(super) fn likeness(&self, other: &Self) -> u32 {
        let has_label = self.label.is_some() && self.label == other.label;
        let clues = [
            (has_label, 6),
            (self.inputs == other.inputs, 4),
            (self.size == other.size, 4),
            (self.values == other.values, 8),
            (self.layout == other.layout, 2),
            (self.frame == other.frame, 1),
        ];
        // Two labels that differ name two objects, unless the vertices are the very same.
        let are_apart =
            self.label.is_some() && other.label.is_some() && !has_label && self.values != other.values;
        // Somewhere in the later frames of a longer run, there is always a draw that is a little alike.
        let (same_inputs, same_size) = (self.inputs == other.inputs, self.size == other.size);
        let is_alike =
            if self.frame == other.frame { same_inputs || same_size } else { same_inputs && same_size };
        let could_be = !are_apart && (has_label || is_alike);
        clues.iter().filter(|(holds, _)| could_be && *holds).map(|(_, weight)| weight).sum()
    }
}
