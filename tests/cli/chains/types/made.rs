//! Records that are made from a type: what they reach, `--record`, and what fixtures lack.

use super::super::since::commit;
use super::{audit, package, program, said_of};

/// Each with pieces that its records must have between them.
const TYPES: [(&str, &str, &[&str]); 11] = [
    (
        "plain",
        "#[derive(PartialEq, Eq, Hash)] D enum K { A, #[serde(alias = \"bee\")] B }
         D struct T { k: HashMap<K, u8>, i: BTreeMap<i32, ()>, t: (u8, (bool, char)), a: [u8; 2], r: Result<i64, f64>,
                      #[serde(alias = \"old\")] big: u128, s: HashSet<K>, d: std::time::Duration }",
        &[r#""B":"#, r#""-2147483648":null"#, r#"[true,"1"]"#, "[255,255]", r#"{"Ok":-9223372036854775808}"#, "340282366920938463463374607431768211455", r#""s":["A","B"]"#],
    ),
    (
        "adjacent",
        "D #[serde(tag = \"t\", content = \"c\")]
         enum T { A, B(u8), C { #[serde(default, skip_serializing_if = \"Vec::is_empty\")] y: Vec<i8> }, D(u8, String) }",
        &[r#"{"t":"A"}"#, r#"{"c":255,"t":"B"}"#, "-128", r#"[1,"text"]"#],
    ),
    (
        "flattened",
        "D #[serde(rename_all = \"camelCase\")] struct W { #[serde(skip_serializing_if = \"Option::is_none\")] max_size: Option<bool> }
         D #[serde(tag = \"k\")] enum K { A, B { #[serde(skip_serializing_if = \"Option::is_none\")] q: Option<u8> } }
         D enum X { One(u8), Two { z: u8 } } D struct O { p: u8, r: u8 }
         D struct T { #[serde(flatten)] w: W, #[serde(flatten)] k: K, #[serde(flatten)] x: X, #[serde(flatten)] o: Option<O> }",
        &[r#""maxSize":true"#, r#""q":255"#, r#""Two":{"z":0}"#, r#""r":255"#],
    ),
    ("open", "D struct T { key: Option<u8>, #[serde(flatten)] more: HashMap<String, serde_json::Value> }", &[r#""key":255"#, r#""key-2":true"#]),
    (
        "untagged",
        "D struct Deep { #[serde(skip_serializing_if = \"Option::is_none\")] deep: Option<bool> }
         D #[serde(untagged)] enum T { N, Ip(std::net::IpAddr), S(String), L(Vec<T>), Git { url: String, rev: u8 },
             Web { url: String, #[serde(skip_serializing_if = \"Option::is_none\")] note: Option<u8> }, Other { of: Deep } }",
        &["192.0.2.1", r#""rev":255"#, r#""note":255"#, r#"{"deep":true}"#, "[null"],
    ),
    (
        "recursive",
        "D enum T { Neg(Box<T>), Call(Call), Leaf(J) } D struct Call { f: Box<T>, next: Option<Box<Call>> }
         D #[serde(tag = \"t\")] enum J { Node { first: Box<J> }, End }",
        &[r#"{"Neg":{"Leaf""#, r#""next":{"#, r#""first":{"t":"End"}"#],
    ),
    (
        "catch_all",
        "D #[serde(tag = \"t\", rename_all = \"snake_case\")] enum T { FirstOne { m: M }, #[serde(other)] Unknown }
         D enum M { Light, Dark, #[serde(other)] Who }",
        &[r#"{"m":"Dark","t":"first_one"}"#],
    ),
    (
        "ruled",
        "D struct Raw { min: u8, max: u8 } D enum V { #[serde(skip_serializing)] Hidden, Shown }
         D #[serde(try_from = \"Raw\")] struct R { min: u8, max: u8 } D struct T { v: V, r: R }
         impl TryFrom<Raw> for R { type Error = u8; fn try_from(Raw { min, max }: Raw) -> Result<R, u8> { if min < max { Ok(R { min, max }) } else { Err(0) } } }",
        &[r#""max":255"#, "Shown"],
    ),
    (
        "through_value",
        "#[derive(Serialize)] struct T(I); D enum M { A, B } D struct J { l: Vec<M> }
         D struct I { j: J, #[serde(skip_serializing_if = \"Option::is_none\")] o: Option<u8> }
         impl<'de> Deserialize<'de> for T { fn deserialize<X: Deserializer<'de>>(from: X) -> Result<T, X::Error> {
             serde_json::from_value(serde_json::Value::deserialize(from)?).map(T).map_err(de::Error::custom) } }",
        &[r#"["A","B"]"#, r#""o":255"#],
    ),
    (
        "namesakes",
        "mod a { use serde::*; D pub struct W { a: u8 } } mod b { use serde::*; D pub struct W { b: bool } }
         D #[serde(tag = \"v\")] enum T { One { w: a::W }, Two { w: b::W } }",
        &[r#"{"a":255}"#, r#"{"b":true}"#],
    ),
    (
        "changing",
        "fn id() -> u64 { use std::hash::*; RandomState::new().hash_one(0) }
         D struct T { #[serde(default = \"id\")] id: u64, set: HashSet<String>, map: HashMap<String, u8> }",
        &[r#""id":1,"#],
    ),
];

#[test]
fn made_records_reach_every_field_and_variant_and_are_the_same_on_every_run() {
    let project = program(&TYPES.map(|(name, source, _)| (name, source)));
    commit(&project);
    let run = audit(&project, "--since HEAD -D warnings");
    let summary = &run.exits(0).lines("summary")[0];
    assert_eq!(summary["reached"], summary["fields"]);
    for (name, _, pieces) in TYPES {
        audit(&project, &format!("--chain {name} --record {name}.jsonl -D warnings")).exits(0);
        let text = project.read(&format!("{name}.jsonl"));
        assert!(
            pieces.iter().all(|piece| text.contains(piece)),
            "{name} lacks one of {pieces:?}:\n{text}"
        );
    }
    audit(&project, "--chain changing --record again.jsonl").exits(0);
    assert_eq!(project.read("again.jsonl"), project.read("changing.jsonl"));
}

const THEMES: &str = "#[derive(Serialize, Deserialize)] enum Theme { Light, #[serde(alias = \"dark\")] Dark }
    #[derive(Serialize, Deserialize)] struct T { theme: Option<Theme>, #[serde(default)] hosts: Vec<std::net::IpAddr> }";

#[test]
fn recorded_records_are_fixtures_for_later_audits_and_replace_no_file() {
    let project = package("", THEMES, "");
    project.edit("Cargo.toml", "c.jsonl", "records/*");
    audit(&project, "").exits(1).finds("code=no-fixtures").says("--record").says("--since");
    audit(&project, "--record records/0.1.0.json").exits(0);
    let recorded = project.read("records/0.1.0.json");
    assert!(serde_json::from_str::<Vec<serde_json::Value>>(&recorded).unwrap().len() < 5);
    audit(&project, "-D uncovered-field").exits(0);
    project.edit("src/lib.rs", "Light", "Day");
    project.run("audit-json --record records/0.1.0.json").exits(2).says("replaces no file");
    assert_eq!(project.read("records/0.1.0.json"), recorded);
    audit(&project, "").exits(1).finds("code=rejected-by-type pointer=/theme");
}

#[test]
fn an_audit_of_fixtures_names_what_none_of_them_has() {
    let project = package("", THEMES, r#"{"theme": "Light", "hosts": []}"#);
    let run = audit(&project, "-D warnings");
    run.exits(0)
        .finds("code=uncovered-field level=note")
        .says("no fixture has `Theme::Dark` and `T.hosts`,");
}

#[test]
fn what_cannot_be_made_is_named_and_one_fixture_cures_that() {
    let source = r#"
        #[derive(Serialize, Deserialize)] struct T { a: u8, key: Option<Key> }
        #[derive(Serialize, Deserialize)] #[serde(try_from = "String")] struct Key(String);
        impl TryFrom<String> for Key {
            type Error = u8;
            fn try_from(text: String) -> Result<Key, u8> { if text.len() == 77 { Ok(Key(text)) } else { Err(0) } }
        }"#;
    let project = package("", source, r#"{"a": 1}"#);
    commit(&project);
    assert_eq!(
        said_of(audit(&project, "--since HEAD").exits(0).says("`T.key`"), "c"),
        ["uncovered-field /key"]
    );
    project.write("c.jsonl", format!(r#"{{"a": 1, "key": "{}"}}"#, "k".repeat(77)));
    audit(&project, "--since HEAD -D warnings").exits(0);

    // With no record at all, nothing was compared.
    project.edit("src/lib.rs", "Option<Key>", "Key");
    project.edit("Cargo.toml", "fixtures = ['c.jsonl']", "");
    commit(&project);
    audit(&project, "--since HEAD").exits(2).finds("code=not-compared").says("`T.key`");
}

#[test]
fn a_panic_or_a_hang_on_a_made_value_is_no_finding_and_hides_none() {
    let source = r#"D struct T { n: N, old: Option<bool> } D #[serde(from = "u8")] struct N(u8);
        impl From<u8> for N { fn from(n: u8) -> N { assert!(n != 127); N(n) } }"#;
    let project = program(&[("c", source)]);
    commit(&project);
    project.edit(
        "src/main.rs",
        "assert!(n != 127);",
        "assert!(n != 0); while n == 255 { std::thread::park() }",
    );
    project
        .run("audit-json --since HEAD -D warnings")
        .exits(0)
        .says("cannot write on 2 made values");
    project.edit("src/main.rs", "while n == 255 { std::thread::park() }", "");
    project.edit("src/main.rs", "old:", "new:");
    assert_eq!(
        said_of(&audit(&project, "--since HEAD -A breaks-rollback"), "c"),
        ["breaking-change /old"]
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_fixture_whose_name_is_not_utf_8_serves_as_a_sample() {
    use std::os::unix::ffi::OsStrExt as _;
    let project = package("", "#[derive(Serialize, Deserialize)] pub struct T { a: u8 }", "");
    project.edit("Cargo.toml", "c.jsonl", "*.json");
    let name = std::ffi::OsStr::from_bytes(b"caf\xe9.json");
    std::fs::write(project.app().join(name), r#"{"a": 1}"#).unwrap();
    audit(&project, "").exits(0).finds_no("code=uncovered-field");
}
