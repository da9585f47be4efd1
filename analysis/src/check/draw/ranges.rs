//! Fetches past the end of a buffer, and their likely causes.

use vertrace_formats::state::{Buffer, Span};
use vertrace_replayer::fetch::MAX_ROWS;

use super::{Change, Examination, Fed, Finding, Rule};
use crate::describe::{buffer_name, counted, grouped};

/// Why a draw reads past the end of a buffer.
enum Cause {
    /// The call that gave the buffer its size is to be changed.
    Size(String),
    /// The draw is to be changed, to this effect.
    Draw(String, Span),
}

impl<'d> Examination<'d> {
    /// Whether the draw stays within its buffers, and is small enough for its values to be looked at.
    pub(super) fn ranges(&mut self) -> bool {
        let mut reported = Vec::new();
        let mut is_within = true;
        for at in 0..self.fed.len() {
            let fed = self.fed[at];
            let Some(buffer) = fed.array.store.buffer() else { continue };
            let Some((least, greatest)) = self.reach.elements(fed.array) else { continue };
            if least >= 0 && fed.array.element_range(greatest as u64).end <= buffer.size {
                continue;
            }
            is_within = false;
            // The attributes of one buffer all overrun it for one reason.
            if self.is_explained(fed.array.slot) || reported.contains(&buffer.id) {
                continue;
            }
            reported.push(buffer.id);
            let finding = if least < 0 {
                self.before_start(fed, buffer, least)
            } else {
                self.past_end(fed, buffer, least as u64, greatest as u64)
            };
            self.add(Some(finding.lowered_to_note_if(fed.may_be_unused())));
        }
        is_within && u64::from(self.draw.span.count.max(self.draw.span.instances)) <= MAX_ROWS
    }

    fn before_start(&self, fed: Fed, buffer: &Buffer, least: i64) -> Finding {
        let (name, place) = (fed.name(), buffer_name(buffer));
        let message = format!("reads `{name}` at element {least}, before the start of {place}");
        let fix = format!("the base vertex, {}, is added to every index", self.draw.span.base_vertex);
        self.about_array(fed, Rule::FetchOutOfRange, message, fix).at(Some(self.draw.state.call))
    }

    fn past_end(&self, fed: Fed, buffer: &Buffer, least: u64, greatest: u64) -> Finding {
        let message = format!(
            "reads `{}` up to byte {} of {}, which has {}",
            fed.name(),
            grouped(fed.array.element_range(greatest).end),
            buffer_name(buffer),
            grouped(buffer.size)
        );
        let finding =
            |fix| self.about_array(fed, Rule::FetchOutOfRange, message, fix).at(Some(self.draw.state.call));
        match self.cause(fed, buffer.size, least, greatest) {
            Cause::Size(fix) => finding(fix).at(buffer.sized_by),
            Cause::Draw(fix, span) => finding(fix).with_change(Change::Span(span)),
        }
    }

    fn cause(&self, fed: Fed, size: u64, least: u64, greatest: u64) -> Cause {
        if size == 0 {
            return Cause::Size("give the buffer its data with glBufferData before the draw".into());
        }
        if let Some(cause) = self.count_in_wrong_unit(fed, size) {
            return cause;
        }

        let needed = (greatest + 1).saturating_mul(fed.stride());
        for (unit, is_likely) in
            [("floats", size.checked_mul(4) == Some(needed)), ("vertices", size == greatest + 1)]
        {
            if is_likely {
                return Cause::Size(format!(
                    "{size} is the number of {unit} that this draw needs: the size is in bytes, so pass {needed}"
                ));
            }
        }
        if size == 8 {
            return Cause::Size(format!("8 is the size of a pointer: pass the size of the data, {needed}"));
        }

        let held = fed.capacity().unwrap_or(0);
        let is_per_vertex = fed.array.binding.divisor == 0;
        if is_per_vertex && self.draw.indices().is_some() && least >= 1 && greatest == held {
            let span = Span { base_vertex: self.draw.span.base_vertex.saturating_sub(1), ..self.draw.span };
            return Cause::Draw(
                "the indices seem to start at 1, as in an OBJ file: GL counts from 0".into(),
                span,
            );
        }
        let holds = if is_per_vertex {
            counted(held, "vertex")
        } else {
            format!("data for {}", counted(held, "instance"))
        };
        Cause::Size(format!(
            "the buffer holds {holds}, and the draw needs {}: upload them all, or draw less",
            grouped(greatest + 1)
        ))
    }

    /// A size in elements fits the same numbers. A buffer that holds whole primitives was probably sized right.
    fn count_in_wrong_unit(&self, fed: Fed, size: u64) -> Option<Cause> {
        let (count, held) = (u64::from(self.draw.span.count), fed.capacity()?);
        let is_counted_directly = fed.array.binding.divisor == 0 && self.draw.indices().is_none();
        if !is_counted_directly || !size.is_multiple_of(fed.stride().max(1)) || held < 3 {
            return None;
        }
        let unit = if count == size {
            "bytes"
        } else if count * 4 == size {
            "floats"
        } else {
            return None;
        };
        let fix = format!(
            "{count} is the number of {unit} in the buffer: the count is in vertices, so pass {held}"
        );
        Some(Cause::Draw(fix, Span { count: held as u32, ..self.draw.span }))
    }
}
