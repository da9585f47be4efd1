//! Names the versions and extensions that a trace uses and this driver lacks.

use rustc_hash::FxHashMap;
use vertrace_formats::api::{FEATURES, Feature, Id, Kind, Scalar};
use vertrace_formats::record::{Call, Driver};

/// The commands and enums that the captured driver had and this one has not, each with its feature.
#[derive(Default)]
pub(crate) struct Missing {
    commands: FxHashMap<Id, &'static Feature>,
    enums: FxHashMap<u32, &'static Feature>,
}

impl Missing {
    pub(crate) fn between(captured: &Driver, local: &Driver) -> Self {
        let mut missing = Self::default();
        if (captured.version, &captured.extensions) == (local.version, &local.extensions) {
            return missing;
        }
        for feature in FEATURES.iter().filter(|feature| captured.offers(feature) && !local.offers(feature)) {
            missing.commands.extend(feature.commands.iter().map(|&id| (id, feature)));
            // Small values are bits and counts, which many features share.
            missing.enums.extend(
                feature.enums.iter().filter(|&&value| value >= 0x8000).map(|&value| (value, feature)),
            );
        }
        for feature in FEATURES.iter().filter(|feature| local.offers(feature)) {
            feature.commands.iter().for_each(|id| _ = missing.commands.remove(id));
            feature.enums.iter().for_each(|value| _ = missing.enums.remove(value));
        }
        missing
    }

    #[inline]
    pub(crate) fn used_by(&self, call: &Call) -> Option<&'static str> {
        if self.commands.is_empty() && self.enums.is_empty() {
            return None;
        }
        let params = call.command.params().iter().zip(call.words);
        let mut enums = params.filter(|(it, _)| {
            it.kind == Kind::Value && (it.scalar == Scalar::Enum || it.name == "internalformat")
        });
        let feature = self
            .commands
            .get(&call.command.id)
            .or_else(|| enums.find_map(|(_, &word)| self.enums.get(&(word as u32))));
        feature.map(|feature| feature.name)
    }
}
