//! Records what the program wrote through a mapping.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use vertrace_driver::call;
use vertrace_formats::CallNumber;
use vertrace_formats::api::gl;
use vertrace_formats::record::{Call, Destination, fingerprint};
use vertrace_formats::state::{Buffer, Mapping, buffer_of};

use super::buffer_reader::{Copies, gpu_ranges, mapped_bytes};
use crate::output::log::Log;
use crate::system::entries;

const PAGE: u64 = 4096;
/// A smaller range of a persistent mapping is recorded without a look at whether it has changed.
const SMALL: u64 = 16 * PAGE;

#[derive(Default)]
pub(crate) struct Mappings {
    /// For each persistent mapping, by the call that allocated its buffer.
    pages: FxHashMap<Option<CallNumber>, Pages>,
}

/// The fingerprint of each page as it was last recorded; 0 for none. Page protection would be cheaper,
/// but it breaks a program's `read` into the mapping, and its own SIGSEGV handler.
#[derive(Default)]
struct Pages {
    version: u64,
    fingerprints: Vec<u64>,
}

pub(crate) fn is_live(buffer: &Buffer) -> bool {
    buffer.mapping.as_ref().is_some_and(Mapping::is_live)
}

impl Mappings {
    /// At an unmap or a flush.
    pub(crate) fn release(&mut self, log: &mut Log, copies: &mut Copies, call: &Call) {
        let Some(buffer) = log.state.view().and_then(|view| buffer_of(view, call, 0)).cloned() else {
            return;
        };
        let Some(mapping) = buffer.mapping.clone() else { return };
        let key = buffer.sized_by;
        match (call.command.arity, mapping.has(gl::MAP_FLUSH_EXPLICIT_BIT)) {
            (3, true) => {
                let start = mapping.range.start.saturating_add(call.words[1]);
                self.record(log, copies, buffer, start..start.saturating_add(call.words[2]));
            }
            // Coherent writes need no flush.
            (1, explicit) if !explicit || mapping.has(gl::MAP_COHERENT_BIT) => {
                self.record(log, copies, buffer, mapping.range)
            }
            _ => {}
        }
        if call.command.arity == 1 {
            self.pages.remove(&key);
        }
    }

    /// Records a range of a mapped buffer, without the pages that have not changed.
    pub(crate) fn record(
        &mut self,
        log: &mut Log,
        copies: &mut Copies,
        buffer: Arc<Buffer>,
        range: Range<u64>,
    ) {
        let is_large = range.end.saturating_sub(range.start) > SMALL && is_live(&buffer);
        let range = if is_large {
            range.start / PAGE * PAGE..range.end.min(buffer.size).next_multiple_of(PAGE)
        } else {
            range
        };
        let Some((start, bytes)) = mapped_bytes(&buffer, range.clone()) else { return };
        if is_live(&buffer) && gpu_ranges(&buffer, range).next().is_some() {
            call!(entries::driver(), glFinish());
        }
        copies.see_write(&buffer, start, bytes);
        let (name, key, version, end) =
            (buffer.name, buffer.sized_by, buffer.version, start + bytes.len() as u64);
        // While it is held, the state would have to copy the buffer to change it.
        drop(buffer);
        let part = |range: Range<u64>| &bytes[(range.start - start) as usize..(range.end - start) as usize];
        let mut record = |range: Range<u64>| {
            log.bytes(Destination::Mapping { buffer: name, offset: range.start }, part(range))
        };
        let numbers = (start / PAGE) as usize..end.div_ceil(PAGE) as usize;
        if !is_large {
            self.pages
                .get_mut(&key)
                .into_iter()
                .flat_map(|it| it.fingerprints.iter_mut().take(numbers.end).skip(numbers.start))
                .for_each(|it| *it = 0);
            return record(start..end);
        }
        let pages = self.pages.entry(key).or_default();
        if std::mem::replace(&mut pages.version, version) != version {
            pages.fingerprints.clear();
        }
        pages.fingerprints.resize(pages.fingerprints.len().max(numbers.end), 0);
        let mut changed_from = None;
        for number in numbers {
            let page = start.max(number as u64 * PAGE)..end.min((number as u64 + 1) * PAGE);
            let now = fingerprint(part(page.clone()));
            if std::mem::replace(&mut pages.fingerprints[number], now) != now {
                changed_from.get_or_insert(page.start);
            } else if let Some(from) = changed_from.take() {
                record(from..page.start);
            }
        }
        if let Some(from) = changed_from {
            record(from..end);
        }
    }
}
