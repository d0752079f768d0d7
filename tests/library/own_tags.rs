//! Chains that keep their version under a key of their own.

use std::collections::BTreeMap;
use std::fmt::Debug;

use cargo_safe::{Error, ErrorKind, Profile, Readable, TagValue, Tagged, Writable};
use cargo_safe::{chain, to_string};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use crate::support::{Pet, read, read_text};

/// Takes any JSON, so a record that is wrongly taken for untagged would be read.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Draft(Value);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JobV1 {
    secs: u64,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    pub millis: u64,
}

chain! {
    tag = "version";
    untagged => Draft,
    "0.2" | "0.1" => JobV1,
    3 => Job,
}

impl From<Draft> for JobV1 {
    fn from(_: Draft) -> Self {
        Self { secs: 0 }
    }
}

impl From<JobV1> for Job {
    fn from(old: JobV1) -> Self {
        Self { millis: old.secs * 1000 }
    }
}

/// Asserts that `value` is written as `json`, and is read from it in any order of keys.
#[track_caller]
fn check<T: Readable + Writable + PartialEq + Debug>(value: T, json: &str) {
    assert_eq!(to_string(&value).unwrap(), json);
    let Ok(Value::Object(object)) = json.parse() else { panic!("{json}") };
    assert_eq!(cargo_safe::to_value(&value).unwrap(), Value::Object(object.clone()));
    let mut entries: Vec<String> = object.iter().map(|(key, it)| format!("{key:?}:{it}")).collect();
    for _ in 0..entries.len() {
        entries.rotate_left(1);
        let json = format!("{{{}}}", entries.join(","));
        assert_eq!(read::<T>(&json).unwrap(), value);
    }
}

#[test]
fn a_version_counts_in_any_spelling_and_place() {
    for json in [
        r#"{"version":"0.1","secs":2}"#,
        r#"{"secs":2,"version":"0.2"}"#,
        "{ \"secs\" : 2 ,\r\n \"version\" : \"0.1\" }\n",
        r#"{"secs":2,"v\u0065rsion":"0\u002e1"}"#,
        r#"{"millis":2000,"version":3}"#,
        r#"{"version":30e-1,"millis":2000}"#,
    ] {
        assert_eq!(read::<Job>(json).unwrap(), Job { millis: 2000 }, "{json}");
    }
    check(Job { millis: 5 }, r#"{"version":3,"millis":5}"#);
    check(JobV1 { secs: 5 }, r#"{"version":"0.2","secs":5}"#);
}

#[test]
fn a_record_with_the_key_is_never_read_as_untagged() {
    let unknown =
        ["\"3\"", "\"\"", "0.1", "4", "4294967299"].map(|it| (it, ErrorKind::UnknownVersion));
    let malformed = ["null", "true", "[3]", "{}"].map(|it| (it, ErrorKind::MalformedTag));
    for (tag, kind) in unknown.into_iter().chain(malformed) {
        for json in
            [format!(r#"{{"version":{tag},"a":1}}"#), format!(r#"{{"a":1,"version":{tag}}}"#)]
        {
            assert_eq!(read::<Job>(&json).unwrap_err().kind(), kind, "{json}");
            assert_eq!(read::<Draft>(&json).unwrap_err().kind(), kind, "{json}");
        }
    }
    for json in
        [r#"{"version":3,"millis":1,"version":3}"#, r#"{"secs":1,"version":3,"version":"0.1"}"#]
    {
        assert_eq!(read_text::<Job>(json).unwrap_err().kind(), ErrorKind::MalformedTag);
    }
}

#[test]
fn the_default_tags_and_deeper_keys_are_data() {
    for json in [r#"{"!v":3}"#, r#"{"~d":0,"~v":3}"#, r#"{"a":{"version":3}}"#, "[3]", "null"] {
        let draft = Draft(json.parse().unwrap());
        assert_eq!(read::<Draft>(json).unwrap(), draft);
        assert_eq!(to_string(&draft).unwrap(), json);
    }
    let error: Error = to_string(&Draft(json!({"version": 3}))).unwrap_err();
    assert!(error.to_string().ends_with(r#"its key "version" would be read as a tag"#), "{error}");
}

/// Declares each type as the only version of a chain, which is `"1"` or `"one"` under `"v"`.
macro_rules! payloads {
    ($($name:ident: $item:item)+) => {$(
        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $item
        chain! { tag = "v"; "1" | "one" => $name }
    )+};
}

#[test]
fn a_type_without_a_field_for_the_tag_never_sees_it() {
    payloads! {
        Open: struct Open { a: u8, #[serde(flatten)] rest: BTreeMap<String, u8> }
        Counts: struct Counts(BTreeMap<u8, u8>);
        Any: struct Any(Value);
        Pets: struct Pets(BTreeMap<String, Tagged<Pet>>);
        External: enum External { Circle(u8), Line(u8, u8) }
        Internal: #[serde(tag = "t", deny_unknown_fields)] enum Internal { Box { side: u8 } }
    }
    check(Open { a: 7, rest: [("b".into(), 8)].into() }, r#"{"v":"1","a":7,"b":8}"#);
    check(Counts([(1, 2)].into()), r#"{"v":"1","1":2}"#);
    check(Any(json!({"!v": 2})), r#"{"v":"1","!v":2}"#);
    check(Pets([("a".into(), Tagged(Pet { age: 1 }))].into()), r#"{"v":"1","a":{"!v":2,"age":1}}"#);
    check(External::Circle(2), r#"{"v":"1","Circle":2}"#);
    check(External::Line(2, 3), r#"{"v":"1","Line":[2,3]}"#);
    check(Internal::Box { side: 2 }, r#"{"v":"1","t":"Box","side":2}"#);
}

#[test]
fn a_field_for_the_tag_gets_it_and_keeps_its_place() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Revision {
        #[serde(rename = "1")]
        One,
    }
    payloads! {
        Plain: #[serde(deny_unknown_fields)] struct Plain { a: u8, v: String, z: u8 }
        Wrapped: struct Wrapped(Plain);
        Typed: struct Typed { a: u8, #[serde(rename = "v")] revision: Option<Revision> }
        Envelope: struct Envelope { #[serde(flatten)] body: Pet, v: String }
        Enum: #[serde(tag = "v")] enum Enum { #[serde(rename = "1")] One { a: u8 } }
    }
    let plain = |v: &str| Plain { a: 1, v: v.into(), z: 2 };
    check(plain("1"), r#"{"a":1,"v":"1","z":2}"#);
    check(Wrapped(plain("1")), r#"{"a":1,"v":"1","z":2}"#);
    check(Typed { a: 1, revision: Some(Revision::One) }, r#"{"a":1,"v":"1"}"#);
    check(Envelope { body: Pet { age: 3 }, v: "1".into() }, r#"{"age":3,"v":"1"}"#);
    check(Enum::One { a: 1 }, r#"{"v":"1","a":1}"#);

    assert_eq!(read::<Plain>(r#"{"a":1,"v":"one","z":2}"#).unwrap(), plain("one"));
    assert_eq!(to_string(&[&plain("one")]).unwrap(), r#"[{"a":1,"v":"1","z":2}]"#);
    assert_eq!(to_string(&Typed { a: 1, revision: None }).unwrap(), r#"{"a":1,"v":"1"}"#);
}

#[test]
fn looking_for_the_field_hands_no_made_up_value_to_a_type() {
    #[derive(Debug, PartialEq)]
    struct ByHand(u64);
    chain! { tag = "v"; 1 => ByHand }
    impl<'de> Deserialize<'de> for ByHand {
        fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
            Ok(Self(Value::deserialize(json)?["a"].as_u64().expect("every record has `a`")))
        }
    }
    assert_eq!(read::<ByHand>(r#"{"a":4,"v":1}"#).unwrap(), ByHand(4));
}

#[test]
fn nothing_is_overwritten_to_make_room_for_the_tag() {
    payloads! {
        Package: struct Package { v: String }
        Twice: struct Twice { v: String, #[serde(flatten)] rest: Value }
        Any: struct Any(Value);
        Odd: enum Odd { #[serde(rename = "v")] Circle(u8) }
    }
    for (written, reason) in [
        (to_string(&Package { v: "2.4".into() }), r#"Package holds "2.4" under its tag's key "v""#),
        (to_string(&Any(json!({"v": [1]}))), r#"Any holds [1] under its tag's key "v""#),
        (to_string(&Twice { v: "1".into(), rest: json!({"v": "1"}) }), "for more than its tag"),
        (to_string(&Odd::Circle(1)), r#"Odd uses the key "v" for more than its tag"#),
        (to_string(&Any(json!([1]))), r#"it has no room for the tag "v""#),
    ] {
        let error: Error = written.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unwritable);
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Queue {
    #[serde(with = "cargo_safe::nested")]
    jobs: Vec<Option<Box<Job>>>,
    #[serde(flatten)]
    spare: BTreeMap<String, Tagged<Job>>,
}
chain! { tag = "version"; "q1" => Queue }

#[test]
fn nested_values_have_their_own_tags() {
    let old: &str = r#"{"secs":1,"version":"0.1"}"#;
    let new: &str = r#"{"version":3,"millis":1000}"#;
    let queue: Queue =
        read(&format!(r#"{{"jobs":[{old},{new}],"x":{old},"version":"q1"}}"#)).unwrap();
    check(queue, &format!(r#"{{"version":"q1","jobs":[{new},{new}],"x":{new}}}"#));
}

#[test]
fn errors_name_the_key_and_quote_strings() {
    let known: &str = r#"known versions: "q1" (Queue)"#;
    for (json, message) in [
        ("{}", r#": the value has no version tag "version""#),
        ("7", r#": the value has no version tag "version""#),
        (r#"{"version":1}"#, r#": "version" is not a string"#),
        (r#"{"version":"q\n2"}"#, r#" from version "q\n2": the version is unknown"#),
        (r#"{"version":"q1"}"#, r#" from version "q1": missing field `jobs`"#),
    ] {
        let error: Error = read::<Queue>(json).unwrap_err();
        assert_eq!(error.to_string(), format!("cannot read Queue{message}; {known}"));
    }
    let json: &str = r#"{"jobs":[{"secs":"x","version":"0.1"}],"version":"q1"}"#;
    let error: Error = read::<Queue>(json).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Data, "/jobs/0/secs"));
    assert_eq!((error.tag_value(), error.version()), (Some(TagValue::Text("0.1")), None));
    assert!(error.to_string().starts_with(r#"cannot read Job from version "0.1" at"#), "{error}");
}

#[test]
fn the_profile_tells_a_string_from_no_tag() {
    let profile = Profile::of::<Job>();
    assert_eq!(
        profile.to_string(),
        r#"Job writes "version": 3 and reads untagged (Draft), "0.2" or "0.1" (JobV1), 3 (Job)"#
    );
    assert_eq!(profile.versions().collect::<Vec<_>>(), [(None, "Draft"), (Some(3), "Job")]);
    assert_eq!(profile.tag_values().count(), 4);
    let profile = Profile::of::<Box<Queue>>();
    assert_eq!(
        (profile.tag_key(), profile.tag_value()),
        (Some("version"), Some(TagValue::Text("q1")))
    );
    assert!(!profile.reads(None));
}

#[test]
fn a_value_can_be_given_the_tag() {
    for (mut value, tagged) in [
        (json!({"secs": 1}), json!({"version": "0.2", "secs": 1})),
        (json!({"secs": 1, "version": 9}), json!({"secs": 1, "version": "0.2"})),
        (json!([1]), json!([1])),
    ] {
        cargo_safe::set_version::<JobV1>(&mut value);
        assert_eq!(value.to_string(), tagged.to_string());
    }
}

#[test]
fn a_stream_tells_a_cut_from_a_fault() {
    let json: &str = r#"{"secs":1,"version":"0.1"} {"version":3,"mill"#;
    let mut jobs =
        serde_json::Deserializer::from_reader(json.as_bytes()).into_iter::<Tagged<Job>>();
    assert_eq!(jobs.next().unwrap().unwrap().0, Job { millis: 1000 });
    assert!(jobs.next().unwrap().unwrap_err().is_eof());
}

#[test]
fn deep_nesting_is_refused_without_overflowing_the_stack() {
    payloads! { Link: struct Link { next: Option<Box<Tagged<Link>>> } }
    let links = |length: usize, last: &str| {
        format!("{}{last}{}", r#"{"next":"#.repeat(length), r#","v":"one"}"#.repeat(length))
    };
    assert!(read_text::<Link>(&links(50, "null")).is_ok());
    assert_eq!(read_text::<Link>(&links(50, "0")).unwrap_err().kind(), ErrorKind::MissingVersion);
    let error: Error = read_text::<Link>(&links(20_000, "null")).unwrap_err();
    assert!(error.to_string().contains("recursion limit"), "{error}");
}
