//! `prune-lock`. Random workspaces are in `cargo_oracle`.

use snapbox::{assert_data_eq, str};

use crate::check_targets::MIXED_WORKSPACE;
use crate::support::{LINUX, Project, WASM, WINDOWS};

const PLATFORMS: &str = r#"
    -- pkg app --
    [package.metadata.safe]
    supported-targets = ['cfg(target_os = "linux")']
    [dependencies]
    @bar
    [build-dependencies]
    @tool
    [dev-dependencies]
    @harness
    -- file app/build.rs --
    -- pkg bar --
    [features]
    fast = ["simd?/wide"]
    default = ["fast"]
    [dependencies]
    @simd optional = true
    [target.'cfg(target_os = "macos")'.dependencies]
    @baz
    [target.'cfg(target_arch = "wasm32")'.dependencies]
    @bindgen
    -- pkg tool --
    [target.'cfg(windows)'.dependencies]
    @registry
    -- pkg baz --
    [dependencies]
    @private
    -- pkg simd --
    [features]
    wide = []
    -- pkg private --
    -- pkg bindgen --
    -- pkg registry --
    -- pkg harness --
"#;

// A Windows host needs `registry`, so `hosts` would remove nothing there.
#[test]
#[cfg(unix)]
fn the_report_says_what_goes_why_and_what_more_could() {
    let project = Project::new(PLATFORMS);
    assert_data_eq!(
        &project.run("prune-lock").exits(0).stdout,
        str![[r#"
pruned baz v0.1.0      `bar` needs it only for cfg(target_os = "macos")
pruned private v0.1.0  only pruned packages use it: baz
pruned simd v0.1.0     `bar` needs it only with a feature that is off

`hosts = ["[..]"]` would remove 1 more package
`tier = 2` would remove 1 more package
kept 6 of 9 locked packages: no errors

"#]]
    );
    assert_data_eq!(
        &project.run("prune-lock --explain private --explain registry").exits(0).stdout,
        str![[r#"
private v0.1.0 goes:
  baz -> private: `bar` needs it only for cfg(target_os = "macos")

registry v0.1.0 stays:
  app -> tool (build) -> registry (for cfg(windows))
  built for x86_64-unknown-linux-gnu, [..] more, to run on a host such as x86_64-pc-windows-gnu

kept 6 of 9 locked packages: no errors

"#]]
    );
    project.run("prune-lock --explain privat").exits(2).says("did you mean `private`?");
    let run = project.json("prune-lock");
    assert_eq!(run.lines("pruned")[0]["package"], "baz");
    assert_eq!(run.lines("summary")[0]["removable_by_tier"], 1);
}

#[test]
fn flags_narrow_the_view() {
    let project = Project::new(PLATFORMS);
    project.run("prune-lock -o -").keeps("app bar tool harness bindgen registry");
    project.run("prune-lock -o - --tier 2 --no-dev").keeps("app bar tool registry");
    project
        .run(&format!("prune-lock -o - --target {LINUX} --host {LINUX}"))
        .keeps("app bar tool harness");
    let run = project.run(&format!("prune-lock -o - --target {WINDOWS}"));
    assert_eq!(run.exits(1).says("unsupported-target").stdout, "");
}

#[test]
fn all_features_are_on_until_a_feature_flag_is_given() {
    let project = Project::new(
        "-- pkg app --\n[features]\ndefault = ['a']\n[dependencies]\n@a optional = true\n\
         @b optional = true\n-- pkg a --\n-- pkg b --",
    );
    project.run("prune-lock -o -").keeps("app a b");
    project.run("prune-lock -o - --features default").keeps("app a");
    project.run("prune-lock -o - --no-default-features").keeps("app");
}

#[test]
fn each_member_is_pruned_by_its_own_targets() {
    let tables = "[target.'cfg(unix)'.dependencies]\n@nix\n[target.'cfg(target_os = \"unknown\")'.dependencies]\n@js";
    let project = Project::new(&format!(
        "{MIXED_WORKSPACE}[dependencies]\n@random\n-- pkg random --\n{tables}\n-- pkg nix --\n-- pkg js --"
    ));
    project.run("prune-lock -o -").keeps("web daemon random nix");
    project
        .run(&format!("prune-lock -o - --target {WASM}"))
        .keeps("web")
        .says("a member for other targets");
}

#[test]
fn custom_cfgs_follow_the_rustflags_and_the_settings() {
    let project = Project::new(
        r#"
        -- pkg app --
        [target.'cfg(loom)'.dependencies]
        @model
        [target.'cfg(not(loom))'.dependencies]
        @real
        [target.'cfg(loom)'.build-dependencies]
        @generator
        [package.metadata.safe]
        supported-targets = "x86_64-unknown-linux-gnu"
        -- file app/build.rs --
        -- pkg model --
        -- pkg real --
        -- pkg generator --
        "#,
    );
    project.run("prune-lock -o -").keeps("app real");
    let with = |flags: &str, name, value| project.finish(project.command(flags).env(name, value));
    with("prune-lock -o -", "RUSTFLAGS", "--cfg loom").keeps("app model generator");
    with("prune-lock -o -", "CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUSTFLAGS", "--cfg=loom")
        .keeps("app model generator");
    // In a cross build the host gets no rustflags.
    with(&format!("prune-lock -o - --host {WINDOWS}"), "CARGO_BUILD_RUSTFLAGS", "--cfg loom")
        .keeps("app model");
    project.write(".cargo/config.toml", "include = ['more.toml']");
    project.write(".cargo/more.toml", "build.rustflags = ['--cfg', 'loom']");
    project.run("prune-lock -o -").keeps("app model generator");
    with("prune-lock -o -", "RUSTFLAGS", "").keeps("app real");
    project.write(".cargo/config.toml", "");
    project.edit("Cargo.toml", "supported-targets", "cfgs = ['loom']\nsupported-targets");
    project.run("prune-lock -o -").keeps("app model real generator");
}

#[test]
fn what_is_unknown_prunes_nothing() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = ['cfg(target_os = "homebrew")']
        [target.'cfg(target_os = "linux")'.dependencies]
        @linux
        [target.'cfg(unix)'.dependencies]
        @posix
        -- pkg linux --
        -- pkg posix --
        "#,
    );
    project.run("prune-lock -o -").keeps("app posix").says("unknown-target");
    for entry in ["my-board", "cfg(false)"] {
        let other = Project::new(&format!(
            "-- pkg app --\nsupported-targets = '{entry}'\n[target.'cfg(unix)'.dependencies]\n@posix\n-- pkg posix --"
        ));
        other.run("prune-lock -o -").keeps("app posix").says("unknown-target");
    }
}

#[test]
fn a_dependency_without_a_library_goes_but_its_features_count() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @mid
        tool = { path = "../tool" }
        -- file tool/Cargo.toml --
        package = { name = "tool", version = "1.0.0" }
        dependencies.mid = { path = "../mid", features = ["extra"] }
        -- file tool/src/main.rs --
        -- pkg mid --
        [dependencies]
        @extra optional = true
        -- pkg extra --
        "#,
    );
    project.cargo("check").exits(0).says("Checking extra").never_says("Checking tool");
    project.run("prune-lock -o -").keeps("app mid extra");
}

#[test]
fn under_resolver_one_the_current_package_turns_features_on() {
    let project = Project::new(
        r#"
        -- pkg app --
        [workspace]
        resolver = "1"
        members = ["part"]
        [dependencies]
        @mid features = ["extra"]
        -- pkg app/part --
        [dependencies]
        @mid
        -- pkg mid --
        [dependencies]
        @extra optional = true
        -- pkg extra --
        "#,
    );
    project.cargo("check -p part").exits(0).says("Checking extra");
    project.run("prune-lock -o - -p part").keeps("part mid extra");
}

#[test]
fn cargos_own_files_are_never_written() {
    let project = Project::new(PLATFORMS);
    project.cargo("generate-lockfile").exits(0);
    let before = project.read("Cargo.lock");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("Cargo.lock", project.app().join("link")).unwrap();
        project.run("prune-lock --output link").exits(2);
    }
    for path in [
        "Cargo.lock",
        "./src/../Cargo.lock",
        "new/../Cargo.lock",
        "../bar/Cargo.lock",
        "Cargo.toml",
    ] {
        project
            .run(&format!("prune-lock --output {path}"))
            .exits(2)
            .says("a view must not replace it");
    }
    project.run("prune-lock --output for-scanners/Cargo.lock").exits(0);
    assert_eq!(project.read("Cargo.lock"), before);
}

#[test]
fn check_names_what_differs_and_writes_nothing() {
    let project = Project::new(PLATFORMS);
    project.run("prune-lock -o view.lock --check").exits(2).says("--locked");
    project.run("prune-lock").exits(0);
    project
        .json("prune-lock -o view.lock --check")
        .exits(1)
        .finds("code=stale-view file=view.lock");
    project.run("prune-lock -o view.lock").exits(0);
    project
        .write("view.lock", format!("# ours\n{}", project.read("view.lock")).replace('\n', "\r\n"));
    project.run("prune-lock -o view.lock --check").exits(0);

    let before = project.read("view.lock");
    project.edit("Cargo.toml", "linux", "macos");
    let run = project
        .finish(project.command("prune-lock -o view.lock --check").env("RUSTFLAGS", "--cfg mine"));
    assert_data_eq!(
        &run.exits(1).stdout,
        str![[r#"
error[stale-view]: the view is out of date
--> view.lock
 = note: missing: baz v0.1.0 and private v0.1.0
 = note: no longer needed: bindgen v0.1.0
 = note: toolchain: rustc [..]
 = note: rustflags: --cfg mine
 = help: run the command again without `--check`, with this toolchain and these rustflags

kept 7 of 9 locked packages: 1 error

"#]]
    );
    assert_eq!(project.read("view.lock"), before);
    project.write("view.lock", "[[package]\n");
    project.run("prune-lock -o view.lock --check").exits(2).says("view.lock:1:");
}

#[test]
fn a_renamed_dev_dependency_on_itself_turns_features_on() {
    let project = Project::new(
        r#"
        -- pkg app --
        [features]
        testing = ["dep:leaf"]
        [dependencies]
        @leaf optional = true
        [dev-dependencies]
        me = { path = ".", package = "app", features = ["testing"] }
        -- pkg leaf --
        "#,
    );
    project.run("prune-lock --features default -o -").keeps("app leaf");
    project.run("prune-lock --features default --no-dev -o -").keeps("app");
}

#[test]
fn no_lint_level_gives_a_view_for_a_target_that_is_ruled_out() {
    let project = Project::new("-- pkg app --\nsupported-targets = 'cfg(unix)'");
    for command in ["prune-lock -o -", "vendor"] {
        let run = project.run(&format!("{command} --target {WINDOWS} --allow unsupported-target"));
        run.exits(2).says("does not support the target").never_says("no errors");
    }
}

#[test]
fn quiet_hides_the_list_only_beside_a_view() {
    let project = Project::new(PLATFORMS);
    let run = project.run("prune-lock -q --output view.lock");
    assert_eq!(run.exits(0).stdout, "kept 6 of 9 locked packages: no errors\n");
    project.run("prune-lock -q --output -").exits(0).never_says("pruned baz");
    project.run("prune-lock -q").exits(0).says("pruned baz");
    for view in ["view.lock", "-"] {
        project.json(&format!("prune-lock -q --output {view}")).says(r#""reason":"pruned""#);
    }
}
