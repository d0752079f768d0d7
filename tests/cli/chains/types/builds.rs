//! How a type's package is found and built, and what is said when it cannot be.

use super::super::errors;
use super::{audit, package, timers};
use crate::support::SHARED_TARGET;

const PLAIN: &str = "#[derive(Serialize, Deserialize)] pub struct T { n: u8 }";
const RECORD: &str = r#"{"n": 1}"#;

#[test]
fn a_name_that_leads_nowhere_makes_the_chain_invalid() {
    let project = package("", &format!("{PLAIN} pub struct Page<X>(X);"), RECORD);
    let manifest = project.read("Cargo.toml");
    for (path, said) in [
        ("app::U", "cannot find type `U` in crate `app`"),
        ("ap::T", "as in `app::T`"),
        ("T", "as in `app::T`"),
        ("my-app::T", "did you mean `my_app::T`?"),
        ("app::Page", "missing generics"),
        ("app::T; fn f() {}", "is not a Rust type"),
    ] {
        project.write("Cargo.toml", manifest.replace("app::T", path));
        let run = audit(&project, "");
        run.exits(1).finds("code=invalid-chain file=Cargo.toml line=9").says(said);
        run.never_says("cargo-safe-reader");
    }
}

#[test]
fn a_path_that_names_no_type_says_where_it_stops_and_the_likely_name() {
    let project = package(
        "",
        &format!("mod settings {{ use super::*; {} }}", PLAIN.replace(" T ", " Prefs ")),
        RECORD,
    );
    for (path, said) in [
        ("app::settings::Pref", "cannot find type `Pref` in module `app::settings`"),
        ("app::setting::Prefs", "`setting`"),
        ("app::Prefs", "in crate `app`"),
    ] {
        let run = project.run(&format!("audit-json --type {path} c.jsonl"));
        run.exits(2)
            .says(said)
            .says("did you mean `app::settings::Prefs`?")
            .never_says("cargo_safe");
    }
}

#[test]
fn a_private_type_is_found_in_any_module_of_a_library_or_a_program() {
    let project = package("", "", RECORD);
    let private = "#[derive(serde::Serialize, serde::Deserialize)] struct T { n: u8 } // The end";
    let root = "#![forbid(unsafe_code)]\n#![deny(warnings)]\nmod outer { #![allow(dead_code)] #[path = \"x.rs\"] mod r#type; }";
    project.write("src/outer/x.rs", "mod deep;");
    project.write("src/outer/deep/mod.rs", private);
    project.edit("Cargo.toml", "app::T", "app::outer::r#type::deep::T");
    project.write("src/lib.rs", format!("#![no_std]\n{root}"));
    audit(&project, "").exits(0);
    project.edit("Cargo.toml", "2021", "2015");
    project.write("src/lib.rs", format!("{root} extern crate serde;"));
    project.edit("src/outer/deep/mod.rs", "serde::", "::serde::");
    audit(&project, "").exits(0);
    project.edit("Cargo.toml", "2015", "2021");
    project.write("src/outer/deep/mod.rs", private);
    // The library of the same name lacks it now.
    project.write("src/lib.rs", "pub fn run() {}");
    project.write(
        "src/main.rs",
        format!("\u{feff}#!/usr/bin/env run\n{root}\nfn main() {{ app::run() }}"),
    );
    let before = project.read("src/main.rs");
    audit(&project, "").exits(0);
    project.write("c.jsonl", r#"{"n": 1, "m": 2}"#);
    audit(&project, "").exits(1).finds("code=dropped-field pointer=/m");
    assert_eq!(
        [project.read("src/main.rs"), project.read("src/outer/deep/mod.rs")],
        [before, private.to_owned()]
    );
}

#[test]
fn a_type_that_only_reads_is_audited_and_the_summary_says_what_was_not() {
    let project = package("", "#[derive(Deserialize)] struct T { n: u8 }", r#"{"n": 1, "m": 2}"#);
    project.run("audit-json").exits(0).says("losses were not looked for in `app::T`");
    project.run("migrate-json c.jsonl").exits(2).says("`Serialize`");
    project.write("c.jsonl", r#"{"m": 2}"#);
    audit(&project, "").exits(1).finds("code=rejected-by-type");
    project.write("src/lib.rs", "struct T;");
    project
        .run("audit-json")
        .exits(2)
        .says("Cargo.toml:9:8")
        .says("`Deserialize`")
        .never_says("cargo_safe");
}

#[test]
fn the_reader_runs_as_cargo_run_would_run_it() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        #[serde(from = "u8")]
        struct T(u8);
        impl From<u8> for T {
            fn from(n: u8) -> T {
                assert_eq!(std::env::var("GREETING").unwrap(), "hello");
                T(n * engine::two() / 2)
            }
        }
        #[cfg(feature = "loud")]
        compile_error!("the default features are on");"#;
    let settings = "default-features = false\n[features]\ndefault = ['loud']\nloud = []\n\
        [dependencies.engine]\npath = '../engine'\n[profile.dev.package.'*']\noverflow-checks = false\n\
        [workspace]\nmembers = ['exact']";
    let project = package(settings, source, "2\n200");
    project.write(".cargo/config.toml", "env.GREETING = 'hello'");
    project.write(
        "../engine/Cargo.toml",
        "[package]\nname = 'engine'\nedition = '2021'\n[lib]\ncrate-type = ['dylib']",
    );
    project.write("../engine/src/lib.rs", "pub fn two() -> u8 { 2 }");
    let exact = "[package]\nname = 'exact'\n[dependencies]\nserde_json = { version = '1', features = ['arbitrary_precision'] }";
    project.write("exact/Cargo.toml", exact);
    project.write("exact/src/lib.rs", "");
    let run = audit(&project, "");
    assert_eq!(errors(run.says("overflow")), ["2 rejected-by-type"]);
    run.says("`exact` turns on serde_json's `arbitrary_precision`");
}

#[test]
fn a_test_only_chain_is_passed_over_but_is_no_audit_of_its_own() {
    let project = package("", "", RECORD);
    project.edit("Cargo.toml", "type = 'app::T'", "test-only = true");
    project.run("audit-json").exits(2).says("`test-only`");
    let other =
        "[package.metadata.safe.chains.d]\nfixtures = 'c.jsonl'\nversions = [{ untagged = true }]";
    project.write("Cargo.toml", project.read("Cargo.toml") + other);
    project.run("audit-json").exits(0).says("Skipping chain `c`");
}

#[test]
fn a_package_that_does_not_compile_shows_its_own_error() {
    let project = package("", "pub struct T(Unknown);", RECORD);
    project.run("audit-json").exits(2).says("could not build `app`").says("src/lib.rs:2");
}

#[test]
fn a_generic_type_behind_a_feature_in_a_renamed_library_of_a_patched_workspace() {
    let project = package("", "", "");
    let root = "[workspace]\nmembers = ['my model']\nresolver = '2'\n\
        [workspace.dependencies]\nserde = { version = '1', features = ['derive'] }\n\
        [patch.crates-io]\nitoa = { path = '../itoa' }\n\
        [profile.dev]\npanic = 'abort'\n\
        [workspace.metadata.safe.chains.c]\ntype = \"model::Page<model::Item<'_>>\"\n\
        features = ['stored']\nfixtures = ['c.jsonl']";
    project.write("Cargo.toml", root);
    let member = "[package]\nname = 'my-model'\nedition = '2021'\n\
        [lib]\nname = 'model'\n[features]\nstored = ['dep:serde']\n\
        [dependencies]\nserde = { workspace = true, optional = true }\nitoa = '0.0.77'";
    project.write("my model/Cargo.toml", member);
    let source = "#![cfg(feature = \"stored\")]
        pub use itoa::PATCHED;
        #[derive(serde::Serialize, serde::Deserialize)] pub struct Page<X> { items: Vec<X> }
        #[derive(serde::Serialize, serde::Deserialize)] pub struct Item<'a>(&'a str);";
    project.write("my model/src/lib.rs", source);
    project.write("../itoa/Cargo.toml", "[package]\nname = 'itoa'\nversion = '0.0.77'");
    project.write("../itoa/src/lib.rs", "pub const PATCHED: () = ();");
    project.write("c.jsonl", r#"{"items": ["a"]}"#);
    audit(&project, "-D warnings").exits(0);
    project.edit("Cargo.toml", "['stored']", "['stord']");
    audit(&project, "").exits(1).finds("code=invalid-chain").says("did you mean `stored`?");
}

#[test]
fn the_packages_features_of_serde_json_are_in_force() {
    let source = "#[derive(Serialize, Deserialize)] pub struct T { #[serde(alias = \"m\")] n: serde_json::Number }";
    let project = package("", source, r#"{"m": 123456789012345678901234567890.5}"#);
    let entry = "serde_json = { version = '1', features = ['arbitrary_precision'] }";
    project.edit("Cargo.toml", "serde_json = '1'", entry);
    project.run("migrate-json c.jsonl").exits(0).says("{\"n\": 123456789012345678901234567890.5}");
}

#[test]
fn the_lock_and_the_users_own_build_are_left_alone() {
    let project = timers("");
    project.run("audit-json --locked").exits(2).says("--locked");
    audit(&project, "").exits(0);
    let mut names =
        Vec::from_iter(project.app().read_dir().unwrap().map(|it| it.unwrap().file_name()));
    names.sort();
    assert_eq!(names, ["Cargo.toml", "c.jsonl", "src"]);

    // Cargo would know this package by the same name as those of the other tests.
    let unique =
        project.app().parent().unwrap().file_name().unwrap().to_str().unwrap().replace('.', "");
    project.edit("Cargo.toml", "0.1.0", &format!("0.1.0-{unique}"));
    project.cargo("build").exits(0);
    let lock = project.read("Cargo.lock");
    audit(&project, "--frozen").exits(0);
    assert_eq!(project.read("Cargo.lock"), lock);
    project.cargo("build").exits(0).never_says("Compiling");
    project.run("audit-json").exits(0).never_says("Compiling");
}

#[test]
fn the_type_is_built_for_this_machine_in_cargos_target_folder() {
    let project = package("", PLAIN, RECORD);
    project.write(
        ".cargo/config.toml",
        "build.target = 'wasm32-unknown-unknown'\nbuild.target-dir = 'no'",
    );
    project.run_with(("CARGO_TARGET_DIR", SHARED_TARGET.to_str().unwrap()), "audit-json").exits(0);
    assert!(!project.app().join("no").exists() && !project.app().join("target").exists());
}

#[test]
fn a_chain_file_takes_its_type_from_the_package_around_it() {
    let project = package("", PLAIN, RECORD);
    let chain = "[chains.d]\ntype = 'app::T'\nfixtures = ['../c.jsonl']";
    project.write("data/chains.toml", chain);
    audit(&project, "--chains data/chains.toml").exits(0);
}
