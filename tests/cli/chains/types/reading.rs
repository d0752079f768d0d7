//! What a type reads and refuses, and how that is held against steps, schemas and expected values.

use serde_json::json;

use super::super::{errors, lines};
use super::{audit, package, pointers, timers};

#[test]
fn a_plain_type_needs_no_versions_and_the_pass_names_it() {
    let project = timers("");
    let run = audit(&project, "-D warnings");
    let versions = &run.exits(0).lines("profile")[0]["versions"];
    assert_eq!(versions[1], json!({"version": "2", "readable": true, "records": 1}));
    project.run("audit-json").says("2 records in 1 file, by running `app::T`: no errors");

    project.edit("src/lib.rs", "secs", "seconds");
    let run = audit(&project, "");
    assert_eq!(errors(run.exits(1).says("missing field `seconds`")), ["1 rejected-by-type"]);
}

#[test]
fn a_refusal_is_shown_at_its_value_even_where_serde_buffers() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct T { n: Option<u8>, list: Option<Vec<Item>>, tagged: Option<Tagged>, ip: Option<Ip> }
        #[derive(Serialize, Deserialize)]
        pub struct Item { id: u8 }
        #[derive(Serialize, Deserialize)]
        #[serde(tag = "is")]
        pub enum Tagged { A { text: String, count: u8, ip: Option<Ip> } }
        #[derive(Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct Ip(String);
        impl TryFrom<String> for Ip {
            type Error = &'static str;
            fn try_from(_: String) -> Result<Ip, &'static str> { Err("no address") }
        }"#;
    let records = r#"
        {"n": 300, "list": []}
        {"list": [{"id": 1}, {"id": [2]}]}
        {"list": [{"id": 1}, {}], "n": 1}
        {"stray": 1, "n": 1}
        {"tagged": {"is": "A", "text": "7", "count": "7"}}
        {"tagged": {"is": "B"}}
        {"n": 1, "ip": "x"}
        {"n": 1, "n": 2}
        {"n": 1,}
        {"n": 2}"#;
    let run = audit(&package("", source, records), "");
    let places = ["/n", "/list/1/id", "/list/1", "/stray", "/tagged/count", "/tagged/is", "/ip"];
    assert_eq!(pointers(run.never_says("column 1"), "rejected-by-type"), places);
    assert_eq!(errors(&run)[7..], ["8 duplicate-key /n", "9 invalid-json"]);
}

#[test]
fn the_type_must_refuse_the_rejects() {
    let project = timers("rejects = ['bad.jsonl']");
    project.write("bad.jsonl", "{\"version\": \"3\"}\n{\"version\": \"2\", \"millis\": 1}\n{");
    assert_eq!(errors(&audit(&project, "")), ["2 unexpected-accept"]);
}

#[test]
fn versions_without_steps_give_coverage_schemas_and_generated_records() {
    let project = timers(
        "versions = [{ version = '0' }, { version = '1', schema = 'v1.json' }, { version = '2' }]",
    );
    let secs = |minimum: i32| {
        let secs = json!({"type": "integer", "minimum": minimum, "maximum": 9});
        let fields = json!({"secs": secs, "label": {"type": "string"}, "version": {}});
        json!({"type": "object", "required": ["secs"], "properties": fields}).to_string()
    };
    project.write("v1.json", secs(0));
    audit(&project, "").exits(0).finds("code=uncovered-version").says("version 0");
    audit(&project, "--generate 30").exits(0);
    project.write("v1.json", secs(-9));
    audit(&project, "--generate 30").exits(1).finds("code=rejected-by-type pointer=/secs");
    project.write("v1.json", secs(5));
    assert_eq!(errors(&audit(&project, "")), ["1 schema-mismatch /secs"]);
    project.run("audit-json --as 1").exits(2).says("no steps");
}

#[test]
fn steps_and_the_type_must_agree() {
    let step = "{version, millis: (.secs * 1000), label}";
    let project = timers(&format!(
        "versions = [{{ version = '1' }}, {{ version = '2', migrate = '{step}' }}]"
    ));
    audit(&project, "-D warnings").exits(0);
    project.edit("Cargo.toml", "label}", "label, extra: 1}");
    assert_eq!(errors(&audit(&project, "")), ["1 type-disagrees /extra"]);
    project.edit("Cargo.toml", "1000), label, extra: 1}", "100), label}");
    let run = audit(&project, "");
    assert_eq!(
        errors(run.says("is 300 after the jq steps, but 3000")),
        ["1 type-disagrees /millis"]
    );
}

#[test]
fn defaults_and_rounding_are_no_disagreement() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        pub struct T {
            #[serde(alias = "old")] ratio: f32,
            #[serde(default)] tries: u8,
            #[serde(default, skip_serializing_if = "std::ops::Not::not")] done: bool,
            #[serde(skip_serializing_if = "Option::is_none")] note: Option<String>,
        }"#;
    let versions = "versions = [{ version = 0 }, \
                    { version = 1, migrate = '{ratio: .old, done: false, note}' }]";
    let records = "{\"!v\": 0, \"old\": 0.123456789012}\n{\"!v\": 1, \"ratio\": 1}";
    audit(&package(versions, source, records), "-D warnings").exits(0);
}

#[test]
fn expected_values_catch_a_wrong_migration() {
    let project = timers("expected = 'expected'");
    audit(&project, "").exits(1).says("--bless");
    audit(&project, "--bless").exits(0);
    audit(&project, "").exits(0);
    project.edit("src/lib.rs", "* 1000", "* 100");
    assert_eq!(errors(&audit(&project, "")), ["1 unexpected-result /millis"]);
}

#[test]
fn what_a_type_writes_in_another_way_each_time_is_not_held_against_it() {
    let source = r#"
        use std::collections::{HashMap, HashSet};
        use std::hash::BuildHasher;
        fn made_up() -> u64 { std::hash::RandomState::new().hash_one(0) }
        #[derive(Serialize, Deserialize)]
        pub struct T {
            #[serde(default = "made_up")] id: u64,
            set: HashSet<u8>,
            map: HashMap<String, u8>,
            list: Vec<u8>,
        }"#;
    let record =
        r#"{"set": [1, 2, 3, 4, 5], "map": {"a": 1, "b": 2, "c": 3}, "list": [1, 2], "x": 1}"#;
    let project = package("expected = 'expected'", source, record);
    assert_eq!(errors(&audit(&project, "--bless")), ["1 dropped-field /x"]);
    project.edit("Cargo.toml", "expected =", "drops = ['/x']\nexpected =");
    audit(&project, "--bless").exits(0);
    assert_eq!(audit(&project, "--bless").lines("summary")[0]["blessed"], 0);
    project.write("c.jsonl", lines(&record.replace("[1, 2],", "[2, 1],")));
    assert_eq!(errors(&audit(&project, "")), ["1 unexpected-result /list/0"]);
}

#[test]
fn a_versioned_type_is_read_and_written_with_its_tags() {
    let source = r#"
        #[derive(Deserialize)]
        pub struct Old { name: String, #[allow(dead_code)] age: u8 }
        #[derive(Serialize, Deserialize)]
        pub struct T { names: Vec<String> }
        impl From<Old> for T {
            fn from(old: Old) -> T { T { names: vec![old.name] } }
        }
        impl cargo_safe::Versioned for Old {
            const VERSION: Option<i32> = Some(0);
            type Older = ();
            type Newer = ();
        }
        impl cargo_safe::Versioned for T {
            const VERSION: Option<i32> = Some(1);
            type Older = Old;
            type Newer = ();
        }"#;
    let records = r#"
        {"!v": 0, "name": "Ada", "age": 36}
        {"!v": 1, "names": [1]}
        {"names": []}"#;
    let project = package("", source, records);
    let library = env!("CARGO_MANIFEST_DIR");
    let entry = format!(
        "safe = {{ package = 'cargo-safe', path = '{library}', default-features = false }}"
    );
    project.edit("Cargo.toml", "serde_json = '1'", &entry);
    project.edit("src/lib.rs", "cargo_safe::", "safe::");
    let run = audit(&project, "-W dropped-field");
    assert_eq!(errors(&run), ["2 rejected-by-type /names/0", "3 rejected-by-type"]);
    assert_eq!(pointers(&run, "dropped-field"), ["/age"]);
    assert_eq!(project.run("migrate-json c.jsonl").stdout, "{\"!v\": 1, \"names\": [\"Ada\"]}\n");

    let own_tag = r#"
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct T { n: u8 }
        safe::chain! { tag = "rev"; 3 | 2 => T }"#;
    project.write("src/lib.rs", own_tag);
    project.write("c.jsonl", r#"{"rev": 2, "n": 1}"#);
    audit(&project, "-D warnings").exits(0);
    assert_eq!(project.run("migrate-json c.jsonl").stdout, "{\"rev\": 3, \"n\": 1}\n");
}

/// schemars is no dependency of this project, so a crate of that name stands in for it.
#[test]
fn records_are_generated_from_the_schema_that_the_type_gives() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        pub struct T { n: u8 }
        impl schemars::JsonSchema for T {
            fn schema() -> serde_json::Value {
                let n = serde_json::json!({"type": "integer", "minimum": 0, "maximum": 255});
                serde_json::json!({"type": "object", "required": ["n"], "properties": {"n": n}})
            }
        }"#;
    let project = package("", source, r#"{"n": 1}"#);
    project.edit(
        "Cargo.toml",
        "serde_json = '1'",
        "serde_json = '1'\nschemars.path = '../schemars'",
    );
    let manifest =
        "[package]\nname = 'schemars'\nedition = '2021'\n[dependencies]\nserde_json = '1'";
    project.write("../schemars/Cargo.toml", manifest);
    let library = "pub trait JsonSchema { fn schema() -> serde_json::Value; }
        #[macro_export] macro_rules! schema_for { ($t:ty) => { <$t as $crate::JsonSchema>::schema() } }";
    project.write("../schemars/src/lib.rs", library);
    assert_eq!(
        audit(&project, "--generate 40 -D warnings").exits(0).lines("summary")[0]["generated"],
        40
    );
    // The schema says nothing of the keys, and gives the number only a width.
    let wide =
        r#"{"n": n, "tabs": {"additionalProperties": {"type": "integer", "format": "uint64"}}}"#;
    project.edit("src/lib.rs", r#"{"n": n}"#, wide);
    project.edit(
        "src/lib.rs",
        "n: u8",
        "n: u8, #[serde(default)] tabs: std::collections::BTreeMap<u8, u64>",
    );
    audit(&project, "--generate 200").exits(0);
    project.edit("src/lib.rs", "u64>", "u32>");
    audit(&project, "--generate 200").exits(1).finds("code=rejected-by-type pointer=/tabs/1");
    project.edit("src/lib.rs", "n: u8", "n: i8");
    audit(&project, "--generate 40")
        .exits(1)
        .finds("code=rejected-by-type pointer=/n file=Cargo.toml");
}

/// Such an input gets an optimised reader.
#[test]
fn a_large_input_hides_no_bad_record() {
    let project = timers("");
    let usual =
        format!("{{\"version\": \"1\", \"secs\": 3, \"label\": \"{}\"}}\n", "x".repeat(400));
    let odd = r#"
        {"version": "1", "secs": -3, "label": "x"}
        {"version": "1", "secs": 3, "label": "x", "rare": 1}
        {"version": "1", "secs": 3, "label": "x", "other": {"a": 1, "a": 2}}
        {"version": "2", "millis": 3, "label": "x"}
        {"version": "1", "secs": 3, "label": "x"} 1"#;
    project.write("c.jsonl", usual.repeat(20_000) + &lines(odd) + &usual);
    let run = audit(&project, "-W dropped-field");
    let found =
        ["20001 rejected-by-type /secs", "20003 duplicate-key /other/a", "20005 invalid-json"];
    assert_eq!(errors(&run), found);
    assert_eq!(pointers(&run, "dropped-field"), ["/rare"]);
    let versions = &run.lines("profile")[0]["versions"];
    assert_eq!([&versions[0]["records"], &versions[1]["records"]], [20_003, 1]);
}

#[test]
fn expected_values_accept_a_new_field_and_a_clock() {
    let source = "fn now() -> u64 { std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() }
        #[derive(Serialize, Deserialize)] pub struct T { n: u8, #[serde(default = \"now\")] at: u64 }";
    let project = package("expected = 'expected'", source, r#"{"n": 1}"#);
    let file = "expected/c.jsonl.expected.json";
    project.write(file, r#"[{"at": 1000000000}]"#);
    audit(&project, "").exits(0);
    audit(&project, "--bless").exits(0);
    project.edit(file, "\"n\": 1", "\"n\": 2");
    assert_eq!(errors(&audit(&project, "")), ["1 unexpected-result /n"]);
}
