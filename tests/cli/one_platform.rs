//! A machine that has only the crates of its own targets.

use crate::registry::Site;
use crate::support::{LINUX, Run};

/// `near` is for Linux, and `panes`, which uses `near` and `handles`, for Windows.
fn site(more: &str) -> Site {
    let site = Site::new(&format!(
        "-- pkg app --\n{more}
        [target.'cfg(unix)'.dependencies]
        near = {{ version = '1', registry = 'local' }}
        [target.'cfg(windows)'.dependencies]
        panes = {{ version = '1', registry = 'local' }}"
    ));
    let panes = "[dependencies]\nhandles = { version = '1' }\nnear = { version = '1', features = ['wide'] }";
    site.publish("near@1.0.0", "[features]\nwide = []", &[]).publish("handles@1.0.0", "", &[]);
    site.publish("panes@1.0.0", panes, &[]).commit("index");
    site
}

fn fetched(more: &str) -> Site {
    let site = site(more);
    site.cargo(&format!("fetch --target {LINUX}")).exits(0);
    site
}

fn for_linux(site: &Site, command: &str) -> Run {
    site.run(&format!("{command} --target {LINUX} --host {LINUX}"))
}

fn has_downloaded(site: &Site, name: &str) -> bool {
    let files = walkdir::WalkDir::new(site.project.app().with_file_name("home"));
    files.into_iter().flatten().any(|it| *it.file_name() == *format!("{name}-1.0.0.crate"))
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
fn every_command_answers_as_it_does_with_all_crates() {
    let site = fetched("metadata.safe.dependencies.handles.supported-targets = 'cfg(windows)'");
    let answers = || {
        let commands = [
            "prune-lock -o -",
            "prune-lock --explain handles",
            "prune-lock --format metadata",
            "prune-lock --format cyclonedx",
            "prune-lock --message-format json",
            "targets",
            "check-targets --deny warnings",
            "check-targets -q --compile",
        ];
        let runs = commands.map(|it| for_linux(&site, &format!("{it} --frozen")));
        runs.map(|it| (it.exits(0).stdout.clone(), it.stderr.clone()))
    };
    let first = answers();
    assert!(first[0].1.contains("`app` needs it only for cfg(windows)"), "{first:?}");
    site.run("check --frozen").exits(0).never_says("only the members");
    site.cargo("fetch").exits(0);
    assert_eq!(first, answers());
}

#[test]
fn a_use_of_another_platforms_crate_is_found_without_that_crate() {
    let site = fetched("");
    site.project.write("src/lib.rs", "pub use panes::*;");
    for_linux(&site, "check-targets --frozen").exits(1).says("not among its dependencies there");
    assert!(!has_downloaded(&site, "panes"));
}

#[test]
fn online_nothing_else_is_downloaded() {
    let settings =
        format!("metadata.safe = {{ supported-targets = '{LINUX}', hosts = ['{LINUX}'] }}");
    let site = site(&settings);
    site.run("prune-lock -o -").keeps("app near");
    site.run("check-targets").exits(0);
    assert!(has_downloaded(&site, "near") && has_downloaded(&site, "panes") == cfg!(windows));
}

#[test]
#[cfg(unix)]
fn it_says_why_it_needs_more() {
    let site = fetched("");
    let view = format!("prune-lock --frozen --target {LINUX}");
    site.run(&view)
        .exits(2)
        .says("neither `--host` nor `hosts`")
        .says("`cargo fetch` without `--target`");
    site.run("check-targets --frozen --target cfg(unix)")
        .exits(2)
        .says("the targets are not all named");
    site.run("check-targets --frozen --target x86_64-pc-windows-gnu")
        .exits(2)
        .says("run `cargo fetch --target x86_64-pc-windows-gnu --target ");

    for_linux(&fetched("resolver = '1'"), "prune-lock --frozen")
        .exits(2)
        .says("under resolver 1, which this workspace uses, Cargo shares features")
        .says("`app` needs panes v1.0.0 only for cfg(windows), yet that may turn on features of `near`")
        .says("run `cargo fetch` without `--target`")
        .never_says("failed to download");

    let site = fetched("metadata.safe.cfgs = ['emulate']");
    site.project.edit("Cargo.toml", "cfg(windows)", "cfg(any(windows, emulate))");
    for_linux(&site, "prune-lock --frozen").exits(2).says("`app` may need panes v1.0.0");
    for_linux(&site, "prune-lock -o -").keeps("app handles near panes");
}

#[test]
#[cfg(unix)]
fn advice_needs_the_other_platforms_and_gets_them_if_it_can() {
    let site = fetched("");
    let picky = "[package]\nname = 'picky'\nversion = '0.1.0'\nmetadata.safe.supported-targets = 'cfg(windows)'";
    site.project.write("../picky/Cargo.toml", picky);
    site.project.write("../picky/src/lib.rs", "");
    let table = "[target.'cfg(unix)'";
    site.project.edit(
        "Cargo.toml",
        table,
        &format!("[dependencies]\npicky.path = '../picky'\n{table}"),
    );
    let manifest = site.project.read("Cargo.toml");
    for_linux(&site, "check-targets --offline --fix")
        .exits(1)
        .says("`picky`")
        .says("that takes the crates of every platform");
    assert_eq!(site.project.read("Cargo.toml"), manifest);
    for_linux(&site, "check-targets --fix").exits(0);
    assert!(has_downloaded(&site, "panes"));
}
