//! A compatible update as the cure.

use super::{check, fix_all};
use crate::support::{LINUX, Project, WINDOWS};

const UNIX_ONLY: &str = "pub use std::os::unix::io::RawFd;";

/// `app` has these dependencies from a folder that stands in for the registry.
fn with_shelf(dependencies: &str) -> Project {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{LINUX}', '{WINDOWS}']\n[dependencies]\n{dependencies}"
    ));
    let config = "source.crates-io.replace-with = 'shelf'\nsource.shelf.directory = '../shelf'";
    project.write(".cargo/config.toml", config);
    project
}

fn publish(project: &Project, name: &str, version: &str, manifest: &str, source: &str) {
    let write =
        |file: &str, text: &str| project.write(&format!("../shelf/{name}-{version}/{file}"), text);
    write(".cargo-checksum.json", r#"{"files":{}}"#);
    write(
        "Cargo.toml",
        &format!("[package]\nname = '{name}'\nversion = '{version}'\nedition = '2021'\n{manifest}"),
    );
    write("src/lib.rs", source);
}

/// `vault` 0.2.1 needs Unix, is used everywhere, and is locked.
fn with_locked_vault() -> Project {
    let project = with_shelf("vault = '0.2'");
    project.write("src/lib.rs", "pub use vault;");
    publish(&project, "vault", "0.2.1", "", UNIX_ONLY);
    project.cargo("generate-lockfile").exits(0);
    project
}

#[test]
fn the_failing_crate_is_updated_and_only_fix_changes_the_lock() {
    let project = with_locked_vault();
    publish(&project, "vault", "0.2.2", "", "");
    publish(&project, "vault", "0.3.0", "", "");
    let lock = project.read("Cargo.lock");
    let run = project.json("check-targets --locked");
    assert_eq!(run.findings("dependency=vault")[0]["advice"]["command"], "cargo update vault");
    project.run("check-targets --offline").says("`cargo update vault --precise 0.2.2`");
    project.run("check-targets --fix --locked").exits(1).says("because of `--locked`");
    assert_eq!(project.read("Cargo.lock"), lock);
    fix_all(&project, "");
    assert!(project.read("Cargo.lock").contains("0.2.2"));
}

#[test]
fn the_crate_that_lacks_the_item_is_updated_alone() {
    let project = with_shelf("sandbox = '1'");
    let needs = "[dependencies]\nconsts = '1'";
    publish(&project, "sandbox", "1.0.0", needs, "pub use consts::STRICT;");
    publish(&project, "consts", "1.0.0", "", "#[cfg(unix)]\npub const STRICT: u8 = 7;");
    project.cargo("generate-lockfile").exits(0);
    publish(&project, "sandbox", "1.0.1", needs, "pub use consts::STRICT;");
    publish(&project, "consts", "1.0.1", "", "pub const STRICT: u8 = 7;");
    project
        .run("check-targets")
        .says("`cargo update consts`, which updates `consts` from 1.0.0 to 1.0.1");
}

#[test]
fn a_crate_above_is_updated_if_it_does_without_the_failing_one() {
    let project = with_shelf("store = '1'");
    publish(&project, "store", "1.0.0", "[dependencies]\nvault = '0.2'", "");
    publish(&project, "vault", "0.2.1", "", UNIX_ONLY);
    project.cargo("generate-lockfile").exits(0);
    publish(&project, "store", "1.1.0", "", "");
    project.run("check-targets").says("`cargo update store`");
}

#[test]
fn an_update_that_breaks_another_claimed_target_is_not_offered() {
    let project = with_locked_vault();
    publish(&project, "vault", "0.2.2", "", "pub use std::os::windows;");
    check(&project, WINDOWS).exits(1).never_says("cargo update");
}

#[test]
fn a_release_that_needs_a_newer_rust_is_passed_over() {
    let project = with_locked_vault();
    publish(&project, "vault", "0.2.4", "rust-version = '1.999'", "");
    project.run("check-targets").exits(1).never_says("cargo update");
    let minor = project.cargo("--version").stdout.split('.').nth(1).unwrap().to_owned();
    publish(&project, "vault", "0.2.5", &format!("rust-version = '1.{minor}.99'"), "");
    project.run("check-targets").exits(1).never_says("cargo update");
    publish(&project, "vault", "0.2.2", "", "");
    project.run("check-targets").says("`cargo update vault --precise 0.2.2`");
    fix_all(&project, "");
    project.cargo("check --locked").exits(0);
}

#[test]
#[cfg(unix)]
fn a_failed_update_costs_one_line_and_the_other_advice_still_comes() {
    let project = with_locked_vault();
    project.write("src/lib.rs", "");
    let body = format!(
        "[ \"$1\" = update ] && {{ echo 'error: could not resolve host' >&2; exit 101; }}\nexec '{}' \"$@\"",
        env!("CARGO")
    );
    let (cargo, lock) = (project.script("../cargo", &body), project.read("Cargo.lock"));
    let run = project.run_with(("CARGO", cargo.to_str().unwrap()), "check-targets");
    run.exits(1)
        .says("updates were not tried")
        .says("could not resolve host")
        .says("move `vault` under `[target.");
    assert_eq!(project.read("Cargo.lock"), lock);
}

#[test]
#[cfg(unix)]
fn a_clean_run_tries_nothing() {
    let project = with_locked_vault();
    let body = format!("echo \"$1\" >> ../calls\nexec '{}' \"$@\"", env!("CARGO"));
    let cargo = project.script("../cargo", &body);
    let run = project
        .run_with(("CARGO", cargo.to_str().unwrap()), &format!("check-targets --target {LINUX}"));
    run.exits(0);
    assert_eq!(project.read("../calls"), "metadata\n");
}

#[test]
fn an_update_that_only_hides_the_proof_is_not_offered() {
    let project = with_shelf("consts = '1'");
    project.write("src/lib.rs", "pub use consts::Limit;");
    let source = "#[cfg(unix)] mod sys { pub struct Limit; }\n#[cfg(unix)] pub use sys::*;";
    publish(&project, "consts", "1.0.0", "", source);
    project.cargo("generate-lockfile").exits(0);
    // Nobody knows which items a derive adds.
    publish(
        &project,
        "consts",
        "1.0.1",
        "",
        &format!("{source}\n#[derive(some::Builder)] pub struct Other;"),
    );
    project.run("check-targets").exits(1).never_says("cargo update");
    project.cargo("update").exits(0);
    project.run("check-targets").exits(0);
}

#[test]
fn an_update_is_found_where_a_path_dependency_has_the_same_name_and_version() {
    let project = with_shelf("vault = '0.2'\nown = { package = 'vault', path = '../own' }");
    project.write("../own/Cargo.toml", "package = { name = 'vault', version = '0.2.1' }");
    project.write("../own/src/lib.rs", "");
    publish(&project, "vault", "0.2.1", "", UNIX_ONLY);
    project.cargo("generate-lockfile").exits(0);
    publish(&project, "vault", "0.2.2", "", "");
    project.run("check-targets").says("from 0.2.1 to 0.2.2").never_says("not tried");
    fix_all(&project, "");
}

#[test]
fn an_incompatible_release_is_named_if_the_code_builds_with_it_and_is_left_to_the_user() {
    let project = with_shelf("vault = '0.2' # secrets");
    project.write("src/lib.rs", "pub fn start() { vault::open() }");
    let open = "pub fn open() {}";
    publish(&project, "vault", "0.2.1", "", &format!("{UNIX_ONLY}\n{open}"));
    project.run("check-targets").exits(1).never_says("upgrade").never_says("warning");

    publish(&project, "vault", "0.3.1", "", "pub fn unlock() {}");
    project.run("check-targets").exits(1).never_says("upgrade");
    publish(&project, "vault", "2.0.0", "", open);
    project.run("check-targets").exits(1).says("upgrade `vault` to 2.0.0");
    publish(&project, "vault", "0.3.2", "", open);
    let files = || [project.read("Cargo.toml"), project.read("Cargo.lock")];
    let before = files();
    let run = project.json("check-targets --fix");
    let advice = &run.exits(1).findings("dependency=vault")[0]["advice"];
    assert_eq!(advice["edits"][0]["text"], "vault = \"0.3.2\" # secrets\n");
    assert_eq!((&advice["kind"], &advice["fixable"]), (&"update".into(), &false.into()));
    assert_eq!(files(), before);
}

#[cfg(unix)]
#[test]
fn the_compiler_refuses_an_incompatible_release_that_the_code_does_not_fit() {
    let project = with_shelf("vault = '0.2'");
    project.edit("Cargo.toml", &format!("['{LINUX}', '{WINDOWS}']"), "'cfg(unix)'");
    project.write("src/lib.rs", "pub fn start() { vault::open() }");
    publish(&project, "vault", "0.2.1", "", "pub fn open() { true }");
    publish(&project, "vault", "0.3.0", "", "pub fn open(_: u8) {}");
    let check = "check-targets --compile --target host-tuple";
    project.run(check).exits(1).never_says("upgrade");
    publish(&project, "vault", "0.3.1", "", "pub fn open() {}");
    project.run(check).exits(1).says("upgrade `vault` to 0.3.1");
}
