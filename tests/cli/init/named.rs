//! `init` in a project whose workflows or config name its targets.

use super::added_by;
use crate::support::{Project, WINDOWS};

const FIRMWARE: &str = "#![no_std]\n#![no_main]\n\
    #[panic_handler]\nfn stop(_: &core::panic::PanicInfo) -> ! { loop {} }";

/// The quoted words that `init` adds.
fn declared(files: &[(&str, &str)]) -> String {
    let project = Project::new("-- pkg app --\n-- file app/src/lib.rs --\n#![no_std]");
    files.iter().for_each(|(path, text)| project.write(path, text));
    let added = added_by(&project, "init", &["."]);
    let list = added.split_once("= [").unwrap().1.split_once(']').unwrap().0;
    list.replace(['\n', ' ', '"', '\''], "").trim_end_matches(',').to_owned()
}

#[test]
fn a_program_gets_the_triples_of_its_workflows_and_a_library_their_systems() {
    let workflow = (
        ".github/workflows/ship.yaml",
        "runs-on: windows-2022\nrun: cross build --target=aarch64-unknown-linux-musl\n\
         # x86_64-unknown-redox is gone",
    );
    let program = ("src/main.rs", "fn main() {}");
    assert_eq!(declared(&[workflow, program]), format!("aarch64-unknown-linux-musl,{WINDOWS}"));
    assert_eq!(declared(&[workflow]), "cfg(target_os=linux),cfg(windows)");
    let only_runner = (workflow.0, "runs-on: ubuntu-latest");
    assert_eq!(declared(&[only_runner, program]), declared(&[program]));
}

#[test]
fn an_embedded_project_is_not_declared_for_the_machine_that_builds_it() {
    let config = (".cargo/config.toml", "[target.thumbv8m.main-none-eabi]\nrunner = 'probe'");
    let workflow = (".github/workflows/ci.yml", "os: ubuntu-latest\nt: thumbv8m.main-none-eabi");
    assert_eq!(declared(&[config, workflow]), "thumbv8m.main-none-eabi");
    assert_eq!(declared(&[workflow, ("src/main.rs", FIRMWARE)]), "thumbv8m.main-none-eabi");
}

#[test]
fn a_member_that_needs_a_feature_everywhere_gets_a_build_with_it() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@chip optional = true\n[features]\nsmall = ['dep:chip']\n\
         -- file app/src/lib.rs --\npub use chip::*;\n-- pkg chip --",
    );
    let added = added_by(&project, "init", &["."]);
    assert!(added.contains("features = [\"small\"]") && added.contains("cfg(unix)"), "{added}");
}

#[test]
fn the_covering_set_has_every_target_of_the_first_tier() {
    let run = Project::new("-- pkg app --").run("targets --cover --target cfg(windows)");
    run.exits(0).says(WINDOWS).says("x86_64-pc-windows-gnu").says("i686-pc-windows-msvc");
}

#[test]
fn an_optional_dependency_that_is_used_beside_an_attribute_macro_is_turned_on() {
    let declared = |code: &str| {
        let project = Project::new(
            "-- pkg app --\n[dependencies]\n@chip optional = true\n@start\n\
             [features]\nsmall = ['chip']\n-- pkg chip --\n-- pkg start --\n[lib]\nproc-macro = true",
        );
        project.write("src/lib.rs", format!("#[start::entry]\nfn begin() -> ! {{\n{code}\n}}"));
        added_by(&project, "init", &["."]).contains("features = [\"small\"]")
    };
    assert!(declared(
        "    #[cfg(unix)]\n    let a = 1;\n    if true {\n        chip::go();\n    }"
    ));
    assert!(!declared(
        "    #[cfg(feature = \"small\")]\n    if true {\n        chip::go();\n    }"
    ));
    assert!(!declared("    with_chip! {\n        chip::go();\n    }\n    // chip::go();"));
}
