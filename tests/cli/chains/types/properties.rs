//! Seeded records, steps and types: whatever `--in-place` does, no byte is lost.

use serde_json::{Value, json};

use super::super::{Chains as _, step};
use super::package;
use crate::support::{Project, Run, seeds};

/// Each variant has a way of its own to keep a record or to damage it.
const TYPES: &str = r#"
    fn yes() -> bool { true }
    #[derive(Serialize, Deserialize)]
    pub struct Item { id: u64, #[serde(alias = "note")] text: Option<String> }
    #[derive(Serialize, Deserialize)]
    pub struct Bare { id: u64 }
    #[derive(Serialize, Deserialize)]
    pub enum State { Open, #[serde(other)] Unknown }
    #[derive(Serialize, Deserialize)]
    #[serde(tag = "type")]
    pub enum T {
        Whole { lon: f64, on: bool, state: String, items: Vec<Item> },
        Narrow { #[serde(alias = "lon")] x: f32, on: bool, state: String, items: Vec<Item> },
        Forgetful { lon: f64, on: bool, state: String, items: Vec<Bare> },
        Closed { lon: f64, on: bool, state: State, items: Vec<Item> },
        Flipping {
            lon: f64,
            #[serde(default = "yes", skip_serializing_if = "std::ops::Not::not")] on: bool,
            state: String,
            items: Vec<Item>,
        },
        Skipping { lon: f64, on: bool, state: String, #[serde(skip_serializing_if = "Vec::is_empty")] items: Vec<Item> },
    }"#;

/// A type or a step, and the records that it damages.
type Case = (&'static str, fn(&Value) -> bool);

fn has_note(record: &Value) -> bool {
    record["items"].as_array().unwrap().iter().any(|item| item["note"].is_string())
}

const VARIANTS: [Case; 6] = [
    ("Whole", |_| false),
    ("Narrow", |_| false),
    ("Forgetful", has_note),
    ("Closed", |record| record["state"] != "Open"),
    ("Flipping", |record| record["on"] == false),
    ("Skipping", |record| record["items"] == json!([])),
];

const STEPS: [Case; 6] = [
    ("{place: {lon}} + del(.lon)", |_| false),
    (".items |= map(.id += 1) | .off = (.on | not) | del(.on)", |_| false),
    ("{type, lon, on, items, status: .stat}", |_| true),
    (".items |= map({id} + del(.note))", has_note),
    (r#"if .state == "Open" then . else del(.lon) end"#, |record| record["state"] != "Open"),
    (".items |= .[:1] + (.[1:] | map(del(.note)))", |record| {
        record["items"].as_array().unwrap().iter().skip(1).any(|item| item["note"].is_string())
    }),
];

/// The text of each record's float, and the records. What a case damages is rare.
fn draw(random: &mut fastrand::Rng, variant: &str) -> (Vec<String>, Vec<Value>) {
    let mut record = |_| {
        let item = |_| match random.u8(..8) {
            0 => json!({"id": random.u32(..), "note": format!("n{}", random.u32(..))}),
            _ => json!({"id": random.u32(..)}),
        };
        let mut items: Vec<Value> = (0..3).map(item).collect();
        items.truncate(random.usize(..8));
        let (lon, on) = (random.f64() * 360.0 - 180.0, random.u8(..8) > 0);
        let state = if random.u8(..8) > 0 { "Open" } else { "Archived" };
        let record =
            json!({"!v": 0, "type": variant, "lon": lon, "on": on, "state": state, "items": items});
        (record["lon"].to_string(), record)
    };
    (0..5).map(&mut record).unzip()
}

/// Writes the records in a layout that the seed picks, and returns the file's name.
fn store(project: &Project, random: &mut fastrand::Rng, name: &str, records: &[Value]) -> String {
    let lines = |end: &str| String::from_iter(records.iter().map(|it| format!("{it}{end}")));
    let (extension, text) = match random.u8(..3) {
        0 => ("jsonl", lines("\n")),
        1 => ("jsonl", lines("\r\n")),
        _ => ("json", serde_json::to_string_pretty(records).unwrap()),
    };
    let file = format!("{name}.{extension}");
    project.write(&file, text);
    file
}

struct Drawn {
    file: String,
    text: String,
    floats: Vec<String>,
    is_damaged: bool,
}

fn draw_file(project: &Project, seed: u64, variant: &str, damages: fn(&Value) -> bool) -> Drawn {
    let mut random = fastrand::Rng::with_seed(seed);
    let (floats, records) = draw(&mut random, variant);
    let file = store(project, &mut random, &format!("data/{variant}{seed}"), &records);
    Drawn { text: project.read(&file), file, floats, is_damaged: records.iter().any(damages) }
}

/// `run` runs a subcommand on the project's chain, whose fixtures are the files that do not get damaged.
fn check(project: &Project, files: &[Drawn], run: impl Fn(&str) -> Run) {
    let names = Vec::from_iter(files.iter().map(|drawn| drawn.file.as_str())).join(" ");
    let has_original = |drawn: &Drawn| project.app().join(format!("{}.orig", drawn.file)).exists();
    let whole = || files.iter().filter(|drawn| !drawn.is_damaged);
    whole().for_each(|drawn| project.write(&drawn.file.replace("data/", "whole/"), &drawn.text));
    let has_whole = whole().next().is_some();
    if has_whole {
        run("audit-json --bless").exits(0);
    }

    let code = i32::from(files.iter().any(|drawn| drawn.is_damaged));
    run(&format!("audit-json {names}")).exits(code);
    run(&format!("migrate-json --in-place {names}")).exits(code);
    for drawn in files {
        let (file, now) = (&drawn.file, project.read(&drawn.file));
        match has_original(drawn) {
            true => assert_eq!(project.read(&format!("{file}.orig")), drawn.text, "{file}"),
            false => assert_eq!(now, drawn.text, "{file}"),
        }
        assert!(!(drawn.is_damaged && has_original(drawn)), "{file} was replaced");
        assert!(drawn.floats.iter().all(|float| now.contains(float)), "{file}: {now}");
    }
    whole()
        .for_each(|it| project.write(&it.file.replace("data/", "whole/"), project.read(&it.file)));
    if has_whole {
        run("audit-json").exits(0).says("expected result");
    }

    // A loss that is let through still leaves its bytes on the disk.
    run(&format!("migrate-json --in-place -W dropped-field -W unstable-record {names}")).exits(0);
    for drawn in files {
        let kept = format!("{}{}", drawn.file, if has_original(drawn) { ".orig" } else { "" });
        assert_eq!(project.read(&kept), drawn.text, "{kept}");
    }
}

#[test]
fn no_type_loses_a_byte_and_each_replaced_file_reads_as_before() {
    let project = package("expected = 'expected'", TYPES, "");
    project.edit("Cargo.toml", "c.jsonl", "whole/*");
    let cases = VARIANTS.iter().flat_map(|case| seeds(12).map(move |seed| (seed, case)));
    let files = Vec::from_iter(cases.map(|(seed, case)| draw_file(&project, seed, case.0, case.1)));
    check(&project, &files, |arguments| project.run(arguments));
    assert!(files.iter().any(|drawn| !drawn.is_damaged && project.read(&drawn.file) != drawn.text));
}

#[test]
fn no_step_loses_a_byte_and_each_replaced_file_reads_as_before() {
    for (migrate, damages) in STEPS {
        let project = step(migrate, "");
        project.edit("chains.toml", "['c.jsonl']", "['whole/*']\nexpected = 'expected'");
        let files = Vec::from_iter(seeds(12).map(|seed| draw_file(&project, seed, "Any", damages)));
        check(&project, &files, |arguments| {
            project.run(&format!("{arguments} --chains chains.toml"))
        });
        project.migrate(&files[0].file).exits(0).says("rewrote 0 of 5");
    }
}
