//! `--since`, with the real git.

use super::{Chains as _, chain};
use crate::support::Project;

pub fn git(project: &Project, arguments: &str) {
    let mut command = project.program("git");
    command.args([
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "-c",
        "commit.gpgsign=false",
    ]);
    project.finish(command.args(arguments.split(' '))).exits(0);
}

pub fn commit(project: &Project) {
    ["init -q", "add -A", "commit -q --allow-empty -m release"]
        .iter()
        .for_each(|step| git(project, step));
}

fn released() -> Project {
    let project = chain(
        "versions = [{ version = 1, schema = 'v1.json' }]",
        r#"{"!v": 1, "id": 1, "role": "user"}"#,
    );
    project
        .write("v1.json", r#"{"required": ["id"], "properties": {"role": {"$ref": "role.json"}}}"#);
    project.write("role.json", r#"{"enum": ["user", "guest"]}"#);
    commit(&project);
    project.audit("--since HEAD -D warnings").exits(0);
    project
}

#[test]
fn a_fixture_that_was_edited_to_match_is_caught() {
    let project = released();
    project.edit("v1.json", "[\"id\"]", "[\"id\", \"owner\"]");
    project.write("c.jsonl", r#"{"!v": 1, "id": 1, "owner": "x"}"#);
    project.audit("").exits(0);
    project
        .audit("--since HEAD")
        .exits(1)
        .finds("code=breaking-change chain=c file=c.jsonl line=1");
    let status = project.finish(project.program("git").args(["status", "--short"])).stdout;
    assert_eq!(status, " M c.jsonl\n M v1.json\n");
}

#[test]
fn a_tighter_schema_is_caught_though_no_fixture_shows_it() {
    let project = released();
    project.edit("role.json", ", \"guest\"", "");
    project
        .audit("--since HEAD")
        .exits(1)
        .finds("code=breaking-change pointer=/role")
        .says("guest");
    git(&project, "checkout .");
    project.edit(
        "v1.json",
        "\"properties\": {",
        "\"additionalProperties\": false, \"properties\": {\"id\": {}, ",
    );
    project.audit("--since HEAD").exits(1).finds("code=breaking-change pointer=/unlisted");
}

#[test]
fn a_looser_schema_or_a_new_version_breaks_nothing() {
    let project = released();
    project.edit("role.json", "\"guest\"", "\"guest\", \"admin\"");
    project.edit("chains.toml", " }]", " }, { version = 2, migrate = '. + {n: 0}' }]");
    project.audit("--since HEAD").exits(0);
    project.edit("chains.toml", "migrate = '. + {n: 0}'", "kind = 'base'");
    project.write("c.jsonl", "{\"!v\": 2}");
    project.audit("--since HEAD").exits(1).finds("code=breaking-change").says("too old");
}

#[test]
fn what_was_refused_then_may_be_refused_now() {
    let project = released();
    project.write("c.jsonl", "{\"!v\": 1}\nbroken\n");
    commit(&project);
    git(&project, "checkout HEAD~ -- c.jsonl");
    project.audit("--since HEAD").exits(0);
}

#[test]
fn a_chain_that_is_gone_is_missed_and_a_new_one_is_named() {
    let project = released();
    project.write("chains.toml", "[chains.d]\nfixtures = ['d.json']\nversions = [{ version = 7 }]");
    project.write("d.json", r#"{"!v": 7}"#);
    let run = project.audit("--since HEAD");
    run.exits(1).finds("code=breaking-change chain=c").says("is gone");
    run.finds("code=new-chain chain=d level=warning");
    project.audit("--since HEAD --chain d").exits(0).says("`d` is new since `HEAD`");
    project.audit("--since HEAD --chain d --deny new-chain").exits(1);
}

#[test]
fn a_release_without_records_does_not_pass_in_silence() {
    let project = chain(
        "versions = [{ version = 1, nested = { '/in' = 'inner' } }]
        [chains.inner]\nversions = [{ version = 1 }]",
        r#"{"!v": 1, "in": {"!v": 1}}"#,
    );
    project.write(".gitignore", "*.jsonl");
    commit(&project);
    let run = project.audit("--since HEAD");
    assert_eq!(run.exits(0).finds("code=not-compared chain=c").findings("").len(), 1);
    project.write(".gitignore", "");
    commit(&project);
    project.audit("--since HEAD -D warnings").exits(0);

    let records = project.read("c.jsonl");
    project.write("c.jsonl", "scrambled");
    commit(&project);
    project.write("c.jsonl", records);
    project
        .audit("--since HEAD")
        .finds("code=not-compared chain=c")
        .says("no fixture that it could");
}

#[test]
fn a_version_that_went_without_a_record_to_show_it_is_named() {
    let project = chain(SECONDS, r#"{"!v": 1, "ms": 2}"#);
    commit(&project);
    project
        .write("chains.toml", "[chains.c]\nfixtures = ['c.jsonl']\nversions = [{ version = 1 }]");
    project.audit("--since HEAD").finds("code=not-compared").says("the version `0` of the chain");
}

#[test]
fn a_chain_is_followed_when_its_package_moves() {
    let project = Project::new(
        r#"-- file app/rust/Cargo.toml --
        [workspace]
        members = ["crates/*"]
        -- pkg app/rust/crates/old --
        [package.metadata.safe.chains.c]
        fixtures = ["c.json"]
        versions = [{ version = 1 }]
        -- file app/rust/crates/old/c.json --
        {"!v": 1}"#,
    );
    commit(&project);
    git(&project, "mv rust/crates/old rust/crates/new");
    project.edit("rust/crates/new/Cargo.toml", "version = 1", "version = 2");
    project.write("rust/crates/new/c.json", "{\"!v\": 2}");
    let run = project.json("audit-json --manifest-path rust/Cargo.toml --since HEAD");
    run.exits(1).finds("code=breaking-change file=crates/old/c.json");
}

#[test]
fn a_revision_out_of_reach_says_what_to_do() {
    let outside = chain("versions = [{ version = 1 }]", "{\"!v\": 1}");
    let mut command = outside.command("audit-json --chains chains.toml --since HEAD");
    let run =
        outside.finish(command.env("GIT_CEILING_DIRECTORIES", outside.app().parent().unwrap()));
    run.exits(2).says("run it in a clone");
    outside.finish(command.env("PATH", "")).exits(2).says("needs git");

    let project = released();
    project.audit("--since v9").exits(2).says("git does not know the revision `v9`");
    project.audit("--since=--all").exits(2).says("git does not know the revision");
    commit(&project);
    git(&project, "clone -q --no-local --depth 1 . ../shallow");
    project
        .run("audit-json --chains ../shallow/chains.toml --since HEAD~1")
        .exits(2)
        .says("fetch-depth: 0");
}

#[test]
fn a_chain_that_was_broken_then_cannot_be_compared() {
    let project = released();
    project.write("role.json", "{");
    commit(&project);
    git(&project, "checkout HEAD~ -- role.json");
    let run = project.audit("--since HEAD");
    run.exits(2).finds("code=not-compared chain=c level=error").says("`HEAD`: role.json:1:");
    project.audit("--since HEAD --warn not-compared").exits(0).finds("code=not-compared");
    project.write("chains.toml", "[chains.c");
    commit(&project);
    git(&project, "checkout HEAD~ -- chains.toml");
    project.audit("--since HEAD").exits(2).finds("code=not-compared").says("invalid TOML");
}

const SECONDS: &str =
    "versions = [{ version = 0 }, { version = 1, migrate = '{ms: (.s * 1000)}' }]";

#[test]
fn a_released_step_that_gives_another_result_is_reported_once() {
    let project = chain(SECONDS, "{\"!v\": 0, \"s\": 2}\n{\"!v\": 0, \"s\": 3}");
    commit(&project);
    project.edit("chains.toml", "1000", "100");
    let run = project.audit("--since HEAD");
    run.exits(0).finds("code=changed-version file=c.jsonl line=1 pointer=/ms");
    assert_eq!(run.says("was 2000, and is now 200").findings("code=changed-version").len(), 1);
}

#[test]
fn a_new_version_changes_no_released_one_even_when_it_is_nested() {
    let outer = "[chains.outer]\nfixtures = ['outer.json']\n\
                 versions = [{ version = 0, nested = { '/in' = 'c' } }]";
    let project = chain(&format!("{SECONDS}\n{outer}"), r#"{"!v": 0, "s": 2}"#);
    project.write("outer.json", r#"{"!v": 0, "in": {"!v": 0, "s": 2}}"#);
    commit(&project);
    project.edit("chains.toml", "1000)}' }", "1000)}' }, { version = 2, migrate = '{t: .ms}' }");
    project
        .audit("--since HEAD --chain c")
        .exits(0)
        .finds_no("code=changed-version")
        .finds_no("code=breaks-rollback");
    // The outer version stays, and what it holds can no longer be rolled back.
    let run = project.audit("--since HEAD --chain outer");
    run.finds("code=breaks-rollback chain=outer").says("cannot read").never_says("another result");
    project.edit("chains.toml", "'/in' = 'c'", "'/in' = { chain = 'c', version = 1 }");
    project
        .audit("--since HEAD")
        .exits(0)
        .finds_no("code=changed-version")
        .finds_no("code=breaks-rollback");
}

#[test]
fn a_loosened_schema_breaks_a_rollback() {
    let project = released();
    project.edit("role.json", "\"guest\"", "\"guest\", \"admin\"");
    let run = project.audit("--since HEAD");
    run.exits(0).finds("code=breaks-rollback file=chains.toml pointer=/role").says("admin");
}

#[test]
fn a_field_that_the_schema_forgets_is_a_change() {
    let project = released();
    project.edit("v1.json", "\"role\":", "\"rank\":");
    let run = project.audit("--since HEAD");
    run.finds("code=changed-version file=c.jsonl pointer=/role").says("no longer describes");
}
