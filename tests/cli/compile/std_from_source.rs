//! The standard library for a target that has none installed.
#![cfg(unix)]

use std::process::Stdio;

use super::{FREEBSD, Toolchain, wait_until};
use crate::support::Project;

/// Probes as old releases of autocfg do: with machine code, and without Cargo's rustflags.
const PROBING: &str = r##"
    -- pkg app --
    -- file app/src/lib.rs --
    #![no_std]
    extern crate alloc;
    -- file app/build.rs --
    use std::{env::var, process::Command};

    fn accepts(source: &str) -> bool {
        let folder = var("OUT_DIR").unwrap();
        std::fs::write(format!("{folder}/probe.rs"), source).unwrap();
        let mut rustc = Command::new(var("RUSTC").unwrap());
        rustc.args(["probe.rs", "--crate-type=lib", "--emit=llvm-ir", "--target"]);
        rustc.arg(var("TARGET").unwrap()).current_dir(folder).status().unwrap().success()
    }

    fn main() {
        assert!(var("RUSTC_BOOTSTRAP").is_err());
        assert!(accepts("#![no_std] extern crate alloc; pub fn f() -> usize { alloc::format!(\"{}\", 1.5).len() }"));
        assert_eq!(accepts("pub fn f() { println!() }"), var("CARGO_CFG_TARGET_OS").unwrap() != "none");
        assert!(!accepts("#![no_std] #![feature(never_type)]"));
    }
"##;

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn scripts_that_probe_rustc_get_the_answers_of_an_installed_std() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new(PROBING);
    project.write("tests/harness.rs", "extern crate proc_macro; #[test] fn runs() {}");
    let flags = format!("--target {FREEBSD} --all-targets");
    toolchain.json(&project, &flags).exits(0).has_verdicts(&[&format!("app {FREEBSD} compiles")]);
    toolchain.json(&project, &flags).exits(0).never_says("Building");
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_custom_target_is_built_once_after_a_killed_run_and_beside_another() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new(PROBING);
    let mut print = project.program(toolchain.0.join("rustc"));
    print.args([
        "-Zunstable-options",
        "--print=target-spec-json",
        "--target=thumbv7em-none-eabihf",
    ]);
    project.write("board.json", project.finish(print.env("RUSTC_BOOTSTRAP", "1")).stdout);
    let cache = project.app().join("../own-cache");
    let command = || {
        let flags = "--target board.json --message-format json --jobs 2 -v";
        let mut command = toolchain.command(&project, flags);
        command.env("CARGO_SAFE_CACHE", &cache);
        command
    };

    let mut killed = command().stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| {
        let mut sysroots =
            std::fs::read_dir(cache.join("sysroots")).into_iter().flatten().flatten();
        sysroots.any(|it| it.path().join("work/target/board").exists())
    });
    killed.kill().unwrap();
    killed.wait().unwrap();

    let runs = std::thread::scope(|threads| {
        [(); 2]
            .map(|()| threads.spawn(|| project.finish(&mut command())))
            .map(|it| it.join().unwrap())
    });
    for run in &runs {
        run.exits(0).has_verdicts(&["app board compiles"]);
    }
    assert_eq!(runs.iter().filter(|run| run.stderr.contains("Building core and alloc")).count(), 1);
    let mut calls = runs.iter().flat_map(|run| run.stderr.lines());
    assert!(calls.any(|call| call.contains("-Zbuild-std") && call.contains("--jobs=2")));
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn building_std_leaves_alone_the_lock_that_a_variable_names() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new("-- pkg app --\n-- file app/src/lib.rs --\n#![no_std]");
    project.shell("cargo generate-lockfile && mkdir locks && mv Cargo.lock locks");
    let before = project.read("locks/Cargo.lock");
    let cache = project.app().join("../own-cache");
    let mut command = toolchain.command(&project, "--locked --target thumbv6m-none-eabi");
    command.env("CARGO_SAFE_CACHE", &cache).env("RUSTC_BOOTSTRAP", "1");
    command.env("CARGO_UNSTABLE_LOCKFILE_PATH", "true");
    command.env("CARGO_RESOLVER_LOCKFILE_PATH", project.app().join("locks/Cargo.lock"));
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    // Cargo has written a lock by the time that it makes this folder.
    wait_until(|| {
        let mut sysroots =
            std::fs::read_dir(cache.join("sysroots")).into_iter().flatten().flatten();
        sysroots.any(|it| it.path().join("work/target/thumbv6m-none-eabi").exists())
    });
    project.shell(&format!("kill {}", child.id()));
    child.wait().unwrap();
    assert_eq!(project.read("locks/Cargo.lock"), before);
}

#[test]
fn without_std_and_its_source_the_run_says_what_to_install() {
    let project = Project::new("-- pkg app --");
    let body = format!(
        "[ \"$*\" = '--print sysroot' ] && echo '{}' || exec rustc \"$@\"",
        project.app().display()
    );
    let rustc = project.script("bare-rustc", &body);
    let flags = format!("check-targets --compile --target {FREEBSD}");
    let run = project.run_with(("RUSTC", rustc.to_str().unwrap()), &flags);
    run.exits(2)
        .says("rustup component add rust-src")
        .says(&format!("rustup target add {FREEBSD}"));
}
