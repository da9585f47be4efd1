//! Builds the interceptor, so that the binary can carry it.
//!
//! Stable cargo cannot depend on a library as a file, and `cargo install` installs only binaries. So a
//! nested cargo builds it, in a folder of its own.

use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() {
    let out = PathBuf::from(variable("OUT_DIR"));
    let folder = out.ancestors().nth(4).unwrap_or(&out).join("interceptor");
    let library = fs::read(build_interceptor(&folder)).expect("cargo has built it");
    println!("cargo::rustc-env=INTERCEPTOR_HASH={}", hash(&library));
    fs::write(out.join("interceptor.so"), library).expect("OUT_DIR is writable");
    for input in ["interceptor", "driver", "formats", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={input}");
    }
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|error| panic!("cargo sets {name}: {error}"))
}

/// Returns the library's path.
fn build_interceptor(folder: &Path) -> PathBuf {
    let target = variable("TARGET");
    let (profile, output) =
        if variable("PROFILE") == "release" { ("preload", "preload") } else { ("dev", "debug") };
    let mut cargo = Command::new(variable("CARGO"));
    cargo
        .args(["build", "--package", "vertrace-interceptor", "--profile", profile, "--target", &target])
        .env("CARGO_TARGET_DIR", folder)
        .env("CARGO_BUILD_BUILD_DIR", folder)
        .env_remove("RUSTC_WORKSPACE_WRAPPER");
    share_zstd(&mut cargo, &target, &folder.join(&target).join(output));
    assert!(cargo.status().expect("cargo runs").success(), "the interceptor does not build");
    folder.join(target).join(output).join("libvertrace_interceptor.so")
}

/// Hands the nested build the C library that this one has compiled, in place of zstd-sys's build script.
fn share_zstd(cargo: &mut Command, target: &str, folder: &Path) {
    // It is not set where zstd comes from the system.
    let Some(root) = env::var_os("DEP_ZSTD_ROOT") else { return };
    let archive = fs::read(Path::new(&root).join("libzstd.a")).expect("zstd-sys has built it");
    // Named by its contents: cargo builds again all that depends on it when the path changes, and only then.
    let copy = folder.join(format!("zstd-{}", hash(&archive)));
    if !copy.join("libzstd.a").exists() {
        fs::create_dir_all(&copy).expect("the target folder is writable");
        fs::write(copy.join("partial"), archive).expect("the target folder is writable");
        fs::rename(copy.join("partial"), copy.join("libzstd.a")).expect("the target folder is writable");
    }
    let search = format!("native={}", copy.display());
    cargo.args(["--config", &format!("target.{target}.zstd.rustc-link-lib=['static=zstd']")]);
    cargo.args(["--config", &format!("target.{target}.zstd.rustc-link-search=[{search:?}]")]);
}

fn hash(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}
