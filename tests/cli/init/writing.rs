//! What goes into the manifest, and how.

use snapbox::{assert_data_eq, str};

use super::{CHIP, UNIX_ONLY, added_by};
use crate::support::{NIGHTLY, Project, WASM, WINDOWS};
use crate::survey::depending_on;

#[test]
fn remarks_that_no_choice_of_targets_avoids_are_named_and_allowed() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@kqueue\n[target.'cfg(windows)'.dependencies]\n@glue\n\
         -- file app/src/lib.rs --\n{UNIX_ONLY}\n-- pkg glue --\n\
         -- pkg kqueue --\n-- file kqueue/src/lib.rs --\n#![cfg(target_os = \"macos\")]"
    ));
    project.run("init").exits(0).says("--warn unreachable-table").says("--warn empty-dependency");
    assert!(project.read("Cargo.toml").contains("supported-targets = ['cfg(unix)']"));
    project.json("check-targets").exits(0).finds_no("");
    project.json("check-targets --warn unreachable-table").finds("dependency=glue");
    project.json("check-targets --warn empty-dependency").finds("dependency=kqueue");
}

#[test]
fn a_build_goes_into_a_table_in_any_spelling() {
    let project = Project::new(&format!("-- pkg app --\n-- file app/src/main.rs --\n{UNIX_ONLY}"));
    for manifest in [
        "package = { name = 'app' }",
        "package.name = 'app'",
        "[package]\nname = 'app'\nmetadata.safe.tier = 2",
        "[package]\r\nname = 'app'\r\n[package.metadata.safe.lints]\r\nunknown-target = 'deny'\r\n",
    ] {
        project.write("Cargo.toml", manifest);
        assert!(added_by(&project, "init", &["."]).contains("only = [\"lib\"]"), "{manifest}");
    }
}

#[test]
fn a_target_file_in_build_target_goes_into_the_settings() {
    let project = Project::new(
        "-- pkg app --\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- file app/.cargo/config.toml --\nbuild.target = 'board.json'",
    );
    let mut rustc = project.program("rustc");
    rustc.args(["-Zunstable-options", "--print", "target-spec-json", "--target", CHIP]);
    project.write("board.json", &project.finish(rustc.env(NIGHTLY.0, NIGHTLY.1)).exits(0).stdout);
    assert_data_eq!(
        added_by(&project, "init", &["."]),
        str![[r#"
[package.metadata.safe]
supported-targets = ["board"]
custom-targets = ["board.json"]

"#]]
    );
}

#[test]
fn init_writes_something_short_that_passes() {
    for (supported, written) in [
        ("'cfg(unix)'", "['cfg(unix)']"),
        (
            r#"'cfg(target_os = "linux")', 'cfg(windows)'"#,
            r#"['cfg(target_os = "linux")', 'cfg(windows)']"#,
        ),
        ("'wasm32-wasip2'", r#"["wasm32-wasip2"]"#),
        ("'x86_64-unknown-freebsd12'", r#"["x86_64-unknown-freebsd12"]"#),
    ] {
        let project = depending_on(supported);
        project.run("init").exits(0);
        let manifest = project.read("Cargo.toml");
        assert!(manifest.contains(&format!("supported-targets = {written}\n")), "{manifest}");
        project.run("check-targets --deny warnings").exits(0);
        project.run("init").exits(2).says("it declares");
    }
}

#[test]
fn init_keeps_the_manifest_as_it_was_written() {
    let project = Project::new("-- pkg app --");
    let head = "\u{feff}# Ours\r\n[package]\r\nname   = 'app' # short\r\n\r\n";
    project.write("Cargo.toml", format!("{head}[dependencies]   # none\r\n"));
    project.run(&format!("init --target {WASM} --target 'cfg(unix)'")).exits(0);
    let added =
        format!("[package.metadata.safe]\r\nsupported-targets = [\"{WASM}\", 'cfg(unix)']\r\n\r\n");
    assert_eq!(project.read("Cargo.toml"), format!("{head}{added}[dependencies]   # none\r\n"));

    for manifest in [
        "package = { name = 'app' }",
        "package.name = 'app'",
        "[package]\nname = 'app'\nmetadata.other.key = 1",
        "[package]\nname = 'app'\nmetadata = { safe = { tier = 2 } }",
        "[package]\nname = 'app'\n[package.metadata.safe.lints]\nunknown-target = 'deny'",
    ] {
        project.write("Cargo.toml", manifest);
        project.run("init --target 'cfg(unix)'").exits(0);
        project.json(&format!("check-targets --target {WINDOWS}")).finds("code=unsupported-target");
    }
}

#[test]
fn init_writes_nothing_when_nothing_is_left() {
    let project = depending_on("'cfg(false)'");
    let before = project.read("Cargo.toml");
    project.run("init").exits(2).says("every target is ruled out for `app`");
    assert_eq!(project.read("Cargo.toml"), before);
}

#[test]
fn init_keeps_the_tier_that_it_surveyed() {
    let project = depending_on("'cfg(any(windows, target_os = \"linux\", target_os = \"macos\"))'");
    project.run("init --tier 1").exits(0);
    assert!(project.read("Cargo.toml").contains("tier = 1"));
    project.run("check-targets --deny warnings").exits(0);
}
