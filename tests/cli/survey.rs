//! `targets`.

use snapbox::{assert_data_eq, str};

use crate::check_targets::MIXED_WORKSPACE;
use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS};

pub fn depending_on(supported: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@leaf\n-- pkg leaf --\nsupported-targets = [{supported}]"
    ))
}

#[test]
fn the_table_names_what_rules_a_platform_out() {
    let project = depending_on(r#"'cfg(all(unix, target_pointer_width = "64"))'"#);
    let run = project.run(&format!("targets --target {LINUX} --target {WINDOWS} --target {WASM}"));
    assert_data_eq!(
        &run.exits(0).stdout,
        str![[r#"
app: 1 of 3 targets not ruled out
  platform                  not ruled out  ruled out by
  x86_64-pc-windows-msvc    no             leaf
  x86_64-unknown-linux-gnu  yes
  wasm32-unknown-unknown    no             leaf

surveyed 1 member: no errors

"#]]
    );
    let run = project.run("targets -v");
    let row =
        |name: &str| run.stdout.lines().find(|line| line.trim_start().starts_with(name)).unwrap();
    assert!(
        row("macos").contains(" of ")
            && row("windows").contains("none of")
            && row("windows").ends_with("leaf")
    );
    run.never_says(" works");
}

#[test]
fn the_json_can_feed_a_matrix() {
    let run =
        depending_on("'cfg(unix)'").json(&format!("targets --target {MACOS} --target {WINDOWS}"));
    let line = &run.exits(0).lines("targets")[0];
    assert_eq!((&line["package"], &line["targets"]), (&"app".into(), &serde_json::json!([MACOS])));
    assert_eq!(
        line["ruled_out"],
        serde_json::json!([{ "dependency": "leaf", "targets": [WINDOWS] }])
    );
}

#[test]
fn a_crate_below_one_that_needs_std_is_named_with_verbose() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@upper\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- pkg upper --\n[dependencies]\n@lower\n-- pkg lower --",
    );
    let command = "targets --target thumbv7em-none-eabihf";
    project.run(command).exits(0).says("upper").never_says("lower");
    project.run(&format!("{command} -v")).says("lower and upper");
    let run = project.json(&format!("{command} -v"));
    assert_eq!(run.lines("targets")[0]["ruled_out"][0]["dependency"], "lower");
}

#[test]
fn one_list_for_a_whole_workspace_is_written_once() {
    let project = Project::new(&format!("{MIXED_WORKSPACE}-- pkg app/tool --"));
    project.edit("Cargo.toml", "\"web\"", "\"web\", \"tool\"");
    let before = project.read("tool/Cargo.toml");
    project.run("init --target 'cfg(windows)'").exits(0).says("Skipping web");
    assert!(
        project
            .read("Cargo.toml")
            .ends_with("[workspace.metadata.safe]\nsupported-targets = ['cfg(windows)']\n")
    );
    assert_eq!(project.read("tool/Cargo.toml"), before);
}

#[test]
fn sources_rule_targets_out_even_for_a_member_that_claims_nothing() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@leaf\n-- pkg leaf --\n-- file leaf/src/lib.rs --\npub use std::os::unix::io::RawFd;",
    );
    let left = |flags: &str| {
        project.json(&format!("targets {flags}")).lines("targets")[0]["targets"].to_string()
    };
    assert!(
        left("").contains(MACOS)
            && !left("").contains(WINDOWS)
            && !left("").contains("thumbv6m-none-eabi")
    );
    assert!(left("--no-infer").contains(WINDOWS));
}

#[test]
fn a_target_is_ruled_out_by_any_way_of_setting_the_cfgs() {
    let project = depending_on("'cfg(not(loom))'");
    project.edit("Cargo.toml", "[dependencies]", "metadata.safe.cfgs = ['loom']\n[dependencies]");
    let line = &project.json(&format!("targets --target {LINUX}")).lines("targets")[0];
    assert_eq!(line["targets"], serde_json::json!([]));
    project.run(&format!("check-targets --target {LINUX}")).exits(1).says("a build with `loom`");
}
