//! The two worked examples under fixtures/, as Rust types and as declared chains.

#[path = "../../fixtures/fresh-start/src/lib.rs"]
mod bookmarks;
#[path = "../../fixtures/no-downtime/src/lib.rs"]
mod shipments;

use cargo_safe::testing::{self, assert_fixtures, assert_matches_manifest};
use cargo_safe::to_value;
use serde_json::{Value, json};

use self::bookmarks::Bookmark;
use self::shipments::{FlatShipment, Shipment};

const EXPORT: &str = "fixtures/fresh-start/records/export.json";
const QUEUE: &str = "fixtures/no-downtime/records/queue.jsonl";

fn bookmarks() -> Value {
    json!([
        {"!v": 2, "url": "https://example.com/bread", "tags": []},
        {"!v": 2, "url": "https://example.com/tides", "tags": []},
        {"!v": 2, "url": "https://example.org/knots", "tags": ["sailing", "howto"]},
        {"!v": 2, "url": "https://example.net/stars", "tags": ["night sky"]},
    ])
}

fn queue_for_old_services() -> Value {
    json!([
        {"id": 1, "street": "4 Quay Lane", "city": "Cork"},
        {"id": 2, "street": "9 Mill Road", "city": "Leeds"},
    ])
}

fn queue_for_new_services() -> Value {
    json!([
        {"!v": 1, "id": 1, "to": {"street": "4 Quay Lane", "city": "Cork"}},
        {"!v": 1, "id": 2, "to": {"street": "9 Mill Road", "city": "Leeds"}},
    ])
}

#[test]
fn a_fresh_start_reads_three_versions_in_one_list() {
    let read: Vec<Bookmark> =
        cargo_safe::from_reader(std::fs::File::open(EXPORT).unwrap()).unwrap();
    assert_eq!(to_value(&read).unwrap(), bookmarks());
    assert_matches_manifest::<Bookmark>("fixtures/fresh-start/Cargo.toml", "bookmark");
}

#[test]
fn old_and_new_services_read_one_queue() {
    let (old, new) = (assert_fixtures::<FlatShipment>(QUEUE), assert_fixtures::<Shipment>(QUEUE));
    assert_eq!(to_value(&old).unwrap(), queue_for_old_services());
    assert_eq!(to_value(&new).unwrap(), queue_for_new_services());
    old.iter().for_each(testing::assert_lossless);
    new.into_iter().for_each(testing::assert_reverse_migrates::<FlatShipment>);
    assert_matches_manifest::<Shipment>("fixtures/no-downtime/Cargo.toml", "shipment");
}

/// The declared chains give what the types give.
#[cfg(feature = "cli")]
mod declared {
    use std::process::{Command, Output};

    use serde_json::Value;

    /// Runs `cargo safe` in an example, and returns its standard output.
    fn safe(example: &str, arguments: &str) -> String {
        let output: Output = Command::new(env!("CARGO_BIN_EXE_cargo-safe"))
            .args(arguments.split(' '))
            .current_dir(format!("fixtures/{example}"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[test]
    fn a_fresh_start() {
        safe("fresh-start", "audit-json --deny warnings --generate 50");
        let list: String = safe("fresh-start", "migrate-json --chain bookmark records/export.json");
        assert_eq!(list.parse::<Value>().unwrap(), super::bookmarks());
    }

    #[test]
    fn old_and_new_services() {
        let services =
            [("untagged", super::queue_for_old_services()), ("1", super::queue_for_new_services())];
        for (reader, expected) in services {
            safe("no-downtime", &format!("audit-json --deny warnings --as {reader}"));
            let migrate =
                format!("migrate-json --chain shipment --to {reader} records/queue.jsonl");
            let lines: String = safe("no-downtime", &migrate);
            assert_eq!(
                lines.lines().map(|line| line.parse::<Value>().unwrap()).collect::<Value>(),
                expected
            );
        }
    }
}
