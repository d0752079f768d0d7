//! `--since` builds the released code, and asks it.

use super::super::errors;
use super::super::since::commit;
use super::{TIMER, audit, package, pointers, timers};
use crate::support::{NIGHTLY, Project, SHARED_TARGET};

fn released(project: Project) -> Project {
    commit(&project);
    project
}

#[test]
fn a_changed_migration_is_found_and_the_repository_is_left_alone() {
    let project = released(timers(""));
    audit(&project, "--since HEAD -D warnings").exits(0);
    project.edit("src/lib.rs", "* 1000", "* 100");
    let run = audit(&project, "--since HEAD");
    assert_eq!(
        pointers(run.exits(0).says("was 3000, and is now 300"), "changed-version"),
        ["/millis"]
    );
    let git = |arguments: &[&str]| project.finish(project.program("git").args(arguments)).stdout;
    assert_eq!(git(&["status", "--short", "--ignored"]), " M src/lib.rs\n");
    assert_eq!(git(&["worktree", "list"]).lines().count(), 1);
}

#[test]
fn editing_the_fixtures_to_match_hides_neither_a_refusal_nor_a_loss() {
    let project = released(timers(""));
    for file in ["src/lib.rs", "c.jsonl"] {
        project.edit(file, "secs", "seconds");
        project.edit(file, "label", "title");
    }
    let run = audit(&project, "--since HEAD");
    assert_eq!(
        errors(run.says("loses `/label`")),
        ["1 breaking-change", "2 breaking-change /label"]
    );
}

#[test]
fn a_new_version_is_no_change_unless_it_reads_an_old_one_otherwise() {
    let project = released(timers(""));
    let next = TIMER
        .replace(
            "New { millis: u64,",
            "New { millis: u64, label: Option<String> },
            #[serde(rename = \"3\")] Next { micros: u64,",
        )
        .replace("String, millis: u64", "String, micros: u64")
        .replace(
            "(millis, label),",
            "(millis * 1000, label), Stored::Next { micros, label } => (micros, label),",
        )
        .replace("secs * 1000", "secs * 1_000_000")
        .replace("\"2\".into(), millis", "\"3\".into(), micros: millis");
    project.write("src/lib.rs", format!("use serde::{{Deserialize, Serialize}};{next}"));
    audit(&project, "--since HEAD -D warnings").exits(0);
    project.edit("src/lib.rs", "1_000_000", "1000");
    assert_eq!(pointers(&audit(&project, "--since HEAD"), "changed-version"), ["/micros"]);
}

#[test]
fn a_new_field_is_no_change_and_a_new_variant_breaks_a_rollback() {
    let source = "#[derive(Serialize, Deserialize)] pub struct T { kind: Kind, note: Option<u8> }
                  #[derive(Serialize, Deserialize)] pub enum Kind { A }";
    let project = released(package("", source, r#"{"kind": "A"}"#));
    project.edit("src/lib.rs", "note:", "#[serde(default)] tries: u8, note:");
    audit(&project, "--since HEAD -D warnings").exits(0);
    project.edit("src/lib.rs", "{ A }", "{ A, B }");
    audit(&project, "--since HEAD")
        .exits(0)
        .finds("code=breaks-rollback file=src/lib.rs pointer=/kind");
    project.write("c.jsonl", "{\"kind\": \"A\"}\n{\"kind\": \"B\"}");
    let run = audit(&project, "--since HEAD");
    run.exits(0)
        .finds("code=breaks-rollback file=c.jsonl line=2 pointer=/kind")
        .says("released code cannot read");
    assert_eq!(run.findings("level=warning").len(), 1);
}

#[test]
fn a_rename_with_an_alias_reads_old_records_and_loses_the_field_in_a_rollback() {
    let source = "#[derive(Serialize, Deserialize)] pub struct T { note: Option<u8> }";
    let project = released(package("", source, r#"{"note": 1}"#));
    project.edit("src/lib.rs", "note:", "#[serde(alias = \"note\")] remark:");
    let run = audit(&project, "--since HEAD");
    run.exits(0).finds_no("code=dropped-field").says("`/note` was 1, and after a rollback is null");
    run.finds("code=breaks-rollback").finds_no("code=changed-version");
    audit(&project, "--since HEAD -D warnings -A breaks-rollback").exits(0);
}

#[test]
fn released_code_that_does_not_build_is_no_pass() {
    let project = timers("");
    let source = project.read("src/lib.rs");
    project.write("src/lib.rs", "pub struct T(Unknown);");
    commit(&project);
    project.write("src/lib.rs", source);
    audit(&project, "--since HEAD").exits(2).finds("code=not-compared chain=c").says("`Unknown`");
}

#[test]
fn a_renamed_chain_is_known_by_its_type() {
    let project = released(timers(""));
    project.edit("Cargo.toml", "chains.c]", "chains.d]");
    project.edit("Cargo.toml", "c.jsonl", "d.json");
    project.write("d.json", r#"{"version": "2", "millis": 1, "label": "new"}"#);
    audit(&project, "--since HEAD -D warnings").exits(0).says("which calls it `c`");
}

#[test]
fn the_released_code_is_kept_from_the_users_lock_and_repository() {
    let project = timers("");
    let config = "unstable.lockfile-path = true\nresolver.lockfile-path = 'locks/Cargo.lock'";
    project.write(".cargo/config.toml", config);
    project.write("build.rs", "fn main() { assert!(std::env::var_os(\"GIT_DIR\").is_none()) }");
    project
        .finish(project.program(env!("CARGO")).arg("generate-lockfile").envs([NIGHTLY]))
        .exits(0);
    let (project, flags) = (released(project), "--since HEAD --message-format json");
    let lock = project.read("locks/Cargo.lock");
    project.edit("src/lib.rs", "* 1000", "* 100");
    let mut command = project.command(&format!("audit-json {flags}"));
    command.envs([NIGHTLY]).env("GIT_DIR", project.app().join(".git"));
    // Some build scripts watch that variable, and the other tests would have to run them again.
    command.env("CARGO_TARGET_DIR", SHARED_TARGET.join("nightly"));
    project.finish(&mut command).exits(0).finds("code=changed-version");
    assert_eq!(project.read("locks/Cargo.lock"), lock);
}

#[test]
fn a_release_without_a_lock_is_built_with_todays() {
    let project = timers("");
    project.write(".gitignore", "Cargo.lock\ntarget\n");
    project.cargo("generate-lockfile").exits(0);
    // Cargo keeps a comment at the top of a lock.
    let lock = format!("# of today\n{}", project.read("Cargo.lock"));
    project.write("Cargo.lock", &lock);
    let is_todays = "std::fs::read_to_string(\"Cargo.lock\").unwrap().contains(\"# of today\")";
    project.write("build.rs", format!("fn main() {{ assert!({is_todays}) }}"));
    let project = released(project);
    audit(&project, "--since HEAD -D warnings").exits(0);
    assert_eq!(project.read("Cargo.lock"), lock);
}

#[test]
fn a_release_from_before_the_chain_is_asked_under_todays_settings() {
    let source = "#[derive(Serialize, Deserialize)] pub struct T { theme: Theme }
                  #[derive(Serialize, Deserialize)] pub enum Theme { Light, Dark }";
    let project = package("", source, r#"{"theme": "Dark"}"#);
    let manifest = project.read("Cargo.toml");
    project.write("Cargo.toml", manifest.split("[package.metadata").next().unwrap());
    commit(&project);
    // The release has neither this feature nor this loader.
    let settings = "read = 'app::load'\nfeatures = ['new']\n[features]\nnew = []";
    project.write("Cargo.toml", manifest + settings);
    let loader = "\nfn load(text: &[u8]) -> T { serde_json::from_slice(text).unwrap() }";
    project.write("src/lib.rs", project.read("src/lib.rs") + loader);
    audit(&project, "--since HEAD -D warnings").exits(0);
    project.edit("Cargo.toml", "read = 'app::load'", "");
    ["src/lib.rs", "c.jsonl"].iter().for_each(|file| project.edit(file, "Dark", "Night"));
    assert_eq!(errors(&audit(&project, "--since HEAD")), ["1 breaking-change /theme"]);
}

#[cfg(unix)]
#[test]
fn the_released_code_is_built_once_with_its_own_config_and_without_files_that_it_does_not_need() {
    let source = r#"#[derive(Serialize, Deserialize)] pub struct T { n: u8 }
        const _: () = assert!(env!("ERA").len() == 3 && env!("MACHINE").len() == 1);"#;
    let project = package("", source, r#"{"n": 1}"#);
    project.write(".cargo/config.toml", "env.ERA = 'old'");
    project.write("build.rs", "fn main() {}");
    project.write("film.gif", "very large");
    commit(&project);
    project.shell("rm .git/objects/$(git rev-parse HEAD:film.gif | sed 's,..,&/,')");
    project.write(".cargo/config.toml", "env.ERA = 'today'");
    project.write(
        "../.cargo/config.toml",
        project.read("../.cargo/config.toml") + "env.MACHINE = 'x'",
    );
    project.edit("src/lib.rs", "== 3", "== 5");
    audit(&project, "--since HEAD -D warnings").exits(0);
    audit(&project, "--since HEAD -D warnings").exits(0).never_says("Compiling");
}
