//! OS and environment versions in declarations and tables. Builds are in `cargo_commands`.

use crate::check_targets::pair;
use crate::support::{LINUX, Project};

#[test]
fn every_spelling_gives_its_triple_and_version() {
    for (spelling, plain, key, version, reported) in [
        (
            "x86_64-unknown-freebsd12.0",
            "x86_64-unknown-freebsd",
            "os",
            "12",
            "x86_64-unknown-freebsd12",
        ),
        ("x86_64-unknown-openbsd6.2", "x86_64-unknown-openbsd", "os", "6.2", ""),
        ("armv7-unknown-netbsd7.99-eabihf", "armv7-unknown-netbsd-eabihf", "os", "7.99", ""),
        ("x86_64-unknown-dragonfly1.4", "x86_64-unknown-dragonfly", "os", "1.4", ""),
        ("aarch64-apple-ios17.0-sim", "aarch64-apple-ios-sim", "os", "17.0", ""),
        ("x86_64-apple-macosx10.12", "x86_64-apple-darwin", "os", "10.12", ""),
        (
            "x86_64-apple-darwin16.0.0",
            "x86_64-apple-darwin",
            "os",
            "10.12",
            "x86_64-apple-macosx10.12",
        ),
        (
            "aarch64-apple-darwin23.1.0",
            "aarch64-apple-darwin",
            "os",
            "14",
            "aarch64-apple-macosx14",
        ),
        ("x86_64-unknown-linux-gnu.2.17", LINUX, "env", "2.17", ""),
        ("x86_64-unknown-linux-gnux32.2.17", "x86_64-unknown-linux-gnux32", "env", "2.17", ""),
        ("aarch64-unknown-linux-musl.1.2.5", "aarch64-unknown-linux-musl", "env", "1.2.5", ""),
        ("aarch64-linux-android21", "aarch64-linux-android", "env", "21", ""),
        ("x86_64-pc-windows-msvc19.0", "x86_64-pc-windows-msvc", "env", "19.0", ""),
    ] {
        let other = if key == "os" { "env" } else { "os" };
        let project = Project::new(&format!(
            "-- pkg app --\n[target.{plain}.dependencies]\n@mid\n-- pkg mid --\n\
             [target.'cfg(all(target_{key}_version = \"{version}\", target_{other}_version = \"\"))'.dependencies]\n\
             @leaf\n-- pkg leaf --\nsupported-targets = 'wasm32-wasip1'"
        ));
        let reported = if reported.is_empty() { spelling } else { reported };
        project
            .json(&format!("check-targets --target {spelling}"))
            .finds(&format!("dependency=leaf target={reported}"));
    }
}

#[test]
fn a_release_is_within_its_system_and_not_the_other_way_round() {
    for command in ["check-targets", "check-targets --relations rfc"] {
        pair("'x86_64-unknown-freebsd12'", "'x86_64-unknown-freebsd'")
            .json(command)
            .exits(0)
            .finds_no("");
        pair("'x86_64-unknown-freebsd'", "'x86_64-unknown-freebsd12'").run(command).exits(1);
        pair("'x86_64-unknown-freebsd11'", "'x86_64-unknown-freebsd12'").run(command).exits(1);
    }
}

#[test]
fn a_function_that_freebsd_12_removed() {
    let crypt = r#"'cfg(all(target_os = "freebsd", not(target_os_version = "12")))'"#;
    let run = pair("'x86_64-unknown-freebsd11', 'x86_64-unknown-freebsd12.0'", crypt)
        .json("check-targets");
    assert_eq!(
        run.findings("level=error")[0]["targets"],
        serde_json::json!(["x86_64-unknown-freebsd12"])
    );
    run.finds("code=unsupported-version level=warning").finds_no("target=x86_64-unknown-freebsd11");
}

#[test]
fn a_structure_that_openbsd_6_2_changed() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = "x86_64-unknown-openbsd6.2"
        [target.'cfg(not(any(target_os_version = "6.2", target_os_version = "6.3")))'.dependencies]
        @old
        [target.'cfg(any(target_os_version = "6.2", target_os_version = "6.3"))'.dependencies]
        @new
        -- pkg old --
        -- pkg new --
        "#,
    );
    for command in ["prune-lock -o -", "prune-lock -o - --relations rfc"] {
        project.run(command).keeps("app new");
    }
    project.edit("Cargo.toml", "openbsd6.2", "openbsd");
    project.run("prune-lock -o -").keeps("app new old");
    project.run("prune-lock -o - --target x86_64-unknown-openbsd6.1").keeps("app old");
}

#[test]
fn ranges_compare_as_numbers_and_know_that_freebsd_counts_in_whole_ones() {
    let glibc =
        r#"'cfg(all(target_os = "linux", target_env = "gnu", target_env_version = ">=2.28"))'"#;
    for command in ["check-targets", "check-targets --relations rfc"] {
        pair(glibc, r#"'cfg(target_env_version = ">=2.9")'"#).run(command).exits(0);
        pair(glibc, r#"'cfg(target_env_version = ">=2.9, <2.35")'"#).run(command).exits(1);
    }
    let run = pair(glibc, "'cfg(true)'").json(&format!("check-targets --target {LINUX}.2.17"));
    run.finds(&format!("code=unsupported-target target={LINUX}.2.17"));

    let both = r#"'cfg(target_os_version = "11")', 'cfg(target_os_version = "12")'"#;
    pair(r#"'cfg(all(target_os = "freebsd", target_os_version = ">=11, <13"))'"#, both)
        .run("check-targets")
        .exits(0);
    pair(r#"'cfg(all(target_os = "macos", target_os_version = ">=11, <13"))'"#, both)
        .run("check-targets")
        .exits(1);
}

#[test]
fn an_alias_picks_the_version_of_a_plain_triple() {
    let project = pair("'x86_64-unknown-freebsd'", r#"'cfg(target_os_version = ">=14")'"#);
    project.run("check-targets").exits(1);
    let alias =
        "metadata.safe.aliases.x86_64-unknown-freebsd = 'x86_64-unknown-freebsd14'\n[dependencies]";
    project.edit("Cargo.toml", "[dependencies]", alias);
    project.run("check-targets").exits(0);
    project.run("check-targets --target x86_64-unknown-freebsd").exits(0);
    project.run("check-targets --target x86_64-unknown-freebsd13").exits(1);
    let run = project.json("targets");
    assert_eq!(run.lines("targets")[0]["targets"], serde_json::json!(["x86_64-unknown-freebsd14"]));
}

#[test]
fn a_requirement_on_the_hosts_version_only_warns() {
    let project = Project::new(
        "-- pkg app --\n[build-dependencies]\n@tool\n-- file app/build.rs --\n\
         -- pkg tool --\nsupported-targets = 'cfg(target_env_version = \">=2.28\")'",
    );
    let run = project.json(&format!("check-targets --target {LINUX} --host {LINUX}"));
    run.exits(0).finds("code=unsupported-host level=warning");
    project.run(&format!("check-targets --target {LINUX} --host aarch64-apple-darwin")).exits(1);
}

#[test]
fn a_table_that_cargo_never_matches_gets_the_cfg_to_write() {
    let project = Project::new(
        r#"
        -- pkg app --
        supported-targets = "x86_64-unknown-freebsd12"
        [target.x86_64-unknown-freebsd12.dependencies]
        @named
        [target.'cfg(target_os_version = ">=12")'.dependencies]
        @ranged
        -- pkg named --
        -- pkg ranged --
        "#,
    );
    let cfg =
        r#"'cfg(all(target_arch = "x86_64", target_os = "freebsd", target_os_version = "12"))'"#;
    project.run("check-targets").exits(0).says(cfg).says("Cargo compares versions as text");
    project.run("prune-lock -o -").keeps("app");
    project.edit("Cargo.toml", "target.x86_64-unknown-freebsd12", &format!("target.{cfg}"));
    project.run("prune-lock -o -").keeps("app named");
}

#[test]
fn nonsense_about_versions_is_refused() {
    for (entry, said) in [
        ("x86_64-unknown-freebsd12.x", "not a version number"),
        ("x86_64-unknown-linux-gnu.new", "not a version number"),
        ("x86_64-unknown-linux5.4-gnu", "has no versions"),
        ("x86_64-pc-windows-gnu.2.17", "has no versions"),
        ("wasm32-unknown-unknown12", "has no versions"),
        ("x86_64-apple-darwin2", "no release of macOS"),
        (r#"cfg(target_os_version = "twelve")"#, "not a version number"),
        (r#"cfg(target_os_version = ">=15, <12")"#, "is empty"),
        ("cfg(target_os_version)", "needs a value"),
        (
            r#"cfg(all(target_os = "linux", target_os_version = "5"))"#,
            "have no `target_os_version`",
        ),
    ] {
        let project = Project::new(&format!("-- pkg app --\nsupported-targets = '{entry}'"));
        project.run("check-targets").exits(2).says(said).says("Cargo.toml:5:21");
        Project::new("-- pkg app --")
            .run(&format!("prune-lock --target '{entry}'"))
            .exits(2)
            .says(said);
    }
    for (alias, said) in [
        ("x86_64-unknown-freebsd = 'x86_64-unknown-openbsd6.2'", "is not a version of"),
        ("x86_64-unknown-freebsd = 'x86_64-unknown-freebsd'", "is not a version of"),
        ("x86_64-unknown-frebsd = 'x86_64-unknown-freebsd14'", "did you mean"),
        ("x86_64-unknown-freebsd = 'cfg(unix)'", "not a `cfg(…)`"),
    ] {
        let project = Project::new(&format!("-- pkg app --\nmetadata.safe.aliases.{alias}"));
        project.run("check-targets").exits(2).says(said).says("Cargo.toml:5:");
    }
}
