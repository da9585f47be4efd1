//! Mistakes in a draw's indices.

use vertrace_formats::api::{enum_name, gl};
use vertrace_formats::state::Indices;
use vertrace_formats::vertex::IndexType;
use vertrace_replayer::fetch::Fault;

use super::values::INVALIDATED_FIX;
use super::{Examination, Rule};
use crate::describe::{buffer_name, counted, grouped};

impl Examination<'_> {
    /// Whether the indices are sound enough to go on to what they fetch.
    pub(super) fn indices(&mut self) -> bool {
        let Some(indices) = self.draw.indices() else { return true };
        let (before, first, width) = (self.findings.len(), self.draw.span.first, indices.kind.bytes());
        let rules: [fn(&mut Self, &Indices); 5] =
            [Self::too_wide, Self::index_range, Self::too_narrow, Self::restart, Self::promise];
        if indices.store.buffer().is_some() && first % width != 0 {
            let message =
                format!("reads {} indices from byte {first}, which is no multiple of {width}", indices.kind);
            self.report(
                Rule::MisalignedIndices,
                None,
                message,
                format!("the offset is in bytes: index {first} is at {}", first.saturating_mul(width)),
            );
        }
        for rule in rules {
            if self.findings.len() == before {
                rule(self, indices);
            }
        }
        self.findings.len() == before
    }

    /// The bytes that the draw would read if its indices were of this width, which is at most theirs.
    fn index_bytes(&self, kind: IndexType) -> Result<&[u8], Fault> {
        self.reach.index_window().ok_or(Fault::Unknown)?.get(self.draw.span.index_range(kind))
    }

    /// The greatest index that every per-vertex buffer has a vertex for.
    fn last_index(&self) -> Option<i64> {
        let per_vertex = self.fed.iter().filter(|fed| fed.array.binding.divisor == 0 && !self.is_blamed(fed));
        per_vertex
            .filter_map(|fed| fed.capacity())
            .min()
            .map(|count| count.min(1 << 40) as i64 - 1 - i64::from(self.draw.span.base_vertex))
    }

    /// The greatest index and the last that has a vertex, if the first is past the second.
    fn overshoot(&self) -> Option<(i64, i64)> {
        let greatest = self.reach.bounds?.1 - i64::from(self.draw.span.base_vertex);
        self.last_index().filter(|&last| greatest > last).map(|last| (greatest, last))
    }

    fn wrong_width(&mut self, given: IndexType, real: IndexType, evidence: &str) {
        let message = format!("reads its indices as {given}, but they look like {real}: {evidence}");
        self.report(Rule::IndexWidth, None, message, format!("pass {}", enum_name(real.to_gl())));
    }

    /// Evidence: as they are read they lead far outside, and at a smaller width they all fit.
    fn too_wide(&mut self, indices: &Indices) {
        let Some((greatest, last)) = self.overshoot() else { return };
        let fits = |&kind: &IndexType| {
            let Ok(bytes) = self.index_bytes(kind) else { return false };
            // True indices of the larger width would give a zero at every other place.
            let has_filled_halves =
                || filled_high_halves(bytes, kind) * 4 > self.draw.span.count as usize / 2;
            kind < indices.kind
                && greatest > kind.largest().into()
                && has_filled_halves()
                && kind.bounds(bytes, None).is_some_and(|(_, most)| i64::from(most) <= last)
        };
        if let Some(real) = IndexType::ALL.into_iter().rev().find(fits) {
            self.wrong_width(
                indices.kind,
                real,
                &format!("they go up to {}, and the last vertex is {last}", grouped(greatest as u64)),
            );
        }
    }

    /// Evidence: each index is followed by zeros, which no mesh of triangles has.
    fn too_narrow(&mut self, indices: &Indices) {
        let count = u64::from(self.draw.span.count);
        let Ok(bytes) = self.index_bytes(indices.kind) else { return };
        let room = indices.store.buffer().map(|buffer| buffer.size.saturating_sub(self.draw.span.first));
        let is_real = |&kind: &IndexType| {
            let wider = kind.bytes() as usize;
            let is_exact = room == Some(count * kind.bytes());
            kind > indices.kind
                && (is_exact && count >= 3
                    || count >= 6
                        && (gl::TRIANGLES..=gl::POLYGON).contains(&self.draw.state.mode)
                        && room.is_none_or(|room| room >= count * kind.bytes()))
                && bytes.chunks(wider).all(|index| index.iter().skip(wider / 2).all(|&byte| byte == 0))
                && bytes.iter().any(|&byte| byte != 0)
        };
        if let Some(real) = IndexType::ALL.into_iter().rev().find(is_real) {
            self.wrong_width(indices.kind, real, "every second one is 0");
        }
    }

    fn index_range(&mut self, indices: &Indices) {
        let (span, kind) = (self.draw.span, indices.kind);
        let range = span.index_range(kind);
        match (self.index_bytes(kind), indices.store.buffer()) {
            (Err(Fault::OutOfRange), Some(buffer)) => {
                let (count, room) = (u64::from(span.count), buffer.size.saturating_sub(span.first));
                let fix = match () {
                    () if span.first >= 4 << 20 && room == 0 => {
                        "that offset is an address; while an index buffer is bound, pass an offset into it"
                            .into()
                    }
                    () if count == room => format!(
                        "the count and the buffer's size are both {count}: the count is in indices, and the size in bytes"
                    ),
                    () => format!("the buffer holds {} from there", counted(room / kind.bytes(), "index")),
                };
                let message = format!(
                    "reads indices up to byte {} of {}, which has {}",
                    grouped(range.end),
                    buffer_name(buffer),
                    grouped(buffer.size)
                );
                self.report(Rule::IndicesOutOfRange, None, message, fix);
            }
            (Err(Fault::Unwritten), Some(buffer)) => {
                if let Some(call) = buffer.contents.invalidated_by(range) {
                    let message = format!(
                        "reads indices from bytes of {} that call {call} invalidated",
                        buffer_name(buffer)
                    );
                    self.report(Rule::UnwrittenBytes, Some(call), message, INVALIDATED_FIX);
                    return;
                }
                let message =
                    format!("reads indices from bytes of {} that were never written", buffer_name(buffer));
                self.report(
                    Rule::UnwrittenBytes,
                    buffer.sized_by,
                    message,
                    "upload all the indices before the draw",
                );
            }
            (Err(Fault::Unreadable), None) => {
                let message = format!("reads indices at address {:#x}, where there is no memory", span.first);
                self.report(Rule::IndicesOutOfRange, None, message, "if that is an offset, bind the buffer to GL_ELEMENT_ARRAY_BUFFER while the vertex array is bound");
            }
            _ => {}
        }
    }

    /// Evidence: an index of all ones has no vertex, and every other index has one.
    fn restart(&mut self, indices: &Indices) {
        let Some((greatest, last)) = self.overshoot() else { return };
        let (kind, marker) = (indices.kind, greatest as u32);
        let others = self.index_bytes(kind).ok().and_then(|bytes| kind.bounds(bytes, Some(marker)));
        if IndexType::ALL.iter().any(|it| it.largest() == marker)
            && others.is_some_and(|(_, most)| i64::from(most) <= last)
        {
            let (state, fix) = match self.draw.restart_index() {
                None if marker == kind.largest() => (
                    "restart is off".to_owned(),
                    "call glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX)".to_owned(),
                ),
                None => (
                    "restart is off".to_owned(),
                    format!("call glEnable(GL_PRIMITIVE_RESTART) and glPrimitiveRestartIndex({marker:#x})"),
                ),
                Some(index) => (
                    format!("the restart index is {index:#x}"),
                    format!(
                        "the restart index is compared whole: use {:#x} in the data and in GL",
                        kind.largest()
                    ),
                ),
            };
            self.report(
                Rule::RestartMismatch,
                None,
                format!("fetches vertex {marker:#x} for a restart marker among its {kind} indices: {state}"),
                fix,
            );
        }
    }

    fn promise(&mut self, _: &Indices) {
        let Some(((start, end), bounds)) =
            self.draw.arrays().and_then(|arrays| arrays.promised).zip(self.reach.bounds)
        else {
            return;
        };
        let [least, greatest] =
            <[i64; 2]>::from(bounds).map(|index| index - i64::from(self.draw.span.base_vertex));
        if least < start.into() || greatest > end.into() {
            let message = format!("has indices from {least} to {greatest}, but promises {start} to {end}");
            self.report(
                Rule::BrokenRangePromise,
                None,
                message,
                format!("start and end are the least and the greatest index: pass {least} and {greatest}"),
            );
        }
    }
}

/// How many of the odd-numbered indices of this width are not 0.
fn filled_high_halves(bytes: &[u8], kind: IndexType) -> usize {
    bytes
        .chunks(kind.bytes() as usize)
        .skip(1)
        .step_by(2)
        .filter(|index| index.iter().any(|&byte| byte != 0))
        .count()
}
