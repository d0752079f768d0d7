//! What errors say.

use std::collections::BTreeMap;
use std::io;
use std::num::ParseIntError;

use cargo_safe::{Error, ErrorKind, Tagged};
use serde::{Deserialize, Serialize};

use crate::support::{Note, Pet, read, read_text, versioned};

const KNOWN: &str = "known versions: 1 (PetV1), 2 (Pet)";

#[derive(Debug, PartialEq, Deserialize)]
struct Shelter {
    #[serde(with = "cargo_safe::nested")]
    pens: BTreeMap<String, Vec<Pet>>,
}
versioned!(Shelter = Some(9));

#[test]
fn a_message_names_the_type_the_version_the_path_and_the_known_versions() {
    for (json, message) in [
        (
            r#"[{"!v":1,"age":true}]"#,
            "from version 1 at /0/age: invalid type: boolean `true`, expected a string",
        ),
        (r#"[{"!v":2}]"#, "from version 2 at /0: missing field `age`"),
        (r#"[{"age":1,"!v":3}]"#, "from version 3 at /0: the version is unknown"),
        (r#"[{"age":1}]"#, "at /0: the value has no version tag"),
        (r#"[{"!v":"2"}]"#, r#"at /0: "!v" is not a 32-bit integer"#),
        (
            r#"[{"age":"old","!v":1}]"#,
            "from version 1 at /0: the migration from PetV1 to Pet failed: invalid digit found in string",
        ),
    ] {
        let error: Error = read::<Vec<Pet>>(json).unwrap_err();
        assert_eq!(error.to_string(), format!("cannot read Pet {message}; {KNOWN}"));
    }
}

#[test]
fn the_innermost_record_is_described_wherever_the_tags_stand() {
    for (pet, inside) in [
        (r#"{"!v":1,"age":[]}"#, "/age"),
        (r#"{"age":[],"!v":1}"#, "/age"),
        (r#"{"~v":1,"~d":{"age":[]}}"#, "/~0d/age"),
    ] {
        let pens = format!(r#""pens":{{"a/b":[{{"!v":2,"age":1}},{pet}]}}"#);
        for json in [format!(r#"{{"!v":9,{pens}}}"#), format!(r#"{{{pens},"!v":9}}"#)] {
            let error: Error = read::<Shelter>(&json).unwrap_err();
            assert_eq!(error.path(), format!("/pens/a~1b/1{inside}"));
            assert_eq!((error.kind(), error.version()), (ErrorKind::Data, Some(1)));
            assert_eq!(error.profile().unwrap().name(), "Pet");
        }
    }
}

#[test]
fn a_nested_migration_error_can_be_downcast() {
    let error: Error =
        read::<Shelter>(r#"{"pens":{"a":[{"!v":1,"age":"x"}]},"!v":9}"#).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Migration, "/pens/a/0"));
    assert!(error.get_ref().unwrap().is::<ParseIntError>());
}

#[test]
fn an_untagged_attempt_says_so() {
    let error: Error = read::<Note>("{}").unwrap_err();
    let start: &str = "cannot read Note: as an untagged value: missing field `scrap`;";
    assert!(error.to_string().starts_with(start), "{error}");
}

#[test]
fn serde_json_carries_the_message_of_a_tagged_value() {
    let error = serde_json::from_str::<Tagged<Pet>>(r#"{"!v":2,"age":true}"#).unwrap_err();
    let reason: &str = "invalid type: boolean `true`, expected u8";
    let expected = format!("cannot read Pet from version 2: {reason}; {KNOWN} at line 1 column 19");
    assert_eq!(error.to_string(), expected);
}

#[test]
fn broken_text_is_a_syntax_error_with_its_position() {
    for json in ["", r#"{"!v":2,"age":"#, r#"{"!v":9,"age":1,}"#, r#"{"!v":2,"age":1} x"#] {
        let error: Error = read_text::<Pet>(json).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Syntax, "{json}");
        assert!(error.to_string().contains(" at line 1 column "), "{error}");
    }
}

#[test]
fn a_key_cannot_break_a_log_line() {
    let error: Error = read::<Shelter>(r#"{"!v":9,"pens":{"a\nb":[0]}}"#).unwrap_err();
    assert_eq!(error.path(), "/pens/a\nb/0");
    assert!(error.to_string().contains(r"at /pens/a\nb/0:"), "{error}");
}

#[test]
fn io_errors_keep_their_kind() {
    let mut full: [u8; 4] = [0; 4];
    let error: Error = cargo_safe::to_writer(&mut full[..], &Pet { age: 1 }).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    let cause: &io::Error = error.get_ref().unwrap().downcast_ref().unwrap();
    assert_eq!(cause.kind(), io::ErrorKind::WriteZero);
}

#[test]
fn a_write_error_has_a_path() {
    #[derive(Serialize)]
    struct Grid {
        cells: BTreeMap<(u8, u8), u8>,
    }
    versioned!(Grid = Some(1));

    let cells = BTreeMap::from([((0, 0), 1)]);
    let error: Error = cargo_safe::to_string(&[Grid { cells }]).unwrap_err();
    assert_eq!(error.to_string(), "cannot write JSON at /0/cells: key must be a string");
}

#[test]
fn an_error_can_be_boxed_and_sent() {
    let error: Box<dyn std::error::Error + Send + Sync> = read::<Pet>("0").unwrap_err().into();
    assert!(format!("{error:?}").starts_with("Error(MissingVersion, \"cannot read Pet"));
}
