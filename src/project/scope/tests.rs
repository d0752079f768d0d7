//! A small workspace in, and the targets of each member and each group of hosts out.

use snapbox::{IntoData, str};

use crate::project::fixture::{Fixture, names};
use crate::project::graph::{Certainty, Maybe, Surely};

#[track_caller]
fn check<C: Certainty>(text: &str, flags: &str, expected: impl IntoData) {
    let Fixture::<C> { scope, .. } = &Fixture::new(text, flags);
    let (assignment, universe) = (scope.assign(), &scope.universe);
    let mut dump = String::new();
    for (id, member) in scope.selected.iter_enumerated() {
        dump += &format!(
            "{}: {}",
            scope.package(member).name,
            names(universe, &assignment.targets[id])
        );
        if assignment.skipped.iter().any(|(skipped, _)| *skipped == id) {
            dump += ", skipped";
        }
        if !assignment.refused[id].is_empty() {
            dump += &format!(", refuses {}", names(universe, &assignment.refused[id]));
        }
        dump += "\n";
    }
    let built = assignment.targets.iter().collect();
    for group in scope.host_groups(&[]) {
        let (hosts, targets) = (names(universe, &group.hosts), group.targets & &built);
        let flags = &universe.variant(group.best).flags;
        dump += &format!("host {hosts} {flags:?} builds {}\n", names(universe, &targets));
    }
    snapbox::assert_data_eq!(dump, expected);
}

const MIXED: &str = r#"
    -- file app/Cargo.toml --
    [workspace]
    members = ["server", "web"]
    resolver = "2"
    -- pkg app/server --
    metadata.safe.supported-targets = ["<linux>", "<windows>"]
    -- pkg app/web --
    metadata.safe.supported-targets = "<wasm>""#;

#[test]
fn each_member_is_built_for_what_it_declares() {
    check::<Surely>(
        MIXED,
        "",
        str![[r#"
server: windows linux
web: wasm
host linux [] builds windows linux wasm

"#]],
    );
}

#[test]
fn a_member_is_skipped_unless_it_is_named_or_none_is_left() {
    check::<Surely>(
        MIXED,
        "--target wasm",
        str![[r#"
server: none, skipped
web: wasm
host linux [] builds wasm

"#]],
    );
    check::<Surely>(
        MIXED,
        "--target wasm -p server -p web",
        str![[r#"
server: none, refuses wasm
web: wasm
host linux [] builds wasm

"#]],
    );
    check::<Surely>(
        MIXED,
        "--target thumb",
        str![[r#"
server: none, refuses thumb
web: none, refuses thumb
host linux [] builds none

"#]],
    );
}

#[test]
fn a_cfg_asks_for_the_part_that_a_member_supports() {
    check::<Surely>(
        MIXED,
        "--target 'cfg(unix)'",
        str![[r#"
server: linux
web: none, skipped
host linux [] builds linux

"#]],
    );
}

#[test]
fn rustflags_reach_the_host_only_when_it_builds_for_itself() {
    let flags = "--config 'build.rustflags=[\"--cfg=x\"]'";
    check::<Surely>(
        MIXED,
        flags,
        str![[r#"
server: windows linux
web: wasm
host linux [] builds windows wasm
host linux ["--cfg=x"] builds linux

"#]],
    );
    check::<Surely>(
        MIXED,
        &format!("{flags} --target linux"),
        str![[r#"
server: linux
web: none, skipped
host linux [] builds linux

"#]],
    );
    check::<Surely>(
        MIXED,
        "--config 'build.rustflags=[\"-Dwarnings\"]'",
        str![[r#"
server: windows linux
web: wasm
host linux [] builds windows linux wasm

"#]],
    );
}

#[test]
fn hosts_share_a_build_unless_a_table_tells_them_apart() {
    let text = "
        -- pkg app --
        [target.'cfg(windows)'.TABLE]
        @win
        -- pkg win --";
    let flags = "--target wasm --host linux --host windows";
    check::<Maybe>(
        &text.replace("TABLE", "dependencies"),
        flags,
        str![[r#"
app: wasm
host windows linux [] builds wasm

"#]],
    );
    check::<Maybe>(
        &text.replace("TABLE", "build-dependencies"),
        flags,
        str![[r#"
app: wasm
host windows [] builds wasm
host linux [] builds wasm

"#]],
    );
}
