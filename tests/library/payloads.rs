//! Every shape that serde gives a payload is written in the wire format and read back.

use std::collections::BTreeMap;
use std::fmt::Debug;

use cargo_safe::{ErrorKind, Readable, Tagged, Writable, to_string};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::support::{Pet, read, read_text, versioned};

/// Declares version 1 of each type.
macro_rules! payloads {
    ($($(#[$attribute:meta])* $keyword:ident $name:ident $body:tt)+) => {$(
        payloads!(@item $(#[$attribute])*; $keyword $name $body);
        versioned!($name = Some(1));
    )+};
    (@item $(#[$attribute:meta])*; $keyword:ident $name:ident ($($field:ty),*)) => {
        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$attribute])*
        $keyword $name($($field),*);
    };
    (@item $(#[$attribute:meta])*; $keyword:ident $name:ident $body:tt) => {
        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$attribute])*
        $keyword $name $body
    };
}

/// The same record with its tag last, and with the tag spelled so that no guess can take it.
fn rearranged(json: &str) -> [String; 2] {
    let (tag, rest) = json[1..json.len() - 1].split_at(r#""!v":1"#.len());
    let rest: String = rest.strip_prefix(',').map_or(String::new(), |rest| format!("{rest},"));
    [format!("{{{rest}{tag}}}"), format!("{{{rest}{tag}.0}}")]
}

#[track_caller]
fn check<T: Readable + Writable + PartialEq + Debug>(value: T, json: &str) {
    assert_eq!(to_string(&value).unwrap(), json);
    assert_eq!(cargo_safe::to_value(&value).unwrap(), json.parse::<Value>().unwrap());
    assert_eq!(read::<T>(json).unwrap(), value);
    for json in rearranged(json) {
        assert_eq!(read::<T>(&json).unwrap(), value);
    }
}

#[test]
fn structs_never_see_the_tag() {
    payloads! {
        #[serde(deny_unknown_fields)] struct Strict { a: u8 }
        struct Empty {}
        struct Open { a: u8, #[serde(flatten)] rest: BTreeMap<String, u8> }
    }
    check(Strict { a: 7 }, r#"{"!v":1,"a":7}"#);
    check(Empty {}, r#"{"!v":1}"#);
    let rest = BTreeMap::from([("b".to_owned(), 8)]);
    check(Open { a: 7, rest }, r#"{"!v":1,"a":7,"b":8}"#);
    assert_eq!(read_text::<Strict>(r#"{"a":7,"b":8,"!v":1}"#).unwrap_err().kind(), ErrorKind::Data);
}

#[test]
fn newtypes_take_the_shape_of_their_content() {
    payloads! {
        struct Owner(Pet)
        struct Maybe(Option<Pet>)
        struct Pair(u8, bool)
        struct Nothing(())
        #[serde(transparent)] struct List(Vec<u8>)
    }
    check(Owner(Pet { age: 3 }), r#"{"!v":1,"age":3}"#);
    check(Maybe(Some(Pet { age: 3 })), r#"{"!v":1,"age":3}"#);
    check(Maybe(None), r#"{"~v":1,"~d":null}"#);
    check(Pair(3, true), r#"{"~v":1,"~d":[3,true]}"#);
    check(Nothing(()), r#"{"~v":1,"~d":null}"#);
    check(List(vec![]), r#"{"~v":1,"~d":[]}"#);
}

#[test]
fn externally_tagged_enums() {
    payloads! { enum Shape { Dot, Circle(u8), Line(u8, u8), Box { side: u8 } } }
    check(Shape::Dot, r#"{"~v":1,"~d":"Dot"}"#);
    check(Shape::Circle(2), r#"{"!v":1,"Circle":2}"#);
    check(Shape::Line(2, 3), r#"{"!v":1,"Line":[2,3]}"#);
    check(Shape::Box { side: 2 }, r#"{"!v":1,"Box":{"side":2}}"#);
    assert!(read_text::<Shape>(r#"{"!v":1,"Circle":2,"Line":[2,3]}"#).is_err());
    assert!(read_text::<Shape>(r#"{"Circle":2,"!v":1,"Line":[2,3]}"#).is_err());
    assert!(read_text::<Shape>(r#"{"Circle":2,"!v":9}"#).is_err());
}

#[test]
fn the_other_enum_representations() {
    payloads! {
        #[serde(tag = "t", deny_unknown_fields)] enum Internal { Dot, Box { side: u8 } }
        #[serde(tag = "t", content = "c", deny_unknown_fields)] enum Adjacent { Dot, Line(u8, u8) }
        #[serde(untagged, deny_unknown_fields)] enum Bare { Number(u8), Box { side: u8 } }
    }
    check(Internal::Dot, r#"{"!v":1,"t":"Dot"}"#);
    check(Internal::Box { side: 2 }, r#"{"!v":1,"t":"Box","side":2}"#);
    check(Adjacent::Dot, r#"{"!v":1,"t":"Dot"}"#);
    check(Adjacent::Line(2, 3), r#"{"!v":1,"t":"Line","c":[2,3]}"#);
    check(Bare::Number(2), r#"{"~v":1,"~d":2}"#);
    check(Bare::Box { side: 2 }, r#"{"!v":1,"side":2}"#);
}

#[test]
fn map_keys_keep_their_types() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
    enum Side {
        Left,
    }
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
    struct Id(u128);
    payloads! {
        struct ByNumber(BTreeMap<i16, u8>)
        struct ByFlag(BTreeMap<bool, u8>)
        struct BySide(BTreeMap<Side, u8>)
        struct ById(BTreeMap<Id, u8>)
    }
    check(ByNumber([(-4, 0), (9, 1)].into()), r#"{"!v":1,"-4":0,"9":1}"#);
    check(ByFlag([(true, 0)].into()), r#"{"!v":1,"true":0}"#);
    check(BySide([(Side::Left, 0)].into()), r#"{"!v":1,"Left":0}"#);
    check(ById([(Id(u128::MAX), 0)].into()), &format!(r#"{{"!v":1,"{}":0}}"#, u128::MAX));
    for key in ["70000", " 9", "nine"] {
        assert!(read::<ByNumber>(&format!(r#"{{"!v":1,"{key}":0}}"#)).is_err(), "{key}");
    }
}

#[test]
fn wide_integers_keep_every_digit() {
    payloads! {
        struct Wide { up: u128, down: i128 }
        struct Serial(u128)
    }
    let (up, down) = (u128::MAX, i128::MIN);
    let json: String = to_string(&Wide { up, down }).unwrap();
    assert_eq!(json, format!(r#"{{"!v":1,"up":{up},"down":{down}}}"#));
    for json in rearranged(&json).iter().chain([&json]) {
        assert_eq!(read_text::<Wide>(json).unwrap(), Wide { up, down });
    }
    for json in rearranged(&to_string(&Serial(up)).unwrap()) {
        assert_eq!(read_text::<Vec<Serial>>(&format!("[{json}]")).unwrap(), [Serial(up)]);
    }
}

#[test]
fn numbers_are_read_as_serde_json_reads_them() {
    payloads! { struct Any(Value) }
    for number in ["1.5", "123456789012345678901234567890.123456789", "-1e-300"] {
        let value: Value = number.parse().unwrap();
        for json in rearranged(&format!(r#"{{"~v":1,"~d":{number}}}"#)) {
            assert_eq!(read_text::<Any>(&json).unwrap().0, value);
        }
        assert_eq!(to_string(&Any(value.clone())).unwrap(), format!(r#"{{"~v":1,"~d":{value}}}"#));
    }
}

#[test]
fn floats_in_a_value_keep_every_bit() {
    payloads! { struct Reading(f64) }
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..200 {
        let float: f64 = random.f64() * 1e-7;
        let read: Reading = cargo_safe::from_value(json!({"~d": float, "~v": 1.0})).unwrap();
        assert_eq!(read, Reading(float));
    }
}

#[test]
fn a_payload_that_holds_a_tag_is_wrapped() {
    payloads! {
        struct Any(Value)
        struct Renamed { #[serde(rename = "!v")] own: u8 }
        struct Twice(Tagged<Pet>)
        enum Odd { #[serde(rename = "~v")] Line(u8, u8) }
    }
    check(Any(json!({"!v": 9})), r#"{"~v":1,"~d":{"!v":9}}"#);
    check(Any(json!({"~v": 9})), r#"{"~v":1,"~d":{"~v":9}}"#);
    check(Any(json!({"~d": 9})), r#"{"!v":1,"~d":9}"#);
    check(Renamed { own: 9 }, r#"{"~v":1,"~d":{"!v":9}}"#);
    check(Twice(Tagged(Pet { age: 3 })), r#"{"~v":1,"~d":{"!v":2,"age":3}}"#);
    check(Odd::Line(2, 3), r#"{"~v":1,"~d":{"~v":[2,3]}}"#);
}

#[test]
fn an_untagged_payload_that_holds_a_tag_is_refused() {
    #[derive(Serialize)]
    struct Legacy<T>(T);
    versioned!(Legacy<Value> = None);
    versioned!(Legacy<Box<RawValue>> = None);

    for payload in [json!({"!v": 9}), json!({"~v": 9, "a": 0})] {
        let raw: Box<RawValue> = serde_json::value::to_raw_value(&payload).unwrap();
        assert_eq!(to_string(&Legacy(raw)).unwrap_err().kind(), ErrorKind::Unwritable);
        assert_eq!(to_string(&Legacy(payload)).unwrap_err().kind(), ErrorKind::Unwritable);
    }
    assert_eq!(to_string(&Legacy(json!({"a": {"!v": 9}}))).unwrap(), r#"{"a":{"!v":9}}"#);
}

#[test]
fn a_raw_value_is_wrapped_and_kept_as_it_is() {
    #[derive(Serialize, Deserialize)]
    struct Opaque(Box<RawValue>);
    versioned!(Opaque = Some(1));

    let json: &str = r#"{"~v":1,"~d":{ "a": 1.50, "!v": 9 }}"#;
    for input in rearranged(json) {
        let opaque: Opaque = cargo_safe::from_str(&input).unwrap();
        assert_eq!(to_string(&opaque).unwrap(), json);
    }
}

#[test]
fn every_writer_gives_the_same_record() {
    let (pet, json) = (Pet { age: 3 }, r#"{"!v":2,"age":3}"#);
    let mut written: Vec<u8> = Vec::new();
    cargo_safe::to_writer(&mut written, &pet).unwrap();
    assert_eq!(written, json.as_bytes());
    assert_eq!(cargo_safe::to_vec(&pet).unwrap(), written);
    assert_eq!(cargo_safe::to_string_pretty(&pet).unwrap(), "{\n  \"!v\": 2,\n  \"age\": 3\n}");
}
