//! Mistakes that show only in the fetched values.

use std::convert::Infallible;

use vertrace_formats::CallNumber;
use vertrace_formats::vertex::{Base, Component, Format, Path};
use vertrace_replayer::fetch::{Batch, Fault, Fetcher, Values};
use vertrace_replayer::{Input, Supply};

use super::{Examination, Fed, Rule};
use crate::describe::store_name;
use crate::edit::Edit;
use crate::roles::Role;

pub(super) const INVALIDATED_FIX: &str = "write all that is drawn again after invalidating it, or invalidate \
    only what is rewritten, as GL_MAP_INVALIDATE_RANGE_BIT does; some drivers keep the old bytes, others do not";

/// An instance and a vertex.
type Place = (u32, u32);

/// What one column's values are like.
#[derive(Clone, Default)]
struct Tally {
    missing: Option<(Place, Fault)>,
    not_finite: Option<Place>,
    /// As floats, small positive integers are denormals, and small negative ones NaN.
    has_denormal: bool,
    has_ordinary: bool,
    exceeds_one: bool,
}

impl Tally {
    fn see(&mut self, batch: &Batch, input: &Input, values: &Values) {
        let place = |row: usize| (batch.instance, batch.first + row as u32);
        let missing = values.faults.iter().enumerate().find_map(|(row, fault)| {
            Some((place(row), fault.filter(|it| matches!(it, Fault::Unwritten | Fault::Unreadable))?))
        });
        self.missing = self.missing.or(missing);
        let mut is_not_finite = input.shader_type.base == Base::Double;
        if input.shader_type.base == Base::Float {
            // All four lanes at once and without branches, so that the compiler uses vectors.
            let (mut least, mut greatest) = ([u32::MAX; 4], [0; 4]);
            for lanes in &values.lanes {
                for lane in 0..4 {
                    let magnitude = lanes[lane] & !(1 << 31);
                    (least[lane], greatest[lane]) =
                        (least[lane].min(magnitude.wrapping_sub(1)), greatest[lane].max(magnitude));
                }
            }
            self.has_denormal |= input.components().any(|lane| least[lane] < f32::MIN_POSITIVE.to_bits() - 1);
            self.exceeds_one |= input.components().any(|lane| greatest[lane] > 1f32.to_bits());
            is_not_finite = input.components().any(|lane| greatest[lane] >= f32::INFINITY.to_bits());
        }
        if is_not_finite && self.not_finite.is_none() {
            self.not_finite = (0..batch.len())
                .find(|&row| {
                    values.numbers(row, input).is_ok_and(|mut it| it.any(|it| !it.to_f64().is_finite()))
                })
                .map(place);
        }
    }

    /// `stored` is how many lanes come from memory.
    fn see_ordinary(&mut self, values: &Values, stored: usize) {
        self.has_ordinary = self.has_ordinary
            || values
                .lanes
                .iter()
                .any(|lanes| lanes[..stored].iter().any(|&bits| f32::from_bits(bits).is_normal()));
    }
}

/// Whether a shader seems to bring bytes to the range 0 to 1 by itself.
fn scales_bytes(source: &[u8]) -> bool {
    let source = String::from_utf8_lossy(source);
    let code = source.lines().filter_map(|line| line.split("//").next());
    let mut words = code.flat_map(|line| line.split(|it: char| !it.is_alphanumeric() && it != '.'));
    // A whole 256 is more often the size of an array.
    let float =
        |word: &str| word.trim_end_matches(['f', 'F']).parse::<f32>().ok().filter(|_| word.contains('.'));
    words.any(|word| {
        word == "255" || float(word).is_some_and(|it| (254.0..257.0).contains(&it.max(it.recip())))
    })
}

impl Examination<'_> {
    pub(super) fn values(&mut self) {
        let draw = self.draw;
        let mut tallies = vec![Tally::default(); draw.columns().count()];
        // No attribute depends on both, so one instance of all vertices and one vertex of all instances will do.
        let has_instanced =
            draw.span.instances > 1 && self.fed.iter().any(|fed| fed.array.binding.divisor != 0);
        for (vertices, instances) in
            [(0..u32::MAX, 0..1), (0..1, 1..u32::MAX)].into_iter().take(1 + usize::from(has_instanced))
        {
            let Ok(()) = Fetcher::new(draw, vertices, instances).each(|batch| {
                for (((input, _, column), values), tally) in
                    draw.columns().zip(&batch.columns).zip(&mut tallies)
                {
                    tally.see(batch, input, values);
                    tally.see_ordinary(
                        values,
                        column.supply.array().map_or(4, |array| array.attribute.format.components()),
                    );
                }
                Ok::<(), Infallible>(())
            });
        }
        for ((input, column, it), tally) in draw.columns().zip(tallies) {
            let fed = it.supply.array().map(|array| Fed { input, column, array });
            let is_explained = fed.map_or(self.blamed.has(it.slot), |fed| {
                self.is_blamed(&fed) || self.array_values(fed, &tally)
            });
            if let Some((instance, vertex)) = tally.not_finite.filter(|_| !is_explained) {
                let name = input.column_name(column);
                let instance = if instance > 0 { format!(" of instance {instance}") } else { String::new() };
                let message =
                    format!("fetches NaN or infinity for `{name}`, first at vertex {vertex}{instance}");
                let call = match &it.supply {
                    Supply::Array(array) => array.store.buffer().and_then(|buffer| buffer.sized_by),
                    Supply::Constant(current) => current.call,
                    Supply::Immediate => None,
                };
                self.report_on(
                    name,
                    it.slot,
                    Rule::NotFinite,
                    call,
                    message,
                    "look for a division by zero or a normalized zero vector where the data is made",
                );
            }
        }
    }

    /// The call that invalidated the bytes of this vertex.
    fn invalidation(&self, fed: Fed, instance: u32, vertex: u32) -> Option<CallNumber> {
        let (vertices, instances) = (vertex..vertex.saturating_add(1), instance..instance.saturating_add(1));
        let (element, _) = Fetcher::without_attributes(self.draw, vertices, instances).elements(fed.array)?;
        fed.array.store.contents()?.invalidated_by(fed.array.element_range(element.try_into().ok()?))
    }

    /// Whether it has found something.
    fn array_values(&mut self, fed: Fed, tally: &Tally) -> bool {
        let (format, edit) = (fed.array.attribute.format, Edit::of(fed.array));
        if let Some(((instance, vertex), fault)) = tally.missing {
            let invalidation = self.invalidation(fed, instance, vertex);
            let (rule, what, fix) = match (fault, invalidation) {
                (Fault::Unwritten, Some(call)) => {
                    (Rule::UnwrittenBytes, format!("call {call} invalidated"), INVALIDATED_FIX)
                }
                (Fault::Unwritten, None) => (
                    Rule::UnwrittenBytes,
                    "was never written".into(),
                    "upload every vertex that is drawn; glBufferData with NULL discards the old ones",
                ),
                _ => (
                    Rule::FetchOutOfRange,
                    "is not there to be read".into(),
                    "if the pointer is an offset, bind its buffer before the pointer call; else check the count",
                ),
            };
            let message = format!(
                "reads `{}` for vertex {vertex} from a part of {} that {what}",
                fed.name(),
                store_name(&fed.array.store)
            );
            let finding = self.blame(fed, rule, message, fix);
            let allocation = fed.array.store.buffer().and_then(|buffer| buffer.sized_by);
            finding.call = invalidation.or(allocation).unwrap_or(finding.call);
            finding.soften_if_unused(fed);
            // Its neighbours in the buffer lack the same bytes.
            let neighbours = self.fed.iter().filter(|it| it.array.binding.feed == fed.array.binding.feed);
            self.blamed.add(neighbours.map(|it| it.array.slot));
        } else if format.component == Component::F32 && tally.has_denormal && !tally.has_ordinary {
            let message = format!(
                "reads `{}` as floats, but its bytes look like integers: all its values are 0, denormal or NaN",
                fed.name()
            );
            self.blame_with(
                fed,
                Rule::IntegersAsFloats,
                message,
                "the type is that of the data",
                vec![Edit { format: Format { component: Component::I32, ..format }, ..edit }],
            );
        } else if (format.component, format.path, format.normalized) == (Component::U8, Path::Float, false)
            && format.size >= 3
            && tally.exceeds_one
            && Role::named(fed.input) == Some(Role::Color)
            && !scales_bytes(&self.draw.vertex_source())
        {
            let message = format!(
                "feeds the colour `{}` bytes that are not normalized, so it gets 0 to 255, not 0 to 1",
                fed.name()
            );
            self.blame_with(
                fed,
                Rule::ColorNotNormalized,
                message,
                "normalize it",
                vec![Edit { format: Format { normalized: true, ..format }, ..edit }],
            );
        }
        self.is_blamed(&fed)
    }
}
