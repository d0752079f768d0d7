//! `nextest`, `miri`, `fix`, short names and aliases.

use crate::support::Project;

fn mixed() -> Project {
    Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        resolver = "2"
        members = ["daemon", "chores", "page"]
        -- file app/.cargo/config.toml --
        [alias]
        everything = "c --all-targets"
        targets-for = ["safe", "targets", "--target"]
        tidy = "fmt --all"
        ping = "pong"
        pong = "ping -v"
        -- pkg app/daemon --
        -- file app/daemon/src/main.rs --
        fn main() { let mut unused = 1; println!("{unused}") }
        #[test]
        fn adds() {}
        -- pkg app/chores --
        -- file app/chores/src/main.rs --
        fn main() {}
        -- pkg app/page --
        metadata.safe.supported-targets = ["wasm32-unknown-unknown"]
        -- file app/page/src/lib.rs --
        #[cfg(not(target_arch = "wasm32"))]
        compile_error!("for the web only");
        "#,
    )
}

#[test]
fn short_names_aliases_and_fix_skip_members_too() {
    let project = mixed();
    project.run("c").exits(0).says("Skipping page");
    project.run("everything -v").exits(0).says("`cargo check --all-targets -v --package=");
    project.run_with(("CARGO_ALIAS_C", "check -p page"), "c").exits(1).says("does not support");
    project.run("targets-for wasm32-unknown-unknown").exits(0).says("page");
    project.run("fix --allow-no-vcs").exits(0).says("Skipping page");
    assert!(!project.read("daemon/src/main.rs").contains("mut"));
}

#[test]
fn a_name_that_leads_nowhere_is_named() {
    let project = mixed();
    project.run("ping").exits(2).says("the alias `ping` leads into a loop: ping -> pong -> ping");
    project.run("tidy").exits(2).says("`tidy` is an alias for `cargo fmt`");
    project.run("check-target").exits(2).says("check-targets");
}

#[test]
fn run_with_two_programs_and_a_skipped_member_asks_which() {
    mixed().run("run").exits(2).says("chores and daemon").says("`--bin`");
}

#[test]
fn run_takes_the_default_program_of_the_one_member_that_is_not_skipped() {
    let project = mixed();
    project.write("page/src/main.rs", "fn main() {}");
    let give_default = |name: &str| {
        project.edit(
            &format!("{name}/Cargo.toml"),
            "[package]",
            &format!("[package]\ndefault-run = '{name}'"),
        );
    };
    give_default("page");
    project.run("run").exits(1).says("`page` does not support");
    give_default("daemon");
    assert_eq!(project.run("run").exits(0).says("Skipping page").stdout, "1\n");
    give_default("chores");
    project.run("run").exits(2).says("chores and daemon");
}

#[test]
#[cfg(unix)]
fn a_plugin_gets_the_members_that_fit_or_is_named_as_missing() {
    let project = mixed();
    let cargo = |answer: &str| {
        let body = format!(
            "case $1 in miri|nextest) {answer};; *) exec '{}' \"$@\";; esac",
            env!("CARGO")
        );
        project.script("../cargo", &body).to_str().unwrap().to_owned()
    };
    let missing = cargo("exit 101");
    project
        .run_with(("CARGO", &missing), "nextest run")
        .exits(2)
        .says("`cargo-nextest` is not installed");
    project.run_with(("CARGO", &missing), "miri test").exits(2).says("component add miri");
    let echo = cargo("echo \"$@\"");
    let run = project.run_with(("CARGO", &echo), "miri test adds -- --exact");
    run.exits(0).says("miri test adds --package=").says("daemon").says(" -- --exact");
    assert!(!run.stdout.contains("page"));
    assert_eq!(project.run_with(("CARGO", &echo), "miri setup").stdout, "miri setup\n");
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_runs_the_tests_of_a_mixed_workspace() {
    let project = mixed();
    project.cargo("nextest run").says("for the web only");
    project
        .run("nextest run --workspace -E 'test(adds)' --profile default")
        .exits(0)
        .says("1 passed");
    project.run("nextest list").exits(0).says("adds");
}

/// Each member compiles only with the features of its own build.
fn declared_builds(root: &str, build: &str) -> Project {
    Project::new(&format!(
        r#"
        {root}
        -- pkg app/one --
        [features]
        default = ["slow"]
        slow = []
        fast = []
        [[package.metadata.safe.builds]]
        targets = ["cfg(true)"]
        features = ["fast"]
        {build}
        -- file app/one/src/lib.rs --
        #[cfg(not(feature = "fast"))]
        compile_error!("not the declared build");
        #[cfg(not(feature = "slow"))]
        #[test]
        fn lean() {{}}
        #[test]
        fn alpha() {{}}
        -- pkg app/two --
        [features]
        default = ["usual"]
        usual = []
        fast = []
        [dependencies]
        @one optional = true, default-features = false
        -- file app/two/src/lib.rs --
        #[cfg(any(feature = "fast", feature = "one", not(feature = "usual")))]
        compile_error!("not the default build");
        #[test]
        fn beta() {{}}
        "#
    ))
}

const VIRTUAL: &str = "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two']";

#[test]
fn doc_gives_each_member_its_features_in_one_run() {
    let lean = "default-features = false\nonly = ['lib']";
    let package = "-- pkg app --\n[workspace]\nmembers = ['one', 'two']";
    for (root, resolver, build) in
        [(VIRTUAL, 2, lean), (VIRTUAL, 1, lean), (package, 2, lean), (package, 1, "")]
    {
        let project = declared_builds(&format!("{root}\nresolver = '{resolver}'"), build);
        let run = project.run("doc --workspace -v");
        assert_eq!(run.exits(0).stderr.matches("`cargo doc").count(), 1);
    }
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_has_one_list_of_tests_or_refuses() {
    let project =
        declared_builds(&format!("{VIRTUAL}\nresolver = '2'"), "default-features = false");
    project.write(".config/nextest.toml", "profile.default.junit.path = 'junit.xml'");
    project.run("nextest run beta").exits(0).says("1 passed");
    project.run("nextest run").exits(0).says("3 passed");
    assert_eq!(project.read("target/nextest/default/junit.xml").matches("<testcase ").count(), 3);
    project.run("nextest archive --archive-file all.tar.zst").exits(0);
    project.cargo("nextest list --archive-file all.tar.zst").says("lean").says("beta");
    project.edit("one/Cargo.toml", "default-features = false", "rustflags = '--cfg one'");
    project
        .run("nextest run")
        .exits(2)
        .says("`nextest` needs a single run")
        .never_says("Compiling");
    project.run("nextest run -p one").exits(0);
}
