//! `--since` on JSON that is read and written as before, and now means something else.

use super::super::since::commit;
use super::{audit, package, program, said_of, write_program};

const RANGE: &str = "G struct T { low: u8, high: u8 }";
const THEME: &str = "G enum M { Light, Dark } G struct T { m: Option<M>, again: Vec<M> }";
const OPEN: &str = "G enum M { Git, Local, #[serde(untagged)] Other(String) } G struct T { m: M }";
const BY_HAND: &str = r#"
    #[derive(Clone)] G #[serde(from = "String", into = "String")] enum M { Hub, Git, Other(String) }
    impl From<String> for M {
        fn from(it: String) -> M { match &*it { "the.hub" => M::Hub, "git" => M::Git, _ => M::Other(it) } }
    }
    impl From<M> for String {
        fn from(it: M) -> String { match it { M::Hub => "the.hub".into(), M::Git => "git".into(), M::Other(it) => it } }
    }
    G struct T { l: BTreeMap<String, M> }"#;
const NUMBERED: &str = r#"
    #[derive(Clone, Copy)] G #[serde(from = "u8", into = "u8")] enum M { Low, High, Unknown }
    impl From<u8> for M { fn from(it: u8) -> M { *[M::Low, M::High].get(it as usize).unwrap_or(&M::Unknown) } }
    impl From<M> for u8 { fn from(it: M) -> u8 { it as u8 } }
    G struct T { m: M }"#;
/// Its first fields are printed in another way each time.
const RESTLESS: &str = r#"
    fn now() -> Option<std::time::Instant> { Some(std::time::Instant::now()) }
    fn keys() -> HashMap<M, M> { HashMap::from([(M::A, M::B), (M::B, M::C), (M::C, M::A)]) }
    #[derive(PartialEq, Eq, Hash)] G enum M { A, B, C }
    G struct T {
        #[serde(skip, default = "now")] at: Option<std::time::Instant>,
        #[serde(skip, default = "keys")] keys: HashMap<M, M>,
        m: M, low: bool, high: bool,
    }"#;
const SWAP: [(&str, &str); 2] =
    [("low:", "#[serde(rename = \"high\")] low:"), (" high:", " #[serde(rename = \"low\")] high:")];

/// A name, the released type, today's edits of it, and the places that now mean something else.
type Case =
    (&'static str, &'static str, &'static [(&'static str, &'static str)], &'static [&'static str]);

const CASES: [Case; 19] = [
    ("fields", RANGE, &SWAP, &["/low"]),
    ("lists", "G struct T { first: Vec<u8>, low: Vec<u8>, high: Vec<u8> }", &SWAP, &["/low/*"]),
    ("structs", "G struct P { x: u8 } G struct T { low: P, high: P }", &SWAP, &["/low/x"]),
    (
        "flattened",
        "G struct R { low: u8, high: u8 } G struct T { #[serde(flatten)] r: R }",
        &SWAP,
        &["/low"],
    ),
    ("only_read", "#[derive(Debug, Deserialize)] struct T { low: u8, high: u8 }", &SWAP, &["/low"]),
    ("restless", RESTLESS, &SWAP, &["/low"]),
    (
        "variants",
        THEME,
        &[("Light, Dark", "#[serde(rename = \"Dark\")] Light, #[serde(rename = \"Light\")] Dark")],
        &["/m"],
    ),
    ("falls_through", OPEN, &[("Git", "#[serde(rename = \"vcs\")] Git")], &["/m"]),
    ("respelled", BY_HAND, &[("the.hub", "the-hub")], &["/l/*"]),
    (
        "renumbered",
        NUMBERED,
        &[("Low, High", "Low, Medium, High"), ("M::Low,", "M::Low, M::Medium,")],
        &["/m"],
    ),
    ("unchanged", RESTLESS, &[], &[]),
    ("reordered", RANGE, &[("low: u8, high: u8", "high: u16, low: f64")], &[]),
    ("new_name", RANGE, &[("low:", "#[serde(rename = \"low\")] least:")], &[]),
    (
        "name_reused",
        RANGE,
        &[("low:", "#[serde(skip)] low: u8, #[serde(rename = \"low\")] old:")],
        &[],
    ),
    ("new_variant_name", THEME, &[("Dark", "#[serde(rename = \"Dark\")] Night")], &[]),
    ("now_text", THEME, &[("Option<M>", "Option<String>")], &[]),
    ("new_word", OPEN, &[("Git", "Git, #[serde(rename = \"text\")] Text")], &[]),
    ("aliased", OPEN, &[("Git", "#[serde(rename = \"vcs\", alias = \"Git\")] Git")], &[]),
    (
        "new_version",
        "fn v() -> u8 { 1 } G struct T { #[serde(skip_deserializing, default = \"v\")] version: u8, low: u8, high: u8 }",
        &[SWAP[0], SWAP[1], ("{ 1 }", "{ 2 }")],
        &[],
    ),
];

fn with_debug(source: &str) -> String {
    format!(" {source}").replace(" G ", " #[derive(Debug)] D ")
}

#[test]
fn a_value_is_misread_only_if_its_old_field_or_variant_is_still_there() {
    let project = program(&[]);
    let write = |is_edited: bool| {
        let sources = CASES.map(|(name, source, edits, _)| {
            let edits = edits.iter().filter(|_| is_edited);
            (name, edits.fold(with_debug(source), |text, (old, new)| text.replace(old, new)))
        });
        write_program(&project, &Vec::from_iter(sources.iter().map(|(name, it)| (*name, &**it))));
    };
    write(false);
    commit(&project);
    write(true);
    let run = audit(&project, "--since HEAD -A breaks-rollback");
    for (name, _, _, places) in CASES {
        let wanted = Vec::from_iter(places.iter().map(|it| format!("changed-version {it}")));
        assert_eq!(said_of(&run, name), wanted, "{name}");
    }
    run.says("`/low` went into the field `low`, and now goes into `high`");
    run.says("was read as `Hub`, and is now read as `Other`").never_says("without_debug");
}

#[test]
fn a_pass_says_when_the_type_cannot_show_it() {
    let project = program(&[("c", "D struct T { low: u8, high: u8 }")]);
    commit(&project);
    let run = project.run("audit-json --since HEAD");
    run.exits(0).says("were not looked for in `app::c::T`, for want of `Debug`");
}

#[test]
fn what_counts_is_what_the_loader_makes_of_a_record() {
    let source = "#[derive(Debug, Serialize, Deserialize)] pub struct T { low: u8, high: u8 }\n\
        fn load(text: &str) -> serde_json::Result<T> { serde_json::from_str(text).map(|it: T| it) }";
    let project = package("read = 'app::load'", source, r#"{"low": 1, "high": 1}"#);
    commit(&project);
    project.edit("src/lib.rs", "|it: T| it", "|it: T| T { low: it.high, high: it.low }");
    audit(&project, "--since HEAD").says("went into the field `low`, and now goes into `high`");
}
