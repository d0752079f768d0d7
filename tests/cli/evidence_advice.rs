//! Advice about features is given only where the change was seen to work.

use crate::support::{Project, Run, WASM};

const THUMB: &str = "thumbv7em-none-eabihf";

const LEAF: &str = r#"
-- file app/src/lib.rs --
#![no_std]
-- pkg leaf --
[features]
default = ["std"]
std = []
alloc = []
js = []
-- file leaf/src/lib.rs --
#![cfg_attr(not(feature = "std"), no_std)]
"#;

fn project(layout: &str) -> Project {
    let lines: Vec<&str> = layout.lines().map(str::trim).collect();
    Project::new(&(lines.join("\n") + LEAF))
}

fn check(project: &Project, target: &str) -> Run {
    project.run(&format!("check-targets --target {target}"))
}

fn append_to_leaf(project: &Project, text: &str) {
    project.write("../leaf/src/lib.rs", project.read("../leaf/src/lib.rs") + text);
}

#[test]
fn it_names_who_turned_a_feature_on() {
    let project = project(
        "-- pkg app --
        [dependencies]
        @mid
        -- pkg mid --
        [dependencies]
        @leaf
        -- file mid/src/lib.rs --
        #![no_std]",
    );
    check(&project, THUMB)
        .says("`std` comes from `mid`")
        .says(r#"in ../mid/Cargo.toml, write `leaf = { path = "../leaf", default-features = false }`"#)
        .says("the feature `std` of `leaf` is turned on by `leaf/default`");
    project.edit("../mid/Cargo.toml", "leaf\" }", "leaf\", default-features = false }");
    check(&project, THUMB).exits(0);
}

#[test]
fn it_names_every_declaration_that_must_change() {
    let project = project(
        "-- pkg app --
        [dependencies]
        @mid
        @leaf default-features = false, features = ['std']
        -- pkg mid --
        [dependencies]
        @leaf
        -- file mid/src/lib.rs --
        #![no_std]",
    );
    project
        .json(&format!("check-targets --target {THUMB}"))
        .says("`std` comes from `app` and `mid`")
        .says(r#"in Cargo.toml, write `leaf = { path = \"../leaf\", default-features = false }`"#)
        .says(r#"in ../mid/Cargo.toml, write `leaf = { path = \"../leaf\", default-features = false }`"#);
}

#[test]
fn it_offers_a_feature_in_the_place_of_std() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf");
    append_to_leaf(
        &project,
        "#[cfg(not(any(feature = \"std\", feature = \"alloc\")))] compile_error!(\"no heap\");",
    );
    check(&project, THUMB)
        .says(r#"default-features = false, features = ["alloc"] }` under `[dependencies]`"#);
}

#[test]
fn it_names_a_feature_that_would_help() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf");
    append_to_leaf(
        &project,
        "#[cfg(all(target_family = \"wasm\", not(feature = \"js\")))] compile_error!(\"no\");",
    );
    check(&project, WASM)
        .says(r#"in Cargo.toml, add `leaf = { path = "../leaf", features = ["js"] }`"#);
}

#[test]
fn it_does_not_repeat_a_suggestion_that_fails() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf");
    append_to_leaf(
        &project,
        "#[cfg(target_family = \"wasm\")] compile_error!(\"use the js feature\");",
    );
    check(&project, WASM).exits(1).never_says("features =");
}

#[test]
fn it_offers_no_change_that_breaks_another_crate() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf");
    append_to_leaf(&project, "#[cfg(feature = \"std\")] pub fn read() {}");
    project.write("src/lib.rs", "#![no_std]\npub use leaf::read;");
    check(&project, THUMB).exits(1).never_says("features =");
}

#[test]
fn it_turns_off_the_members_own_defaults() {
    let project = project(
        "-- pkg app --
        [features]
        default = ['dep:leaf']
        [dependencies]
        @leaf optional = true",
    );
    append_to_leaf(&project, "extern crate std;");
    check(&project, THUMB)
        .says("`leaf` comes from `app`")
        .says("with `-p app --no-default-features`");
}

#[test]
fn it_keeps_the_default_features_that_do_no_harm() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf");
    project.edit("../leaf/Cargo.toml", "default = [", "default = [\"alloc\", ");
    check(&project, THUMB)
        .says(r#"default-features = false, features = ["alloc"] }` under `[dependencies]`"#);
}

#[test]
fn what_a_member_inherits_is_changed_in_the_workspace() {
    let project = project(
        "-- pkg app --
        [workspace.dependencies]
        @leaf
        [dependencies]
        leaf.workspace = true",
    );
    check(&project, THUMB).says("default-features = false }` under `[workspace.dependencies]`");
    project.edit("Cargo.toml", "leaf\" }", "leaf\", default-features = false }");
    check(&project, THUMB).exits(0);
}

#[test]
fn several_features_go_at_once_and_so_does_what_breaks_the_way_there() {
    let project = project(
        r#"-- pkg app --
        [dependencies]
        @runtime features = ["fs", "threads", "time"]
        -- pkg runtime --
        [features]
        full = ["fs", "net", "time"]
        fs = []
        net = ["dep:poll"]
        threads = []
        time = []
        [dependencies]
        @poll optional = true
        -- file runtime/src/lib.rs --
        #[cfg(all(target_family = "wasm", any(feature = "fs", feature = "threads")))]
        compile_error!("not there");
        -- pkg poll --
        -- file poll/src/lib.rs --
        pub use std::os::unix;"#,
    );
    check(&project, WASM).says(r#"features = ["time"] }` under `[dependencies]`"#);
    project.edit("Cargo.toml", r#""fs", "threads", "time""#, r#""full""#);
    let run = project.json(&format!("check-targets --target {WASM}"));
    let help = &run.findings("dependency=poll")[0]["help"];
    assert!(help.as_str().unwrap().contains(r#"features = ["time"] }"#), "{help}");
}

#[test]
fn it_offers_the_feature_that_the_message_names_first() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf");
    append_to_leaf(
        &project,
        r#"#[cfg(not(any(feature = "js", feature = "alloc")))]
        compile_error!(concat!("enable `js` or `alloc`; see /", env!("CARGO_PKG_VERSION")));"#,
    );
    check(&project, WASM).says(r#"features = ["js"] }`"#).says("see /${CARGO_PKG_VERSION}");
}

#[test]
fn it_takes_away_as_little_as_it_can() {
    let project = project("-- pkg app --\n[dependencies]\n@leaf features = ['js']");
    project.edit("../leaf/Cargo.toml", "js = []", "js = ['std']");
    append_to_leaf(
        &project,
        "#[cfg(feature = \"js\")]\n#[cfg(feature = \"std\")] pub use std::os::windows;",
    );
    check(&project, WASM).says(r#"write `leaf = { path = "../leaf" }` under `[dependencies]`"#);
}

#[test]
fn it_tries_no_change_that_only_empties_a_crate_as_another_member_has_it() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["full", "bare"]
        resolver = "2"
        -- pkg app/full --
        [dependencies]
        @sockets
        -- pkg app/bare --
        [dependencies]
        @sockets default-features = false
        -- pkg sockets --
        [features]
        default = ["net"]
        net = []
        -- file sockets/src/lib.rs --
        #![cfg(feature = "net")]
        pub use std::os::unix::net::UnixStream;
        "#,
    );
    let run = project.run("check-targets -v --target x86_64-pc-windows-msvc");
    run.exits(1).says("a `[target]` table for sockets").never_says("other features for sockets");
}
