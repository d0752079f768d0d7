//! A small workspace in, and a line for each finding out. Each ends with its help.

use snapbox::{IntoData, str};

use super::{Folded, SourceGoal, fold};
use crate::project::fixture::{Fixture, SHELL, names};
use crate::project::graph::Surely;

#[track_caller]
fn check(text: &str, flags: &str, expected: impl IntoData) {
    let Fixture::<Surely> { scope, flags, .. } = &Fixture::new(text, flags);
    let targets = scope.assign().targets;
    let findings = flags.checker().read(scope, &targets, SourceGoal::CheckClaims, &SHELL).findings;
    let line = |Folded { finding, is_consequence, .. }: &Folded| {
        let help = finding.to_report(scope).help.unwrap();
        format!(
            "{}[{}] {} on {}: {help}{}\n",
            finding.level.name(),
            finding.code().name(),
            scope.graph.describe_path(&finding.route.path),
            names(&scope.universe, &finding.unsupported),
            if *is_consequence { " (a consequence)" } else { "" },
        )
    };
    let dump: String = fold(scope, findings.iter().enumerate()).iter().map(line).collect();
    snapbox::assert_data_eq!(if dump.is_empty() { "silent".to_owned() } else { dump }, expected);
}

/// `app` has `sockets`, which needs Unix, in a table of this name.
fn with_sockets(table: &str) -> String {
    format!(
        "
        -- pkg app --
        [{table}]
        @sockets
        -- file app/build.rs --
        fn main() {{}}
        -- pkg sockets --
        -- file sockets/src/lib.rs --
        pub use std::os::unix::net::UnixStream;"
    )
}

#[test]
fn a_dependency_answers_for_the_targets_that_compile_it() {
    let flags = "--target linux --target windows";
    check(
        &with_sockets("dependencies"),
        flags,
        str![[r#"
error[unsupported-dependency] app -> sockets on windows: move `sockets` under a `[target]` table, replace it, or choose another target

"#]],
    );
    check(&with_sockets("target.'cfg(unix)'.dependencies"), flags, str!["silent"]);
}

#[test]
fn a_build_dependency_answers_for_the_host() {
    check(&with_sockets("build-dependencies"), "--target windows", str!["silent"]);
    check(
        &with_sockets("build-dependencies"),
        "--target linux --host windows",
        str![[r#"
error[unsupported-host] app -> sockets (build) on windows: build on another host, and list the hosts that you use in the `hosts` setting

"#]],
    );
}

#[test]
fn a_dev_dependency_only_warns() {
    check(
        &with_sockets("dev-dependencies"),
        "--target windows",
        str![[r#"
warning[unsupported-dependency] app -> sockets (dev) on windows: move `sockets` under a `[target]` table, replace it, or choose another target

"#]],
    );
    check(&with_sockets("dev-dependencies"), "--target windows --no-dev", str!["silent"]);
}

#[test]
fn sources_are_not_held_against_targets_that_nobody_asked_for() {
    check(&with_sockets("dependencies"), "", str!["silent"]);
}

#[test]
fn a_declaration_is_not_repeated_by_the_source() {
    let text = with_sockets("dependencies").replace(
        "-- pkg sockets --",
        "-- pkg sockets --\n        metadata.safe.supported-targets = 'cfg(unix)'",
    );
    check(
        &text,
        "--target windows",
        str![[r#"
error[unsupported-dependency] app -> sockets on windows: narrow the `supported-targets` of `app`, or move `sockets` under `[target.'cfg(unix)'.dependencies]`

"#]],
    );
}

#[test]
fn the_lowest_member_shows_a_shared_cause() {
    let text = r#"
        -- pkg app --
        [workspace]
        [dependencies]
        @core
        -- pkg app/core --
        [dependencies]
        @log
        -- pkg log --
        [features]
        default = ["syslog"]
        syslog = []
        -- file log/src/lib.rs --
        #[cfg(feature = "syslog")]
        pub use std::os::unix::net::UnixDatagram;"#;
    check(
        text,
        "--target wasm",
        str![[r#"
error[unsupported-dependency] app -> core -> log on wasm: move `log` under a `[target]` table, replace it, or give `app` a `supported-targets` that leaves the target out, so that it is skipped (a consequence)
error[unsupported-dependency] core -> log on wasm: move `log` under a `[target]` table, replace it, or give `core` a `supported-targets` that leaves the target out, so that it is skipped

"#]],
    );
}

#[test]
fn a_library_needs_one_crate_type_that_the_target_can_make() {
    let text = "-- pkg app --\n[lib]\ncrate-type = [TYPES]";
    let musl = "--target x86_64-unknown-linux-musl";
    check(
        &text.replace("TYPES", "'cdylib'"),
        &format!("{musl} --target wasm"),
        str![[r#"
error[unsupported-target] app on x86_64-unknown-linux-musl: add `-C target-feature=-crt-static` to the rustflags for that target, or choose another target

"#]],
    );
    check(
        &text.replace("TYPES", "'dylib'"),
        "--target linux --target wasm",
        str![[r#"
error[unsupported-target] app on wasm: add "rlib" or "staticlib" to the `crate-type` of `app`, or choose another target

"#]],
    );
    check(&text.replace("TYPES", "'cdylib', 'rlib'"), musl, str!["silent"]);
    let dynamic = "--config 'build.rustflags=\"-Ctarget-feature=-crt-static\"'";
    check(&text.replace("TYPES", "'cdylib'"), &format!("{musl} {dynamic}"), str!["silent"]);
}
