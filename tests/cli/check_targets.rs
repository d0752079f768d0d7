//! `check-targets` on declarations: which builds are checked, and against what.

use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS};

/// `app` depends on `leaf`, and each declares a list.
pub fn pair(app: &str, leaf: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\nsupported-targets = [{app}]\n[dependencies]\n@leaf\n\
         -- pkg leaf --\nsupported-targets = [{leaf}]"
    ))
}

pub const MIXED_WORKSPACE: &str = r#"
    -- file app/Cargo.toml --
    [workspace]
    members = ["web", "daemon"]
    resolver = "2"
    -- pkg app/web --
    [package.metadata.safe]
    supported-targets = ['cfg(target_family = "wasm")']
    -- pkg app/daemon --
    [package.metadata.safe]
    supported-targets = ['cfg(any(unix, windows))']
"#;

#[test]
fn what_rustc_knows_of_its_targets_counts() {
    pair(r#"'cfg(target_os = "macos")'"#, "'cfg(unix)'").run("check-targets").exits(0);
    pair(r#"'cfg(target_os = "linux")'"#, "'cfg(not(windows))'").run("check-targets").exits(0);
    let halves = r#"'cfg(target_pointer_width = "64")', 'cfg(target_pointer_width = "32")'"#;
    pair("'cfg(windows)'", halves).run("check-targets").exits(0);
}

#[test]
fn one_cause_is_one_finding_with_the_best_tier_first() {
    let run = pair("'cfg(unix)'", r#"'cfg(target_os = "linux")'"#).json("check-targets");
    let findings = run.exits(1).finds_no(&format!("target={LINUX}")).findings("");
    assert_eq!(findings.len(), 1);
    assert_eq!(findings[0]["targets"][0], MACOS);
    assert_eq!(findings[0]["path"], serde_json::json!(["app", "leaf"]));
    run.finds("code=unsupported-dependency file=Cargo.toml line=7 column=1");
}

#[test]
fn targets_pass_through_silent_packages_and_features_decide() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = "wasm32-unknown-unknown"
        [features]
        default = ["mid/sockets"]
        [dependencies]
        @mid
        -- pkg mid --
        [features]
        sockets = ["dep:poller"]
        [dependencies]
        @poller optional = true
        -- pkg poller --
        supported-targets = ['cfg(unix)']
        "#,
    );
    project.run("check-targets").exits(1).says("turned on by `mid/sockets`, from `app/default`");
    project.run("check-targets --no-default-features").exits(0);
    project.run("check-targets --no-default-features -F mid/sockets").exits(1);
    project.run("check-targets --features defualt").exits(2).says("did you mean `default`?");
}

#[test]
fn features_of_dev_dependencies_do_not_leak_into_the_normal_build() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = "wasm32-unknown-unknown"
        [dependencies]
        @mid
        [dev-dependencies]
        @mid features = ["native"]
        -- pkg mid --
        [dependencies]
        @native optional = true
        -- pkg native --
        supported-targets = ['cfg(unix)']
        "#,
    );
    project.json("check-targets").exits(1).finds("dependency=native");
    project.run("check-targets --no-dev").exits(0);
}

#[test]
fn members_are_skipped_unless_named_or_none_is_left() {
    let project = Project::new(MIXED_WORKSPACE);
    let run = project.json(&format!("check-targets --target {WASM}"));
    assert_eq!(run.exits(0).says("Skipping daemon").lines("skipped")[0]["package"], "daemon");
    project
        .json(&format!("check-targets --target {WASM} -p daemon"))
        .exits(1)
        .finds("code=unsupported-target");
    project.run(&format!("check-targets --target {WASM} -p '*'")).exits(0);
    project.run(&format!("check-targets --target {WASM} --exclude web")).exits(1);
    let run = project.json(&format!("check-targets --target {WASM} --target thumbv6m-none-eabi"));
    run.exits(1).finds("package=web target=thumbv6m-none-eabi").finds_no(&format!("target={WASM}"));
}

#[test]
fn the_whole_workspace_is_checked_from_any_folder() {
    let project = Project::new(MIXED_WORKSPACE);
    let run =
        project.finish(project.command("check-targets").current_dir(project.app().join("web/src")));
    run.exits(0).says("of 2 members");
    let mut direct = project.program(env!("CARGO_BIN_EXE_cargo-safe"));
    direct.current_dir(project.app().join("..")).args([
        "check-targets",
        "--manifest-path",
        "app/Cargo.toml",
    ]);
    project.finish(&mut direct).exits(0).says("of 2 members");
}

#[test]
fn a_mistyped_name_is_never_a_check_of_nothing() {
    let project = Project::new(MIXED_WORKSPACE);
    for (flags, said) in [
        ("-p deamon", "did you mean `daemon`?"),
        ("--exclude wbe", "did you mean `web`?"),
        ("-p web@9", "no member"),
        ("--exclude web --exclude daemon", "no package of the workspace is selected"),
        ("--target wasm32-unknown-unknwon", WASM),
        ("--host x86_64-pc-windows-mscv", WINDOWS),
        (r#"--target 'cfg(target_os = "macosx")'"#, "did you mean `macos`?"),
        ("--target 'cfg(linux)'", r#"did you mean `target_os = "linux"`?"#),
        ("--target 'cfg(all(unix, windows))'", "no known target satisfies"),
        ("--deny unreachable-tabel", "did you mean `unreachable-table`?"),
    ] {
        project.run(&format!("check-targets {flags}")).exits(2).says(said);
    }
}

#[test]
fn hosts_come_from_the_flag_then_the_setting() {
    let project = Project::new(
        r#"
        -- pkg app --
        [package.metadata.safe]
        supported-targets = "wasm32-unknown-unknown"
        hosts = ['cfg(any(target_os = "linux", windows))']
        [dependencies]
        @derive
        -- pkg derive --
        [lib]
        proc-macro = true
        [dependencies]
        @posix
        -- pkg posix --
        supported-targets = ['cfg(unix)']
        "#,
    );
    let run = project.json("check-targets");
    run.exits(1).finds(&format!("code=unsupported-host dependency=posix target={WINDOWS}"));
    run.finds_no("target=x86_64-uwp-windows-msvc").finds_no("code=unsupported-dependency");
    project.run(&format!("check-targets --host {MACOS}")).exits(0);
}

#[test]
fn a_workspace_default_is_not_held_against_its_build_tools() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["web", "derive"]
        resolver = "2"
        [workspace.metadata.safe]
        supported-targets = "wasm32-unknown-unknown"
        -- pkg app/web --
        [dependencies]
        @derive
        -- pkg app/derive --
        [lib]
        proc-macro = true
        "#,
    );
    project.json("check-targets").exits(0).finds_no("");
    project.run(&format!("check-targets --target {LINUX} -p web")).exits(1);
    // With `web` skipped, only a tool of it would be left.
    let check = format!("check-targets --target {LINUX}");
    project.json(&check).exits(1).finds("code=unsupported-target package=web");
    project.run(&format!("{check} -p derive")).exits(0);
    project.run("check").exits(0).says("Checking derive");
}

#[test]
fn an_asserted_feature_brings_those_that_it_implies() {
    let avx2 = r#"'cfg(all(target_os = "linux", target_feature = "avx2"))'"#;
    pair(avx2, r#"'cfg(target_feature = "avx")'"#)
        .run("check-targets --tier 1")
        .exits(0)
        .says("2 targets");
    let project = pair(&format!("'{LINUX}'"), avx2);
    project.run("check-targets").exits(1);
    project
        .finish(project.command("check-targets").env("RUSTFLAGS", "-C target-cpu=x86-64-v3"))
        .exits(0);
    pair(&format!("'{LINUX}'"), r#"'cfg(target_feature = "sse2")'"#).run("check-targets").exits(0);
}

#[test]
fn a_custom_cfg_is_unset_until_someone_asserts_it() {
    pair("'cfg(all(unix, unstable))'", "'cfg(unstable)'").run("check-targets").exits(0);
    let project = pair("'cfg(unix)'", "'cfg(unstable)'");
    project.run("check-targets").exits(1);
    project.write(".cargo/config.toml", "[target.'cfg(unix)']\nrustflags = '--cfg unstable'");
    project.run("check-targets").exits(0);

    let project = pair("'cfg(unix)'", "'cfg(not(loom))'");
    project.run("check-targets").exits(0);
    project.edit("Cargo.toml", "[dependencies]", "metadata.safe.cfgs = ['loom']\n[dependencies]");
    project.run("check-targets").exits(1);
}

#[test]
fn a_tier_limits_what_a_cfg_claims_but_never_to_nothing() {
    let project = pair(r#"'cfg(target_os = "linux")'"#, r#"'cfg(not(target_arch = "wasm32"))'"#);
    project.json("check-targets").finds("target=wasm32-wali-linux-musl");
    project.run("check-targets --tier 2").exits(0);
    project.run("check-targets --tier 2 --target wasm32-wali-linux-musl").exits(1);
    pair(r#"'cfg(target_os = "haiku")'"#, "'cfg(windows)'").run("check-targets --tier 1").exits(1);
}

#[test]
fn an_unknown_system_is_compared_by_the_rules_along_each_path() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = ['cfg(any(windows, target_os = "homebrew"))']
        [target.'cfg(target_pointer_width = "64")'.dependencies]
        @wide
        [dependencies]
        @win
        -- pkg wide --
        supported-targets = ['cfg(target_pointer_width = "64")']
        -- pkg win --
        supported-targets = ['cfg(windows)']
        "#,
    );
    let run = project.json("check-targets");
    run.exits(1).finds("code=unknown-target level=warning").finds_no("dependency=wide");
    assert_eq!(run.findings("dependency=win")[0]["targets"][0], r#"cfg(target_os = "homebrew")"#);
}

#[test]
fn only_tables_that_no_build_can_use_are_unreachable() {
    let project = Project::new(
        r#"
        -- pkg app --
        [package.metadata.safe]
        supported-targets = ['cfg(unix)']
        tier = 1
        [target.'cfg( windows )'.dependencies]
        @win
        [target.'cfg(target_os = "linxu")'.dev-dependencies]
        @typo
        [target.'cfg(windows)'.build-dependencies]
        @fine
        [target.'cfg(any())'.dependencies]
        @fine
        [target.'cfg(loom)'.dependencies]
        @fine
        [target.'cfg(target_feature = "avx2")'.dependencies]
        @fine
        [target.'cfg(target_os = "haiku")'.dependencies]
        @fine
        -- pkg win --
        -- pkg typo --
        -- pkg fine --
        "#,
    );
    let run = project.json("check-targets");
    run.exits(0).finds("code=unreachable-table dependency=win line=9").finds_no("dependency=fine");
    run.finds("dependency=typo").says("did you mean `linux`?");
}

#[test]
fn levels_come_from_the_settings_and_flags_overrule_them() {
    let project = Project::new("-- pkg app --");
    project.json("check-targets").exits(0).finds("code=undeclared-targets level=warning");
    project.json(&format!("check-targets --target {LINUX}")).finds_no("");
    project.json("check-targets --deny warnings").exits(1).finds("level=error");
    project.json("check-targets --deny warnings --allow undeclared-targets").exits(0).finds_no("");
    project.edit(
        "Cargo.toml",
        "edition",
        "metadata.safe.lints.undeclared-targets = 'deny'\nedition",
    );
    project.run("check-targets").exits(1);
    project.json("check-targets --warn undeclared-targets").exits(0).finds("level=warning");
}

/// Many members share a joint build, which must hide nothing that one finds alone.
#[test]
fn a_large_workspace_gives_the_findings_of_its_members_one_by_one() {
    let mut layout = String::from(
        r#"
-- file app/Cargo.toml --
workspace = { members = ["m*"], resolver = "2" }
-- pkg picky --
[features]
mode = []
-- file picky/src/lib.rs --
#[cfg(not(feature = "mode"))]
compile_error!("choose a mode");
-- pkg posix --
-- file posix/src/lib.rs --
pub use std::os::unix::io::RawFd;
-- pkg declared --
supported-targets = 'cfg(unix)'
"#,
    );
    for member in 0..24 {
        let dependencies = match member {
            0 => "@picky",
            1 => "@posix",
            2 => "@declared",
            3 => "[dev-dependencies]\n@picky features = ['mode']\n@posix",
            _ => "@picky features = ['mode']",
        };
        layout += &format!("-- pkg app/m{member} --\n[dependencies]\n{dependencies}\n");
    }
    let run =
        Project::new(&layout).json(&format!("check-targets --target {WINDOWS} --target {LINUX}"));
    run.finds("package=m0 dependency=picky").finds("package=m1 dependency=posix");
    run.finds("package=m2 dependency=declared").finds("package=m3 dependency=posix level=warning");
    assert_eq!(run.findings("").len(), 4);
}

#[test]
fn a_cause_below_several_members_is_shown_once() {
    let project = Project::new(
        "-- pkg app --\n[workspace]\n[dependencies]\n@mid\n-- pkg app/mid --\n[dependencies]\n@low\n\
         -- pkg app/low --\n[dependencies]\n@leaf\n-- pkg leaf --\nsupported-targets = 'cfg(unix)'",
    );
    let check = format!("check-targets --target {WINDOWS}");
    let run = project.run(&check);
    run.exits(1).says("`low` depends on").says("also affects `app` and `mid`").says("3 errors");
    run.never_says("`app` depends on");
    project.run(&format!("{check} -v")).says("`app` depends on");
    project.json(&check).finds("package=app dependency=leaf");
}

#[test]
fn the_table_that_is_advised_works() {
    let help = |ours: &str, list: &str, theirs: &str| {
        let project = Project::new(&format!(
            "-- pkg app --\nsupported-targets = {ours}\n[{list}]\n@leaf\n-- pkg leaf --\nsupported-targets = {theirs}"
        ));
        project.json("check-targets --no-infer").findings("level=error")[0]["help"].to_string()
    };
    let any = "'cfg(true)'";
    for (ours, list, theirs, advice) in [
        (any, "dev-dependencies", "'cfg(unix)'", "[target.'cfg(unix)'.dev-dependencies]"),
        (any, "dependencies", "'thumbv8m.main-none-eabi'", "[target.'thumbv8m.main-none-eabi'."),
        (any, "dependencies", "'x86_64-unknown-freebsd12'", "a `[target]` table"),
        ("'wasm32-wasip1'", "dependencies", "'cfg(windows)'", "do without `leaf`"),
    ] {
        assert!(help(ours, list, theirs).contains(advice), "{advice}");
    }
}

#[test]
fn a_proc_macros_integration_tests_are_built_for_the_target() {
    let project = Project::new(
        "-- pkg app --\n[lib]\nproc-macro = true\n[dependencies]\n@leaf\n-- pkg leaf --\nsupported-targets = 'cfg(unix)'",
    );
    let check = format!("check-targets --target {WINDOWS} --host {LINUX}");
    project.run(&check).exits(0);
    project.write("tests/it.rs", "");
    project.json(&check).finds("code=unsupported-dependency dependency=leaf");
    project.run(&format!("{check} --no-dev")).exits(0);
}

#[test]
fn a_members_own_failure_is_not_repeated_for_its_users() {
    let project = Project::new(
        "-- pkg app --\n[workspace]\n[dependencies]\n@low\n-- pkg app/low --\n\
         -- file app/low/src/lib.rs --\npub use std::os::unix::io::RawFd;",
    );
    let check = format!("check-targets --target {WINDOWS}");
    let run = project.run(&check);
    run.exits(1).says("`low` cannot build").says("also affects `app`").never_says("`app` depends");
    project.json(&check).finds("package=app dependency=low");
}

#[test]
fn a_claim_of_nothing_is_shown_as_it_was_written() {
    let run = pair("'cfg(false)'", "'cfg(unix)'").run("check-targets");
    run.says("does not support cfg(false)").never_says("cfg(true)");
}

#[test]
fn a_build_tools_table_is_within_reach_of_the_hosts() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["web", "helper"]
        resolver = "2"
        [workspace.metadata.safe]
        supported-targets = "wasm32-unknown-unknown"
        -- pkg app/web --
        [build-dependencies]
        @helper
        -- file app/web/build.rs --
        -- pkg app/helper --
        [target.'cfg(unix)'.dependencies]
        @posix
        -- pkg posix --
        "#,
    );
    project.json("check-targets").finds_no("code=unreachable-table");
    project.edit("web/Cargo.toml", "[build-dependencies]", "[dependencies]");
    project.json("check-targets").finds("code=unreachable-table dependency=posix");
}

#[test]
fn each_line_that_leads_to_a_dependency_is_named() {
    let project = Project::new(&format!(
        r#"
        -- pkg app --
        supported-targets = ["{WINDOWS}", "{MACOS}"]
        [target.'cfg(windows)'.dependencies]
        @one
        [target.'cfg(unix)'.dependencies]
        @other
        -- pkg one --
        [dependencies]
        @leaf
        -- pkg other --
        [dependencies]
        @leaf
        -- pkg leaf --
        supported-targets = "{LINUX}"
        "#
    ));
    let run = project.run("check-targets");
    run.says("path: app -> one").says(&format!("path for {MACOS}: app -> other")).says("1 error");
}

#[test]
fn resolver_one_is_named_where_it_lets_a_tests_feature_through() {
    let project = Project::new(
        "-- pkg app --\nresolver = '1'\nsupported-targets = 'cfg(unix)'\n[dependencies]\n@mid\n\
         [dev-dependencies]\n@mid features = ['win']\n-- pkg mid --\n[dependencies]\n\
         @win optional = true\n-- pkg win --\nsupported-targets = 'cfg(windows)'",
    );
    let run = project.run("check-targets --no-dev");
    run.exits(1).says("`app`'s dev-dependency on `mid`, which resolver 1 counts in every build");
}

/// A member with findings is resolved only as far as that leads to them.
#[test]
fn a_program_that_requires_a_feature_of_a_healthy_dependency_is_still_read() {
    let project = Project::new(
        "
        -- pkg app --
        [dependencies]
        @healthy features = ['cli']
        [[bin]]
        name = 'tool'
        required-features = ['healthy/cli']
        -- file app/src/bin/tool.rs --
        use std::os::unix::io::RawFd;
        fn main() {}
        -- pkg healthy --
        [features]
        cli = []",
    );
    project.run(&format!("check-targets --target {WINDOWS}")).exits(1).says("tool.rs:1");
}

#[test]
fn a_pass_with_no_target_at_all_does_not_claim_that_sources_were_read() {
    let run = Project::new("-- pkg app --").run("check-targets");
    run.exits(0).says("only declarations were read").never_says("sources were only read");
}
