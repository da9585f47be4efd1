//! The names that this driver has for the trace's objects.

use rustc_hash::FxHashMap;
use vertrace_formats::api::Object;

#[derive(Default)]
pub(crate) struct Names {
    local: FxHashMap<(Object, u64), u64>,
    recorded: FxHashMap<(Object, u64), u64>,
}

impl Names {
    pub(crate) fn pair(&mut self, kind: Object, recorded: u64, local: u64) {
        // The recorded name is a new object's now, whatever it stood for before.
        self.forget(kind, recorded);
        // A call that the driver refused gives 0, and binding that would unbind.
        if recorded != 0 && local != 0 {
            if let Some(stale) = self.recorded.insert((kind, local), recorded) {
                self.local.remove(&(kind, stale));
            }
            self.local.insert((kind, recorded), local);
        }
    }

    pub(crate) fn forget(&mut self, kind: Object, recorded: u64) {
        if let Some(local) = self.local.remove(&(kind, recorded)) {
            self.recorded.remove(&(kind, local));
        }
    }

    #[inline]
    pub(crate) fn local(&mut self, kind: Object, recorded: u64) -> u64 {
        match self.local.get(&(kind, recorded)) {
            Some(&local) => local,
            // A sync is an address, which the driver must not get from a trace.
            None if recorded == 0 || kind == Object::Sync => 0,
            None => self.adopt(kind, recorded),
        }
    }

    /// Older GL lets a program bind a name that it never generated. It keeps it, if that is free here.
    #[cold]
    fn adopt(&mut self, kind: Object, recorded: u64) -> u64 {
        let spare = (1 << 20) + self.local.len() as u64..;
        let local = std::iter::once(recorded)
            .chain(spare)
            .find(|&name| !self.recorded.contains_key(&(kind, name)))
            .unwrap_or(0);
        self.pair(kind, recorded, local);
        local
    }
}
