//! Small formats that are tagged in the ways of three real projects.

use std::collections::BTreeMap;

use cargo_safe::{ErrorKind, chain, testing, to_string};
use serde::{Deserialize, Serialize};

use crate::support::read;

/// As quickwit's index config: a string that comes first, with aliases, and strict structs that
/// have no field for it.
#[test]
fn a_config_with_aliases() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct StoreV8 {
        name: String,
        #[serde(default)]
        keep_days: Option<u32>,
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Store {
        name: String,
        keep_hours: Option<u32>,
    }
    chain! { tag = "version"; "0.8" | "0.7" | "0.6" => StoreV8, "0.9" => Store }
    impl From<StoreV8> for Store {
        fn from(old: StoreV8) -> Self {
            Self { name: old.name, keep_hours: old.keep_days.map(|days| days * 24) }
        }
    }

    for version in ["0.6", "0.7", "0.8"] {
        let json = format!(r#"{{"version":"{version}","name":"logs","keep_days":2}}"#);
        let written: String = to_string(&read::<Store>(&json).unwrap()).unwrap();
        assert_eq!(written, r#"{"version":"0.9","name":"logs","keep_hours":48}"#);
    }
    let error = read::<Store>(r#"{"version":0.8,"name":"logs"}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MalformedTag);
    testing::assert_migrates::<Store>(StoreV8 { name: "logs".into(), keep_days: None });
}

/// As zed's saved contexts: a string in the middle, in a field of every version's struct, beside a
/// constant of the type's own that is also called `VERSION`.
#[test]
fn a_saved_document_with_a_field_for_its_version() {
    #[derive(Deserialize)]
    struct ChatV1 {
        app: String,
        version: String,
        text: String,
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Chat {
        id: Option<String>,
        app: String,
        version: String,
        turns: Vec<String>,
    }
    impl Chat {
        const VERSION: &str = "0.2.0";
    }
    chain! { tag = "version"; "0.1.0" => ChatV1, "0.2.0" => Chat }
    impl From<ChatV1> for Chat {
        fn from(ChatV1 { app, version, text }: ChatV1) -> Self {
            Self { id: None, app, version, turns: text.lines().map(str::to_owned).collect() }
        }
    }

    let chat: Chat = read(r#"{"app":"chat","version":"0.1.0","text":"hi\nho"}"#).unwrap();
    let json: &str = r#"{"id":null,"app":"chat","version":"0.2.0","turns":["hi","ho"]}"#;
    assert_eq!(to_string(&chat).unwrap(), json);
    let chat: Chat = read(json).unwrap();
    assert_eq!(chat.version, Chat::VERSION);
    assert_eq!(serde_json::to_string(&chat).unwrap(), json);
    testing::assert_round_trip(&chat);
}

/// As rustdoc's JSON: an integer that comes last, in a field, after maps whose keys changed type.
#[test]
fn an_index_that_ends_in_its_version() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Index<Id: Ord> {
        root: Id,
        items: BTreeMap<Id, String>,
        format_version: u32,
    }
    chain! { tag = "format_version"; 34 | 33 => Index<String>, 36 | 35 => Index<u32> }
    impl TryFrom<Index<String>> for Index<u32> {
        type Error = std::num::ParseIntError;

        fn try_from(old: Index<String>) -> Result<Self, Self::Error> {
            let id = |id: &str| id.trim_start_matches("0:").parse::<u32>();
            let items = old.items.into_iter().map(|(key, name)| id(&key).map(|key| (key, name)));
            let items = items.collect::<Result<_, _>>()?;
            Ok(Self { root: id(&old.root)?, items, format_version: 36 })
        }
    }

    let current: &str = r#"{"root":4,"items":{"4":"main"},"format_version":36}"#;
    for json in [
        r#"{"root":"0:4","items":{"0:4":"main"},"format_version":33}"#,
        r#"{"root":4,"items":{"4":"main"},"format_version":35}"#,
        r#"{"root":4,"items":{"4":"main"},"format_version":36.0}"#,
        current,
    ] {
        assert_eq!(to_string(&read::<Index<u32>>(json).unwrap()).unwrap(), current);
    }
    // The version is the cause, not the fields that came before it.
    let error = read::<Index<u32>>(r#"{"root":[],"format_version":37}"#).unwrap_err();
    assert_eq!((error.kind(), error.version()), (ErrorKind::UnknownVersion, Some(37)));
}
