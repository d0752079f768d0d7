//! Cargo's flags for crates, members and profiles, and the targets that a project already names.

use crate::support::{LINUX, Project, WASM, WINDOWS};

const UNIX_ONLY: &str = "use std::os::unix::process::parent_id;\nfn main() { parent_id(); }";
const THUMB: &str = "thumbv6m-none-eabi";

fn on_windows(project: &Project, flags: &str) -> crate::support::Run {
    project.json(&format!("check-targets --target {WINDOWS} {flags}"))
}

#[test]
fn the_library_may_ship_where_the_binary_does_not() {
    let project = Project::new(
        r#"
        -- pkg app --
        [lib]
        crate-type = ["cdylib", "rlib"]
        [target.'cfg(not(target_arch = "wasm32"))'.dependencies]
        @heap
        -- file app/src/main.rs --
        fn main() { heap::install(); }
        -- pkg heap --
        -- file heap/src/lib.rs --
        pub fn install() {}"#,
    );
    project.run(&format!("check-targets --target {WASM}")).exits(1).says("pass `--lib`");
    project.run(&format!("check-targets --target {WASM} --lib")).exits(0);
    project.run(&format!("check-targets --target {WASM} --bin app")).exits(1);
}

#[test]
fn each_kind_of_crate_is_read_when_it_is_selected() {
    for (file, selecting, others) in [
        ("examples/demo.rs", ["--examples", "--example demo"], "--tests --benches"),
        ("tests/demo.rs", ["--tests", "--test 'd*'"], "--examples --benches"),
        ("benches/demo.rs", ["--benches", "--bench demo"], "--examples --tests"),
    ] {
        let project = Project::new("-- pkg app --");
        project.write(file, UNIX_ONLY);
        for flags in selecting.into_iter().chain(["--all-targets"]) {
            let run = on_windows(&project, flags);
            run.exits(1).finds(&format!("level=error file={file}")).says("`demo` of `app`");
        }
        on_windows(&project, "").exits(0).finds_no("");
        on_windows(&project, others).exits(0).finds_no("");
    }
}

#[test]
fn unit_tests_have_cfg_test_their_test_functions_and_the_dev_dependencies() {
    let project = Project::new(
        r#"
        -- pkg app --
        [target.'cfg(unix)'.dev-dependencies]
        @helper
        -- file app/src/lib.rs --
        #[cfg(not(test))]
        pub use std::os::windows::ffi::OsStrExt;
        #[test]
        fn helps() { helper::help(); }
        -- pkg helper --
        [dependencies]
        @app
        -- file helper/src/lib.rs --
        pub fn help() {}"#,
    );
    on_windows(&project, "--lib").exits(0);
    for flags in ["--tests", "--lib --profile test"] {
        on_windows(&project, flags).exits(1).finds("line=4").says("the unit tests of `app`");
    }
    // The helper needs the library itself, which the unit tests alone do not.
    project.run(&format!("check-targets --target {LINUX} --tests")).exits(1);
    project.edit("../helper/Cargo.toml", "app =", "# app =");
    project.run(&format!("check-targets --target {LINUX} --tests")).exits(0);
    project.cargo("check --tests").exits(0);

    project.write("Cargo.toml", project.read("Cargo.toml") + "[lib]\nharness = false\n");
    on_windows(&project, "--tests").exits(0);
}

#[test]
fn a_selected_dev_dependency_is_an_error_and_one_cause_is_one_finding() {
    let project = Project::new(
        "-- pkg app --\n[dev-dependencies]\n@sockets\n-- pkg sockets --
        \n-- file sockets/src/lib.rs --\npub use std::os::unix::net::UnixStream;",
    );
    on_windows(&project, "").exits(0).finds("level=warning dependency=sockets");
    on_windows(&project, "--lib").exits(0).finds_no("");
    on_windows(&project, "--tests").exits(1).finds("level=error dependency=sockets");

    project.write("../sockets/src/lib.rs", "");
    project.write("src/main.rs", UNIX_ONLY);
    assert_eq!(on_windows(&project, "--all-targets").exits(1).findings("").len(), 1);
}

#[test]
fn a_member_that_builds_nothing_needs_no_dependency() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["engine", "timings", "tool"]
        resolver = "2"
        -- pkg app/engine --
        -- pkg app/timings --
        autolib = false
        [dependencies]
        @stopwatch
        -- file app/timings/benches/all.rs --
        -- pkg app/tool --
        autolib = false
        [features]
        cli = []
        [dependencies]
        @stopwatch
        [[bin]]
        name = "tool"
        path = "src/lib.rs"
        required-features = ["cli"]
        -- pkg stopwatch --
        -- file stopwatch/src/lib.rs --
        #[cfg(windows)]
        compile_error!("needs fork");"#,
    );
    let run = on_windows(&project, "--no-dev");
    run.exits(0)
        .finds_no("code=unsupported-dependency")
        .finds("code=unchecked-member package=tool");
    on_windows(&project, "")
        .exits(0)
        .finds("code=unsupported-dependency level=warning package=timings")
        .finds_no("code=unsupported-dependency package=tool");
    on_windows(&project, "--benches").exits(1).finds("package=timings");
    on_windows(&project, "--features cli").exits(1).finds("level=error package=tool");
    on_windows(&project, "-p tool").exits(2).says("nothing was checked");
    on_windows(&project, "-p tool --bin tool").exits(2).says("requires the feature `cli`");
}

const SIBLINGS: &str = r#"
    -- file app/Cargo.toml --
    [workspace]
    members = ["game", "lighting"]
    resolver = "2"
    -- pkg app/game --
    [dependencies]
    @pictures features = ["pure", "unrelated"]
    -- pkg app/lighting --
    [dependencies]
    @pictures features = ["packed"]
    -- pkg pictures --
    [features]
    packed = []
    pure = []
    unrelated = []
    -- file pictures/src/lib.rs --
    #[cfg(all(feature = "packed", not(feature = "pure")))]
    compile_error!("pick an unpacker");"#;

#[test]
fn a_member_that_leans_on_a_siblings_feature_gets_a_warning() {
    let project = Project::new(SIBLINGS);
    project.cargo("check --workspace").exits(0);
    let run = on_windows(&project, "--workspace");
    run.exits(0).finds("code=needs-sibling-feature level=warning package=lighting");
    run.says("`pure` of `pictures`").says("`game`'s dependency").never_says("unrelated");
    on_windows(&project, "-p lighting").exits(1).finds("code=unsupported-dependency");
    project.run(&format!("targets --target {WINDOWS}")).never_says("0 of 1");
}

#[test]
fn a_sibling_excuses_only_the_targets_that_it_mends() {
    let project = Project::new(SIBLINGS);
    project.edit("game/Cargo.toml", "[dependencies]", "[target.'cfg(unix)'.dependencies]");
    let run = on_windows(&project, &format!("--target {LINUX}"));
    run.exits(1)
        .finds(&format!("level=error target={WINDOWS}"))
        .finds_no(&format!("level=error target={LINUX}"));
    run.finds(&format!("code=needs-sibling-feature target={LINUX}"));

    // A feature that only trades one failure for another is no excuse.
    let project = Project::new(SIBLINGS);
    let more = "#[cfg(feature = \"unrelated\")] pub use std::os::unix::net::UnixStream;";
    project.write("../pictures/src/lib.rs", project.read("../pictures/src/lib.rs") + more);
    on_windows(&project, "").exits(1).finds_no("code=needs-sibling-feature");
}

#[test]
fn default_members_selects_what_cargo_would() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["panes", "posix"]
        default-members = ["panes"]
        resolver = "2"
        -- pkg app/panes --
        [target.'cfg(unix)'.dependencies]
        @posix
        -- pkg app/posix --
        -- file app/posix/src/lib.rs --
        pub use std::os::unix::io::RawFd;"#,
    );
    on_windows(&project, "").exits(1).says("--default-members");
    on_windows(&project, "--workspace").exits(1).never_says("--default-members");
    on_windows(&project, "--default-members").exits(0);
    on_windows(&project, "--default-members --manifest-path posix/Cargo.toml").exits(1);
}

#[test]
fn each_feature_names_the_feature_that_breaks_a_target() {
    let project = Project::new(
        r#"
        -- pkg app --
        [features]
        hashing = []
        sockets = ["dep:poller"]
        full = ["sockets"]
        [dependencies]
        @poller optional = true
        @bare optional = true
        -- pkg poller --
        -- file poller/src/lib.rs --
        pub use std::os::unix::io::RawFd;
        -- pkg bare --
        -- file bare/src/lib.rs --
        compile_error!("an optional dependency is no feature to try");"#,
    );
    on_windows(&project, "").exits(0);
    let run = on_windows(&project, "--each-feature");
    run.exits(1).says("--no-default-features --features sockets").says("--features full");
    assert_eq!(run.never_says("hashing").says("\"members\":1").findings("").len(), 1);

    project.write("src/lib.rs", "#[cfg(not(feature = \"hashing\"))] compile_error!(\"pick it\");");
    project.run(&format!("check-targets --target {LINUX} --each-feature")).exits(1);
    project.run(&format!("check-targets --target {LINUX} --each-feature -F hashing")).exits(0);
}

#[test]
fn a_profile_settles_debug_assertions() {
    let project = Project::new(
        r#"
        -- pkg app --
        [profile.ship]
        inherits = "release"
        [profile.careful]
        inherits = "ship"
        debug-assertions = true
        [profile.mixed]
        inherits = "release"
        package.app.debug-assertions = true
        -- file app/src/lib.rs --
        #[cfg(not(debug_assertions))]
        pub use std::os::unix::io::RawFd;"#,
    );
    for flags in ["--release", "-r", "--profile ship", "--profile bench"] {
        on_windows(&project, flags).exits(1);
    }
    let forced = "-r --config profile.release.debug-assertions=true";
    let flagged = "-r --config 'build.rustflags=\"-Cdebug-assertions\"'";
    for flags in ["", "--profile dev", "--profile careful", "--profile mixed", forced, flagged] {
        on_windows(&project, flags).exits(0);
    }
    on_windows(&project, "--profile shipp").exits(2).says("`ship`");
}

#[test]
fn flags_that_cargo_refuses_are_refused() {
    let project = Project::new("-- pkg app --\nautolib = false\n-- file app/src/bin/my-tool.rs --");
    on_windows(&project, "--lib").exits(2).says("no selected package has a library");
    on_windows(&project, "--bin my_tool").exits(2).says("`my-tool`");
    on_windows(&project, "--example 'x*'").exits(2).says("matches nothing");
    on_windows(&project, "--release --profile dev").exits(2).says("cannot be used with");
    on_windows(&project, "--each-feature --all-features").exits(2).says("cannot be used with");
    on_windows(&project, "--default-members -p app").exits(2).says("cannot be used with");
    on_windows(&project, "--all-targets -j 2 --keep-going --target-dir x --timings").exits(0);
    on_windows(&project, "--examples").exits(2).says("nothing was checked");
}

#[test]
fn with_nothing_declared_the_projects_own_targets_are_checked() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@radio\n-- file app/src/lib.rs --\n#![no_std]\n-- pkg radio --",
    );
    project.json("check-targets").exits(0).finds("code=undeclared-targets");

    // In a subfolder, so that rustup does not act on it.
    project
        .write("../fw/rust-toolchain.toml", format!("toolchain.targets = ['{THUMB}', 'future']"));
    project.write("../fw/Cargo.toml", project.read("Cargo.toml"));
    project.write("../fw/src/lib.rs", "#![no_std]");
    let run = project.json("check-targets --manifest-path ../fw/Cargo.toml");
    run.exits(1)
        .finds(&format!("dependency=radio target={THUMB}"))
        .says("the toolchain file")
        .says("`future`");

    project.write(".cargo/config.toml", format!("build.target = '{WASM}'"));
    project.run("check-targets --manifest-path ../fw/Cargo.toml").exits(0).says("build.target");
    project.write(".cargo/config.toml", format!("build.target = '{THUMB}'"));
    project.json("check-targets").exits(1).finds(&format!("dependency=radio target={THUMB}"));
    project.run(&format!("check-targets --target {LINUX}")).exits(0);

    // A view must hold for any target that somebody may pass to Cargo.
    project.edit("Cargo.toml", "[dependencies]", "[target.'cfg(unix)'.dependencies]");
    project.run("prune-lock --output -").keeps("app radio");
}

#[test]
fn each_feature_can_leave_features_out_and_add_optional_dependencies() {
    let project = Project::new(
        "-- pkg app --\n[features]\nfine = []\nnever = []\n[dependencies]\n@pipes optional = true\n\
         -- file app/src/lib.rs --\n#[cfg(feature = \"never\")] compile_error!(\"no\");\n\
         -- pkg pipes --\n-- file pipes/src/lib.rs --\npub use std::os::unix;",
    );
    let each = "check-targets --target x86_64-pc-windows-msvc --each-feature";
    project.run(each).exits(1);
    project.run(&format!("{each} --exclude-features never")).exits(0);
    project.json(&format!("{each} --skip never --optional-deps")).finds("dependency=pipes");
    project.run(&format!("{each} --skip nevre")).exits(2).says("did you mean `never`");
}

#[test]
fn one_warning_stands_for_all_that_tests_need_on_a_target_without_std() {
    let project = Project::new(
        "-- pkg app --\n[dev-dependencies]\n@one\n@two\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- pkg one --\n-- pkg two --",
    );
    let check = "check-targets --target thumbv6m-none-eabi";
    assert_eq!(project.run(check).exits(0).stdout.matches("warning[").count(), 1);
    assert_eq!(project.run(&format!("{check} -v")).stdout.matches("warning[").count(), 2);
}
