//! A target in another tool's spelling is answered with rustc's, wherever it is named.

use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS};

#[test]
fn flags_suggest_the_platform_that_was_meant() {
    let project = Project::new("-- pkg app --");
    for (command, meant) in [
        ("prune-lock --target x86_64-linux-gnu", LINUX),
        ("check-targets --target wasm32", WASM),
        ("check-targets --host windows_amd64", WINDOWS),
        ("targets --host linux/amd64", LINUX),
        ("check --target darwin/arm64", MACOS),
        ("init --target js/wasm", WASM),
    ] {
        project.run(command).exits(2).says(&format!("; did you mean `{meant}`?"));
    }
    project.run("check-targets --target arm-none-eabi").exits(2).says("did you mean one of ");
    project.run("check-targets --target plan9/amd64").exits(2).never_says("did you mean");
}

#[test]
fn manifests_suggest_it_at_the_entry() {
    for (setting, code) in [
        ("supported-targets = ['cfg(unix)', 'arm64-apple-darwin']", 0),
        ("supported-targets = ['darwin/arm64']", 2),
        ("hosts = ['darwin/arm64']", 2),
        ("aliases.aarch64-macos = 'aarch64-apple-macosx14'", 2),
        ("aliases.'darwin/arm64' = 'aarch64-apple-macosx14'", 2),
    ] {
        let project = Project::new(&format!("-- pkg app --\nmetadata.safe.{setting}"));
        let run = project.run("check-targets");
        run.exits(code).says(&format!("; did you mean `{MACOS}`?")).says("Cargo.toml:5:");
    }
}
