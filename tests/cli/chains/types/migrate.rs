//! `migrate-json` with a type.

use super::super::{errors, lines};
use super::{audit, package, timers};

#[test]
fn records_are_rewritten_as_the_type_writes_them_in_their_own_layout() {
    let project = timers("");
    let current = r#"{"label":"blink",  "millis":40,"version":"2"}"#;
    project.write(
        "in.json",
        format!("[\n  {{\n    \"version\": \"1\",\n    \"secs\": 3\n  }},\n  {current}\n]\n"),
    );
    let new = "{\n    \"version\": \"2\",\n    \"millis\": 3000,\n    \"label\": null\n  }";
    let run = project.run("migrate-json in.json");
    assert_eq!(
        run.exits(0).says("rewrote 1 of 2").stdout,
        format!("[\n  {new},\n  {current}\n]\n")
    );
    project.run("migrate-json --remove-version in.json").exits(0).never_says("\"version\"");
    project.run("migrate-json --to 1 in.json").exits(2).says("lists no `versions`");
    project.run("migrate-json --in-place in.json").exits(0);
    assert_eq!(project.read("in.json"), run.stdout);
}

#[test]
fn an_untagged_record_can_be_given_a_listed_version() {
    let project = timers("versions = [{ version = '1' }, { version = '2' }]");
    project.write("in.json", r#"{"secs": 1}"#);
    project.run("migrate-json --set-version 1 in.json").exits(0).says("\"millis\": 1000");
}

#[test]
fn a_record_that_does_not_read_back_is_an_error_and_is_not_written() {
    let source = r#"
        fn yes() -> bool { true }
        #[derive(Serialize, Deserialize)]
        pub struct T {
            #[serde(skip_serializing_if = "Vec::is_empty")] list: Vec<u8>,
            #[serde(default = "yes", skip_serializing_if = "std::ops::Not::not")] upload: bool,
            #[serde(default)] set: std::collections::HashSet<u8>,
        }"#;
    let records = r#"{"list": []}
        {"list": [1], "upload": false}
        {"list": [1], "set": [1, 2, 3, 4, 5]}"#;
    let project = package("", source, records);
    let run = audit(&project, "");
    assert_eq!(
        errors(run.says("missing field `list`")),
        ["1 unstable-record", "2 unstable-record /upload"]
    );
    project.run("migrate-json --in-place c.jsonl").exits(1).says("error `unstable-record`");
    assert_eq!(project.read("c.jsonl"), lines(records));
    assert_eq!(project.run("migrate-json c.jsonl").exits(1).stdout.lines().count(), 3);
}

#[test]
fn the_tag_and_the_text_of_numbers_are_kept() {
    let source = r#"
        fn cents<'de, D: serde::Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
            Ok((f64::deserialize(from)? * 100.0).round() / 100.0)
        }
        fn doubled<S: serde::Serializer>(old: &Option<f64>, to: S) -> Result<S::Ok, S::Error> {
            old.map(|it| if it < 1.0 { it * 2.0 } else { it }).serialize(to)
        }
        #[derive(Serialize, Deserialize)]
        pub struct T {
            #[serde(alias = "old")] new: Vec<f64>,
            single: f32,
            #[serde(deserialize_with = "cents")] price: f64,
            #[serde(default, serialize_with = "doubled", skip_serializing_if = "Option::is_none")] x: Option<f64>,
        }"#;
    let numbers = "[94.95886283158103, 1.50, 1e2, 7, 9007199254740993, 0.1234567890123456789012]";
    let record =
        format!(r#"{{"v": 5, "old": {numbers}, "single": 0.123456789012, "price": 2.499}}"#);
    let project = package("tag = '/v'", source, &record);
    project.run("migrate-json --in-place c.jsonl").exits(0);
    assert_eq!(project.read("c.jsonl").trim(), record.replace("old", "new"));
    project.run("migrate-json --in-place c.jsonl").exits(0).says("replaced 0 of 1");
    // A number that the type computes is written as computed, and costs no other its text.
    project.write("c.jsonl", record.replace('}', r#", "x": 0.25}"#));
    project
        .run("migrate-json c.jsonl")
        .exits(1)
        .says(r#""x": 0.5"#)
        .says("[94.95886283158103, 1.50");
}

#[test]
fn moved_numbers_keep_their_own_text_and_a_second_run_changes_nothing() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        pub struct T { #[serde(alias = "old")] new: Vec<f32>, set: std::collections::HashSet<u8> }"#;
    let numbers = "[0.1000000001, 0.1000000003, 0.1000000002, 7, 7.0]";
    let set = Vec::from_iter(0..20);
    let project = package("", source, &format!(r#"{{"old": {numbers}, "set": {set:?}}}"#));
    project.run("migrate-json --in-place c.jsonl").exits(0);
    assert!(project.read("c.jsonl").starts_with(&format!(r#"{{"new": {numbers}"#)));
    project.run("migrate-json --in-place c.jsonl").exits(0).says("replaced 0 of 1");
}

#[test]
fn a_type_takes_no_record_down_a_version() {
    let source = r#"
        fn three<S: serde::Serializer>(_: &u8, to: S) -> Result<S::Ok, S::Error> { to.serialize_u8(3) }
        #[derive(Serialize, Deserialize)]
        pub struct T { #[serde(serialize_with = "three")] version: u8 }"#;
    let newer = "{\"version\": 10, \"phone\": \"555\"}\n";
    let project = package("", source, &format!("{{\"version\": 2}}\n{newer}"));
    project.run("migrate-json --in-place c.jsonl").exits(0).says("1 record is newer");
    assert_eq!(project.read("c.jsonl"), format!("{{\"version\": 3}}\n{newer}"));
}

#[test]
fn each_file_in_which_the_type_drops_a_field_is_left_alone() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        #[serde(tag = "kind")]
        pub enum T { A { #[serde(alias = "x")] y: u8 }, B {} }"#;
    let (kept, lost) = ("{\"kind\": \"A\", \"x\": 1}\n", "{\"kind\": \"B\", \"x\": 2}\n");
    let project = package("", source, kept);
    project.write("both.jsonl", [kept, lost, kept].concat());
    let run = project.run("migrate-json --in-place c.jsonl both.jsonl");
    run.exits(1).says("`both.jsonl` would lose `/x`").says("replaced 1 of 2");
    assert_eq!(project.read("both.jsonl"), [kept, lost, kept].concat());
}

#[test]
fn the_type_reads_what_the_steps_make() {
    let source =
        "#[derive(Serialize, Deserialize)] pub struct T { v: u8, new: u8, note: Option<u8> }";
    let settings = "tag = '/v'\nversions = [{ version = 1, reverse = '{v, old: .new, memo: .note}' }, \
        { version = 2, migrate = '{v, neu: .old, noet: .memo}' }]";
    let old = "{\"v\": 1, \"old\": 5, \"memo\": 6}\n";
    let project = package(settings, source, old);
    let migrate = |flags: &str| project.run(&format!("migrate-json --in-place c.jsonl {flags}"));
    migrate("").exits(1).says("missing field `new`").says("after the steps");
    project.edit("Cargo.toml", "neu", "new");
    migrate("").exits(1).says("`app::T` drops `/noet`");
    assert_eq!(project.read("c.jsonl"), old);
    // The type need not read the old record, nor one without the tag that was asked to go.
    project.edit("Cargo.toml", "noet", "note");
    project.run("migrate-json --remove-version c.jsonl").exits(0);
    migrate("").exits(0);
    audit(&project, "").exits(0);
    project.write("current.jsonl", r#"{"v": 2}"#);
    project.run("migrate-json current.jsonl").exits(1).says("rejected-by-type");

    project.edit("src/lib.rs", "(Serialize, ", "(");
    project.write("c.jsonl", old);
    migrate("").exits(0).says("replaced 1 of 1");
    project.write("src/lib.rs", "broken");
    migrate("").exits(2).says("could not build `app`");
    migrate("--to 1").exits(0).says("was not run");
    assert_eq!(project.read("c.jsonl"), old);
    migrate("--type app::T").exits(2).says("needs a chain");
}

#[test]
fn a_rewrite_loses_no_unknown_key_even_if_it_holds_nothing() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        pub struct T {
            #[serde(default, skip_serializing_if = "Option::is_none")] note: Option<serde_json::Value>,
            #[serde(default, alias = "labels", skip_serializing_if = "Vec::is_empty")] tags: Vec<u8>,
            #[serde(default)] n: u8,
        }"#;
    let record = r#"{"note": null, "labels": [], "x_none": null, "x_list": [], "x_map": {}}"#;
    let project = package("", source, record);
    audit(&project, "").exits(0);
    let run = project.run("migrate-json --in-place c.jsonl");
    run.exits(1).says("would lose `/x_list`, `/x_map` and `/x_none`");
    assert_eq!(project.read("c.jsonl").trim(), record);
    project.edit("Cargo.toml", "fixtures", "drops = ['/x_none', '/x_list', '/x_map']\nfixtures");
    project.run("migrate-json --in-place c.jsonl").exits(0);
    assert_eq!(project.read("c.jsonl").trim(), r#"{"n": 0}"#);
}
