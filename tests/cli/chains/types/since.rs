//! `--since` builds the released code, and asks it.

use super::super::errors;
use super::super::since::commit;
use super::{TIMER, audit, package, pointers, timers};
use crate::support::{NIGHTLY, Project};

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
    assert_eq!(errors(&run), ["1 breaking-change"]);
    assert_eq!(pointers(run.says("loses `/label`"), "changed-version"), ["/label"]);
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
    project.edit("src/lib.rs", "{ A }", "{ A, B }");
    audit(&project, "--since HEAD -D warnings").exits(0);
    project.write("c.jsonl", "{\"kind\": \"A\"}\n{\"kind\": \"B\"}");
    let run = audit(&project, "--since HEAD");
    run.exits(0)
        .finds("code=changed-version line=2 pointer=/kind")
        .says("released code cannot read");
}

#[test]
fn a_rename_with_an_alias_reads_old_records_and_loses_the_field_in_a_rollback() {
    let source = "#[derive(Serialize, Deserialize)] pub struct T { note: Option<u8> }";
    let project = released(package("", source, r#"{"note": 1}"#));
    project.edit("src/lib.rs", "note:", "#[serde(alias = \"note\")] remark:");
    let run = audit(&project, "--since HEAD");
    run.exits(0).finds_no("code=dropped-field").says("`/note` was 1, and after a rollback is null");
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
    project.finish(&mut command).exits(0).finds("code=changed-version");
    assert_eq!(project.read("locks/Cargo.lock"), lock);
}
