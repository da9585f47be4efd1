//! The arguments of the twenty-odd draw calls, in one form.

use super::Span;
use crate::Name;
use crate::api::{Handler, Id};
use crate::record::Call;
use crate::state::refusal::{Outcome, invalid_enum, invalid_value, require, too_large};
use crate::vertex::IndexType;

/// The most draws that one call yields.
pub const MAX_PARTS: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub struct DrawRequest<'a> {
    call: Call<'a>,
    pub indices: Option<IndexType>,
    pub parts: u32,
    /// The start and the end that glDrawRangeElements promised.
    pub promised: Option<(u32, u32)>,
    pub(crate) shape: Shape,
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Single(Span),
    /// The positions of the arrays that hold each part's first, count and base vertex.
    Several {
        firsts: usize,
        counts: usize,
        bases: Option<usize>,
    },
    /// `counter` is where the parameter buffer holds the number of parts, which is at `most` this many.
    Indirect {
        most: u32,
        offset: u64,
        stride: u64,
        counter: Option<u64>,
    },
    Uncounted,
}

fn amount(value: i32, rule: &'static str) -> Outcome<u32> {
    u32::try_from(value).map_err(|_| invalid_value(rule))
}

impl<'a> DrawRequest<'a> {
    #[inline]
    pub fn is_draw(canonical: Id) -> bool {
        canonical.command().handler == Handler::Draw
    }

    /// Checks the arguments of a draw call. `counted` is what a [`crate::record::Note::DrawCount`] said.
    #[inline(always)]
    pub fn parse(call: &Call<'a>, counted: Option<u32>) -> Outcome<Self> {
        use Id::*;
        let base = Self { call: *call, indices: None, parts: 1, promised: None, shape: Shape::Uncounted };
        match call.command.canonical {
            glDrawArrays => base.arrays(None, None),
            glDrawArraysInstanced => base.arrays(Some(3), None),
            glDrawArraysInstancedBaseInstance => base.arrays(Some(3), Some(4)),
            glDrawElements => base.elements(1, None, None, None),
            glDrawElementsBaseVertex => base.elements(1, None, Some(4), None),
            glDrawElementsInstanced => base.elements(1, Some(4), None, None),
            glDrawElementsInstancedBaseVertex => base.elements(1, Some(4), Some(5), None),
            glDrawElementsInstancedBaseInstance => base.elements(1, Some(4), None, Some(5)),
            glDrawElementsInstancedBaseVertexBaseInstance => base.elements(1, Some(4), Some(5), Some(6)),
            glDrawRangeElements => base.ranged()?.elements(3, None, None, None),
            glDrawRangeElementsBaseVertex => base.ranged()?.elements(3, None, Some(6), None),
            glMultiDrawArrays | glMultiModeDrawArraysIBM => base.several(3, 1, 2, None),
            glMultiDrawElements | glMultiModeDrawElementsIBM => base.indexed(2)?.several(4, 3, 1, None),
            glMultiDrawElementsBaseVertex => base.indexed(2)?.several(4, 3, 1, Some(5)),
            glDrawArraysIndirect | glMultiDrawArraysIndirect | glMultiDrawArraysIndirectCount => {
                base.indirect(1, counted)
            }
            glDrawElementsIndirect | glMultiDrawElementsIndirect | glMultiDrawElementsIndirectCount => {
                base.indexed(1)?.indirect(2, counted)
            }
            glDrawTransformFeedbackInstanced => base.feedback(counted, Some(2)),
            glDrawTransformFeedbackStreamInstanced => base.feedback(counted, Some(3)),
            _ => base.feedback(counted, None),
        }
    }

    #[inline]
    fn single(
        self,
        first: u64,
        count: i32,
        instances: Option<usize>,
        bases: [Option<usize>; 2],
    ) -> Outcome<Self> {
        let [base_vertex, base_instance] = bases.map(|at| at.map_or(0, |at| self.call.uint(at)));
        let count = amount(count, "count must not be negative")?;
        let instances =
            amount(instances.map_or(1, |at| self.call.int(at)), "instancecount must not be negative")?;
        let span = Span { first, count, base_vertex: base_vertex as i32, instances, base_instance };
        Ok(Self { shape: Shape::Single(span), ..self })
    }

    #[inline]
    fn arrays(self, instances: Option<usize>, base_instance: Option<usize>) -> Outcome<Self> {
        let first = amount(self.call.int(1), "first must not be negative")?;
        self.single(first.into(), self.call.int(2), instances, [None, base_instance])
    }

    /// `count` is the position of the count, which the type and the indices follow.
    #[inline]
    fn elements(
        self,
        count: usize,
        instances: Option<usize>,
        vertex: Option<usize>,
        instance: Option<usize>,
    ) -> Outcome<Self> {
        self.indexed(count + 1)?.single(
            self.call.words[count + 2],
            self.call.int(count),
            instances,
            [vertex, instance],
        )
    }

    #[inline]
    fn indexed(self, kind: usize) -> Outcome<Self> {
        let rule = "type must be GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT or GL_UNSIGNED_INT";
        Ok(Self {
            indices: Some(IndexType::from_gl(self.call.uint(kind)).ok_or(invalid_enum(rule))?),
            ..self
        })
    }

    fn ranged(self) -> Outcome<Self> {
        let (start, end) = (self.call.uint(1), self.call.uint(2));
        require(start <= end, invalid_value("end must not be less than start"))?;
        Ok(Self { promised: Some((start, end)), ..self })
    }

    fn with_parts(self, parts: u32, shape: Shape) -> Outcome<Self> {
        require(parts <= MAX_PARTS, too_large("vertrace follows at most 1,048,576 parts of a multi-draw"))?;
        Ok(Self { parts, shape, ..self })
    }

    fn several(self, parts: usize, firsts: usize, counts: usize, bases: Option<usize>) -> Outcome<Self> {
        let parts = amount(self.call.int(parts), "drawcount must not be negative")?;
        let is_whole =
            [firsts, counts].into_iter().chain(bases).all(|at| self.call.array(at).len() >= parts as usize);
        require(is_whole, invalid_value("each array must have drawcount elements"))?;
        require(
            self.call.array(counts).all(|count| count as i32 >= 0),
            invalid_value("no count may be negative"),
        )?;
        let firsts_fit = self.indices.is_some() || self.call.array(firsts).all(|first| first as i32 >= 0);
        require(firsts_fit, invalid_value("no first may be negative"))?;
        self.with_parts(parts, Shape::Several { firsts, counts, bases })
    }

    fn indirect(self, offset: usize, counted: Option<u32>) -> Outcome<Self> {
        let (counter, parts, stride) = match self.call.words[offset + 1..] {
            [counter, most, stride] => (Some(counter), most, stride),
            [parts, stride] => (None, parts, stride),
            _ => (None, 1, 0),
        };
        let most = amount(parts as i32, "drawcount must not be negative")?;
        let offset = self.call.words[offset];
        let is_aligned = (stride | offset | counter.unwrap_or(0)).is_multiple_of(4) && stride as i32 >= 0;
        require(is_aligned, invalid_value("offsets and the stride must be multiples of 4"))?;
        let stride = if stride as u32 == 0 {
            Span::command_bytes(self.indices.is_some())
        } else {
            (stride as u32).into()
        };
        let parts = counted.filter(|_| counter.is_some()).map_or(most, |counted| counted.min(most));
        self.with_parts(parts, Shape::Indirect { most, offset, stride, counter })
    }

    fn feedback(self, counted: Option<u32>, instances: Option<usize>) -> Outcome<Self> {
        counted
            .map_or(Ok(self), |count| self.single(0, count.min(i32::MAX as u32) as i32, instances, [None; 2]))
    }

    /// Where the parameter buffer holds the number of parts, for a draw with an indirect count.
    pub fn counter(call: &Call) -> Option<u64> {
        match call.command.canonical {
            Id::glMultiDrawArraysIndirectCount => Some(call.words[2]),
            Id::glMultiDrawElementsIndirectCount => Some(call.words[3]),
            _ => None,
        }
    }

    /// The transform feedback object whose vertices it draws.
    #[inline]
    pub(crate) fn feedback_object(&self) -> Option<Name> {
        use Id::*;
        matches!(
            self.call.command.canonical,
            glDrawTransformFeedback
                | glDrawTransformFeedbackInstanced
                | glDrawTransformFeedbackStream
                | glDrawTransformFeedbackStreamInstanced
        )
        .then(|| self.call.name(1))
    }

    #[inline]
    pub fn mode(&self, part: u32) -> u32 {
        if !matches!(self.call.command.id, Id::glMultiModeDrawArraysIBM | Id::glMultiModeDrawElementsIBM) {
            return self.call.uint(0);
        }
        let stride = self.call.int(self.call.words.len() - 1).max(0) as usize;
        let mode = self.call.bytes(0).get(part as usize * stride..).and_then(|bytes| bytes.first_chunk());
        mode.map_or(u32::MAX, |&mode| u32::from_le_bytes(mode))
    }

    /// A part's span, unless the arguments alone do not give it.
    #[inline]
    pub fn span(&self, part: u32) -> Option<Span> {
        match self.shape {
            Shape::Single(span) => Some(span),
            Shape::Several { firsts, counts, bases } => {
                let entry = |at: usize| self.call.element(at, part as usize).unwrap_or(0);
                let base_vertex = bases.map_or(0, entry) as i32;
                Some(Span {
                    first: entry(firsts),
                    count: entry(counts) as u32,
                    base_vertex,
                    instances: 1,
                    base_instance: 0,
                })
            }
            Shape::Indirect { .. } | Shape::Uncounted => None,
        }
    }

    /// The offset of a part's indirect command.
    pub fn command_offset(&self, part: u32) -> Option<u64> {
        let Shape::Indirect { offset, stride, .. } = self.shape else { return None };
        Some(offset.saturating_add(u64::from(part) * stride))
    }
}
