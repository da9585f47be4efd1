//! Strides and offsets that do not fit the data.

use std::ops::Range;

use vertrace_formats::state::{Array, Feed};

use super::{Examination, Fed, Rule};
use crate::describe::counted;
use crate::edit::Edit;

/// Attributes that start further apart than this are not taken to be in one vertex.
const LARGEST_VERTEX: u64 = 256;

impl Fed<'_> {
    fn stride(&self) -> u64 {
        self.array.binding.stride.into()
    }

    /// The size of the components that the shader reads.
    fn used_bytes(&self) -> u64 {
        let format = self.array.attribute.format;
        let unread = if format.component.is_packed() || format.bgra {
            0
        } else {
            format.components().saturating_sub(self.input.components().end)
        };
        u64::from(format.bytes() - unread as u32 * format.component.bytes())
    }

    fn first_element(&self) -> Range<u64> {
        self.start()..self.start().saturating_add(self.used_bytes())
    }

    /// Whether a pointer call, given 0, chose the stride.
    fn is_tight(&self) -> bool {
        let array = self.array;
        array.attribute.given_stride == 0 && array.binding.call == array.attribute.format_call
    }

    fn is_beside(&self, other: &Fed) -> bool {
        are_beside(self.array, other.array)
    }
}

/// Whether two arrays start near enough to be in one vertex.
fn are_beside(a: &Array, b: &Array) -> bool {
    a.slot != b.slot
        && (a.binding.feed, a.binding.divisor) == (b.binding.feed, b.binding.divisor)
        && matches!(a.binding.feed, Feed::Buffer(_) | Feed::Client)
        && a.element_range(0).start.abs_diff(b.element_range(0).start) < LARGEST_VERTEX
}

fn intersect(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start < b.end && b.start < a.end
}

impl<'d> Examination<'d> {
    pub(super) fn strides(&mut self) {
        let rules: [fn(&mut Self, Fed<'d>); 5] =
            [Self::counted_in_floats, Self::too_small, Self::zero_stride, Self::overlap, Self::misaligned];
        for rule in rules {
            for at in 0..self.fed.len() {
                if !self.is_blamed(&self.fed[at]) {
                    rule(self, self.fed[at]);
                }
            }
        }
    }

    /// The bytes from its first element that is read to its last. None if only one is read.
    fn extent(&self, fed: &Fed) -> Option<Range<u64>> {
        let (least, greatest) =
            self.reach.elements(fed.array).filter(|(least, greatest)| least < greatest)?;
        Some(fed.array.byte_range(least.max(0) as u64, greatest.max(0) as u64))
    }

    /// Itself and the attributes that start near it, by their offsets.
    fn vertex_of(&self, fed: Fed<'d>) -> Vec<Fed<'d>> {
        let mut members: Vec<Fed> =
            self.fed.iter().copied().filter(|other| other.is_beside(&fed)).chain([fed]).collect();
        members.sort_by_key(Fed::start);
        members
    }

    fn blame_all(
        &mut self,
        fed: Fed,
        rule: Rule,
        message: String,
        advice: &str,
        members: &[Fed],
        edit: impl Fn(&Fed) -> Edit,
    ) {
        let remedy: Vec<Edit> = members
            .iter()
            .map(|it| (edit(it), Edit::of(it.array)))
            .filter(|(new, old)| new != old)
            .map(|(new, _)| new)
            .collect();
        self.blamed.add(members.iter().map(|it| it.array.slot));
        self.blame_with(fed, rule, message, advice, remedy);
    }

    /// Evidence: the layout is impossible as it is, and fits exactly once multiplied by 4.
    fn counted_in_floats(&mut self, fed: Fed<'d>) {
        let cramped = |it: &Fed| (1..it.used_bytes()).contains(&it.stride());
        let is_crossed = |other: &Fed| {
            other.is_beside(&fed) && other.start() < fed.start() && fed.start() < other.first_element().end
        };
        if !cramped(&fed) && !self.fed.iter().any(is_crossed) {
            return;
        }
        let members = self.vertex_of(fed);
        let base = members[0].start();
        let fits = |&(strides, offsets): &(u64, u64)| {
            let range = |it: &Fed| {
                (it.start() - base) * offsets
                    ..(it.start() - base) * offsets + u64::from(it.array.attribute.format.bytes())
            };
            let are_adjacent = members.windows(2).all(|pair| range(&pair[0]).end == range(&pair[1]).start);
            // An attribute on its own fits any large stride, so its buffer has to bear that stride out.
            let whole = self
                .reach
                .elements(fed.array)
                .map(|(_, last)| (last.max(0) as u64 + 1).saturating_mul(fed.stride() * strides));
            let is_borne_out = members.len() > 1
                || range(&fed).end == fed.stride() * strides
                || fed.array.store.buffer().map(|it| it.size) == whole;
            are_adjacent
                && is_borne_out
                && members
                    .iter()
                    .all(|it| it.stride() == fed.stride() && range(it).end <= it.stride() * strides)
        };
        let Some((strides, offsets)) = [(4, 1), (1, 4), (4, 4)].into_iter().find(fits) else { return };
        let message = match strides {
            1 => format!(
                "reads `{}` at offset {}, inside another attribute: the offset is counted in floats",
                fed.name(),
                fed.start() - base
            ),
            _ => format!(
                "reads `{}` with stride {}, less than a vertex: the stride is counted in floats",
                fed.name(),
                fed.stride()
            ),
        };
        let edit = |it: &Fed| Edit {
            stride: (it.stride() * strides) as u32,
            offset: base.saturating_add((it.start() - base) * offsets),
            ..Edit::of(it.array)
        };
        self.blame_all(
            fed,
            Rule::CountedInFloats,
            message,
            "strides and offsets are in bytes",
            &members,
            edit,
        );
    }

    fn too_small(&mut self, fed: Fed<'d>) {
        if (1..fed.used_bytes()).contains(&fed.stride()) && self.extent(&fed).is_some() {
            let members = self.vertex_of(fed);
            let size = fed.array.attribute.format.bytes();
            let stride = members
                .iter()
                .map(|it| it.array.element_range(0).end - members[0].start())
                .max()
                .unwrap_or(0) as u32;
            let message = format!(
                "reads `{}` with stride {}, but one element has {size} bytes",
                fed.name(),
                fed.stride()
            );
            let advice = "the stride runs from the start of one vertex to the start of the next";
            self.blame_with(
                fed,
                Rule::StrideTooSmall,
                message,
                advice,
                vec![Edit { stride, ..Edit::of(fed.array) }],
            );
        }
    }

    fn zero_stride(&mut self, fed: Fed<'d>) {
        let Some(extent) = self.extent(&fed) else { return };
        // Arrays that lie end to end never meet, and two that read the very same elements are meant to.
        let is_tangled = |other: &Fed| {
            let is_shifted_copy = other.stride() == fed.stride()
                && other.start().abs_diff(fed.start()).checked_rem(fed.stride()) == Some(0);
            let are_alike =
                other.array.attribute.format == fed.array.attribute.format && self.is_one_longer(&fed, other);
            other.is_beside(&fed)
                && self.extent(other).is_some_and(|it| intersect(&it, &extent))
                && !(is_shifted_copy && (other.start() == fed.start() || are_alike))
        };
        if fed.stride() != 0 && !(fed.is_tight() && self.fed.iter().any(is_tangled)) {
            return;
        }
        let members = self.vertex_of(fed);
        let told =
            members.iter().filter(|it| !it.is_tight()).map(Fed::stride).max().filter(|&stride| stride > 0);
        let stride = told
            .or(members.iter().map(|it| it.array.element_range(0).end - members[0].start()).max())
            .unwrap_or(0) as u32;
        let message =
            match members.iter().find(|it| it.array.slot != fed.array.slot).filter(|_| fed.stride() != 0) {
                Some(other) => format!(
                    "reads `{}` with stride 0, which means tightly packed, but it is interleaved with `{}`",
                    fed.name(),
                    other.name()
                ),
                None => format!(
                    "gives every vertex the same `{}`: on a binding, stride 0 means never advance",
                    fed.name()
                ),
            };
        let call = fed.array.binding.call;
        self.blame_all(fed, Rule::ZeroStride, message, "pass the size of one whole vertex", &members, |it| {
            Edit { stride, ..Edit::of(it.array) }
        });
        if let Some((finding, call)) = self.findings.last_mut().zip(call) {
            finding.call = call;
        }
    }

    /// Lines are often drawn from one array, read as this point and the next. Such an array ends just
    /// after the last point, where interleaved data would go on for as long again.
    fn is_one_longer(&self, a: &Fed, b: &Fed) -> bool {
        let count = self.reach.elements(a.array).map_or(0, |(_, greatest)| greatest.max(0) as u64 + 1);
        let interleaved = count.saturating_mul(a.start().abs_diff(b.start()) + a.stride());
        a.array
            .store
            .buffer()
            .is_some_and(|buffer| buffer.size < a.start().min(b.start()).saturating_add(interleaved))
    }

    /// The first elements of the other arrays in its vertex. One that this draw does not read counts too.
    fn other_fields(&self, fed: &Fed) -> Vec<Range<u64>> {
        let own = fed.array;
        let is_read = |array: &Array| self.fed.iter().any(|it| it.array.slot == array.slot);
        let is_field = |array: &&Array| {
            are_beside(own, array) && (is_read(array) || array.binding.stride == own.binding.stride)
        };
        let arrays = self.draw.arrays().into_iter().flat_map(|it| &it.arrays);
        arrays.filter(is_field).map(|array| array.element_range(0)).collect()
    }

    /// The first offset in its vertex at which it would meet no other array. `base` is the first that is read.
    fn gap_for(&self, fed: &Fed, base: u64) -> Option<u64> {
        let (taken, own) = (self.other_fields(fed), fed.array.element_range(0));
        let end_of_vertex = |start: u64| start.saturating_add(fed.stride());
        let starts = taken.iter().map(|field| field.start).filter(|&start| own.end <= end_of_vertex(start));
        let first = starts.fold(base, u64::min);
        let is_free = |&start: &u64| {
            let wanted = start..start.saturating_add(own.end - own.start);
            first <= start
                && wanted.end <= end_of_vertex(first)
                && taken.iter().all(|field| !intersect(field, &wanted))
        };
        taken.iter().map(|field| field.end).filter(is_free).min()
    }

    /// Reading one field as two attributes is common. It is an accident if the stride has an unread gap
    /// that would hold one of them, or if they only partly coincide.
    fn overlap(&mut self, fed: Fed<'d>) {
        let own = fed.first_element();
        let is_under = |other: &&Fed| {
            other.is_beside(&fed)
                && (other.start(), other.array.slot) < (fed.start(), fed.array.slot)
                && intersect(&other.first_element(), &own)
        };
        let Some(&other) = self.fed.iter().find(is_under).filter(|other| !self.is_blamed(other)) else {
            return;
        };
        let members = self.vertex_of(fed);
        let (base, size) = (members[0].start(), u64::from(fed.array.attribute.format.bytes()));
        let gap = self.gap_for(&fed, base);
        let is_partial = other.start() < fed.start() && other.first_element().end < own.end;
        if !is_partial && gap.is_none() {
            return;
        }
        let message = match is_partial {
            true => format!(
                "reads `{}` from bytes {} to {}, which overlap `{}`",
                fed.name(),
                own.start - base,
                own.end - base - 1,
                other.name()
            ),
            false => format!(
                "reads `{}` and `{}` from the same bytes, and leaves {} of each vertex unread",
                fed.name(),
                other.name(),
                counted(size, "byte")
            ),
        };
        match gap {
            Some(offset) => self.blame_with(
                fed,
                Rule::AttributeOverlap,
                message,
                "give it its own offset",
                vec![Edit { offset, ..Edit::of(fed.array) }],
            ),
            None => self.blame(
                fed,
                Rule::AttributeOverlap,
                message,
                "take each offset from offsetof(), and each size from its field",
            ),
        };
    }

    fn misaligned(&mut self, fed: Fed<'d>) {
        let unit = u64::from(fed.array.attribute.format.component.bytes());
        let stride = if self.extent(&fed).is_some() { fed.stride() } else { 0 };
        if let Some((what, value)) =
            [("offset", fed.start()), ("stride", stride)].into_iter().find(|(_, value)| value % unit != 0)
        {
            let message = format!(
                "reads `{}` with {what} {value}, which is no multiple of its {unit}-byte components",
                fed.name()
            );
            self.blame(
                fed,
                Rule::Misaligned,
                message,
                format!(
                    "pad the vertex so that it is a multiple of {unit}; drivers copy or misread such arrays"
                ),
            );
        }
    }
}
