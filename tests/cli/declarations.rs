//! The spellings of a declaration, the settings, and what is wrong with them.

use crate::check_targets::pair;
use crate::support::{LINUX, Project, WINDOWS};

#[test]
fn every_spelling_declares() {
    let workspace = "[workspace]\n[workspace.package]\nsupported-targets = 'cfg(unix)'";
    for declaration in [
        "supported-targets = ['cfg(unix)']",
        "required-targets = 'cfg(unix)'",
        "[package.metadata.safe]\nsupported-targets = 'cfg(unix)'",
        "metadata = { safe = { required-targets = ['cfg(unix)'] } }",
        "required-targets = 'cfg( unix )'\nmetadata.safe.supported-targets = ['cfg(unix)']",
        &format!("supported-targets.workspace = true\n{workspace}"),
        &format!("metadata.safe.supported-targets = {{ workspace = true }}\n{workspace}"),
    ] {
        let lone = Project::new(&format!("-- pkg app --\n{declaration}"));
        lone.run(&format!("check-targets --target {LINUX}")).exits(0);
        lone.json(&format!("check-targets --target {WINDOWS}")).finds("code=unsupported-target");
        let user = Project::new(&format!(
            "-- pkg app --\n[dependencies]\n@leaf\n-- pkg leaf --\n{declaration}"
        ));
        user.json("check-targets").finds(&format!("code=unsupported-dependency target={WINDOWS}"));
    }
}

#[test]
fn a_published_crate_declares_in_its_original_manifest() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = 'cfg(windows)'
        [dependencies]
        leaf = "0.1"
        -- file app/.cargo/config.toml --
        source.crates-io.replace-with = "local"
        source.local.directory = "../registry"
        -- pkg registry/leaf --
        -- file registry/leaf/.cargo-checksum.json --
        {"files": {}}
        -- file registry/leaf/Cargo.toml.orig --
        [package]
        supported-targets = 'cfg(unix)'
        "#,
    );
    project.run("check-targets").exits(1).says("Cargo.toml.orig:2:21");
}

#[test]
fn a_broken_declaration_or_setting_is_refused_at_its_place() {
    let deep =
        format!("supported-targets = 'cfg({}unix{})'", "not(".repeat(5000), ")".repeat(5000));
    for (text, said) in [
        ("supported-targets = ['cfg(target_os = linux)']", "expected a string"),
        ("supported-targets = ['cfg(test)']", "`test` is not allowed"),
        ("supported-targets = ['cfg(not(debug_assertions))']", "`debug_assertions` is not allowed"),
        ("supported-targets = ['cfg(any(proc_macro))']", "`proc_macro` is not allowed"),
        ("supported-targets = ['cfg(feature = \"a\")']", "`feature` is not allowed"),
        ("supported-targets = []", "is empty"),
        ("supported-targets = ['']", "names no target"),
        ("supported-targets = [3]", "expected a string or a list"),
        ("supported-targets.workspace = true", "no workspace declares it"),
        ("supported_targets = 'cfg(unix)'", "did you mean `supported-targets`?"),
        (
            "metadata.safe = { supported-targets = 'cfg(unix)', required-targets = 'cfg(windows)' }",
            "contradicts",
        ),
        ("metadata.safe.suported-targets = 'cfg(unix)'", "did you mean `supported-targets`?"),
        ("metadata.safe = 1", "expected a table"),
        ("metadata.safe.tier = 4", "1, 2 or 3"),
        ("metadata.safe.hosts = []", "is empty"),
        ("metadata.safe.cfgs = ['unix']", "cannot be in `cfgs`"),
        ("metadata.safe.cfgs = ['cfg(loom)']", "without `cfg(…)`"),
        ("metadata.safe.lints = { unknown-targt = 'deny' }", "did you mean `unknown-target`?"),
        ("metadata.safe.lints = { unknown-target = 'error' }", "\"deny\""),
        ("metadata.safe.dependencies.a = { reason = 'x' }", "needs `supported-targets`"),
        ("metadata.safe.dependencies.a = { reasons = 'x' }", "did you mean `reason`?"),
        ("metadata.safe.dependencies.'a@one' = {}", "not a version"),
        ("metadata.safe.custom-targets = ['board.json']", "no target file"),
        (&deep, "nested deeper than the limit"),
    ] {
        let run = Project::new(&format!("-- pkg app --\n{text}")).run("check-targets");
        assert_eq!(run.exits(2).says("Cargo.toml:5:").says(said).stdout, "");
    }
}

#[test]
fn a_workspace_setting_in_a_member_is_refused() {
    let project = Project::new(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['a']\n-- pkg app/a --\nmetadata.safe.tier = 2",
    );
    project.run("prune-lock").exits(2).says("a/Cargo.toml:5").says("[workspace.metadata.safe]");
}

#[test]
fn a_dependency_that_cannot_be_read_only_warns() {
    for broken in ["'cfg(unix'", "", "'wasm32-wasip1.5.x'"] {
        let run = pair("'cfg(windows)'", broken).json("check-targets");
        run.exits(0).finds("code=unreadable-declaration level=warning dependency=leaf line=5");
    }
}

#[test]
fn an_override_replaces_the_declaration_of_the_versions_it_names() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = 'cfg(windows)'
        [package.metadata.safe.dependencies]
        leaf = { supported-targets = 'cfg(unix)', reason = "wraps epoll" }
        "leaf@0.2" = { supported-targets = 'cfg(true)' }
        "leaf@3" = { supported-targets = 'cfg(true)' }
        laef = { supported-targets = 'cfg(true)' }
        [dependencies]
        @leaf@0.2.7
        newer = { package = "leaf", path = "../leaf@0.21.0" }
        -- pkg leaf@0.2.7 --
        supported-targets = 'cfg(unix)'
        -- pkg leaf@0.21.0 --
        "#,
    );
    let run = project.json("check-targets");
    assert_eq!(run.says("wraps epoll").findings("level=error").len(), 1);
    run.finds("level=error line=13")
        .finds("code=unused-override line=9")
        .says("did you mean `leaf`?");
    assert_eq!(run.findings("code=unused-override").len(), 2);
}

#[test]
fn manifests_as_people_save_them_give_the_same_result() {
    let project = pair("'cfg(unix)'", "'cfg(windows)'");
    let clean = project.json("check-targets").exits(1).stdout.clone();
    for path in ["Cargo.toml", "../leaf/Cargo.toml"] {
        project.write(
            path,
            format!("\u{feff}{}", project.read(path).trim_end().replace('\n', "\r\n")),
        );
    }
    assert_eq!(project.json("check-targets").stdout, clean);

    let wide: Vec<u8> =
        project.read("Cargo.toml").encode_utf16().flat_map(u16::to_le_bytes).collect();
    project.write("Cargo.toml", wide);
    project.run("check-targets").exits(2).says("Cargo.toml").says("utf-8");
}

#[test]
fn spaces_and_accents_in_paths_do_no_harm() {
    let project = Project::new(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['my café/a']\n\
         -- pkg app/my café/a --\nsupported-targets = 'cfg(unix)'",
    );
    let run = project.json(&format!("check-targets --target {WINDOWS}"));
    assert_eq!(run.findings("")[0]["file"], "my café/a/Cargo.toml");
    project.run("prune-lock --output 'é é/view.lock'").exits(0);
    project.run("prune-lock --output 'é é/view.lock' --check").exits(0);
}

#[test]
fn settings_under_a_lookalike_table_are_refused() {
    for table in ["package.metadata.cargo-safe", "workspace", "workspace.package.metadata.safe"] {
        let project =
            Project::new(&format!("-- pkg app --\n[{table}]\nsupported-targets = 'cfg(unix)'"));
        project
            .run("check-targets")
            .exits(2)
            .says("cargo-safe does not read")
            .says(".metadata.safe]");
    }
}
