//! The command and the library agree on a format's own tag, and on a chain's files.

use cargo_safe::ErrorKind;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Chains as _, chain, utf16};
use crate::support::Project;

const SETTINGS: &str = r#"
tag = "/version"
versions = [
    { untagged = true },
    { version = "0.1", migrate = "." },
    { version = "0.2", migrate = "." },
    { version = 3, migrate = "{millis: (.secs * 1000)}" },
]"#;

#[derive(Serialize, Deserialize)]
struct Bare {
    secs: u64,
}

#[derive(Serialize, Deserialize)]
struct Seconds {
    secs: u64,
}

#[derive(Debug, Serialize, Deserialize)]
struct Millis {
    millis: u64,
}

cargo_safe::chain! { tag = "version"; untagged => Bare, "0.2" | "0.1" => Seconds, 3 => Millis }

impl From<Bare> for Seconds {
    fn from(Bare { secs }: Bare) -> Self {
        Self { secs }
    }
}

impl From<Seconds> for Millis {
    fn from(Seconds { secs }: Seconds) -> Self {
        Self { millis: secs * 1000 }
    }
}

#[test]
fn each_reads_what_the_other_writes() {
    let records: [String; 6] = [
        cargo_safe::to_string(&Bare { secs: 1 }).unwrap(),
        cargo_safe::to_string(&Seconds { secs: 2 }).unwrap(),
        cargo_safe::to_string(&Millis { millis: 3 }).unwrap(),
        r#"{"secs":4,"version":"0.1"}"#.into(),
        r#"{"millis":5,"version":3}"#.into(),
        r#"{"!v":3,"secs":6}"#.into(),
    ];
    let project = chain(SETTINGS, &records.join("\n"));
    project.audit("").exits(0);
    let migrated = project.migrate("c.jsonl");
    assert_eq!(migrated.exits(0).stdout.lines().count(), records.len());
    let rewritten = |json| cargo_safe::to_value(&cargo_safe::from_str::<Millis>(json).unwrap());
    for (record, migrated) in records.iter().zip(migrated.stdout.lines()) {
        let by_command: Value = migrated.parse().unwrap();
        assert_eq!(rewritten(record).unwrap(), by_command);
        assert_eq!(rewritten(migrated).unwrap(), by_command);
    }
}

#[test]
fn both_refuse_a_tag_for_the_same_reason() {
    let tags = ["3.0", "\"3\"", "\"0.3\"", "0.1", "4", "3.5", "4294967299", "null", "true", "[3]"];
    let records = tags.map(|tag| format!(r#"{{"secs":1,"millis":1,"version":{tag}}}"#));
    let audit = chain(SETTINGS, &records.join("\n")).audit("");
    for (record, line) in records.iter().zip(1..) {
        let findings: Vec<Value> = audit.findings(&format!("level=error line={line}"));
        let by_command = findings.first().map(|finding| match finding["code"].as_str() {
            Some("unknown-version") => ErrorKind::UnknownVersion,
            Some("malformed-tag") => ErrorKind::MalformedTag,
            _ => panic!("{finding}"),
        });
        let by_library = cargo_safe::from_str::<Millis>(record).err().map(|error| error.kind());
        assert_eq!(by_library, by_command, "{record}");
    }
}

/// A package whose chain `c` reads what `Millis` does, from the files of `pattern`.
fn package(pattern: &str) -> Project {
    let project = Project::new("");
    project.write("src/lib.rs", "");
    project.write(
        "Cargo.toml",
        format!(
            "[workspace]\n[package]\nname = 'app'\nedition = '2021'\n[package.metadata.safe.chains.c]\n\
             fixtures = ['{pattern}']\nexpected = 'out'\n{SETTINGS}"
        ),
    );
    project
}

/// The file and the line of each failure of `assert_chain!`.
fn failures_by_library(project: &Project) -> Vec<String> {
    let manifest = project.app().join("Cargo.toml");
    let check = || cargo_safe::testing::assert_chain!(Millis, &manifest, "c");
    let Err(panic) = std::panic::catch_unwind(check) else { return Vec::new() };
    let place = |line: &str| line.split(": ").next().unwrap().replace('\\', "/");
    panic.downcast_ref::<String>().unwrap().lines().skip(1).map(place).collect()
}

#[test]
fn both_find_the_same_records_in_the_same_files() {
    let (good, bad) = (r#"{"version":3,"millis":1}"#, r#"{"version":4,"millis":1}"#);
    let files: [(&str, Vec<u8>); 8] = [
        ("a1.json", format!("\u{feff}[\r\n{good},\r\n{bad}]\r\n{bad}").into()),
        ("b2.JSON", utf16(&format!("{good}\n\n{bad}"), u16::to_le_bytes)),
        (".c.json", bad.into()),
        ("d/e.json", format!("{bad}\n{{\"a\":,}}\n{good}\n{bad}").into()),
        ("d/f/g.jsonl", utf16(&format!("\r\n{{broken\r\n{good}\r\n{bad}"), u16::to_be_bytes)),
        ("d.json", bad.into()),
        ("cache/h.json", bad.into()),
        ("cache/CACHEDIR.TAG", Vec::new()),
    ];
    for pattern in
        ["*.json", "**/*.{json,jsonl}", "d/**", "*/*.json", "[!a][0-9].js?n", "./d/../.*.json"]
    {
        let project = package(pattern);
        project.edit("Cargo.toml", "expected = 'out'", "");
        files.iter().for_each(|(name, bytes)| project.write(name, bytes));
        let findings: Vec<Value> = project.json("audit-json").exits(1).findings("level=error");
        let place = |it: &Value| format!("{}:{}", it["file"].as_str().unwrap(), it["line"]);
        let by_command: Vec<String> = findings.iter().map(place).collect();
        assert_eq!(failures_by_library(&project), by_command, "{pattern}");
    }
}

#[test]
fn both_hold_records_against_the_folder_that_the_command_blesses() {
    let project = package("../data/**/*.json");
    project.write("../data/old/a.json", r#"[{"secs":2,"version":"0.1"}, {"secs":3}]"#);
    project.json("audit-json --bless").exits(0);
    assert_eq!(failures_by_library(&project), [""; 0]);

    let expected = "out/_up/data/old/a.json.expected.json";
    project.edit(expected, "2000", "2.0e3");
    project.edit(expected, "3000", "3001");
    project.write("out/gone.json.expected.json", "[]");
    let run = project.json("audit-json");
    run.finds("pointer=/millis").finds("file=out/gone.json.expected.json");
    assert_eq!([run.findings("level=error").len(), failures_by_library(&project).len()], [2, 2]);
}
