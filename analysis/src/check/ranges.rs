//! Fetches past the end of a buffer, and their likely causes.

use vertrace_formats::CallNumber;
use vertrace_formats::state::Buffer;
use vertrace_replayer::fetch::MAX_ROWS;

use super::{Examination, Fed, Rule};
use crate::describe::{buffer_name, counted, grouped};

impl Fed<'_> {
    /// How many elements its buffer holds. The last needs only its own bytes, not a whole stride.
    pub(super) fn capacity(&self) -> Option<u64> {
        let Some(spare) = self.array.store.buffer()?.size.checked_sub(self.array.element_range(0).end) else {
            return Some(0);
        };
        Some(spare.checked_div(self.array.binding.stride.into()).map_or(u64::MAX, |more| more + 1))
    }
}

impl Examination<'_> {
    /// Whether the draw stays within its buffers, and is small enough for its values to be looked at.
    pub(super) fn ranges(&mut self) -> bool {
        let mut reported = Vec::new();
        let mut is_within = true;
        for at in 0..self.fed.len() {
            let fed = self.fed[at];
            let Some((buffer, (least, greatest))) =
                fed.array.store.buffer().zip(self.reach.elements(fed.array))
            else {
                continue;
            };
            let end = fed.array.element_range(greatest.max(0) as u64).end;
            if least >= 0 && end <= buffer.size {
                continue;
            }
            is_within = false;
            // The attributes of one buffer all overrun it for one reason.
            if self.is_blamed(&fed) || reported.contains(&buffer.id) {
                continue;
            }
            reported.push(buffer.id);
            let (name, place) = (fed.name(), buffer_name(buffer));
            let (message, (call, fix)) = match least {
                0.. => (
                    format!(
                        "reads `{name}` up to byte {} of {place}, which has {}",
                        grouped(end),
                        grouped(buffer.size)
                    ),
                    self.cause(fed, buffer, least as u64, greatest as u64),
                ),
                _ => (
                    format!("reads `{name}` at element {least}, before the start of {place}"),
                    (
                        None,
                        format!("the base vertex, {}, is added to every index", self.draw.span.base_vertex),
                    ),
                ),
            };
            let call = call.unwrap_or(self.draw.state.call);
            let finding = self.blame(fed, Rule::FetchOutOfRange, message, fix);
            finding.call = call;
            finding.soften_if_unused(fed);
        }
        is_within && u64::from(self.draw.span.count.max(self.draw.span.instances)) <= MAX_ROWS
    }

    /// The call to change, if it is not the draw, and why.
    fn cause(&self, fed: Fed, buffer: &Buffer, least: u64, greatest: u64) -> (Option<CallNumber>, String) {
        let (size, stride, span) = (buffer.size, u64::from(fed.array.binding.stride), self.draw.span);
        let (held, needed, count) =
            (fed.capacity().unwrap_or(0), (greatest + 1).saturating_mul(stride), u64::from(span.count));
        let (is_per_vertex, is_indexed) = (fed.array.binding.divisor == 0, self.draw.indices().is_some());
        let in_bytes = |unit: &str| {
            (
                buffer.sized_by,
                format!(
                    "{size} is the number of {unit} that this draw needs: the size is in bytes, so pass {needed}"
                ),
            )
        };
        let in_vertices = |unit: &str| {
            (
                None,
                format!(
                    "{count} is the number of {unit} in the buffer: the count is in vertices, so pass {held}"
                ),
            )
        };
        match () {
            () if size == 0 => {
                (buffer.sized_by, "give the buffer its data with glBufferData before the draw".into())
            }
            // Both readings fit such numbers. A buffer that holds whole primitives was probably sized right.
            () if is_per_vertex && !is_indexed && count == size && size % stride.max(1) == 0 && held >= 3 => {
                in_vertices("bytes")
            }
            () if is_per_vertex
                && !is_indexed
                && count * 4 == size
                && size % stride.max(1) == 0
                && held >= 3 =>
            {
                in_vertices("floats")
            }
            () if size.checked_mul(4) == Some(needed) => in_bytes("floats"),
            () if size == greatest + 1 => in_bytes("vertices"),
            () if size == 8 => {
                (buffer.sized_by, format!("8 is the size of a pointer: pass the size of the data, {needed}"))
            }
            () if !is_per_vertex => (
                None,
                format!(
                    "the buffer holds data for {}, and the draw needs {}",
                    counted(held, "instance"),
                    greatest + 1
                ),
            ),
            () if is_indexed && least >= 1 && greatest == held => {
                (None, "the indices seem to start at 1, as in an OBJ file: GL counts from 0".into())
            }
            () => (
                None,
                format!(
                    "the buffer holds {}, and the draw needs {}",
                    counted(held, "vertex"),
                    grouped(greatest + 1)
                ),
            ),
        }
    }
}
