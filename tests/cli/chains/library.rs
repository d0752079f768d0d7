//! The command and the library agree on a format's own tag.

use cargo_safe::ErrorKind;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Chains as _, chain};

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
