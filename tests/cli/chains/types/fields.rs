//! `dropped-field` on a type.

use super::{TIMER, TIMERS, audit, package, pointers, timers};

#[test]
fn a_renamed_optional_field_is_dropped_unless_the_chain_says_so() {
    let project = timers("");
    project.edit("src/lib.rs", "label", "title");
    let run = audit(&project, "");
    assert_eq!(pointers(run.exits(1).finds("line=1 column=38"), "dropped-field"), ["/label"]);
    project.edit("Cargo.toml", "tag =", "drops = ['/label']\ntag =");
    audit(&project, "-D warnings").exits(0);
}

#[test]
fn a_field_that_only_one_migration_forgets_is_dropped() {
    let source = TIMER.replace("(secs * 1000, label)", "(secs * 1000, label.and(None))");
    // Without `tag`, the version's own key is not taken for a loss either.
    let run = audit(&package("", &source, TIMERS), "");
    assert_eq!(pointers(run.finds("line=1"), "dropped-field"), ["/label"]);
}

#[test]
fn inner_losses_are_reported_once_at_their_outermost_place() {
    let source = r#"
        #[derive(Deserialize)]
        #[allow(dead_code)]
        struct Stored { items: Vec<Item>, users: Users, level: Level, on: bool, tags: Vec<String> }
        #[derive(Serialize, Deserialize)]
        struct Item { id: u8 }
        type Users = std::collections::BTreeMap<String, Item>;
        #[derive(Deserialize)]
        enum Level { Low, High }
        #[derive(Serialize, Deserialize)]
        #[serde(from = "Stored")]
        pub struct T { items: Vec<Item>, users: Users, tags: Vec<String> }
        impl From<Stored> for T {
            fn from(old: Stored) -> T { T { items: old.items, users: old.users, tags: vec![] } }
        }"#;
    let users = ["a", "b", "c", "d"].map(|name| format!(r#""{name}": {{"id": 1, "mail": "m"}}"#));
    let record = format!(
        r#"{{"items": [{{"id": 1}}, {{"id": 2, "size": 3}}], "users": {{{}}}, "level": "Low", {}}}"#,
        users.join(", "),
        r#""on": true, "tags": ["t"], "old": {"deep": [1, {"x": 2}]}, "empty": [], "none": null"#
    );
    let mut found = pointers(&audit(&package("", source, &record), ""), "dropped-field");
    found.sort();
    assert_eq!(found, ["/items/*/size", "/level", "/old", "/on", "/tags", "/users/*/mail"]);
}

#[test]
fn the_keys_of_a_map_are_no_part_of_a_dropped_field_however_few_they_are() {
    let source = r#"
        use std::collections::BTreeMap;
        #[derive(Serialize, Deserialize)]
        pub struct Item { id: u8 }
        #[derive(Serialize, Deserialize)]
        pub struct T {
            files: BTreeMap<String, Item>, ports: BTreeMap<u16, Item>, main: Option<Item>,
            #[serde(flatten)] rest: BTreeMap<String, serde_json::Value>,
        }"#;
    let item = r#"{"id": 1, "size": 2}"#;
    let record =
        format!(r#"{{"files": {{"a.tar": {item}}}, "ports": {{"80": {item}}}, "main": {item}}}"#);
    let project = package("", source, &record);
    let wanted = ["/files/*/size", "/main/size", "/ports/*/size"];
    assert_eq!(pointers(&audit(&project, ""), "dropped-field"), wanted);
    project.edit("Cargo.toml", "fixtures", &format!("drops = {wanted:?}\nfixtures"));
    project.edit("c.jsonl", "a.tar", "b.zip");
    audit(&project, "").exits(0);
}

#[test]
fn serdes_attributes_and_values_that_move_raise_no_alarm() {
    let source = r#"
        use std::collections::{BTreeMap, BTreeSet};
        fn is_usual(port: &u16) -> bool { *port == 80 }
        fn usual() -> u16 { 80 }
        #[derive(Serialize, Deserialize)]
        pub struct T {
            #[serde(alias = "colour")] color: String,
            #[serde(default = "usual", skip_serializing_if = "is_usual")] port: u16,
            #[serde(default, skip_serializing_if = "Vec::is_empty")] list: Vec<u8>,
            #[serde(default, skip_serializing_if = "std::ops::Not::not")] on: bool,
            #[serde(default, skip_serializing_if = "String::is_empty")] text: String,
            #[serde(alias = "sort")] kind: Kind,
            set: BTreeSet<u8>,
            ratio: f32,
            #[serde(alias = "address")] ip: std::net::IpAddr,
            either: Vec<Either>,
            moved: Moved,
            #[serde(flatten)] rest: BTreeMap<String, serde_json::Value>,
        }
        #[derive(Serialize, Deserialize)]
        pub enum Kind { #[serde(alias = "b")] Big, #[serde(other)] Other }
        #[derive(Serialize, Deserialize)]
        #[serde(untagged)]
        pub enum Either { Named { #[serde(alias = "n")] name: String }, Pair(u8, u8), Number(f64) }
        #[derive(Deserialize)]
        struct Old { millis: u64, mode: String, size: u32, by_name: BTreeMap<String, u8> }
        #[derive(Serialize, Deserialize)]
        #[serde(from = "Old")]
        pub struct Moved { hours: u64, is_fast: bool, is_large: bool, pairs: Vec<(String, u8)> }
        impl From<Old> for Moved {
            fn from(old: Old) -> Moved {
                let (is_fast, is_large) = (old.mode == "fast", old.size > 5000);
                let pairs = old.by_name.into_iter().collect();
                Moved { hours: old.millis / 3_600_000, is_fast, is_large, pairs }
            }
        }"#;
    let record = r#"{"colour": "red", "port": 80, "list": [], "on": false, "text": "", "sort": "tiny",
        "set": [3, 1, 1], "ratio": 0.123456789012, "address": "::1", "either": [{"n": "x"}, [1, 2], 3],
        "moved": {"millis": 7, "mode": "slow", "size": 1, "by_name": {"a": 1}}, "more": {"x": [1]}}"#;
    // `Moved` reads only its old form.
    let run = audit(&package("", source, &record.replace('\n', "")), "-D warnings");
    assert_eq!(pointers(run.finds_no("code=dropped-field"), "unstable-record"), ["/moved"]);
}

#[test]
fn a_tag_of_any_name_is_no_loss_when_two_versions_have_the_same_fields() {
    let source = r#"
        #[derive(Deserialize)]
        #[serde(tag = "format")]
        enum Stored { V1 { n: u8 }, V2 { n: u8 } }
        #[derive(Serialize, Deserialize)]
        #[serde(from = "Stored", tag = "format", rename = "V2")]
        pub struct T { n: u8, tries: u8 }
        impl From<Stored> for T {
            fn from((Stored::V1 { n } | Stored::V2 { n }): Stored) -> T { T { n, tries: 3 } }
        }"#;
    let run = audit(&package("", source, r#"{"format": "V1", "n": 1, "tries": 5}"#), "");
    assert_eq!(pointers(&run, "dropped-field"), ["/tries"]);
}

#[test]
fn a_loss_is_found_in_whichever_element_and_record_it_is() {
    let source = r#"
        #[derive(Deserialize)]
        #[serde(tag = "kind")]
        enum Stored { Timer { secs: Option<u64>, millis: Option<u64> }, Alarm {} }
        #[derive(Serialize, Deserialize)]
        #[serde(from = "Stored")]
        pub struct Item { kind: String, millis: u64 }
        impl From<Stored> for Item {
            fn from(stored: Stored) -> Item {
                match stored {
                    Stored::Timer { secs, millis } => Item {
                        kind: "Timer".into(),
                        millis: millis.unwrap_or(secs.unwrap_or(0) * 1000),
                    },
                    Stored::Alarm {} => Item { kind: "Alarm".into(), millis: 500 },
                }
            }
        }
        #[derive(Serialize, Deserialize)]
        pub struct T { #[serde(alias = "old")] items: Vec<Item>, stock: std::collections::BTreeMap<String, u8> }"#;
    let timer = |n: usize| format!(r#"{{"kind": "Timer", "secs": {n}}}"#);
    let record =
        |n: usize, items: &str| format!(r#"{{"old": [{items}], "stock": {{"sku{n}": 1}}}}"#);
    let mut records: Vec<String> = (1..12_000).map(|n| record(n, &timer(n))).collect();
    let mut items: Vec<String> = (1..1000).map(timer).collect();
    records[11_000] = record(0, &items.join(", "));
    let project = package("", source, &records.join("\n"));
    audit(&project, "-D warnings").exits(0);

    items[900] = r#"{"kind": "Alarm", "secs": 5}"#.to_owned();
    records[11_000] = record(0, &items.join(", "));
    records[11_500].insert_str(1, r#""coupon": "SPRING", "#);
    project.write("c.jsonl", records.join("\n"));
    let run = audit(&project, "");
    run.finds("line=11001").finds("line=11501");
    assert_eq!(pointers(&run, "dropped-field"), ["/coupon", "/old/*/secs"]);
}

#[test]
fn a_value_that_the_type_does_not_know_is_lost_and_one_that_it_passes_over_is_not() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub enum State { Open, #[serde(other)] Unknown }
        #[derive(Deserialize)]
        struct Stored {
            state: Option<State>, nick: Option<String>, name: Option<String>, count: Option<String>,
            code: Option<u16>, #[serde(default)] is_missing: bool, total: Option<u32>,
        }
        #[derive(Serialize, Deserialize)]
        #[serde(from = "Stored")]
        pub struct T { state: Option<State>, nick: Option<String>, total: Option<u32>, is_missing: bool }
        impl From<Stored> for T {
            fn from(old: Stored) -> T {
                let total = old.total.or(old.count.and_then(|it| it.parse().ok()));
                let is_missing = old.is_missing || old.code == Some(404);
                T { state: old.state, nick: old.nick.or(old.name), total, is_missing }
            }
        }"#;
    let whole = r#"{"state": "open", "nick": "a", "name": "b", "count": "12", "code": 200}
        {"state": "unknown", "name": "c", "code": 404}"#;
    let project = package("", source, whole);
    audit(&project, "-D warnings").exits(0);
    project.write("c.jsonl", [whole, r#"{"state": "archived", "count": "12,5"}"#].join("\n"));
    let run = audit(&project, "");
    assert_eq!(pointers(run.says("does not know"), "dropped-field"), ["/count", "/state"]);
}
