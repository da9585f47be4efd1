//! Turns the Khronos registry into Rust source, for the build scripts of the other crates.
//!
//! - `parse` reads the XML, and `additions` what GL has gained since.
//! - `classes`, `handlers`, `pointers`, `objects` and `setters` are the rules for what it leaves out.
//! - `effects` emits which command sets what.
//! - `table` emits the description of the API; `abi` emits the hooks and the typed calls.

#![forbid(unsafe_code)]

mod abi;
mod additions;
mod classes;
mod effects;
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

/// Writes `hooks.rs`: one exported function for each command.
pub fn write_hooks() {
    write("hooks.rs", abi::hooks(&parse::Registry::load()));
}

/// Writes `invokers.rs`: calls a command's entry point with arguments given as words.
pub fn write_invokers() {
    write("invokers.rs", abi::invokers(&parse::Registry::load()));
}

fn write(name: &str, code: TokenStream) {
    let folder = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR for build scripts");
    std::fs::write(std::path::Path::new(&folder).join(name), code.to_string()).expect("OUT_DIR is writable");
    println!("cargo::rerun-if-changed=build.rs");
}
