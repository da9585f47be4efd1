//! Builds the interceptor, so that the binary can carry it.
//!
//! Stable cargo cannot depend on a library as a file, and `cargo install` installs only binaries. So a
//! nested cargo builds it, in a folder of its own.

use std::hash::{DefaultHasher, Hasher};
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

fn main() {
    let variable = |name: &str| env::var_os(name).unwrap_or_else(|| panic!("cargo sets {name}"));
    let (out, target) = (PathBuf::from(variable("OUT_DIR")), variable("TARGET"));
    let folder = out.ancestors().nth(4).unwrap_or(&out).join("interceptor");
    let (profile, output) =
        if variable("PROFILE") == "release" { ("preload", "preload") } else { ("dev", "debug") };
    let status = Command::new(variable("CARGO"))
        .args(["build", "--package", "vertrace-interceptor", "--profile", profile, "--target"])
        .arg(&target)
        .env("CARGO_TARGET_DIR", &folder)
        .env("CARGO_BUILD_BUILD_DIR", &folder)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()
        .expect("cargo runs");
    assert!(status.success(), "the interceptor does not build");

    let library = fs::read(folder.join(target).join(output).join("libvertrace_interceptor.so"))
        .expect("cargo has built it");
    let mut hash = DefaultHasher::new();
    hash.write(&library);
    fs::write(out.join("interceptor.so"), library).expect("OUT_DIR is writable");
    println!("cargo::rustc-env=INTERCEPTOR_HASH={:016x}", hash.finish());
    for input in ["interceptor", "driver", "formats", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={input}");
    }
}
