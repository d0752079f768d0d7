//! Seeded random records against a plain model of the wire format.

use fastrand::Rng;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::support::{read, versioned};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Bare(Value);
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Any(Value);
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Next(Value);

versioned!(Bare = None);
versioned!(Any = Some(1), Bare, Next);
versioned!(Next = Some(2));

impl From<Bare> for Any {
    fn from(Bare(value): Bare) -> Self {
        Self(json!(["was untagged", value]))
    }
}

impl From<Next> for Any {
    fn from(Next(value): Next) -> Self {
        Self(json!(["was newer", value]))
    }
}

/// JSON text that is dense in tags, wrappers and near misses, with keys in any order.
fn random_json(random: &mut Rng, depth: u8) -> String {
    let scalars = ["1", "1", "1", "2", "2", "3", "1.0", "1.5", "null", r#""\"{[""#];
    match random.u8(..depth * 3 + 1) {
        0 | 1 => scalars[random.usize(..scalars.len())].to_owned(),
        2 => format!("[{}]", random_json(random, depth - 1)),
        _ => {
            let mut keys = ["!v", "~v", "~d", "~d", "a", " "];
            random.shuffle(&mut keys);
            let mut entries: Vec<String> = Vec::new();
            for (at, key) in keys.iter().enumerate().take(random.usize(..4)) {
                let depth: u8 = if key.ends_with('v') { 0 } else { depth - 1 };
                if !keys[..at].contains(key) {
                    entries.push(format!("{key:?}: {}", random_json(random, depth)));
                }
            }
            format!("{{{}}}", entries.join(", "))
        }
    }
}

fn model(mut record: Value) -> Option<Any> {
    let version: Value = match record.as_object_mut() {
        Some(object) if object.contains_key("!v") => object.remove("!v")?,
        Some(object) if object.contains_key("~v") => {
            let (version, data) = (object.remove("~v")?, object.remove("~d")?);
            object.is_empty().then_some(())?;
            record = data;
            version
        }
        _ => return Some(Bare(record).into()),
    };
    match version.as_f64()? {
        1.0 => Some(Any(record)),
        2.0 => Some(Next(record).into()),
        _ => None,
    }
}

#[test]
fn reading_agrees_with_the_model() {
    let mut random = Rng::with_seed(1);
    let mut accepted: usize = 0;
    for _ in 0..3000 {
        let json: String = random_json(&mut random, 3);
        let expected: Option<Any> = model(json.parse().unwrap());
        accepted += usize::from(expected.is_some());
        assert_eq!(read::<Any>(&json).ok(), expected, "{json}");
    }
    assert!((1000..2500).contains(&accepted), "{accepted}");
}

#[test]
fn whatever_is_written_is_read_back() {
    let mut random = Rng::with_seed(2);
    for _ in 0..2000 {
        let value: Value = random_json(&mut random, 3).parse().unwrap();
        let json: String = cargo_safe::to_string(&Any(value.clone())).unwrap();
        assert_eq!(read::<Any>(&json).unwrap().0, value);
        if let Ok(json) = cargo_safe::to_string(&Bare(value.clone())) {
            assert_eq!(read::<Bare>(&json).unwrap().0, value);
        }
    }
}
