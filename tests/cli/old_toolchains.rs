//! Toolchains from before Rust 1.81. Scripts stand in for them, unless `.ci/run` names real ones.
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

/// `run` uses a rustc whose specifications say nothing of tiers or `std`.
fn refuses_what_it_cannot_know(run: impl Fn(&str) -> Run) {
    run("check-targets --target thumbv7em-none-eabihf").exits(1).says("`std`");
    run(&format!("check-targets --target {WINDOWS}")).exits(1);
    run(&format!("check-targets --target {LINUX}")).exits(0);
    run("check-targets --target 'cfg(target_os = \"macos\")'").exits(0);
    run("check-targets --target 'cfg(any(unix, windows))'").exits(2).says("tiers").says("1.81");
    run("check-targets --target nvptx64-nvidia-cuda").exits(2).says("`std`").says("1.81");
    run("check-targets --target nvptx64-nvidia-cuda --no-infer").exits(0);
    run("prune-lock --tier 1").exits(2).says("1.81");
    run("prune-lock --output -").keeps("app leaf");
    run("init").exits(2).says("1.81");
}

#[test]
fn a_rustc_without_target_metadata_gives_no_silent_pass() {
    let project = Project::new(NEEDS_STD);
    let body = r#"case "$*" in
        *all-target-specs-json*) rustc "$@" | sed 's/"metadata"/"unread"/' ;;
        *) exec rustc "$@" ;;
        esac"#;
    project.script("old-rustc", body);
    project.write(".cargo/config.toml", "build.rustc = './old-rustc'");
    refuses_what_it_cannot_know(|arguments| project.run(arguments));
}

#[test]
fn a_versioned_build_passes_no_check_cfg_to_a_rustc_from_before_it() {
    let project = Project::new("-- pkg app --");
    let body = r#"case "$*" in
        -vV) rustc -vV | sed 's/^rustc [0-9.]*/rustc 1.77.0/; s/^release: .*/release: 1.77.0/' ;;
        *--check-cfg=*) echo 'error: check-cfg is unstable' >&2; exit 1 ;;
        *) exec rustc "$@" ;;
        esac"#;
    project.script("old-rustc", body);
    project.write(".cargo/config.toml", "build.rustc = './old-rustc'");
    project.run(&format!("check --target {LINUX}.2.17")).exits(0);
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
fn an_unsupported_toolchain_keeps_what_works_and_refuses_the_rest() {
    const VARIABLE: &str = "CARGO_SAFE_TEST_UNSUPPORTED_RUST";
    let project = Project::new(NEEDS_STD);
    refuses_what_it_cannot_know(|arguments| with_toolchain(&project, VARIABLE, arguments));
    skips_members_and_builds_versions(VARIABLE);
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
