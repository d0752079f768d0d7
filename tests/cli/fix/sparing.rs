//! `--fix` takes nothing from a target that builds, and hides no fault of a member.

use super::{check, fix_all};
use crate::support::{LINUX, Project, WASM, WINDOWS};

/// `app` never names `net`, and lists it only for the feature behind a method.
fn through_another_crate(settings: &str, limit: &str) -> Project {
    Project::new(
        &format!(
            r#"-- pkg app --
        {settings}
        [dependencies]
        @mid
        @net features = ['pin']
        -- file app/src/lib.rs --
        #[cfg(unix)]
        pub fn start() {{ mid::client().pin() }}
        -- pkg mid --
        [dependencies]
        @net
        -- file mid/src/lib.rs --
        pub fn client() -> net::Client {{ net::Client }}
        -- pkg net --
        [features]
        pin = []
        -- file net/src/lib.rs --
        #[cfg(all(feature = "pin", {limit}))]
        compile_error!("no");
        pub struct Client;
        #[cfg(feature = "pin")]
        impl Client {{ pub fn pin(&self) {{}} }}"#
        )
        .replace("\n        ", "\n"),
    )
}

#[track_caller]
fn has_pin(project: &Project, target: &str) -> bool {
    let tree = project.cargo(&format!("tree --locked -e features --target {target}"));
    tree.exits(0).stdout.contains("\"pin\"")
}

#[test]
#[cfg(unix)]
fn this_machine_keeps_a_feature_whatever_the_member_declares() {
    for settings in [String::new(), format!("metadata.safe.supported-targets = '{WINDOWS}'")] {
        let project = through_another_crate(&settings, "windows");
        fix_all(&project, &format!("--target {WINDOWS}"));
        project.cargo("check --locked").exits(0);
    }
}

#[test]
fn a_target_that_was_not_checked_keeps_a_feature() {
    let project = through_another_crate("", "target_env = \"msvc\"");
    fix_all(&project, &format!("--target {WINDOWS}"));
    assert!(has_pin(&project, "x86_64-pc-windows-gnu") && !has_pin(&project, WINDOWS));

    let project = through_another_crate("", "target_os = \"unknown\"");
    fix_all(&project, &format!("--target {WASM}"));
    assert!(has_pin(&project, "wasm32-wasip1") && !has_pin(&project, WASM));
}

#[test]
fn under_resolver_1_it_only_advises() {
    let project = through_another_crate("resolver = '1'", "windows");
    let before = project.read("Cargo.toml");
    let run = project.run(&format!("check-targets --fix --target {WINDOWS}"));
    run.exits(1)
        .says(r#"`pin` comes from `app`; in Cargo.toml, write `net = { path = "../net" }`"#)
        .says("also takes a feature from")
        .says(LINUX);
    assert_eq!(project.read("Cargo.toml"), before);
}

fn with_engine(code: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@engine\n[workspace]\nmembers = ['engine']\n\
         -- pkg app/engine --\n[features]\ndefault = ['sandbox']\nsandbox = []\nquick = []\n\
         -- file app/engine/src/lib.rs --\n{code}"
    ))
}

#[test]
fn a_members_failing_code_is_not_turned_off() {
    let project = with_engine("#[cfg(feature = \"sandbox\")]\npub use std::os::unix::fs;");
    let before = project.read("Cargo.toml");
    let run = project.run(&format!("check-targets --fix -p app --target {WINDOWS}"));
    run.exits(1).says("turns off the failing code of `engine`");
    assert_eq!(project.read("Cargo.toml"), before);
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
fn a_slip_in_a_member_gets_no_advice_about_features() {
    for gate in ["feature = \"sandbox\"", "not(feature = \"quick\")"] {
        let project = with_engine(&format!("#[cfg({gate})]\npub const LEVEL: u8 = true;"));
        let before = project.read("Cargo.toml");
        let run = project.run(&format!("check-targets --compile --fix -p app --target {LINUX}"));
        run.exits(1).says("fix this code").never_says("in a trial");
        assert_eq!(project.read("Cargo.toml"), before);
    }
}

#[test]
fn no_table_is_offered_that_no_target_matches() {
    let project = Project::new(
        "-- pkg app --\n[target.'cfg(windows)'.dependencies]\n@win\n\
         -- pkg win --\n-- file win/src/lib.rs --\ncompile_error!(\"broken\");",
    );
    check(&project, WINDOWS).exits(1).never_says("not(windows)").never_says("in a trial");
}
