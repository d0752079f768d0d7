//! Tags, readers, steps and nested values.

use super::{Chains as _, chain, errors, step};

#[test]
fn each_bad_record_is_reported_for_its_own_reason() {
    let project = chain(
        "versions = [{ version = 1, schema = { type = 'object' } }]",
        r#"{"!v": 1}
        {"!v": 9}
        {"id": 3}
        {"!v": "1"}
        {"!v": 1, "id":
        {"!v": 1, "a": [{"id": 1, "id": 2}]}

        {"~v": 1, "~d": {}, "more": 0}
        {"~v": 1, "~d": "text"}
        {"!v": 10e-1}
        {"!v": 4294967297}
        [{"!v": 1}]"#,
    );
    let expected = [
        "2 unknown-version",
        "3 missing-version",
        "4 malformed-tag",
        "5 invalid-json",
        "6 duplicate-key /a/0/id",
        "8 malformed-tag",
        "9 schema-mismatch",
        "11 malformed-tag",
        "12 missing-version",
    ];
    assert_eq!(errors(project.audit("").exits(1)), expected);
}

#[test]
fn every_step_must_give_one_value_that_fits_its_version() {
    let project = chain(
        "versions = [{ version = 0 },
          { version = 1, migrate = '{n: .items[]}', schema = { properties = { n = { type = 'integer' } } } },
          { version = 2, migrate = '{n: 0}' }]",
        r#"{"!v": 0, "items": [1]}
        {"!v": 0, "items": []}
        {"!v": 0, "items": [1, 2]}
        {"!v": 0, "items": ["one"]}
        {"!v": 0, "items": 7}"#,
    );
    let run = project.audit("-A dropped-field");
    let expected =
        ["2 migration-failed", "3 migration-failed", "4 migration-failed /n", "5 migration-failed"];
    assert_eq!(errors(&run), expected);
    run.says("gives no value").says("gives more than one value").says("cannot use 7 as");
}

const ROLLING: &str = "versions = [
  { untagged = true, schema = { required = ['age'] }, reverse = '.data' },
  { version = 0, migrate = '{data: .}' },
  { version = -5, migrate = '{body: .data}' }]";

#[test]
fn a_reader_takes_older_versions_and_one_newer_if_it_has_reverse() {
    let project = chain(
        ROLLING,
        r#"{"age": 45}
        {"!v": 0, "data": {"age": 45}}
        {"!v": -5, "body": {"age": 45}}"#,
    );
    project.audit("-D warnings").exits(0);
    project.audit("--as -5").exits(0);
    assert_eq!(errors(&project.audit("--as untagged")), ["3 unknown-version"]);
    assert_eq!(errors(&project.audit("--as 0")), ["3 unknown-version"]);
    project.audit("--as 7").exits(2).says("has no version `7`; it has untagged, 0 and -5");
    project.edit("chains.toml", "versions =", "current = 'untagged'\nversions =");
    assert_eq!(errors(&project.audit("")), ["3 unknown-version"]);
}

#[test]
fn a_damaged_tag_is_never_read_as_untagged() {
    let records = r#"{"age": 1, "!v": null}
        {"age": 1, "~v": 0}
        {"age": 1, "!v": 3}
        {"age": 1, "~d": 0}"#;
    let run = chain(ROLLING, records).audit("");
    assert_eq!(errors(&run), ["1 malformed-tag", "2 malformed-tag", "3 unknown-version"]);
}

#[test]
fn a_base_ends_what_is_read() {
    let project = chain(
        "versions = [{ version = 0 }, { version = 1, kind = 'base' }, { version = 2, migrate = '.' }]",
        "{\"!v\": 0}\n{\"!v\": 1}\n{\"!v\": 2}",
    );
    assert_eq!(errors(project.audit("").says("too old")), ["1 unknown-version"]);
    project.write("c.jsonl", "{\"!v\": 1}\n{\"!v\": 2}");
    project.audit("-D warnings").exits(0);
}

#[test]
fn schemas_and_steps_do_not_see_safe_json_tags() {
    let project = chain(
        "versions = [{ version = 0, schema = { maxProperties = 0 } },
          { version = 1, migrate = 'keys', schema = { const = [] } }]",
        r#"{"!v": 0}
        {"~d": {}, "~v": 0}
        {"~v": 1, "~d": []}"#,
    );
    project.audit("-D warnings").exits(0);
}

#[test]
fn a_tag_of_the_formats_own_stays_and_is_updated() {
    let project = chain(
        "tag = ['/meta/major', '/minor']
        versions = [{ version = [4, 0], schema = { required = ['minor'] } },
          { version = [4, 10], migrate = '{cells}', schema = { properties = { minor = { const = 10 } } } }]",
        r#"{"meta": {"major": 4}, "minor": 0.0, "cells": []}
        {"meta": {"major": 4}, "cells": []}
        {"meta": {"major": 4}, "minor": "0"}
        {"meta": {"major": 4}, "minor": 1}
        {"!v": 0}"#,
    );
    let run = project.audit("--as 4.10");
    let expected = ["2 malformed-tag", "3 malformed-tag", "4 unknown-version", "5 missing-version"];
    assert_eq!(errors(run.finds_no("code=dropped-field")), expected);
    let migrated = project.migrate("c.jsonl").stdout;
    assert_eq!(migrated, "{\"cells\": [], \"meta\": {\"major\": 4}, \"minor\": 10}\n");
}

const ITEM: &str = "[chains.item]
versions = [{ version = 0, schema = { required = ['price'] } },
  { version = 1, migrate = '{cents: (.price * 100)}' }, { version = 2, migrate = '.cents' }]";

#[test]
fn nested_values_are_migrated_first_and_left_tagged() {
    let project = chain(
        &format!("versions = [{{ version = 0, nested = {{ '/items/*' = 'item' }} }}]\n{ITEM}"),
        r#"{"!v": 0, "items": [{"!v": 0, "price": 2.5}, null, {"~v": 2, "~d": 50}]}
        {"!v": 0, "items": {"key": {"!v": 1, "cents": 5}}}
        {"!v": 0}
        {"!v": 0, "items": [{"!v": 1, "cents": 5}, {"!v": 4}]}
        {"!v": 0, "items": [{"!v": 0}]}
        {"!v": 0, "items": [{"!v": 0, "price": []}]}"#,
    );
    let expected =
        ["4 unknown-version /items/1", "5 schema-mismatch /items/0", "6 migration-failed /items/0"];
    assert_eq!(errors(project.audit("").finds_no("code=uncovered-version")), expected);
    project.migrate("c.jsonl").says(r#"[{"~v": 2, "~d": 250}, null, {"~v": 2, "~d": 50}]"#);
}

#[test]
fn a_pin_holds_a_nested_value_until_the_outer_step() {
    let project = chain(
        &format!(
            "versions = [{{ version = 0, nested = {{ '/item' = {{ chain = 'item', version = 1 }} }} }},
              {{ version = 1, migrate = '.total = .item.cents', nested = {{ '/item' = 'item' }} }}]\n{ITEM}"
        ),
        r#"{"!v": 0, "item": {"!v": 0, "price": 2}}"#,
    );
    let run = project.migrate("c.jsonl");
    assert_eq!(run.stdout, "{\"!v\": 1, \"item\": {\"~v\": 2, \"~d\": 200}, \"total\": 200}\n");
}

#[test]
fn a_chain_may_nest_itself() {
    let project = chain(
        "versions = [{ version = 0, nested = { '/kids/*' = 'c' } },
          { version = 1, migrate = '{children: .kids}', nested = { '/children/*' = 'c' } }]",
        r#"{"!v":1,"children":[{"!v":0,"kids":[{"!v":0,"kids":[]}]}]}"#,
    );
    let run = project.migrate("c.jsonl");
    run.exits(0).says(r#"{"!v":1,"children":[{"!v":1,"children":[{"!v":1,"children":[]}]}]}"#);
}

#[test]
fn a_reject_must_be_refused_and_a_version_wants_a_fixture() {
    let project = step(".", "{\"!v\": 1}");
    project.edit("chains.toml", "['c.jsonl']", "'**/*.json*'\nrejects = ['bad/*']");
    project.write("bad/broken.json", "{");
    project.write("bad/some.jsonl", "{\"!v\": 2}\n");
    project.audit("").exits(0).finds("code=uncovered-version level=warning");
    project.write("bad/some.jsonl", "{\"!v\": 2}\n{\"!v\": 0}\n");
    let run = project.audit("");
    run.finds("code=uncovered-version").finds("file=bad/some.jsonl");
    assert_eq!(errors(&run), ["2 unexpected-accept"]);
}

#[test]
fn a_nested_value_covers_its_version_even_if_only_a_later_outer_version_lists_it() {
    let project = chain(
        r#"versions = [{ version = 1 },
          { version = 2, migrate = '.parts += [{"!v": 2}]', nested = { '/parts/*' = 'part' } },
          { version = 3, migrate = '{all: .parts}', nested = { '/all/*' = 'part' } }]
        [chains.part]
        versions = [{ version = 1 }, { version = 2, migrate = '.' }]"#,
        r#"{"!v": 1, "parts": [{"!v": 1}]}
        {"!v": 2, "parts": [{"!v": 1}]}"#,
    );
    let profiles = project.audit("").exits(0).lines("profile");
    let part = profiles.iter().find(|profile| profile["chain"] == "part").unwrap();
    assert_eq!([0, 1].map(|at| part["versions"][at]["records"].as_u64()), [Some(2), Some(0)]);
}
