//! Which tags are read, and which are refused.

use cargo_safe::ErrorKind;

use crate::support::{Letter, Memo, Pet, Scrap, read, read_text};

#[test]
fn a_tag_counts_in_any_spelling_and_place() {
    for json in [
        r#"{"!v":2.0,"age":4}"#,
        r#"{"age":4,"!v":20e-1}"#,
        r#"{"x":[],"!v":2,"age":4}"#,
        r#" { "age" : 4 , "\u0021v" : 2 } "#,
        r#"{"~v":1,"~d":0,"age":4,"!v":2}"#,
        r#"{"~d":{"age":4},"~v":0.2e1}"#,
        r#"{"~v":2,"~d":{"!v":1,"age":4}}"#,
    ] {
        assert_eq!(read::<Pet>(json).unwrap(), Pet { age: 4 });
    }
}

#[test]
fn a_damaged_tag_is_never_read_as_untagged() {
    for tag in ["2.5", "null", "\"2\"", "true", "[2]", "{}", "2147483648", "4294967298"] {
        for json in [
            format!(r#"{{"!v":{tag},"scrap":"x"}}"#),
            format!(r#"{{"scrap":"x","!v":{tag}}}"#),
            format!(r#"{{"~v":{tag},"~d":{{"scrap":"x"}}}}"#),
        ] {
            assert_eq!(read::<Scrap>(&json).unwrap_err().kind(), ErrorKind::MalformedTag);
            assert_eq!(read::<Pet>(&json).unwrap_err().kind(), ErrorKind::MalformedTag);
        }
    }
}

#[test]
fn a_version_is_not_rounded() {
    let error = read_text::<Pet>(r#"{"!v":2.00000000000000000001,"age":4}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MalformedTag);
}

#[test]
fn a_wrapper_has_exactly_its_two_keys() {
    for json in [
        r#"{"~v":2}"#,
        r#"{"scrap":"x","~v":2}"#,
        r#"{"~v":2,"~d":{"memo":"x"},"z":0}"#,
        r#"{"~d":{"memo":"x"},"~v":2,"z":0}"#,
    ] {
        assert_eq!(read::<Memo>(json).unwrap_err().kind(), ErrorKind::MalformedTag);
        assert_eq!(read::<Scrap>(json).unwrap_err().kind(), ErrorKind::MalformedTag);
    }
}

#[test]
fn a_repeated_tag_is_refused() {
    for json in [
        r#"{"!v":2,"age":4,"!v":2}"#,
        r#"{"age":4,"!v":2,"!v":1}"#,
        r#"{"~v":2,"~v":2,"~d":{"age":4}}"#,
        r#"{"~v":2,"~d":{"age":4},"~d":{"age":5}}"#,
    ] {
        assert_eq!(read_text::<Pet>(json).unwrap_err().kind(), ErrorKind::MalformedTag);
    }
}

#[test]
fn a_record_without_a_tag_needs_an_untagged_version() {
    for json in [r#"{"age":4}"#, r#"{"~d":{"age":4}}"#, "{}", "[4]", "4", "4.5", "\"x\"", "null"] {
        assert_eq!(read::<Pet>(json).unwrap_err().kind(), ErrorKind::MissingVersion, "{json}");
    }
}

#[test]
fn a_payload_is_only_tried_as_the_version_of_its_tag() {
    let error = read::<Memo>(r#"{"scrap":"x","!v":2}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Data);
}

#[test]
fn text_that_only_looks_like_a_last_tag_is_data() {
    for json in [
        r#"{"memo":"x","!v":3,"a\",\"!v":2}"#,
        r#"{"memo":"x","!v":3,"a!v":2}"#,
        r#"{"memo":"x","!v":3,"a":{"b":0,"!v":2}}"#,
        r#"{"memo":"x","!v":3,"a":",\"!v\":2}"}"#,
    ] {
        assert_eq!(read::<Letter>(json).unwrap().memo, "x", "{json}");
    }
}

#[test]
fn no_migration_runs_on_a_record_whose_tag_is_refused() {
    #[derive(serde::Deserialize)]
    struct Old {}
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct New {}
    cargo_safe::chain! { 1 => Old, 2 => New }
    impl From<Old> for New {
        fn from(_: Old) -> Self {
            panic!("the record is not of version 1")
        }
    }

    for json in [r#"{"a":0,"!v":2,"!v":1}"#, r#"{"~d":{},"z":0,"~v":1}"#] {
        assert_eq!(read_text::<New>(json).unwrap_err().kind(), ErrorKind::MalformedTag);
    }
}
