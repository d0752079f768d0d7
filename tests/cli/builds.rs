//! The `builds` setting, in the checks, the views and the Cargo commands.

use crate::support::{LINUX, Project, WASM, WINDOWS};

const THUMB: &str = "thumbv6m-none-eabi";

const TWO_BUILDS: &str = r#"
    -- pkg app --
    [features]
    default = ["std"]
    std = ["codec/std"]
    tiny = []
    [dependencies]
    @codec
    [[package.metadata.safe.builds]]
    targets = ["x86_64-unknown-linux-gnu"]
    [[package.metadata.safe.builds]]
    targets = ["thumbv6m-none-eabi"]
    default-features = false
    features = ["tiny"]
    -- file app/src/lib.rs --
    #![no_std]
    -- pkg codec --
    [features]
    std = []
    -- file codec/src/lib.rs --
    #![cfg_attr(not(feature = "std"), no_std)]"#;

#[test]
fn each_build_is_checked_with_its_own_features() {
    let project = Project::new(TWO_BUILDS);
    project
        .run("check-targets --deny warnings")
        .exits(0)
        .says("1 member in 2 builds for 2 targets");
    project.run(&format!("check-targets --target {THUMB}")).exits(0).says("for 1 target");
    project
        .json(&format!("check-targets --target {WASM}"))
        .exits(1)
        .finds("code=unsupported-target");

    project.edit("Cargo.toml", "tiny = []", "tiny = [\"codec/std\"]");
    let run = project.json("check-targets");
    run.exits(1)
        .finds(&format!("dependency=codec target={THUMB}"))
        .finds_no(&format!("target={LINUX}"));
    run.says("`-p app --no-default-features --features tiny`")
        .says("`features = []` in the `builds` entry of `app`");
}

#[test]
fn flags_replace_the_features_of_a_build() {
    let project = Project::new(TWO_BUILDS);
    project.run(&format!("check-targets --target {THUMB} --features tiny")).exits(1);
    project.run("check-targets --no-default-features").exits(0).never_says("2 builds");
    project.run("check-targets --lib").exits(0);
    let run = project.json("check-targets --each-feature");
    run.exits(1).says("--no-default-features --features std").finds_no(&format!("target={LINUX}"));
}

#[test]
fn a_build_names_its_crates_and_its_cfgs() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @dice
        [package.metadata.safe]
        supported-targets = ["x86_64-unknown-linux-gnu"]
        [[package.metadata.safe.builds]]
        targets = ["wasm32-unknown-unknown"]
        only = ["lib"]
        rustflags = ["--cfg", "in_browser"]
        -- file app/src/main.rs --
        use std::os::unix::process::parent_id;
        fn main() { parent_id(); }
        -- pkg dice --
        [target.'cfg(in_browser)'.dependencies]
        @web
        -- file dice/src/lib.rs --
        #[cfg(all(target_arch = "wasm32", not(in_browser)))]
        compile_error!("no source of randomness");
        -- pkg web --"#,
    );
    project.json("check-targets").exits(0).says("\"targets_checked\":2");
    for request in [WASM, "'cfg(target_family = \"wasm\")'"] {
        project.run(&format!("check-targets --target {request}")).exits(0).says("3 packages");
    }
    project.run("prune-lock --output -").keeps("app dice web");
    project.run(&format!("prune-lock --target {LINUX} --output -")).keeps("app dice");
    project.run("check-targets --bins").exits(1);

    project.edit("Cargo.toml", "only =", "# only =");
    let run = project.json("check-targets");
    run.exits(1)
        .finds(&format!("code=unsupported-target target={WASM}"))
        .says("`--cfg in_browser`");
}

#[test]
fn a_package_supports_the_targets_of_all_its_builds() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@leaf\n-- pkg leaf --\n[package.metadata.safe]
        supported-targets = '{LINUX}'\nbuilds = [{{ targets = '{WASM}' }}]"
    ));
    project.run(&format!("check-targets --target {WASM} --target {LINUX}")).exits(0);
    project.run(&format!("check-targets --target {WINDOWS}")).exits(1);
}

const INHERITED: &str = r#"
    -- file app/Cargo.toml --
    [workspace]
    members = ["plain", "lean", "server", "both"]
    resolver = "2"
    [[workspace.metadata.safe.builds]]
    targets = ["thumbv6m-none-eabi"]
    default-features = false
    features = ["alloc"]
    only = ["lib"]
    -- pkg app/plain --
    -- file app/plain/src/lib.rs --
    #![no_std]
    -- pkg app/lean --
    [features]
    default = ["std"]
    std = []
    alloc = []
    -- file app/lean/src/lib.rs --
    #![cfg_attr(all(feature = "alloc", not(feature = "std")), no_std)]
    -- pkg app/server --
    metadata.safe.supported-targets = "x86_64-unknown-linux-gnu"
    -- pkg app/both --
    [package.metadata.safe]
    supported-targets = "x86_64-unknown-linux-gnu"
    builds.workspace = true"#;

#[test]
fn builds_are_inherited_as_supported_targets_is() {
    let project = Project::new(INHERITED);
    let run = project.json("check-targets");
    assert_eq!(run.exits(1).finds(&format!("package=both target={THUMB}")).findings("").len(), 1);
    project
        .run(&format!("check-targets --target {THUMB} --exclude both"))
        .exits(0)
        .says("Skipping server");
    project
        .run(&format!("check-targets --target {LINUX}"))
        .exits(0)
        .says("Skipping lean and plain");
    project.run("check-targets -p plain").exits(0);
    project.edit("Cargo.toml", "\"alloc\"", "\"aloc\"");
    project.run("check-targets").exits(2).says("no member that inherits").says("`alloc`");
}

#[test]
fn a_mistake_in_a_build_is_refused_at_its_place() {
    for (line, hint) in [
        ("features = ['aloc']", "`alloc`"),
        ("default_features = false", "`default-features`"),
        ("only = ['bin']", "`bins`"),
        ("only = ['bins']", "`app` has no binary"),
        ("only = []", "nothing would be built"),
        ("rustflags = [1]", "a string"),
        ("default-features = 'no'", "`true` or `false`"),
        ("[[package.metadata.safe.builds]]", "no `targets`"),
    ] {
        let project = Project::new(&format!(
            "-- pkg app --\n[features]\nalloc = []\n[[package.metadata.safe.builds]]\ntargets = '{THUMB}'\n{line}"
        ));
        project.run("check-targets").exits(2).says("Cargo.toml:9:").says(hint);
    }
    let project = Project::new("-- pkg app --\n[package.metadata.safe.builds]\ntargets = 'x'");
    project.run("check-targets").exits(2).says("two brackets");
    let project =
        Project::new("-- pkg app --\nmetadata.safe.builds = [{ targets = 'thumbv6m-none-eab' }]");
    project.run("prune-lock").exits(2).says("Cargo.toml:5:").says(THUMB);
}

#[test]
fn a_view_follows_the_builds_only_when_asked() {
    let project = Project::new(
        r#"
        -- pkg app --
        [features]
        trace = ["dep:tracer"]
        web = ["dep:dom", "tracer?/colour"]
        [dependencies]
        @tracer optional = true
        [target.'cfg(unix)'.dependencies]
        @dom optional = true
        [dev-dependencies]
        @tester
        [[package.metadata.safe.builds]]
        targets = ["x86_64-unknown-linux-gnu"]
        [[package.metadata.safe.builds]]
        targets = ["wasm32-unknown-unknown"]
        features = ["web"]
        -- pkg tracer --
        [features]
        colour = ["dep:paint"]
        [dependencies]
        @paint optional = true
        -- pkg paint --
        -- pkg dom --
        -- pkg tester --"#,
    );
    project.run("prune-lock --output -").keeps("app dom paint tester tracer");
    project.run("prune-lock --builds --output -").keeps("app");
    project.run("prune-lock --builds --features trace --output -").keeps("app tracer");

    // Two builds for one target do not share their features.
    let more =
        format!("[[package.metadata.safe.builds]]\ntargets = '{WASM}'\nfeatures = ['trace']\n");
    project.write("Cargo.toml", project.read("Cargo.toml") + &more);
    project.run("prune-lock --builds --output -").keeps("app tracer");
    project.write("Cargo.toml", project.read("Cargo.toml") + "only = ['tests']");
    project.run("prune-lock --builds --output -").keeps("app tester tracer");
    project.run("prune-lock --builds --no-dev --output -").keeps("app");
    project.run("vendor --builds").exits(0);

    Project::new("-- pkg app --")
        .run("prune-lock --builds")
        .exits(2)
        .says("no selected member declares");
}

#[test]
fn the_cargo_commands_make_the_first_declared_build() {
    for resolver in ["1", "2"] {
        let project = Project::new(&format!(
            r#"
            -- pkg app --
            [workspace]
            members = ["core"]
            resolver = "{resolver}"
            -- file app/src/lib.rs --
            #[cfg(declared)]
            compile_error!("the flag is for another member");
            -- pkg app/core --
            [features]
            default = ["web"]
            web = []
            native = []
            [[package.metadata.safe.builds]]
            targets = ["cfg(true)"]
            default-features = false
            features = ["native"]
            only = ["lib"]
            rustflags = "--cfg declared"
            [[package.metadata.safe.builds]]
            targets = ["cfg(true)"]
            -- file app/core/src/lib.rs --
            #[cfg(any(feature = "web", not(feature = "native"), not(declared)))]
            compile_error!("not the declared build");
            -- file app/core/src/main.rs --
            compile_error!("not in the declared build");"#
        ));
        project.run("check --workspace").exits(0).says("Checking app").says("Checking core");
        project.run("doc -p core").exits(0);
        project.run("check -p core --bins").exits(101).says("not in the declared build");
        project.run("check -p core --all-features").exits(101).says("not the declared build");
        project.run("check -p core --ignore-supported-targets").exits(101);
    }
}
