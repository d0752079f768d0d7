//! `--since` follows a chain that moved, and misses one that is gone.

use super::since::{commit, git};
use crate::support::Project;

const BROKEN: &str = "code=breaking-change line=1";

/// Writes the chain `name` under `table`, with one fixture of this version beside it.
fn declare(project: &Project, file: &str, table: &str, name: &str, version: u8) {
    let before = std::fs::read_to_string(project.app().join(file)).unwrap_or_default();
    let chain = format!("fixtures = ['{name}.json']\nversions = [{{ version = {version} }}]");
    project.write(file, format!("{before}\n[{table}chains.{name}]\n{chain}\n"));
    let fixture = std::path::Path::new(file).with_file_name(format!("{name}.json"));
    project.write(fixture.to_str().unwrap(), format!(r#"{{"!v": {version}, "of": "{name}"}}"#));
}

/// Takes all chains out of a file.
fn strip(project: &Project, file: &str) {
    let text = project.read(file);
    project.write(file, &text[..text[..text.find("chains.").unwrap()].rfind('[').unwrap()]);
}

fn workspace() -> Project {
    Project::new(
        "-- file app/ws/Cargo.toml --\n[workspace]\nmembers = ['m/*']\n\
         -- pkg app/ws/m/a --\n-- pkg app/ws/m/b --",
    )
}

#[test]
fn a_chain_is_followed_from_any_place_to_any_other() {
    let in_workspace = "--manifest-path ws/Cargo.toml";
    let places = [
        ("ws/Cargo.toml", "workspace.metadata.safe.", in_workspace),
        ("ws/m/a/Cargo.toml", "package.metadata.safe.", in_workspace),
        ("ws/m/b/Cargo.toml", "package.metadata.safe.", in_workspace),
        ("chains.toml", "", "--chains chains.toml"),
        ("data/formats.toml", "", "--chains data/formats.toml"),
    ];
    for (from, to) in [(0, 1), (1, 0), (1, 2), (3, 4), (3, 1), (2, 4)] {
        let (project, (from, old_table, _), (to, table, flags)) =
            (workspace(), places[from], places[to]);
        declare(&project, from, old_table, "c", 1);
        commit(&project);
        strip(&project, from);
        declare(&project, to, table, "c", 2);
        let run = project.json(&format!("audit-json {flags} --since HEAD"));
        assert_eq!(run.exits(1).finds(BROKEN).findings("").len(), 1, "{from} to {to}");
    }
}

#[test]
fn a_workspace_is_followed_to_its_new_folder_with_the_member_that_it_lost() {
    let project = workspace();
    declare(&project, "ws/m/a/Cargo.toml", "package.metadata.safe.", "c", 1);
    declare(&project, "ws/m/b/Cargo.toml", "package.metadata.safe.", "d", 1);
    commit(&project);
    git(&project, "mv ws rust");
    let audit = "audit-json --manifest-path rust/Cargo.toml --since HEAD -D warnings";
    project.json(audit).exits(0);
    git(&project, "rm -qrf rust/m/b");
    project.json(audit).exits(1).finds("code=breaking-change chain=d").finds_no("chain=c");
}

#[test]
fn a_renamed_chain_is_known_by_its_fixtures() {
    let project = Project::new("");
    declare(&project, "chains.toml", "", "c", 1);
    commit(&project);
    project.edit("chains.toml", "chains.c", "chains.d");
    project.write("c.json", r#"{"!v": 1}"#);
    let audit = "audit-json --chains chains.toml --since HEAD -D warnings";
    project.json(audit).exits(0).says("which calls it `c`");
    git(&project, "checkout c.json");
    git(&project, "mv c.json d.json");
    project.edit("chains.toml", "c.json", "d.json");
    project.edit("chains.toml", "version = 1", "version = 1, schema = { required = ['id'] }");
    project.json(audit).finds(BROKEN).finds_no("code=new-chain").never_says("is gone");
}

#[test]
fn the_chains_of_another_project_are_not_taken_for_ours() {
    let project = Project::new("");
    declare(&project, "theirs/chains.toml", "", "c", 1);
    declare(&project, "retired/chains.toml", "", "d", 1);
    commit(&project);
    git(&project, "rm -qr retired");
    declare(&project, "chains.toml", "", "c", 2);
    let run = project.json("audit-json --chains chains.toml --since HEAD");
    assert_eq!(run.exits(0).finds("code=new-chain").findings("").len(), 1);
}

#[test]
fn a_chain_that_left_for_another_project_is_named() {
    let project = Project::new("");
    declare(&project, "chains.toml", "", "c", 1);
    declare(&project, "chains.toml", "", "d", 1);
    commit(&project);
    strip(&project, "chains.toml");
    declare(&project, "chains.toml", "", "c", 1);
    declare(&project, "other.toml", "", "d", 1);
    let run = project.json("audit-json --chains chains.toml --since HEAD");
    run.exits(0).finds("code=not-compared chain=d").says("other.toml");
}

#[test]
fn a_selected_package_answers_for_its_gone_chain_even_without_a_fixture() {
    let (project, table) = (workspace(), "package.metadata.safe.");
    declare(&project, "ws/m/a/Cargo.toml", table, "c", 1);
    declare(&project, "ws/m/a/Cargo.toml", table, "gone", 1);
    declare(&project, "ws/m/b/Cargo.toml", table, "d", 1);
    project.edit("ws/m/a/Cargo.toml", "fixtures = ['gone.json']", "");
    commit(&project);
    strip(&project, "ws/m/a/Cargo.toml");
    declare(&project, "ws/m/a/Cargo.toml", table, "c", 1);
    let audit = |flags: &str| {
        project.json(&format!("audit-json --manifest-path ws/Cargo.toml --since HEAD {flags}"))
    };
    for flags in ["", "-p a", "--workspace --exclude b"] {
        audit(flags).exits(1).finds("code=breaking-change chain=gone");
    }
    audit("-p b -D warnings").exits(0);
}
