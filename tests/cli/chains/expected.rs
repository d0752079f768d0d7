//! `expected` and `--bless`, on chains of jq steps.

use super::{Chains as _, chain, errors};
use crate::support::Project;

const FILE: &str = "want/c.jsonl.expected.json";
const SETTINGS: &str = "expected = 'want'
    versions = [{ version = 0 }, { version = 1, migrate = '{ms: (.s * 1000), a: [1]}' }]";

fn blessed() -> Project {
    let project = chain(SETTINGS, "{\"!v\": 0, \"s\": 2}\n{\"!v\": 1, \"ms\": 1.50}");
    project.audit("").exits(1).finds("code=unexpected-result file=c.jsonl").says("--bless");
    project.audit("--bless").exits(0);
    project
}

/// Users keep these files for ever.
#[test]
fn the_stored_form_is_an_indented_array_with_sorted_keys() {
    let project = blessed();
    let first = "  {\n    \"!v\": 1,\n    \"a\": [\n      1\n    ],\n    \"ms\": 2000\n  }";
    let second = "  {\n    \"!v\": 1,\n    \"ms\": 1.50\n  }";
    assert_eq!(project.read(FILE), format!("[\n{first},\n{second}\n]\n"));
    assert_eq!(project.audit("-D warnings").exits(0).lines("summary")[0]["expected"], 2);
}

#[test]
fn another_result_is_shown_at_its_pointer() {
    let project = blessed();
    project.edit("chains.toml", "1000", "100");
    let run = project.audit("");
    assert_eq!(
        errors(run.says("is 200, but was expected to be 2000")),
        ["1 unexpected-result /ms"]
    );
    project.audit("--bless").exits(0);
    project.audit("").exits(0);
}

#[test]
fn a_reformatted_file_passes_and_is_not_written_again() {
    let project = blessed();
    let text = "\u{feff}[{\"ms\":2e3,\"a\":[1],\"!v\":1},\r\n{\"!v\":1,\"ms\":1.5}]";
    project.write(FILE, text);
    project.audit("").exits(0);
    assert_eq!(project.audit("--bless").exits(0).lines("summary")[0]["blessed"], 0);
    assert_eq!(project.read(FILE), text);
}

#[test]
fn records_and_expected_values_must_be_as_many() {
    let project = blessed();
    let records = project.read("c.jsonl");
    project.write("c.jsonl", format!("{records}{{\"!v\": 1}}\n"));
    assert_eq!(errors(&project.audit("")), ["3 unexpected-result"]);
    project.write("c.jsonl", records.lines().next().unwrap());
    project.audit("").exits(1).finds(&format!("code=unexpected-result file={FILE}"));
    project.audit("--bless").exits(0);
    project.audit("").exits(0);
}

#[test]
fn a_damaged_file_is_one_finding_and_can_be_blessed_again() {
    for text in ["", "[", "<<<<<<< HEAD\n", "[{\"ms\": }, {\"!v\": 1, \"ms\": 1.5}]"] {
        let project = blessed();
        project.write(FILE, text);
        project.audit("").exits(1).finds("code=unexpected-result");
        project.audit("--bless").exits(0);
        project.audit("").exits(0);
    }
}

#[test]
fn a_file_with_a_failing_record_is_not_blessed_and_the_others_are() {
    let project = blessed();
    let before = project.read(FILE);
    project.edit("chains.toml", "'c.jsonl'", "'*.jsonl'");
    project.write("c.jsonl", "{\"!v\": 0, \"s\": 3}\n{\"!v\": 7}");
    project.write("d.jsonl", "{\"!v\": 0, \"s\": 4}");
    project.audit("--bless").exits(1).says("`c.jsonl` is not blessed");
    assert_eq!(project.read(FILE), before);
    assert!(project.read("want/d.jsonl.expected.json").contains("4000"));
}

#[test]
fn a_loss_that_is_denied_is_not_blessed() {
    let project = chain(SETTINGS, r#"{"!v": 0, "s": 2, "lost": "x"}"#);
    project.audit("--bless -D dropped-field").exits(1);
    assert!(!project.app().join("want").exists());
}

#[test]
fn only_the_values_of_a_fixture_that_is_gone_are_removed() {
    let project = blessed();
    project.write("want/old/gone.json.expected.json", "[1]");
    project.write("want/notes.json", "{}");
    project.audit("").exits(1).finds("file=want/old/gone.json.expected.json");
    project.audit("--bless").exits(0);
    assert!(!project.app().join("want/old").exists() && project.read("want/notes.json") == "{}");

    project.edit("chains.toml", "c.jsonl", "mistyped.jsonl");
    project.audit("--bless").exits(1).finds("code=no-fixtures");
    assert!(project.app().join(FILE).exists());
}

#[test]
fn the_folder_may_lie_among_the_fixtures_and_they_may_lie_outside() {
    let project = chain(&SETTINGS.replace("want", "data/want"), "");
    project.edit("chains.toml", "'c.jsonl'", "'data/**/*.json', '../up.json'");
    project.write("data/a.json", r#"{"!v": 0, "s": 1}"#);
    project.write("../up.json", r#"[{"!v": 1}]"#);
    project.audit("--bless").exits(0);
    assert_eq!(project.audit("").exits(0).lines("summary")[0]["files"], 2);
    assert!(project.app().join("data/want/_up/up.json.expected.json").exists());
}

#[test]
fn values_stay_with_their_records_across_batches() {
    let records: String = (0..9000).map(|s| format!("{{\"!v\": 0, \"s\": {s}}}\n")).collect();
    let project = chain(SETTINGS, &records);
    project.audit("--bless").exits(0);
    project.edit("c.jsonl", "\"s\": 8765}", "\"s\": 1}");
    assert_eq!(errors(&project.audit("")), ["8766 unexpected-result /ms"]);
}

#[test]
fn blessing_needs_a_folder_of_the_chains_own() {
    chain(super::RENAME, r#"{"!v": 1}"#).audit("--bless").exits(2).says("expected = ");
    let other = "[chains.d]\nexpected = 'want/d'\nversions = [{ version = 0 }]";
    let project = chain(&format!("{SETTINGS}\n{other}"), r#"{"!v": 1}"#);
    project.audit("--bless").exits(1).finds("code=invalid-chain").says("overlaps");
    project.audit("--bless c.jsonl").exits(2);
}
