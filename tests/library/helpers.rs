//! Each test helper passes on a sound chain and fails on the fault that it is for.

use std::fs;
use std::path::PathBuf;

use cargo_safe::testing::{self, assert_fixtures, assert_matches_manifest};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::own_tags::Job;
use crate::support::{Memo, Note, Pet, PetV1, panic_of, versioned};

pub fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        let path: PathBuf = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

#[test]
fn round_trips_notice_a_field_that_is_not_written() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Forgetful {
        #[serde(skip)]
        count: u8,
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Count(u8);
    versioned!(Forgetful = Some(1));
    versioned!(Count = Some(2), Forgetful, ());
    impl From<Forgetful> for Count {
        fn from(old: Forgetful) -> Self {
            Self(old.count)
        }
    }

    testing::assert_consistent::<Count>();
    testing::assert_round_trip(&Count(1));
    testing::assert_migrates::<Pet>(PetV1 { age: "1".into() });
    let message: String = panic_of(|| testing::assert_round_trip(&Forgetful { count: 1 }));
    assert!(message.contains("changed when written and read"), "{message}");
    let message: String = panic_of(|| testing::assert_migrates::<Count>(Forgetful { count: 1 }));
    assert!(message.contains("Forgetful gives another Count"), "{message}");
}

#[test]
fn a_lossy_pair_of_steps_is_noticed() {
    let message: String = panic_of(|| testing::assert_lossless(&Note { note: "x".into() }));
    assert!(message.contains("x Line Note"), "{message}");
}

#[test]
fn fixtures_are_read_in_every_layout() {
    let text = "\u{feff}{\"!v\":2,\"age\":6}".encode_utf16();
    let utf16: Vec<u8> = text.flat_map(u16::to_le_bytes).collect();
    let fixtures: TempDir = folder(&[
        ("a.json", br#"[{"!v":1,"age":"1"}, {"!v":2,"age":2}] {"!v":2,"age":3}"#),
        ("b/c.jsonl", b"\xEF\xBB\xBF{\"!v\":2,\"age\":4}\r\n\r\n{\"!v\":2,\"age\":5}\r\n"),
        ("d.json", &utf16),
        ("notes.txt", b"not a fixture"),
    ]);
    let pets: Vec<Pet> = assert_fixtures(fixtures.path());
    assert_eq!(pets, [1, 2, 3, 4, 5, 6].map(|age| Pet { age }));
}

#[test]
fn every_refused_fixture_is_named_with_its_line() {
    let fixtures: TempDir = folder(&[
        ("a.jsonl", b"{broken\n{\"!v\":2,\"age\":1}\n{\"!v\":3}"),
        ("b.json", b"[\n{\"!v\":2,\"age\":1},\n{}]"),
        ("c.json", b"[]"),
    ]);
    let message: String = panic_of(|| assert_fixtures::<Pet>(fixtures.path()));
    let starts = [
        "a.jsonl:1: invalid JSON",
        "a.jsonl:3: cannot",
        "b.json:3: cannot",
        "c.json: the file holds no",
    ];
    assert_eq!(message.lines().count(), starts.len(), "{message}");
    assert!(starts.iter().all(|start| message.contains(start)), "{message}");
}

#[test]
fn no_fixtures_is_a_failure() {
    let empty: TempDir = folder(&[]);
    assert!(panic_of(|| assert_fixtures::<Pet>(empty.path())).starts_with("no JSON fixture"));
    assert!(panic_of(|| assert_fixtures::<Pet>(empty.path().join("x"))).starts_with("cannot list"));
}

const MANIFEST: &str = r#"
[package]
name = "pets"
edition = "2024"

[workspace.metadata.safe.chains.memo]
current = 2
versions = [
    { version = 9 },
    { untagged = true, kind = "base" },
    { version = 5, migrate = "." },
    { version = -1, migrate-file = "line.jq" },
    { version = 2, migrate = ".", reverse = "." },
    { version = 3, migrate = "." },
]

[package.metadata.safe.chains]
pet.versions = [{ version = 1 }, { version = 2, name = "Pet", migrate = "." }]
ahead.versions = [{ version = 2 }, { version = 3, migrate = "." }]
typed = { type = "app::Pet", versions = [{ version = 1 }, { version = 2 }] }
tested = { test-only = true, versions = [{ version = 1 }, { version = 2 }] }
short.versions = [{ version = 2 }]
renamed.versions = [{ version = 1, name = "Cat" }, { version = 2, migrate = "." }]
foreign = { tag = "/v", versions = [{ version = 2 }] }
job = { tag = "/version", versions = [
    { untagged = true }, { version = "0.1", migrate = "." }, { version = "0.2", migrate = "." },
    { version = 3, name = "Job", migrate = "." },
] }
no-alias = { tag = "/version", versions = [
    { untagged = true }, { version = "0.2", migrate = "." }, { version = 3, migrate = "." },
] }
quoted = { tag = "/version", versions = [{ version = "3" }] }
"#;

#[test]
fn types_are_compared_with_the_declared_chain() {
    let package: TempDir = folder(&[("Cargo.toml", MANIFEST.as_bytes()), ("src/lib.rs", b"")]);
    let manifest: PathBuf = package.path().join("Cargo.toml");
    for chain in ["pet", "typed", "tested"] {
        assert_matches_manifest::<Pet>(&manifest, chain);
    }
    assert_matches_manifest::<Memo>(&manifest, "memo");
    for (chain, reason) in [
        ("ahead", "the chain's reader is 3, and the type is 2"),
        ("short", "the chain reads 2, and the type reads 1 (PetV1), 2 (Pet)"),
        ("renamed", "the chain calls 1 Cat, and its type is PetV1"),
        ("foreign", "names its own `tag`"),
        ("pte", "there is no such chain"),
    ] {
        let message: String = panic_of(|| assert_matches_manifest::<Pet>(&manifest, chain));
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn an_own_tag_and_its_aliases_are_compared_too() {
    let package: TempDir = folder(&[("Cargo.toml", MANIFEST.as_bytes()), ("src/lib.rs", b"")]);
    let manifest: PathBuf = package.path().join("Cargo.toml");
    assert_matches_manifest::<Job>(&manifest, "job");
    for (chain, reason) in [
        ("pet", r#"the chain needs `tag = "/version"`"#),
        ("foreign", r#"the chain's `tag` is "/v", and the type's is "/version""#),
        ("no-alias", r#"the chain reads untagged, "0.2", 3, and the type reads"#),
        ("quoted", r#"the chain's reader is "3", and the type is 3"#),
    ] {
        let message: String = panic_of(|| assert_matches_manifest::<Job>(&manifest, chain));
        assert!(message.contains(reason), "{message}");
    }
}
