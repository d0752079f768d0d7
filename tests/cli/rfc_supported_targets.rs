//! The examples and rules of the `supported-targets` RFC. `docs/rfcs.md` maps them.

use crate::check_targets::{MIXED_WORKSPACE, pair};
use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS};

const RFC: &str = "check-targets --relations rfc";

#[track_caller]
fn subset(app: &str, leaf: &str, proved: bool) {
    pair(app, leaf).run(RFC).exits(i32::from(!proved));
}

#[track_caller]
fn exclusive(claim: &str, table: &str, proved: bool) {
    let project = Project::new(&format!(
        "-- pkg app --\nsupported-targets = '{claim}'\n[target.'{table}'.dependencies]\n@leaf\n-- pkg leaf --"
    ));
    project.run("prune-lock --relations rfc -o -").keeps(if proved { "app" } else { "app leaf" });
}

#[test]
fn a_target_must_satisfy_one_entry() {
    let list =
        r#"["wasm32-unknown-unknown", 'cfg(target_os = "linux")', 'cfg(target_os = "macos")']"#;
    let project = Project::new(&format!("-- pkg app --\nsupported-targets = {list}"));
    for command in ["check-targets", RFC] {
        project
            .run(&format!("{command} --target {WASM} --target {LINUX} --target {MACOS}"))
            .exits(0);
        project
            .json(&format!("{command} --target {WINDOWS}"))
            .exits(1)
            .finds("code=unsupported-target");
    }
}

#[test]
fn a_package_that_declares_nothing_needs_dependencies_for_every_target() {
    let project = Project::new(
        "-- pkg app --\nsupported-targets = 'cfg(unix)'\n[dependencies]\n@mid\n\
         -- pkg mid --\n[dependencies]\n@leaf\n-- pkg leaf --\nsupported-targets = 'cfg(unix)'",
    );
    project
        .json(RFC)
        .exits(1)
        .finds("package=mid dependency=leaf")
        .says("counts as supporting every target");
    project.run("check-targets").exits(0);
}

#[test]
fn dev_dependencies_count_and_build_dependencies_answer_to_the_host() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = "wasm32-unknown-unknown"
        [dev-dependencies]
        @harness
        [build-dependencies]
        @generator
        -- file app/build.rs --
        -- pkg harness --
        supported-targets = 'cfg(unix)'
        -- pkg generator --
        supported-targets = 'cfg(unix)'
        "#,
    );
    for command in ["check-targets", RFC] {
        let run = project.json(&format!("{command} --host {LINUX}"));
        run.finds("code=unsupported-dependency dependency=harness")
            .finds_no("dependency=generator");
        project
            .json(&format!("{command} --host {WINDOWS}"))
            .finds("code=unsupported-host dependency=generator");
    }
}

#[test]
fn a_platform_table_needs_only_the_intersection() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = 'cfg(target_os = "linux")'
        [target.'cfg(target_pointer_width = "64")'.dependencies]
        @foo
        -- pkg foo --
        supported-targets = 'cfg(all(target_os = "linux", target_pointer_width = "64"))'
        "#,
    );
    ["check-targets", RFC].iter().for_each(|command| _ = project.run(command).exits(0));
    project.edit("../foo/Cargo.toml", "\"64\"", "\"32\"");
    ["check-targets", RFC].iter().for_each(|command| _ = project.run(command).exits(1));
}

#[test]
fn an_artifact_is_checked_against_the_target_that_it_names() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = 'cfg(target_os = "linux")'
        [dependencies]
        @plugin artifact = "bin", target = "wasm32-unknown-unknown"
        -- pkg plugin --
        supported-targets = 'cfg(target_family = "wasm")'
        [target.'cfg(target_family = "wasm")'.dependencies]
        @js
        [target.'cfg(windows)'.dependencies]
        @win
        -- file plugin/src/main.rs --
        -- pkg js --
        -- pkg win --
        "#,
    );
    if !project.cargo("--version").stdout.contains("nightly") {
        project.run("check-targets").exits(2).says("artifact dependencies need a nightly Cargo");
    }
    let nightly =
        |command: &str| project.finish(project.command(command).env("RUSTC_BOOTSTRAP", "1"));
    nightly("prune-lock -o -").keeps("app plugin js");
    ["check-targets", RFC].iter().for_each(|command| _ = nightly(command).exits(0));
    project.edit("Cargo.toml", WASM, WINDOWS);
    nightly("check-targets --message-format json")
        .finds(&format!("dependency=plugin target={WINDOWS}"));
    project.edit("Cargo.toml", &format!(", target = \"{WINDOWS}\""), "");
    nightly("check-targets --message-format json")
        .finds(&format!("dependency=plugin target={LINUX}"));
    nightly(RFC).exits(1);
}

#[test]
fn both_sides_are_flattened() {
    let (linux, x86) = (r#"target_os = "linux""#, r#"target_arch = "x86_64""#);
    let pairs = [
        (
            format!("'cfg(not(all({linux}, {x86})))'"),
            format!("'cfg(not({linux}))', 'cfg(not({x86}))'"),
        ),
        (format!("'cfg(any({linux}, windows))'"), format!("'cfg({linux})', 'cfg(windows)'")),
        (
            format!(r#"'cfg(all({linux}, any({x86}, target_arch = "arm")))'"#),
            format!(r#"'cfg(all({linux}, {x86}))', 'cfg(all({linux}, target_arch = "arm"))'"#),
        ),
        (
            format!("'cfg(all(unix, all({linux}, {x86})))'"),
            format!("'cfg(all(unix, {linux}, {x86}))'"),
        ),
    ];
    for (nested, flat) in pairs {
        subset(&nested, &flat, true);
        subset(&flat, &nested, true);
    }
}

#[test]
fn the_four_subset_rules() {
    let (linux, macos) = (format!("'{LINUX}'"), format!("'{MACOS}'"));
    subset(&linux, &linux, true);
    subset(&linux, &macos, false);
    subset(&macos, "'cfg(unix)'", true);
    subset(&linux, r#"'cfg(target_feature = "sse2")'"#, true);
    subset(&macos, "'cfg(windows)'", false);
    subset(r#"'cfg(target_os = "cuda")'"#, "'nvptx64-nvidia-cuda'", false);
    subset(r#"'cfg(all(unix, target_os = "macos"))'"#, "'cfg(unix)'", true);
    subset("'cfg(unix)'", r#"'cfg(all(unix, target_os = "macos"))'"#, false);
}

#[test]
fn only_rustc_knows_that_macos_is_unix() {
    let project = pair(r#"'cfg(target_os = "macos")'"#, r#"'cfg(target_family = "unix")'"#);
    project.run(RFC).exits(1);
    project.run("check-targets").exits(0);
}

#[test]
fn the_exclusivity_rules() {
    exclusive(LINUX, WINDOWS, true);
    exclusive(LINUX, LINUX, false);
    exclusive(LINUX, "cfg(windows)", true);
    exclusive("cfg(windows)", LINUX, true);
    exclusive("cfg(unix)", LINUX, false);
    exclusive("cfg(all(unix, a))", "cfg(all(b, not(unix)))", true);
    exclusive(r#"cfg(target_os = "linux")"#, "cfg(windows)", false);
    for key in [
        "arch",
        "os",
        "env",
        "abi",
        "endian",
        "pointer_width",
        "vendor",
        "feature",
        "has_atomic",
        "family",
    ] {
        let several = ["feature", "has_atomic", "family"].contains(&key);
        exclusive(
            &format!(r#"cfg(target_{key} = "a")"#),
            &format!(r#"cfg(target_{key} = "b")"#),
            !several,
        );
    }
}

#[test]
fn a_dependency_of_a_dependency_is_eliminated() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = ['cfg(target_os = "linux")']
        [dependencies]
        @bar
        -- pkg bar --
        [target.'cfg(target_os = "macos")'.dependencies]
        @baz
        -- pkg baz --
        "#,
    );
    project.run("prune-lock -o -").keeps("app bar");
    project.run("prune-lock -o - --relations rfc").keeps("app bar");
}

#[test]
fn unknown_entries_are_allowed() {
    for command in ["check-targets", RFC] {
        let both = "'my-board', 'x86_64-unknown-linux-gnu'";
        pair(both, both).json(command).exits(0).finds("code=unknown-target");
        pair(both, "'cfg(unix)', 'x86_64-unknown-linux-gnu'").run(command).exits(0);
        pair("'my-board'", "'my-board'").run(command).exits(2).says("nothing was checked");
        pair("'my-board'", "'other-board'").run(command).exits(1);
    }
}

#[test]
fn a_custom_target_is_known_from_its_file() {
    let project = pair("'board'", r#"'cfg(target_os = "none")'"#);
    let mut rustc = project.program("rustc");
    rustc.args([
        "-Zunstable-options",
        "--print",
        "target-spec-json",
        "--target",
        "thumbv7m-none-eabi",
    ]);
    project.write("board.json", &project.finish(rustc.env("RUSTC_BOOTSTRAP", "1")).exits(0).stdout);
    project.write("src/lib.rs", "#![no_std]");
    project.write("../leaf/src/lib.rs", "#![no_std]");
    project.run("check-targets --target board.json --deny warnings").exits(0);
    project
        .finish(project.command("check-targets --target board").env("RUST_TARGET_PATH", "."))
        .exits(0);
    project.edit(
        "Cargo.toml",
        "[dependencies]",
        "metadata.safe.custom-targets = ['board.json']\n[dependencies]",
    );
    project.run("check-targets --deny warnings").exits(0);
    project.edit("../leaf/Cargo.toml", "none", "linux");
    project.json("check-targets").finds("dependency=leaf target=board");

    project.write("board.json", "{\n  \"arch\": arm\n}");
    project.run("check-targets").exits(2).says("board.json:2:11");
    project.write("board.json", "{}");
    project.run("check-targets").exits(2).says("board.json").says("rustc refuses");
}

#[test]
fn a_workspace_skips_and_a_named_package_refuses() {
    let project = Project::new(MIXED_WORKSPACE);
    project.run(&format!("{RFC} --target {WASM}")).exits(0).says("Skipping daemon");
    project.run(&format!("{RFC} --target {WASM} -p daemon")).exits(1);
}

#[test]
fn a_cfg_too_large_to_flatten_is_refused_only_where_it_must_be_flattened() {
    let factors: Vec<String> =
        (0..40).map(|n| format!("any(unix, not(a{n}), not(b{n}))")).collect();
    let project = pair(&format!("'cfg(all({}))'", factors.join(", ")), "'cfg(true)'");
    project.run(RFC).exits(2).says("too large to flatten").says("Cargo.toml:5");
    project.run("check-targets").exits(0);
}

#[test]
fn a_target_narrows_a_claim_by_the_rfcs_rules_too() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = 'cfg(target_os = "linux")'
        [target.'cfg(target_os = "macos")'.dependencies]
        @mac
        [target.'cfg(target_pointer_width = "64")'.dependencies]
        @wide
        [target.x86_64-unknown-linux-gnu.dependencies]
        @gnu
        -- pkg mac --
        supported-targets = 'cfg(target_vendor = "apple")'
        -- pkg wide --
        -- pkg gnu --
        "#,
    );
    let view =
        |target: &str| project.run(&format!("prune-lock --relations rfc -o - --target {target}"));
    view("'cfg(unix)'").keeps("app gnu wide");
    view("x86_64-unknown-linux-musl").keeps("app wide");
    view(r#"'cfg(target_pointer_width = "32")'"#).keeps("app");
    view(r#"'cfg(target_os = "macos")'"#).exits(1);
    project.run(&format!("{RFC} --target 'cfg(unix)'")).exits(0);
}

#[test]
fn a_build_artifact_for_the_target_answers_to_the_target() {
    let project = Project::new(
        "-- pkg app --\nsupported-targets = 'cfg(unix)'\n[build-dependencies]\n\
         @tool artifact = 'bin', target = 'target'\n-- file app/build.rs --\n\
         -- pkg tool --\nsupported-targets = 'cfg(target_os = \"linux\")'\n-- file tool/src/main.rs --",
    );
    let run = project.finish(project.command(RFC).env("RUSTC_BOOTSTRAP", "1"));
    run.exits(1).says("`app` depends on `tool`");
}
