//! `assert_chain!` on packages in scratch folders. Blessing is in `consumer`.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU32, Ordering};

use cargo_safe::testing::assert_chain;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::helpers::folder;
use crate::own_tags::Job;
use crate::support::panic_of;

#[derive(Serialize, Deserialize)]
struct Task {
    id: u128,
    #[serde(skip_serializing_if = "Option::is_none")]
    owner: Option<String>,
}

/// The package `app`, whose chain `c` has these settings. The files' names start from its parent.
fn package(settings: &str, files: &[(&str, &str)]) -> TempDir {
    let manifest = format!(
        "[workspace]\n[package]\nname = 'app'\nedition = '2024'\n[package.metadata.safe.chains.c]\n{settings}"
    );
    let own = [("app/Cargo.toml", manifest.as_str()), ("app/src/lib.rs", "")];
    folder(
        &own.iter().chain(files).map(|(name, text)| (*name, text.as_bytes())).collect::<Vec<_>>(),
    )
}

/// The lines of the failure that `$type` must give on the chain `c`, without the advice on blessing.
macro_rules! failures {
    ($type:ty, $package:expr) => {{
        let package: &TempDir = &$package;
        let manifest = package.path().join("app/Cargo.toml");
        let message: String = panic_of(|| assert_chain!($type, &manifest, "c"));
        let without_advice = |line: &str| line.split(" (if the").next().unwrap().replace('\\', "/");
        message.lines().skip(1).map(without_advice).collect::<Vec<String>>()
    }};
}

#[test]
fn a_versioned_type_is_read_and_written_with_its_tags() {
    let package: TempDir = package(
        "fixtures = ['**/*.json*', '../far.json']\nrejects = 'bad.jsonl'\nexpected = 'out'",
        &[
            (
                "app/jobs.jsonl",
                "{\"secs\":2,\"version\":\"0.1\"}\r\n\r\n{\"version\":3,\"millis\":5}",
            ),
            ("app/bad.jsonl", "{\"version\":4,\"millis\":5}\n{broken"),
            ("far.json", r#"[{"version":3,"millis":1}]"#),
            (
                "app/out/jobs.jsonl.expected.json",
                "\u{feff}[{\"millis\":2e3,\"version\":3.0},{\"version\":3,\"millis\":5}]",
            ),
            ("app/out/_up/far.json.expected.json", r#"[{"version":3,"millis":1}]"#),
        ],
    );
    assert_chain!(Job, package.path().join("app/Cargo.toml"), "c");
}

#[test]
fn each_record_that_fails_is_named_with_its_line() {
    let package: TempDir = package(
        "fixtures = ['*.json']\nrejects = ['bad/*']",
        &[
            ("app/a.json", "[\n{\"id\":1},\n{\"id\":1,\"owner\":2}]\n{\"id\":,}\n{}"),
            ("app/b.json", " "),
            ("app/bad/a.json", "{\"id\":\n{\"id\":1}\n{\"id\":-1}"),
            ("app/bad/b.json", "[]"),
        ],
    );
    assert_eq!(
        failures!(Task, package),
        [
            "a.json:3: cannot read JSON at /owner: invalid type: integer `2`, expected a string",
            "a.json:4: invalid JSON: expected value",
            "a.json:5: cannot read JSON: missing field `id`",
            "b.json: the file holds no record",
            "bad/a.json:2: the record is among the `rejects` and should be refused, but the type reads it",
            "bad/b.json: the file holds no record",
        ]
    );
}

#[test]
fn a_panic_costs_one_record_and_is_no_refusal() {
    #[derive(Serialize, Deserialize)]
    #[serde(from = "Vec<u8>")]
    struct First([u8; 1]);
    impl From<Vec<u8>> for First {
        fn from(items: Vec<u8>) -> Self {
            Self([*items.first().expect("no item")])
        }
    }
    let package: TempDir = package(
        "list = false\nfixtures = ['a.json']\nrejects = ['b.json']",
        &[("app/a.json", "[]\n[1]"), ("app/b.json", "[]")],
    );
    let panics = ["a.json:1: the type panicked: no item", "b.json:1: the type panicked: no item"];
    assert_eq!(failures!(First, package), panics);
}

#[test]
fn every_difference_from_the_expected_folder_is_a_failure() {
    let (big, near) = (u128::MAX, u128::MAX - 1);
    let package: TempDir = package(
        "fixtures = ['*.jsonl']\nexpected = 'out'\ndrops = ['/holder']",
        &[
            (
                "app/a.jsonl",
                &format!("{{\"id\":{big}}}\n{{\"id\":1,\"holder\":\"ab\"}}\n{{\"id\":1}}"),
            ),
            (
                "app/out/a.jsonl.expected.json",
                &format!(r#"[{{"id":{near}}},{{"id":1,"holder":"ab"}},{{"id":1,"owner":null}}]"#),
            ),
            ("app/b.jsonl", r#"{"id":1}"#),
            ("app/c.jsonl", r#"{"id":1}"#),
            ("app/out/c.jsonl.expected.json", r#"[{"id":1},{"id":2}]"#),
            ("app/d.jsonl", r#"{"id":1}"#),
            ("app/out/d.jsonl.expected.json", r#"{"id":1}"#),
            ("app/out/gone.jsonl.expected.json", "[]"),
        ],
    );
    assert_eq!(
        failures!(Task, package),
        [
            &format!("a.jsonl:1: the result has {big} at /id, but {near} is expected"),
            r#"a.jsonl:2: the result has nothing at /holder, but "ab" is expected"#,
            "a.jsonl:3: the result has nothing at /owner, but null is expected",
            "b.jsonl: it has no expected results in out/b.jsonl.expected.json",
            "out/c.jsonl.expected.json: the number of results is 2, but the number of records is 1",
            "out/d.jsonl.expected.json: the file must hold one array, with a result for each record",
            "out/gone.jsonl.expected.json: the fixture of these results is gone",
        ]
    );
}

#[test]
fn a_dropped_key_and_a_record_that_does_not_read_back_fail() {
    fn yes() -> bool {
        true
    }
    #[derive(Serialize, Deserialize)]
    struct Prefs {
        #[serde(default, alias = "jobs")]
        tasks: Vec<Task>,
        #[serde(default = "yes", skip_serializing_if = "std::ops::Not::not")]
        upload: bool,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        places: Vec<f64>,
        #[serde(default)]
        set: HashSet<u8>,
    }
    let records: [&str; 4] = [
        r#"{"v":1,"jobs":[{"id":1,"old":2}],"places":[94.95886283158103],"set":[1,2,3],"x":null}"#,
        r#"{"jobs":[{"id":1},{"id":2,"holder":"ab"}],"places":[1]}"#,
        r#"{"upload":false,"places":[1]}"#,
        r#"{"places":[]}"#,
    ];
    let settings: &str = "fixtures = ['a.jsonl']\ntag = '/v'\ndrops = ['/jobs/*/old']";
    assert_eq!(
        failures!(Prefs, package(settings, &[("app/a.jsonl", &records.join("\n"))])),
        [
            "a.jsonl:2: the type drops /jobs/*/holder; keep it with `#[serde(alias)]`, or list it in `drops`",
            "a.jsonl:3: the type reads what it writes as another value: the result has true at /upload, but nothing is expected",
            "a.jsonl:4: the type cannot read what it writes: cannot read JSON: missing field `places`",
        ]
    );
}

#[test]
fn only_what_varies_by_itself_is_excused() {
    fn fresh_id() -> u32 {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        NEXT.fetch_add(1, Ordering::Relaxed)
    }
    #[derive(Serialize, Deserialize)]
    struct Loose {
        #[serde(default = "fresh_id")]
        id: u32,
        list: Vec<u8>,
        set: HashSet<u8>,
    }
    let list: TempDir = package(
        "fixtures = ['a.jsonl']\nexpected = 'out'",
        &[("app/a.jsonl", r#"[{"list":[],"set":[]}]"#), ("app/out/a.jsonl.expected.json", "[[]]")],
    );
    assert!(failures!(Vec<Loose>, list)[0].ends_with("but [] is expected"));

    let records: String = "{\"list\":[1,2],\"set\":[1,2,3,4]}\n".repeat(3);
    let expected: &str = r#"[
        {"id":0,"list":[1,2],"set":[4,3,2,1]},
        {"id":0,"list":[2,1],"set":[4,3,2,1]},
        {"id":0,"list":[1,2],"set":[5,3,2,1]}]"#;
    let package: TempDir = package(
        "fixtures = ['a.jsonl']\nexpected = 'out'",
        &[("app/a.jsonl", &records), ("app/out/a.jsonl.expected.json", expected)],
    );
    let failures: Vec<String> = failures!(Loose, package);
    assert_eq!(failures.len(), 2, "{failures:?}");
    assert_eq!(failures[0], "a.jsonl:2: the result has 1 at /list/0, but 2 is expected");
    assert!(failures[1].ends_with("at /set, but [5,3,2,1] is expected"), "{failures:?}");
}

#[test]
fn patterns_match_as_in_the_command() {
    let names = ["a1.json", "b2.JSON", ".c.json", "d/e.json", "d/f/g.jsonl", "target/h.json"];
    let paths = names.map(|name| format!("app/{name}"));
    let mut files: Vec<(&str, &str)> = paths.iter().map(|path| (path.as_str(), "{}")).collect();
    files.push(("app/target/CACHEDIR.TAG", ""));
    for (pattern, matches) in [
        ("*.json", "a1.json b2.JSON"),
        ("**/*.{json,jsonl}", "a1.json b2.JSON d/e.json d/f/g.jsonl"),
        ("d/**", "d/e.json d/f/g.jsonl"),
        ("*/*.json", "d/e.json"),
        ("[!a][0-9].js?n", "b2.JSON"),
        ("./d/../.*.json", ".c.json"),
    ] {
        let failures: Vec<String> =
            failures!(Task, package(&format!("fixtures = ['{pattern}']"), &files));
        let found: Vec<&str> = failures.iter().filter_map(|line| line.split(':').next()).collect();
        assert_eq!(found.join(" "), matches, "{pattern}");
    }
}

#[test]
fn a_check_of_nothing_fails() {
    for (settings, reason) in [
        ("", "the chain has no `fixtures`, so nothing would be checked"),
        ("fixtures = ['a.json', 'b*']", "`b*` in `fixtures` matches no file"),
        ("fixtures = ['a.json']\nrejects = ['x/*']", "`x/*` in `rejects` matches no file"),
        ("fixtures = [1]", "`fixtures` must be a list of patterns"),
    ] {
        assert_eq!(failures!(Task, package(settings, &[("app/a.json", r#"{"id":1}"#)])), [reason]);
    }
}

#[test]
fn the_paths_of_a_workspace_chain_start_from_its_root() {
    let workspace: TempDir = folder(&[
        ("Cargo.toml", b"[workspace]\nmembers = ['app']\n[workspace.metadata.safe.chains.c]\nfixtures = ['a.json']"),
        ("app/Cargo.toml", b"[package]\nname = 'app'\nedition = '2024'"),
        ("app/src/lib.rs", b""),
        ("a.json", br#"{"id":1}"#),
    ]);
    assert_chain!(Task, workspace.path().join("app/Cargo.toml"), "c");
}

#[test]
fn a_key_that_was_added_to_a_result_passes_at_any_depth() {
    #[derive(Serialize, Deserialize, PartialEq, Eq, Hash)]
    struct Item {
        id: u8,
        #[serde(default)]
        added: u8,
    }
    #[derive(Serialize, Deserialize)]
    struct Order {
        list: Vec<Item>,
        set: HashSet<Item>,
        #[serde(default)]
        added: bool,
    }
    let record = r#"{"list":[{"id":1}],"set":[{"id":1},{"id":2},{"id":3}]}"#;
    let expecting = |result: &str| {
        let expected = format!("[{result}]");
        let files = [("app/a.jsonl", record), ("app/out/a.jsonl.expected.json", &expected)];
        package("fixtures = ['a.jsonl']\nexpected = 'out'", &files)
    };
    assert_chain!(Order, expecting(record).path().join("app/Cargo.toml"), "c");
    for (old, new, place) in [
        (r#"[{"id":1}]"#, r#"[{"id":4}]"#, "at /list/0/id,"),
        (r#"[{"id":1}]"#, "[]", "at /list,"),
        (r#"{"id":3}"#, r#"{"id":4}"#, "at /set,"),
        (r#""set""#, r#""gone":1,"set""#, "at /gone,"),
    ] {
        let failures = failures!(Order, expecting(&record.replace(old, new)));
        assert!(failures.len() == 1 && failures[0].contains(place), "{failures:?}");
    }
}
