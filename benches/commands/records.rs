//! Jobs on made-up orders in three versions. The peer is jq, which only migrates them.

use std::fs::File;
use std::io::{BufWriter, Write as _};
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::measure::{Cache, Words, alone, compare, ours, words};

pub const USUAL: usize = 300_000;
const STEPS: [&str; 2] = [
    "{number, items, buyer, route: .place, discount: null}",
    r#"(.route | split(">")) as $stops | {number, items, buyer, from: $stops[0], to: $stops[1], discount: (.discount // 0)}"#,
];
const AUDIT: &str = "audit-json --chains chains.toml";

pub fn usual() -> Result<()> {
    let folder = chain()?;
    write_orders(&folder.path().join("orders.jsonl"), USUAL, ["", "\n", "\n"])?;
    let steps = (1..).zip(STEPS).map(|(from, step)| {
        format!(r#"(if .["!v"] == {from} then ({step}) + {{"!v": {}}} else . end)"#, from + 1)
    });
    let program: String = steps.collect::<Vec<String>>().join(" | ");
    let jq = words("jq", &format!("-c '{program}' orders.jsonl"));
    for command in [AUDIT, "migrate-json --chains chains.toml orders.jsonl"] {
        let label = format!("{} of {USUAL} records", command.split(' ').next().unwrap_or_default());
        compare(&label, folder.path(), &ours(command), &jq, Cache::Cold)?;
    }
    let in_place = on_a_copy("migrate-json --chains chains.toml");
    compare("the same with --in-place", folder.path(), &in_place, &jq, Cache::Cold)
}

/// The command with `--in-place`, on a new copy of the orders.
pub fn on_a_copy(command: &str) -> Words {
    let script =
        r#"-c 'cp orders.jsonl copy.jsonl && exec "$@" --in-place --no-backup copy.jsonl' sh"#;
    [words("sh", script), ours(command)].concat()
}

pub fn larger() -> Result<()> {
    for (name, frame) in [("orders.jsonl", ["", "\n", "\n"]), ("orders.json", ["[", ",", "]"])] {
        for records in [USUAL, 10 * USUAL] {
            let folder = chain()?;
            write_orders(&folder.path().join(name), records, frame)?;
            let label = format!("audit-json of {records} records in {name}");
            alone(&label, folder.path(), &ours(AUDIT))?;
        }
    }
    for files in [2000, 20_000] {
        let folder = chain()?;
        for index in 0..files {
            write_orders(&folder.path().join(format!("orders{index}.json")), 3, ["[", ",", "]"])?;
        }
        alone(&format!("audit-json of {files} files"), folder.path(), &ours(AUDIT))?;
    }
    Ok(())
}

/// A folder with the chain and its schemas.
fn chain() -> Result<tempfile::TempDir> {
    let folder = tempfile::tempdir()?;
    let (text, whole) = (json!({"type": "string"}), json!({"type": "integer"}));
    let own = [
        json!({"place": text}),
        json!({"route": text, "discount": {"type": ["integer", "null"]}}),
        json!({"from": text, "to": text, "discount": whole}),
    ];
    let mut settings = String::from("[chains.order]\nfixtures = ['orders*']\n");
    for (version, mut fields) in (1..).zip(own) {
        fields["number"] = whole.clone();
        fields["items"] = json!({"type": "array", "items": text});
        fields["buyer"] = object(json!({"name": text, "country": text}));
        std::fs::write(folder.path().join(format!("v{version}.json")), object(fields).to_string())?;
        settings += &format!("[[chains.order.versions]]\nversion = {version}\n");
        settings += &format!("schema = 'v{version}.json'\n");
        if version > 1 {
            settings += &format!("migrate = '{}'\n", STEPS[version - 2]);
        }
    }
    std::fs::write(folder.path().join("chains.toml"), settings)?;
    Ok(folder)
}

/// The schema of an object that has all of these fields.
fn object(fields: Value) -> Value {
    let names: Vec<&String> = fields.as_object().into_iter().flat_map(|all| all.keys()).collect();
    json!({"type": "object", "required": names, "properties": fields})
}

pub fn write_orders(path: &Path, records: usize, [start, between, end]: [&str; 3]) -> Result<()> {
    let (mut file, mut random) = (BufWriter::new(File::create(path)?), Rng::with_seed(1));
    for number in 0..records {
        let mut word = |stem: &str| format!("{stem}{}", random.u32(..100_000));
        let (from, to) = (word("depot"), word("town"));
        let mut order = match number % 3 {
            0 => json!({"!v": 1, "place": format!("{from}>{to}")}),
            1 => json!({"!v": 2, "route": format!("{from}>{to}"), "discount": number % 50}),
            _ => json!({"!v": 3, "from": from, "to": to, "discount": number % 50}),
        };
        order["number"] = number.into();
        order["items"] = json!([word("a"), word("b"), word("c")]);
        order["buyer"] = json!({"name": word("Buyer "), "country": "NZ"});
        write!(file, "{}{order}", if number == 0 { start } else { between })?;
    }
    write!(file, "{end}")?;
    Ok(file.flush()?)
}
