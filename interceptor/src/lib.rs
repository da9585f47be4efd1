//! The preloaded library: gets between a program and its GL driver, and records.
//!
//! - Getting in: `hooks` (generated), `loader`, `detours`, `unknown`; `entries` finds the driver's own
//!   functions, in `libraries`.
//! - One call: `intercept` → `recorder`, under the `lock`, with `arguments` for its bytes, `hidden` and
//!   `mappings` for those that it reads besides, and `window` and `aftermath` for what the driver says about it.
//! - Getting out: `ring` → `drain`, into the file that `output` claims. `process` starts and ends it all.
//!
//! It lives in other people's programs. It installs no signal handler, keeps no file descriptor that the
//! program could see, and lets no panic out.

// The whole crate is a border with the program and the driver.
#![allow(unsafe_code)]

mod aftermath;
mod arguments;
mod buffer_reader;
#[cfg(target_arch = "x86_64")]
mod detours;
mod drain;
mod entries;
mod feedback_count;
mod hidden;
mod intercept;
mod libraries;
mod loader;
mod lock;
mod mappings;
mod memory;
mod output;
mod pinned;
mod process;
mod recorder;
mod ring;
mod thread;
#[cfg(target_arch = "x86_64")]
mod unknown;
mod window;
mod window_system;

#[allow(non_snake_case, clippy::all, clippy::undocumented_unsafe_blocks)]
mod hooks {
    use vertrace_formats::api::{COMMAND_COUNT, Id};

    struct Hook(*const ());

    // SAFETY: it is the address of a function.
    unsafe impl Sync for Hook {}

    include!(concat!(env!("OUT_DIR"), "/hooks.rs"));

    pub(crate) fn address(id: Id) -> usize {
        HOOKS[id as usize].0 as usize
    }
}
