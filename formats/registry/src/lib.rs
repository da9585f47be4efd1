//! Turns the Khronos registry into Rust source, for the build scripts of the other crates.
//!
//! - `parse` reads the XML, and `additions` what GL has gained since.
//! - `classes`, `handlers`, `pointers`, `objects` and `setters` are the rules for what it leaves out.
//! - `effects` emits which command sets what.
//! - `table` emits the description of the API; `abi` the hooks and the typed calls, and `encoders` the
//!   code that records each command.

#![forbid(unsafe_code)]

mod abi;
mod additions;
mod buffer_use;
mod classes;
mod effects;
mod encoders;
mod handlers;
mod objects;
mod parse;
mod pointers;
mod setters;
mod table;

use proc_macro2::TokenStream;

/// Writes `api.rs`: the commands, enums and features.
pub fn write_api() {
    write("api.rs", table::emit(&parse::Registry::load()));
}

/// Writes `effects.rs`: what each command sets.
pub fn write_effects() {
    write("effects.rs", effects::emit(&parse::Registry::load()));
}

/// Writes `hooks.rs`: one exported function for each command, and `encoders.rs`.
pub fn write_hooks() {
    let registry = parse::Registry::load();
    let (encoders, names) = encoders::emit(&registry);
    write("hooks.rs", abi::hooks(&registry, &names));
    write("encoders.rs", encoders);
}

/// Writes `invokers.rs`: calls a command's entry point with arguments given as words.
pub fn write_invokers() {
    write("invokers.rs", abi::invokers(&parse::Registry::load()));
}

fn write(name: &str, code: TokenStream) {
    let folder = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR for build scripts");
    // The compiler takes minutes to show an error in one long line.
    let lines = code.to_string().replace("} ", "}\n");
    std::fs::write(std::path::Path::new(&folder).join(name), lines).expect("OUT_DIR is writable");
    println!("cargo::rerun-if-changed=build.rs");
}
