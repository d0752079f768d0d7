//! The readable report of `targets` on a workspace.

use snapbox::{assert_data_eq, str};

use crate::support::{LINUX, Project, WINDOWS};

const UNIX_ONLY: &str = "pub use std::os::unix::io::RawFd;";
const SOME_SYSTEMS: &str = r#"--target 'cfg(any(windows, target_os = "macos", target_os = "haiku", target_os = "wasi", target_os = "ios"))'"#;

/// `cli` and `daemon` are stopped by one package, and `tool` at the same targets by another.
fn workspace() -> Project {
    Project::new(&format!(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["cli", "core", "daemon", "tool"]
        resolver = "2"
        -- pkg app/cli --
        [dependencies]
        @posix
        -- pkg app/core --
        -- pkg app/daemon --
        [dependencies]
        @posix
        -- pkg app/tool --
        -- file app/tool/src/lib.rs --
        {UNIX_ONLY}
        -- pkg posix --
        -- file posix/src/lib.rs --
        {UNIX_ONLY}
        "#
    ))
}

#[test]
fn members_that_share_an_answer_share_a_block() {
    let run = workspace().run(&format!("targets --exclude tool {SOME_SYSTEMS}"));
    assert_data_eq!(
        &run.exits(0).stdout,
        str![[r#"
cli and daemon: [..] of [..] targets in tiers 1 and 2 not ruled out
  not ruled out  macos, ios
  ruled out      windows, wasi (by posix)

core: [..] targets in tiers 1 and 2 not ruled out
  not ruled out  windows, macos, ios, wasi

`-v` adds tier 3, and names every package that rules a target out.
surveyed 3 members: no errors

"#]]
    );
}

#[test]
fn a_package_is_not_blamed_for_a_member_that_it_does_not_stop() {
    let run = workspace().run(&format!("targets --target {LINUX} --target {WINDOWS}"));
    run.exits(0)
        .says("cli, daemon and tool: 1 of 2 targets")
        .says("no             posix or own code");
    run.never_says("`-v`");
}

#[test]
fn verbose_and_json_have_every_member_and_tier() {
    let project = workspace();
    let run = project.run(&format!("targets -v {SOME_SYSTEMS}"));
    run.says("cli: ").says("\ndaemon: ").says("\ntool: ").says("\n  haiku ").never_says("`-v`");
    let lines = project.json(&format!("targets {SOME_SYSTEMS}")).lines("targets");
    assert_eq!(lines.len(), 4);
    assert!(lines.iter().all(|line| line["targets"].to_string().contains("haiku")));
    assert_eq!(lines[3]["ruled_out"][0]["dependency"], "tool");
}

#[test]
fn tier_3_is_shown_where_it_is_asked_for_or_all_that_is_left() {
    let project = workspace();
    project.run("targets -p core").never_says("haiku");
    project.run("targets -p core --tier 3").says("haiku");
    project.run("targets -p core --target x86_64-unknown-haiku --target 'cfg(unix)'").says("haiku");
    project.write("core/src/lib.rs", "#[cfg(not(target_os = \"haiku\"))]\ncompile_error!(\"no\");");
    project.run("targets -p core").says("  not ruled out  haiku\n");
}

#[test]
fn a_system_that_is_split_names_the_odd_targets() {
    let project = Project::new(
        r#"
        -- pkg app --
        -- file app/src/lib.rs --
        #[cfg(all(windows, target_arch = "arm64ec"))]
        compile_error!("no");
        "#,
    );
    let run = project.run("targets --target 'cfg(any(unix, windows))'");
    run.says("windows except arm64ec,").says("  ruled out      arm64ec windows (by own code)\n");
    project.edit(
        "src/lib.rs",
        "target_arch = \"arm64ec\"",
        "target_arch = \"x86\", target_env = \"msvc\"",
    );
    let run = project.run("targets --target 'cfg(any(unix, windows))'");
    run.says("  ruled out      i686-pc-windows-msvc (by own code)\n");
}

#[test]
fn a_member_whose_only_entry_is_unknown_gets_a_line() {
    let project = Project::new("-- pkg app --\nsupported-targets = 'cfg(target_os = \"ours\")'");
    let run = project.run("targets");
    run.exits(0).says("app: no known target satisfies `cfg(target_os = \"ours\")`\n");
    run.says("surveyed 1 member");
    assert_eq!(project.json("targets").lines("targets")[0]["targets"], serde_json::json!([]));
    project.edit("Cargo.toml", "cfg(target_os = \"ours\")", "our-board");
    project.run("targets").says("our-board (unknown)");
}
