//! A chain with a Rust type. The peer is a plain serde_json loop over the same records, built for release.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::measure::{Cache, alone, compare, ours, words};
use crate::records::{USUAL, on_a_copy, write_orders};

const MANIFEST: &str = "[package]\nname = 'orders'\nversion = '0.1.0'\nedition = '2021'\n[workspace]\n\
    [dependencies]\nserde = { version = '1', features = ['derive'] }\nserde_json = '1'\n\
    [package.metadata.safe.chains.order]\ntype = 'orders::Order'\nfixtures = ['orders.jsonl']\n";

const LIBRARY: &str = r#"
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Order {
    #[serde(rename = "!v")]
    version: u8,
    number: u64,
    items: Vec<String>,
    buyer: Buyer,
    #[serde(alias = "place")]
    route: Option<String>,
    from: Option<String>,
    to: Option<String>,
    discount: Option<u8>,
}
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Buyer { name: String, country: String }
"#;

const LOOP: &str = r#"
use std::io::BufRead as _;
fn main() {
    for line in std::io::BufReader::new(std::fs::File::open("orders.jsonl").unwrap()).lines() {
        std::hint::black_box(serde_json::from_str::<orders::Order>(&line.unwrap()).unwrap());
    }
}
"#;

pub fn orders() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (path, records) = (folder.path(), folder.path().join("orders.jsonl"));
    std::fs::create_dir_all(path.join("src/bin"))?;
    for (name, text) in
        [("Cargo.toml", MANIFEST), ("src/lib.rs", LIBRARY), ("src/bin/plain-loop.rs", LOOP)]
    {
        std::fs::write(path.join(name), text)?;
    }
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--release", "--target-dir=target"]).current_dir(path);
    ensure!(build.status()?.success(), "could not build the plain loop");

    let audit = ours("audit-json");
    let peer = words(&path.join("target/release/plain-loop").to_string_lossy(), "");
    for count in [USUAL, 10 * USUAL] {
        write_orders(&records, count, ["", "\n", "\n"])?;
        compare(
            &format!("audit-json of {count} records by their type"),
            path,
            &audit,
            &peer,
            Cache::Warm,
        )?;
    }
    write_orders(&records, USUAL, ["", "\n", "\n"])?;
    let (in_place, print) = (on_a_copy("migrate-json"), ours("migrate-json orders.jsonl"));
    let label =
        format!("migrate-json --in-place of {USUAL} records by their type, against printing");
    compare(&label, path, &in_place, &print, Cache::Warm)?;
    // Nearly all of this is Cargo finding that nothing has to be built. The times above include it.
    write_orders(&records, 3, ["", "\n", "\n"])?;
    alone("audit-json of 3 records by their type", path, &audit)
}
