//! The oldest Rust, and the refusal of older ones. Scripts stand in, unless `.ci/run` names real ones.
#![cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]

use crate::support::{LINUX, Project, Run, WASM, WINDOWS};

const NEEDS_STD: &str = "
    -- pkg app --
    [dependencies]
    @leaf
    -- file app/src/lib.rs --
    #![no_std]
    -- pkg leaf --
    -- file leaf/src/lib.rs --
    pub use std::os::unix::net::UnixStream;";

fn refuses_every_job_about_targets(run: impl Fn(&str) -> Run, reason: &str) {
    let check = format!("check-targets --target {LINUX}");
    for job in [
        &check,
        "prune-lock --output -",
        "targets",
        "init",
        &format!("check --target {LINUX}.2.17"),
    ] {
        run(job).exits(2).says(reason);
    }
}

fn with_rustc(case: &str) -> Project {
    let project = Project::new(NEEDS_STD);
    project.script("old-rustc", &format!("case \"$*\" in {case} ;; *) exec rustc \"$@\" ;; esac"));
    project.write(".cargo/config.toml", "build.rustc = './old-rustc'");
    project
}

#[test]
fn a_rustc_that_does_not_describe_its_targets_gives_no_silent_pass() {
    for answer in [r#"rustc "$@" | sed 's/"metadata"/"unread"/'"#, "exit 1"] {
        let project = with_rustc(&format!("*all-target-specs-json*) {answer}"));
        refuses_every_job_about_targets(|job| project.run(job), "could not learn the targets");
    }
}

#[test]
fn a_rustc_from_before_the_oldest_is_refused() {
    let project = with_rustc("-vV) rustc -vV | sed 's/^release: .*/release: 1.80.1/'");
    refuses_every_job_about_targets(|job| project.run(job), "Rust 1.81 or later");
}

/// Runs with the Cargo and rustc in the folder that a variable names.
fn with_toolchain(project: &Project, variable: &str, arguments: &str) -> Run {
    let folder = std::env::var(variable).unwrap();
    let mut command = project.command(arguments);
    command.env("CARGO", format!("{folder}/cargo")).env("RUSTC", format!("{folder}/rustc"));
    project.finish(&mut command)
}

fn skips_members_and_builds_versions(variable: &str) {
    let project = Project::new(&format!(
        "-- pkg app --\n[workspace]\nmembers = ['web']
        \n-- pkg app/web --\nmetadata.safe.supported-targets = '{WASM}'
        \n-- file app/web/src/lib.rs --\ncompile_error!(\"skipped\");"
    ));
    for flags in ["", &format!("--target {LINUX}.2.17")] {
        let run = with_toolchain(&project, variable, &format!("check --workspace {flags}"));
        run.exits(0).says("Skipping web").says("Checking app");
    }
}

#[test]
#[ignore = "needs Rust 1.75 in the folder $CARGO_SAFE_TEST_UNSUPPORTED_RUST"]
fn an_unsupported_toolchain_is_refused() {
    let project = Project::new(NEEDS_STD);
    let run = |job: &str| with_toolchain(&project, "CARGO_SAFE_TEST_UNSUPPORTED_RUST", job);
    refuses_every_job_about_targets(run, "Rust 1.81 or later");
}

#[test]
#[ignore = "needs Rust 1.81 in the folder $CARGO_SAFE_TEST_OLDEST_RUST"]
fn the_oldest_supported_toolchain_runs_the_three_checks() {
    const VARIABLE: &str = "CARGO_SAFE_TEST_OLDEST_RUST";
    let project = Project::new(NEEDS_STD);
    let run = |arguments: &str| with_toolchain(&project, VARIABLE, arguments);
    run("check-targets --target thumbv7em-none-eabihf").exits(1).says("`std`");
    run("check-targets --target nvptx64-nvidia-cuda").exits(1).says("`std`");
    run("check-targets --target 'cfg(windows)' --tier 1").exits(1).says(WINDOWS);
    run("check-targets --target 'cfg(target_os = \"linux\")' --tier 1").exits(0);

    project.edit("Cargo.toml", "[dependencies]", "[target.'cfg(unix)'.dependencies]");
    run(&format!("prune-lock --target {WINDOWS} --output -")).keeps("app");
    run("prune-lock --target 'cfg(unix)' --tier 2 --output -").keeps("app leaf");

    let chain =
        "[package.metadata.safe.chains.job]\nfixtures = ['job.json']\nversions = [{ version = 1 }]";
    project.write("Cargo.toml", project.read("Cargo.toml") + chain);
    project.write("job.json", r#"{"!v": 1}"#);
    run("audit-json").exits(0).says("1 record");
    project.write("job.json", r#"{"!v": 2}"#);
    run("audit-json").exits(1).says("unknown-version");
    skips_members_and_builds_versions(VARIABLE);
}
