//! Each rule of evidence, where it must fire and where it must stay silent.
//!
//! The files in `evidence_rules/` hold small crates. `=== name: windows wasm` starts one and lists
//! the targets on which it must be found out; `?wasm` marks a target on which it fails unprovably.
//! Its library follows, and `--- PATH` starts another file. `--- Cargo.toml` continues the
//! `[package]` table, as a layout's `pkg` does.

use std::collections::BTreeSet;

use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS};

type Targets = &'static [(&'static str, &'static str)];

const WITH_STD: Targets =
    &[("linux", LINUX), ("windows", WINDOWS), ("macos", MACOS), ("wasm", WASM)];
const BARE: Targets =
    &[("linux", LINUX), ("v7", "thumbv7em-none-eabihf"), ("v6", "thumbv6m-none-eabi")];

const NAMES: (&str, Targets) = (include_str!("evidence_rules/names.txt"), WITH_STD);
const MACROS: (&str, Targets) = (include_str!("evidence_rules/macros.txt"), WITH_STD);
const PLATFORMS: (&str, Targets) = (include_str!("evidence_rules/platforms.txt"), WITH_STD);
const SCRIPTS: (&str, Targets) = (include_str!("evidence_rules/scripts.txt"), WITH_STD);
const SPELLING: (&str, Targets) = (include_str!("evidence_rules/spelling.txt"), WITH_STD);
const ASSOCIATED: (&str, Targets) = (include_str!("evidence_rules/associated.txt"), WITH_STD);
const EXTERN_CRATES: (&str, Targets) = (include_str!("evidence_rules/extern_crates.txt"), WITH_STD);
const NO_STD: (&str, Targets) = (include_str!("evidence_rules/no_std.txt"), BARE);
const BARE_METAL: (&str, Targets) = (include_str!("evidence_rules/bare_metal.txt"), BARE);

/// The project, and each crate with the marks of its heading.
fn project(samples: &str) -> (Project, Vec<(String, Vec<String>)>) {
    let (mut layout, mut crates) = (String::new(), Vec::new());
    let samples = samples.replace("\r\n", "\n");
    for sample in samples.split("=== ").skip(1) {
        let (heading, rest) = sample.split_once('\n').unwrap();
        let (name, marks) = heading.split_once(':').unwrap();
        let mut files = rest.split("--- ");
        let library = files.next().unwrap();
        let files: Vec<(&str, &str)> = files.map(|file| file.split_once('\n').unwrap()).collect();
        let manifest = files.iter().find(|(path, _)| *path == "Cargo.toml").map_or("", |it| it.1);
        layout += &format!("-- pkg {name} --\n{manifest}-- file {name}/src/lib.rs --\n{library}");
        for (path, text) in files.iter().filter(|(path, _)| *path != "Cargo.toml") {
            layout += &format!("-- file {name}/{path} --\n{text}");
        }
        crates.push((name.to_owned(), marks.split_whitespace().map(str::to_owned).collect()));
    }
    layout += "-- file app/src/lib.rs --\n#![no_std]\n-- pkg app --\n[dependencies]\n";
    layout.extend(crates.iter().map(|(name, _)| format!("@{name}\n")));
    let project = Project::new(&layout);
    for (name, _) in crates.iter().filter(|(name, _)| name.ends_with("2015")) {
        project.edit(&format!("../{name}/Cargo.toml"), "2021", "2015");
    }
    (project, crates)
}

#[track_caller]
fn assert_verdicts((samples, targets): (&str, Targets)) {
    let (project, crates) = project(samples);
    let flags: String = targets.iter().map(|(_, triple)| format!(" --target {triple}")).collect();
    let (mut found, mut wanted) = (BTreeSet::new(), BTreeSet::new());
    let run = project.json(&format!("check-targets -v{flags}"));
    for (name, marks) in &crates {
        for (mark, triple) in targets {
            let fields = format!("level=error dependency={name} target={triple}");
            found.extend(run.findings(&fields).first().map(|_| format!("{name} on {mark}")));
            wanted.extend(marks.iter().find(|it| it == mark).map(|_| format!("{name} on {mark}")));
        }
    }
    let (alarms, misses) = (&found - &wanted, &wanted - &found);
    assert!(
        alarms.is_empty() && misses.is_empty(),
        "false alarms: {alarms:#?}\nmisses: {misses:#?}"
    );
}

#[test]
fn names_that_lead_nowhere() {
    assert_verdicts(NAMES);
}

#[test]
fn macros_are_followed_or_unknown() {
    assert_verdicts(MACROS);
}

#[test]
fn parts_of_other_platforms() {
    assert_verdicts(PLATFORMS);
}

#[test]
fn build_scripts_are_read() {
    assert_verdicts(SCRIPTS);
}

#[test]
fn raw_identifiers_and_other_spellings() {
    assert_verdicts(SPELLING);
}

#[test]
fn std_and_atomics_on_bare_metal() {
    assert_verdicts(BARE_METAL);
}

#[test]
fn what_no_std_takes_away() {
    assert_verdicts(NO_STD);
}

#[test]
fn variants_and_associated_items() {
    assert_verdicts(ASSOCIATED);
}

#[test]
fn crates_that_no_manifest_lists() {
    assert_verdicts(EXTERN_CRATES);
}

#[test]
#[ignore = "needs the standard libraries of six targets, which `.ci/run` installs"]
fn the_compiler_agrees_with_the_samples() {
    let mut disagreements: Vec<String> = Vec::new();
    let with_std = [NAMES, MACROS, PLATFORMS, SCRIPTS, SPELLING, ASSOCIATED, EXTERN_CRATES];
    for (samples, targets) in with_std.into_iter().chain([BARE_METAL, NO_STD]) {
        let (project, crates) = project(samples);
        for (mark, triple) in targets {
            let bin = std::env::var("CARGO_SAFE_TEST_RUST_SRC").unwrap();
            let mut cargo = project.program(format!("{bin}/cargo"));
            cargo.args(["check", "--keep-going", "--message-format=json", "--target", triple]);
            if triple.contains("-none-") {
                let sysroot = std::env::var("CARGO_SAFE_TEST_BARE_SYSROOT").unwrap();
                cargo.env("CARGO_ENCODED_RUSTFLAGS", format!("--sysroot={sysroot}"));
            }
            let run = project.finish(cargo.env("RUSTC", format!("{bin}/rustc")));
            for (name, marks) in &crates {
                let is_library = |line: &&str| line.contains(&format!("\"name\":\"{name}\""));
                let compiles = run
                    .stdout
                    .lines()
                    .filter(is_library)
                    .any(|it| it.contains("compiler-artifact"));
                if compiles == marks.iter().any(|it| it.trim_start_matches('?') == *mark) {
                    disagreements.push(format!("{name} on {mark}"));
                }
            }
        }
    }
    assert!(disagreements.is_empty(), "{disagreements:#?}");
}
