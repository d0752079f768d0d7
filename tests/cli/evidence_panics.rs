//! `unsupported-at-run-time`: calls that compile for the web, and can only panic there.

use snapbox::{assert_data_eq, str};

use crate::support::{LINUX, Project, WASM};

const CODE: &str = "code=unsupported-at-run-time";
const CLOCK: &str = "pub fn start() {\n    std::time::Instant::now();\n}\n";

fn member_with_a_clock() -> Project {
    let project = Project::new("-- pkg app --");
    project.write("src/lib.rs", CLOCK);
    project
}

/// `app` uses `scanner`, which uses `timer`. Both of those read a clock.
fn dependencies_with_clocks() -> Project {
    let project = Project::new(
        "
        -- pkg app --
        [dependencies]
        @scanner
        -- pkg scanner --
        [dependencies]
        @timer
        -- pkg timer --
        ",
    );
    project.write("../scanner/src/lib.rs", CLOCK);
    project.write("../timer/src/lib.rs", CLOCK);
    project
}

#[test]
fn a_member_gets_one_warning() {
    let project = member_with_a_clock();
    project.write("src/main.rs", "fn main() {\n    std::thread::spawn(app::start);\n}\n");
    let run = project.run(&format!("check-targets --target {WASM} --target {LINUX}"));
    assert_data_eq!(
        &run.exits(0).stdout,
        str![[r#"
warning[unsupported-at-run-time]: `app` calls `std::time::Instant::now` and `std::thread::spawn`, which can only panic on wasm32-unknown-unknown
 --> src/lib.rs:2:25
  |
2 |     std::time::Instant::now();
  |                         ^^^ this compiles, and panics when it runs
  |
 ::: src/main.rs:2:18
  |
2 |     std::thread::spawn(app::start);
  |                  ----- this compiles, and panics when it runs
  |
  = help: put the call under a `cfg`; on that target, clocks and threads must come from the browser or runtime

checked 1 package of 1 member for 2 targets: no errors, 1 warning (sources were only read; `--compile` asks the compiler)

"#]]
    );
    project.json(&format!("check-targets --target {LINUX}")).finds_no(CODE);
    project.json(&format!("check-targets --target {WASM} --no-infer")).finds_no(CODE);
}

#[test]
fn all_dependencies_share_one_note() {
    let project = dependencies_with_clocks();
    let run = project.run(&format!("check-targets --target {WASM} --deny warnings"));
    assert_data_eq!(
        &run.exits(0).stdout,
        str![[r#"
note[unsupported-at-run-time]: `scanner` calls `std::time::Instant::now`, which can only panic on wasm32-unknown-unknown
 --> Cargo.toml:6:1
  |
6 | scanner = { path = "../scanner" }
  | ^^^^^^^
  |
 ::: [ROOT]/scanner/src/lib.rs:2:25
  |
2 |     std::time::Instant::now();
  |                         --- this compiles, and panics when it runs
  |
  = note: there are such calls in `timer` too (`-v` shows them)
  = help: this matters only if your program reaches such a call on that target

... and 1 more finding behind these, which `check-targets -v` shows
checked 3 packages of 1 member for 1 target: no errors, 2 notes (sources were only read; `--compile` asks the compiler)

"#]]
    );
    (project.json(&format!("check-targets --target {WASM}")).exits(0))
        .finds(&format!("{CODE} level=note dependency=scanner target={WASM}"))
        .finds(&format!("{CODE} level=note dependency=timer target={WASM}"));
}

#[test]
fn every_format_has_the_call() {
    let project = member_with_a_clock();
    let arguments = format!("check-targets --target {WASM}");
    let run = |format: &str| project.run(&format!("{arguments} --message-format {format}"));
    assert_data_eq!(
        &run("github").exits(0).stdout,
        str![[r#"
::warning title=unsupported-at-run-time,file=src/lib.rs,line=2,col=25::`app` calls `std::time::Instant::now`, which can only panic on wasm32-unknown-unknown%0Ahelp: put the call under a `cfg`; on that target, clocks and threads must come from the browser or runtime
warning[unsupported-at-run-time]: `app` calls `std::time::Instant::now`, which can only panic on wasm32-unknown-unknown
 --> src/lib.rs:2:25
  |
2 |     std::time::Instant::now();
  |                         ^^^ this compiles, and panics when it runs
  |
  = help: put the call under a `cfg`; on that target, clocks and threads must come from the browser or runtime

checked 1 package of 1 member for 1 target: no errors, 1 warning (sources were only read; `--compile` asks the compiler)

"#]]
    );
    run("sarif").exits(0).says("unsupported-at-run-time").says("std::time::Instant::now");
    project.json(&arguments).finds(&format!("{CODE} level=warning package=app target={WASM}"));
}

#[test]
fn builds_with_different_calls_get_a_warning_each() {
    let project = Project::new(
        r#"
        -- pkg app --
        [features]
        clock = []
        threads = []
        -- file app/src/lib.rs --
        #[cfg(feature = "clock")] pub fn start() { std::time::Instant::now(); }
        #[cfg(feature = "threads")] pub fn work() { std::thread::spawn(|| ()); }
        "#,
    );
    let run = project.run(&format!("check-targets --target {WASM} --each-feature"));
    run.exits(0).says("`std::time::Instant::now`").says("`std::thread::spawn`");
}

#[test]
fn it_rules_no_target_out() {
    let run = member_with_a_clock().run(&format!("targets --target {WASM}"));
    run.exits(0).says(WASM).never_says("Instant");
}

#[test]
fn what_does_not_run_on_the_target_is_silent() {
    let project = Project::new(
        "
        -- pkg app --
        [build-dependencies]
        @timer
        [dev-dependencies]
        @timer
        -- file app/build.rs --
        fn main() { std::time::Instant::now(); }
        -- pkg timer --
        ",
    );
    project.write("../timer/src/lib.rs", CLOCK);
    project.write("tests/clock.rs", CLOCK);
    project.json(&format!("check-targets --target {WASM}")).exits(0).finds_no(CODE);
    project.json(&format!("check-targets --target {WASM} --tests")).finds_no("level=warning");
}

#[test]
fn a_thread_can_sleep_where_the_flags_turn_atomics_on() {
    let project = Project::new("-- pkg app --");
    project.write("src/lib.rs", "pub fn wait() { std::thread::sleep(Default::default()) }");
    let arguments = format!("check-targets --target {WASM} --message-format json");
    project.run(&arguments).finds(CODE);
    project.run_with(("RUSTFLAGS", "-Ctarget-feature=+atomics"), &arguments).finds_no(CODE);
}

#[test]
fn a_build_that_fails_gets_only_its_error() {
    let project = dependencies_with_clocks();
    project.write("src/lib.rs", "pub use std::os::unix::fs;");
    project.json(&format!("check-targets --target {WASM}")).exits(1).finds_no(CODE);
}

#[test]
fn an_override_answers_for_a_dependency() {
    let project = dependencies_with_clocks();
    let table = "[workspace.metadata.safe.dependencies]
        scanner = { supported-targets = ['cfg(true)'], reason = 'its clock is not used' }\n";
    project.write("Cargo.toml", project.read("Cargo.toml") + table);
    (project.json(&format!("check-targets --target {WASM}")).exits(0))
        .finds("dependency=timer")
        .finds_no("dependency=scanner");
}
