//! A small workspace in, and a line for each unit of its build out.

use snapbox::{IntoData, str};

use super::*;
use crate::project::fixture::{Fixture, names};

/// Resolves all members at once, as `cargo build` does. A feature is followed by its targets if it
/// is on for only some.
#[track_caller]
fn check(text: &str, flags: &str, expected: impl IntoData) {
    let Fixture::<Surely> { scope, .. } = &Fixture::new(text, flags);
    let targets = scope.assign().targets;
    let roots = scope.selected.iter().zip(targets).map(|(it, targets)| it.root(targets)).collect();
    let host = scope.hosts.iter().next().unwrap();
    let request = BuildRequest::new(&scope.graph, &scope.platforms, roots, host);
    let build = resolve(BuildRequest {
        dev: scope.selected.iter().any(|it| it.has_dev_dependencies),
        ..request
    });
    let line = |(id, unit): (UnitId, &Unit)| {
        let (package, universe) = (build.package(id), &scope.universe);
        let host = if unit.compile_kind == CompileKind::Host { " (host)" } else { "" };
        let mut line = format!("{}{host}: {}", package.name, names(universe, &unit.compiled));
        for (feature, declared) in package.features.iter_enumerated() {
            match build.feature(id, feature) & &unit.compiled {
                on if on.is_empty() => {}
                on if on == unit.compiled => line += &format!(" +{}", declared.name),
                on => line += &format!(" +{}({})", declared.name, names(universe, &on)),
            }
        }
        line + "\n"
    };
    let mut lines: Vec<String> = build.units.iter_enumerated().map(line).collect();
    lines.sort();
    snapbox::assert_data_eq!(lines.concat(), expected);
}

const SHARED: &str = r#"
    -- pkg app --
    RESOLVER
    [dependencies]
    @shared
    [target.'cfg(windows)'.dependencies]
    @shared features = ["win"]
    [build-dependencies]
    @shared features = ["tool"]
    [dev-dependencies]
    @shared features = ["test"]
    -- file app/build.rs --
    -- pkg shared --
    [features]
    win = []
    tool = []
    test = []"#;

#[test]
fn resolver_2_keeps_targets_hosts_and_tests_apart() {
    let text = SHARED.replace("RESOLVER", "");
    check(
        &text,
        "--target linux --target windows",
        str![[r#"
app: windows linux
shared (host): windows linux +tool
shared: windows linux +win(windows)

"#]],
    );
    check(
        &text,
        "--target linux --tests",
        str![[r#"
app: linux
shared (host): linux +tool
shared: linux +test

"#]],
    );
}

#[test]
fn resolver_1_unifies_everything() {
    check(
        &SHARED.replace("RESOLVER", "resolver = '1'"),
        "--target linux",
        str![[r#"
app: linux
shared (host): linux +test +tool +win
shared: linux +test +tool +win

"#]],
    );
}

#[test]
fn a_weak_feature_waits_for_its_dependency() {
    let text = r#"
        -- pkg app --
        [features]
        fast = ["codec?/simd"]
        [dependencies]
        @codec optional = true
        -- pkg codec --
        [features]
        simd = []"#;
    check(
        text,
        "--target linux --features fast",
        str![[r#"
app: linux +fast

"#]],
    );
    check(
        text,
        "--target linux --features fast,codec",
        str![[r#"
app: linux +codec +fast
codec: linux +simd

"#]],
    );
}

#[test]
fn the_tables_of_a_build_tool_follow_the_host() {
    let text = "
        -- pkg app --
        [dependencies]
        @derive
        -- pkg derive --
        [lib]
        proc-macro = true
        [target.'cfg(windows)'.dependencies]
        @win
        -- pkg win --";
    check(
        text,
        "--target windows",
        str![[r#"
app: windows
derive (host): windows

"#]],
    );
    check(
        text,
        "--target wasm --host windows",
        str![[r#"
app: wasm
derive (host): wasm
win (host): wasm

"#]],
    );
}

#[test]
fn build_dependencies_need_a_build_script_that_runs() {
    let text = "
        -- pkg app --
        [dependencies]
        @native
        [build-dependencies]
        @unused
        -- pkg native --
        links = 'z'
        [build-dependencies]
        @finder
        -- file native/build.rs --
        -- pkg finder --
        -- pkg unused --";
    let replaced = "--config 'target.x86_64-pc-windows-msvc.z.root=\"/\"'";
    check(
        text,
        &format!("--target linux --target windows {replaced}"),
        str![[r#"
app: windows linux
finder (host): linux
native: windows linux

"#]],
    );
}
