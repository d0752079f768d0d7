//! `targets` and `init`.

use snapbox::{assert_data_eq, str};

use crate::check_targets::MIXED_WORKSPACE;
use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS};

fn depending_on(supported: &str) -> Project {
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
fn init_writes_something_short_that_passes() {
    for (supported, written) in [
        ("'cfg(unix)'", "['cfg(unix)']"),
        (
            r#"'cfg(target_os = "linux")', 'cfg(windows)'"#,
            r#"['cfg(target_os = "linux")', 'cfg(windows)']"#,
        ),
        ("'wasm32-wasip2'", r#"['cfg(target_env = "p2")']"#),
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
fn init_writes_nothing_when_nothing_is_left() {
    let project = depending_on("'cfg(false)'");
    let before = project.read("Cargo.toml");
    project.run("init").exits(2).says("every target is ruled out for `app`");
    assert_eq!(project.read("Cargo.toml"), before);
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
    project.run("init").exits(0).says("cfg(unix)");
    project.run("check-targets --deny warnings").exits(0);
}

#[test]
fn init_keeps_the_tier_that_it_surveyed() {
    let project = depending_on("'cfg(any(windows, target_os = \"linux\", target_os = \"macos\"))'");
    project.run("init --tier 1").exits(0);
    assert!(project.read("Cargo.toml").contains("tier = 1"));
    project.run("check-targets --deny warnings").exits(0);
}

#[test]
fn a_target_is_ruled_out_by_any_way_of_setting_the_cfgs() {
    let project = depending_on("'cfg(not(loom))'");
    project.edit("Cargo.toml", "[dependencies]", "metadata.safe.cfgs = ['loom']\n[dependencies]");
    let line = &project.json(&format!("targets --target {LINUX}")).lines("targets")[0];
    assert_eq!(line["targets"], serde_json::json!([]));
    project.run(&format!("check-targets --target {LINUX}")).exits(1).says("a build with `loom`");
}

const UNIX_ONLY: &str = "pub use std::os::unix::io::RawFd;";

#[test]
fn the_declarations_that_init_writes_hold_together() {
    let project = Project::new(&format!(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["core", "kit", "top", "derive", "idle"]
        resolver = "2"
        -- pkg app/core --
        [dev-dependencies]
        @kit
        -- pkg app/kit --
        [dependencies]
        @core
        -- file app/kit/src/lib.rs --
        {UNIX_ONLY}
        -- pkg app/top --
        [dependencies]
        @core
        @idle
        -- pkg app/derive --
        [lib]
        proc-macro = true
        [dev-dependencies]
        @top
        -- file app/derive/tests/it.rs --
        -- pkg app/idle --
        [lib]
        proc-macro = true
        "#
    ));
    project.run("init").exits(0).says("Skipping idle").never_says("Skipping derive");
    for member in ["core", "top", "derive"] {
        assert!(project.read(&format!("{member}/Cargo.toml")).contains("unix"), "{member}");
    }
    project.run("check-targets").exits(0);
}

#[test]
fn init_names_a_member_whose_own_claim_now_fails() {
    let project = Project::new(&format!(
        "-- pkg app --\nsupported-targets = 'cfg(any(unix, windows))'\n[workspace]\n\
         [dependencies]\n@low\n-- pkg app/low --\n-- file app/low/src/lib.rs --\n{UNIX_ONLY}"
    ));
    project.run("init").exits(0).says("`app` claims targets that its dependencies do not");
}

#[test]
fn init_in_a_members_folder_declares_for_that_member() {
    let project = Project::new("-- pkg app --\n[workspace]\nmembers = ['web']\n-- pkg app/web --");
    let root = project.read("Cargo.toml");
    let mut command = project.command(&format!("init --target {WASM}"));
    project.finish(command.current_dir(project.app().join("web"))).exits(0);
    assert!(project.read("web/Cargo.toml").contains(WASM));
    assert_eq!(project.read("Cargo.toml"), root);
    project.run("init --manifest-path web/Cargo.toml --workspace --target 'cfg(unix)'").exits(0);
    assert!(project.read("Cargo.toml").contains("cfg(unix)"));
}
