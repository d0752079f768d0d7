//! What is reported from evidence, against whom, and at which level.

use snapbox::{assert_data_eq, str};

use crate::support::{LINUX, Project, WASM, WINDOWS};

const THUMB: &str = "thumbv7em-none-eabihf";

/// `app`, whose `[package]` table goes on with `manifest`, beside a `leaf` that needs Unix.
fn with_unix_leaf(manifest: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\n{manifest}\n-- pkg leaf --\n-- file leaf/src/lib.rs --\npub use std::os::unix::fs;\n"
    ))
}

#[test]
fn a_finding_quotes_the_line_and_the_path() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @mid
        -- pkg mid --
        [dependencies]
        @leaf
        -- pkg leaf --
        -- file leaf/src/lib.rs --
        #[cfg(unix)]
        mod sys;
        pub use sys::open;
        "#,
    );
    let run = project.run(&format!("check-targets --target {WINDOWS} --target {WASM}"));
    assert_data_eq!(
        &run.exits(1).stdout,
        str![[r#"
error[unsupported-dependency]: `app` depends on `leaf`, which cannot build for x86_64-pc-windows-msvc and wasm32-unknown-unknown
 --> Cargo.toml:6:1
  |
6 | mid = { path = "../mid" }
  | ^^^
  |
 ::: [ROOT]/leaf/src/lib.rs:3:9
  |
3 | pub use sys::open;
  |         --- not defined there
  |
 ::: [ROOT]/leaf/src/lib.rs:2:5
  |
2 | mod sys;
  |     --- configured out
  |
  = note: it uses `sys`, which is configured out there
  = note: path: app -> mid -> leaf
  = help: in Cargo.toml, move `mid` under `[target.'cfg(not(any(windows, all(target_arch = "wasm32", target_os = "unknown"))))'.dependencies]`

This change worked in a trial that read the sources. `--fix` makes it:
  * in Cargo.toml, move `mid` under `[target.'cfg(not(any(windows, all(target_arch = "wasm32", target_os = "unknown"))))'.dependencies]`
checked 3 packages of 1 member for 2 targets: 1 error (sources were only read; `--compile` asks the compiler)

"#]]
    );
    project.run(&format!("check-targets --target {WINDOWS} --no-infer")).exits(0);
    project.run(&format!("check-targets --target {WINDOWS} --relations rfc")).exits(0);
}

#[test]
fn a_member_that_claims_nothing_is_not_held_to_evidence() {
    with_unix_leaf("[dependencies]\n@leaf")
        .json("check-targets")
        .exits(0)
        .finds_no("dependency=leaf");
}

#[test]
fn the_level_follows_the_tier() {
    let declaring = |targets: &str| {
        with_unix_leaf(&format!(
            "[package.metadata.safe]\nsupported-targets = [{targets}]\n[dependencies]\n@leaf"
        ))
    };
    (declaring("'cfg(windows)'").json("check-targets").exits(1))
        .finds(&format!("level=error dependency=leaf target={WINDOWS}"))
        .finds("level=note dependency=leaf target=x86_64-win7-windows-msvc")
        .finds_no("level=error target=x86_64-win7-windows-msvc");
    let with_win7 = declaring("'cfg(any(unix, target_vendor = \"win7\"))'");
    with_win7.json("check-targets").exits(0).finds("level=note");
    declaring("'x86_64-win7-windows-msvc'").json("check-targets").exits(1).finds("level=error");
}

#[test]
fn what_only_tests_need_is_a_warning() {
    let project = with_unix_leaf("[dev-dependencies]\n@leaf");
    project
        .json(&format!("check-targets --target {WINDOWS}"))
        .exits(0)
        .finds("level=warning dependency=leaf");
    project.json(&format!("check-targets --target {WINDOWS} --no-dev")).finds_no("dependency=leaf");
}

#[test]
fn a_build_dependency_answers_to_the_host() {
    let project = with_unix_leaf("[build-dependencies]\n@leaf");
    project.write("build.rs", "fn main() {}");
    project.run(&format!("check-targets --target {WINDOWS} --host {LINUX}")).exits(0);
    (project
        .json(&format!("check-targets --target {LINUX} --host {LINUX} --host {WINDOWS}"))
        .exits(1))
    .finds(&format!("code=unsupported-host dependency=leaf target={WINDOWS}"))
    .finds_no(&format!("target={LINUX}"));
}

#[test]
fn a_build_script_is_compiled_for_the_host() {
    let project = with_unix_leaf("");
    project.write("build.rs", "#[cfg(windows)] compile_error!(\"no\");\nfn main() {}");
    project.run(&format!("check-targets --target {WINDOWS} --host {LINUX}")).exits(0);
    project
        .json(&format!("check-targets --target {LINUX} --host {WINDOWS}"))
        .finds("code=unsupported-host file=build.rs");
}

#[test]
fn an_override_replaces_what_a_dependency_shows() {
    let project = with_unix_leaf(
        "[package.metadata.safe.dependencies]\nleaf = { supported-targets = ['cfg(true)'] }\n[dependencies]\n@leaf",
    );
    project.json(&format!("check-targets --target {WINDOWS}")).exits(0).finds_no("dependency=leaf");
}

#[test]
fn a_declaration_and_evidence_give_one_finding() {
    let project = with_unix_leaf("[dependencies]\n@leaf");
    project.write(
        "../leaf/Cargo.toml",
        project.read("../leaf/Cargo.toml")
            + "[package.metadata.safe]\nsupported-targets = ['cfg(unix)']\n",
    );
    assert_eq!(
        project
            .json(&format!("check-targets --target {WINDOWS}"))
            .findings("dependency=leaf")
            .len(),
        1
    );
}

#[test]
fn the_members_own_library_and_binaries_count() {
    let project = with_unix_leaf(
        "[features]\ntool = []\n[[bin]]\nname = 'tool'\npath = 'tool.rs'\nrequired-features = ['tool']",
    );
    project.write("tool.rs", "use std::os::unix::fs;\nfn main() {}");
    let check = format!("check-targets --target {WINDOWS}");
    project.run(&check).exits(0);
    project
        .json(&format!("{check} --features tool"))
        .exits(1)
        .finds("code=unsupported-target file=tool.rs line=1");
    project.write("src/lib.rs", "\nuse std::os::unix::fs;");
    project.json(&check).exits(1).finds("code=unsupported-target file=src/lib.rs line=2");
}

#[test]
fn a_member_that_needs_std_does_not_claim_bare_metal_by_a_cfg() {
    let project = Project::new(
        "
        -- pkg app --
        [package.metadata.safe]
        supported-targets = ['cfg(target_arch = \"arm\")']
        [dependencies]
        @leaf
        -- pkg leaf --
        ",
    );
    project.json("check-targets").exits(0).finds_no("package=app");
    project
        .json(&format!("check-targets --target {THUMB}"))
        .exits(1)
        .finds("code=unsupported-target");
    project.write("src/lib.rs", "#![no_std]");
    project.json("check-targets").exits(1).finds(&format!("dependency=leaf target={THUMB}"));
}

#[test]
fn what_lies_below_a_crate_that_needs_std_is_folded_into_it() {
    let project = Project::new(
        "
        -- pkg app --
        [dependencies]
        @mid
        -- file app/src/lib.rs --
        #![no_std]
        -- pkg mid --
        [dependencies]
        @leaf
        -- pkg leaf --
        ",
    );
    let check = format!("check-targets --target {THUMB}");
    project.run(&check).says("depends on `mid`").never_says("depends on `leaf`");
    project.run(&format!("{check} -v")).says("depends on `leaf`");
    project.run(&check).says("1 crate that it depends on cannot build there either: `leaf`");
    project.json(&check).finds("dependency=mid").finds("dependency=leaf");
}

#[test]
fn an_item_of_a_crate_that_fails_is_no_second_cause() {
    let project = with_unix_leaf("[dependencies]\n@leaf");
    project.write(
        "../leaf/src/lib.rs",
        "#[cfg(unix)] pub fn go() {}\n#[cfg(not(unix))] compile_error!(\"no\");",
    );
    project.write("src/lib.rs", "pub use leaf::go;");
    project
        .json(&format!("check-targets --target {WASM}"))
        .finds("dependency=leaf")
        .finds_no("code=unsupported-target");
}

#[test]
fn a_direct_dependency_that_compiles_to_nothing_is_a_note() {
    let project = with_unix_leaf("[dependencies]\n@leaf");
    project.edit("../leaf/src/lib.rs", "pub use", "#![cfg(unix)]\npub use");
    (project.json(&format!("check-targets --target {WINDOWS} --target {LINUX}")).exits(0))
        .finds(&format!("code=empty-dependency level=note dependency=leaf target={WINDOWS}"))
        .finds_no(&format!("target={LINUX}"));
    project.edit("Cargo.toml", "[dependencies]", "[target.'cfg(unix)'.dependencies]");
    project.json(&format!("check-targets --target {WINDOWS}")).finds_no("code=empty-dependency");
}

#[test]
fn rustflags_and_the_cfgs_setting_reach_the_sources() {
    let project = with_unix_leaf("[dependencies]\n@leaf");
    project.write("../leaf/src/lib.rs", "#[cfg(not(backend))] compile_error!(\"choose one\");");
    let check = format!("check-targets --target {WASM}");
    project.run(&check).exits(1);
    project.finish(project.command(&check).env("RUSTFLAGS", "--cfg backend")).exits(0);
    project.edit(
        "Cargo.toml",
        "[dependencies]",
        "[package.metadata.safe]\ncfgs = ['backend']\n[dependencies]",
    );
    project.run(&check).exits(0);
}

#[test]
fn each_member_is_judged_by_its_own_features() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["plain", "fancy"]
        resolver = "2"
        -- pkg app/plain --
        [dependencies]
        @leaf
        -- pkg app/fancy --
        [dependencies]
        @leaf features = ["signals"]
        -- pkg leaf --
        [features]
        signals = []
        -- file leaf/src/lib.rs --
        #[cfg(feature = "signals")]
        pub use std::os::unix::process;
        "#,
    );
    project
        .json(&format!("check-targets --target {WINDOWS}"))
        .finds("package=fancy")
        .finds_no("package=plain");
}

#[test]
fn a_script_that_cargos_config_replaces_proves_nothing() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@sys\n-- pkg sys --\nlinks = 'z'\n-- file sys/build.rs --\nfn main() { panic!() }",
    );
    let check = format!("check-targets --target {WASM}");
    project.run(&check).exits(1);
    project.write(".cargo/config.toml", format!("[target.{WASM}.z]\nrustc-link-lib = ['z']"));
    project.run(&check).exits(0);
}

#[test]
fn a_cfg_that_covers_only_targets_without_std_is_no_quiet_pass() {
    let bare = r#"'cfg(all(target_arch = "arm", target_os = "none"))'"#;
    let project = Project::new("-- pkg app --");
    let run = project.json(&format!("check-targets --target {WASM} --target {bare}"));
    run.exits(1).finds("code=unsupported-target target=thumbv6m-none-eabi");
    project.run(r#"check-targets --target 'cfg(target_arch = "arm")' --deny warnings"#).exits(0);
    let project = Project::new(&format!("-- pkg app --\nsupported-targets = {bare}"));
    project.json("check-targets").exits(1).finds("code=unsupported-target level=error");
}

#[test]
fn bare_targets_of_which_rustc_says_nothing_do_not_let_a_member_with_std_pass() {
    let bare = r#"'cfg(target_os = "none")'"#;
    let project = Project::new(&format!("-- pkg app --\nsupported-targets = {bare}"));
    project.json("check-targets").exits(1).finds("code=unsupported-target level=error");
    project.json(&format!("check-targets --target {bare}")).exits(1);
}

#[test]
fn rustflags_may_supply_a_crate_that_the_manifest_lacks() {
    let project = Project::new("-- pkg app --\n-- file app/src/lib.rs --\nextern crate board;\n");
    let arguments = format!("check-targets --target {LINUX}");
    project.run(&arguments).exits(1).says("`board`, which is not among its dependencies");
    for flags in ["-L prebuilt", "--extern board=libboard.rlib"] {
        project.run_with(("RUSTFLAGS", flags), &arguments).exits(0);
    }
}
