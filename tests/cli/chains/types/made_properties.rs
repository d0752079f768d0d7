//! Seeded types, each with one change: the verdict of `--since` must be the one that the change calls for.

use fastrand::Rng;

use super::super::since::commit;
use super::{audit, program, said_of, write_program};
use crate::support::seeds;

/// The field `x` before and after, with the items that it needs, and whether the change breaks a stored record.
const CHANGES: [(&str, &str, bool); 14] = [
    ("x: u32", "x: u16", true),
    ("x: i8", "x: i64", false),
    ("x: f64", "x: f32", true),
    ("x: bool", "y: Option<bool>", true),
    ("x: String", "#[serde(alias = \"x\")] y: String", false),
    ("x: Option<u8>", "x: u8", true),
    ("x: u8", "x: Option<u8>", false),
    ("x: Vec<String>", "x: BTreeSet<String>", true),
    ("x: HashSet<String>", "x: Vec<String>", false),
    ("x: std::net::IpAddr", "x: std::net::Ipv4Addr", true),
    (
        "#[serde(skip_serializing_if = \"Option::is_none\")] x: Option<u8>",
        "#[serde(skip)] x: ()",
        true,
    ),
    ("x: u8", "x: u8, #[serde(default)] y: Vec<u8>", false),
    ("x: Three", "x: Two", true),
    ("x: Two", "x: Three", false),
];

const PLAIN: [&str; 7] =
    ["u8", "String", "Option<bool>", "Vec<i32>", "BTreeMap<String, u8>", "Two", "(u8, bool)"];

/// Ways to put the type `IN` into the type `OUT`. `MORE` are other fields, and `@` makes a name unique.
const WRAPPERS: [&str; 11] = [
    "struct OUT { MORE f@: IN }",
    "struct OUT { #[serde(skip_serializing_if = \"Option::is_none\")] f@: Option<Box<IN>>, MORE }",
    "struct OUT { #[serde(default)] f@: Vec<IN>, MORE again@: Vec<OUT> }",
    "struct OUT { MORE f@: HashMap<String, IN> }",
    "#[serde(rename_all = \"camelCase\")] struct OUT { MORE one_pair@: (u8, IN) }",
    "struct OUT { MORE #[serde(flatten)] f: Flat@ } D struct Flat@ { #[serde(default, skip_serializing_if = \"Vec::is_empty\")] f@: Vec<IN> }",
    "enum OUT { A, B { MORE }, C(IN) }",
    "#[serde(tag = \"t@\")] enum OUT { A { MORE }, B { MORE f@: IN }, C }",
    "#[serde(tag = \"t@\")] enum OUT { A, B(Own@) } D struct Own@ { #[serde(skip_serializing_if = \"Option::is_none\")] f@: Option<IN> }",
    "#[serde(tag = \"t@\", content = \"c\")] enum OUT { A(u8), B(IN), C }",
    "#[serde(untagged)] enum OUT { A(bool), B { b@: u8, MORE }, C { f@: IN, MORE } }",
];

/// A type with `FIELD` in its innermost struct.
fn draw(random: &mut Rng) -> String {
    let more = |random: &mut Rng, level: usize| -> String {
        (0..random.usize(..4))
            .map(|at| format!("m{level}_{at}: {}, ", random.choice(PLAIN).unwrap()))
            .collect()
    };
    let mut source = format!(
        "D enum Two {{ A, B }} D enum Three {{ A, B, C }} D struct L0 {{ {} FIELD }}",
        more(random, 0)
    );
    let depth = random.usize(..5);
    for level in 1..=depth {
        let wrapper = random.choice(WRAPPERS).unwrap().replace('@', &level.to_string());
        let named =
            wrapper.replace("IN", &format!("L{}", level - 1)).replace("OUT", &format!("L{level}"));
        source += &format!(" D {}", named.replace("MORE", &more(random, level)));
    }
    source + &format!(" type T = L{depth};")
}

#[test]
fn the_verdict_follows_from_the_change() {
    let drawn = |seed: u64| {
        let (before, after, breaks) = CHANGES[seed as usize % CHANGES.len()];
        let source = draw(&mut Rng::with_seed(seed));
        (format!("s{seed}"), [before, after].map(|field| source.replace("FIELD", field)), breaks)
    };
    let cases = Vec::from_iter(seeds(42).map(drawn));
    let side = |side: usize| {
        Vec::from_iter(
            cases.iter().map(|(name, sources, _)| (name.as_str(), sources[side].as_str())),
        )
    };
    let project = program(&side(0));
    commit(&project);
    write_program(&project, &side(1));
    let run = audit(&project, "--since HEAD -A breaks-rollback");
    for (name, sources, breaks) in &cases {
        let said = said_of(&run, name);
        let is_right =
            said.iter().all(|it| it.starts_with("breaking-change")) && said.is_empty() != *breaks;
        assert!(is_right, "{name}: {said:?}\n{}\n{}", sources[0], sources[1]);
    }
}
