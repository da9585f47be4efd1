//! The manual and the packages.

use std::fs;

use crate::support::{Sandbox, VERTRACE, program, run};

const COMMANDS: &str =
    "capture library inspect info calls draws layout vertices check replay export diff trim import";

#[test]
fn each_command_has_an_example_a_page_and_completions() {
    let sandbox = Sandbox::new();
    sandbox.vertrace("internal-manual share").success();
    let read = |path: &str| fs::read_to_string(sandbox.path("share").join(path)).expect(path);
    let completions = [
        "bash-completion/completions/vertrace",
        "zsh/vendor-completions/_vertrace",
        "fish/vendor_completions.d/vertrace.fish",
    ]
    .map(read);
    for command in COMMANDS.split(' ') {
        assert!(
            sandbox.vertrace(&format!("{command} --help")).success().stdout.contains("Example:"),
            "{command}"
        );
        assert!(read(&format!("man/man1/vertrace-{command}.1")).contains("Example:"), "{command}");
        assert!(completions.iter().all(|script| script.contains(command) && !script.contains("internal")));
    }
    run(sandbox.command("bash").args(["-n", "share/bash-completion/completions/vertrace"])).success();
}

#[test]
fn what_the_packages_hold_captures_and_replays() {
    let sandbox = Sandbox::new();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/package");
    run(sandbox.command(script).args(["--binary", VERTRACE, "--output", "out", "--fast"])).success();
    let unpack =
        "dpkg-deb --extract out/*.deb deb; mkdir tar; tar -xzf out/*.tar.gz -C tar --strip-components=1";
    run(sandbox.command("sh").args(["-ec", unpack])).success();
    for prefix in ["deb/usr", "tar"].map(|prefix| sandbox.path(prefix)) {
        assert!(prefix.join("share/man/man1/vertrace.1.gz").is_file());
        let installed = || sandbox.command(prefix.join("bin/vertrace"));
        run(installed().args(["capture", "-o", "t.vtrace", "--"]).arg(program("every_source"))).success();
        run(installed().args(["replay", "t.vtrace", "--snapshots", "frames"])).success();
        assert!(sandbox.picture("frames/frame-000003.png").2 == fs::read(sandbox.path("pixels")).unwrap());
        fs::remove_dir_all(sandbox.path("frames")).unwrap();
    }
}
