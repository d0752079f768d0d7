//! `breaking-change` in a chain with a Rust type: its words, its cure, and what the settings call it.

use crate::json::chain_set::Break;
use crate::json::problem::Problem;
use crate::json::type_checks::{missing_field, unknown_variant};
use crate::json::value::{ANY, Pointer, Value, brief};
use crate::report::Code;

/// One that `deny_unknown_fields` refuses.
const FIELD: &str = "field";

/// What today's code does to a value of a released record.
pub enum Harm {
    /// This field of the object at the place is not there.
    Required(String),
    /// It is refused, or read as another.
    Variant(String),
    /// The same for any other value, by the name of its kind.
    Kind(&'static str),
    Dropped,
}

impl Harm {
    pub fn of_refusal(problem: &Problem, record: &Value) -> Harm {
        let value: Option<&Value> = problem.pointer.as_ref().and_then(|it| record.at(&it.0));
        let required = missing_field(&problem.message).map(|key| Harm::Required(key.to_owned()));
        let variant = unknown_variant(&problem.message).map(|name| Harm::Variant(name.to_owned()));
        let kind: &str = match &problem.message {
            message if message.contains(": unknown field `") => FIELD,
            message if message.contains("expected key to be") => "key",
            _ => value.map_or("value", Value::type_name),
        };
        required.or(variant).unwrap_or(Harm::Kind(kind))
    }

    /// That of the value that it is about, given the `pointer` of its problem.
    pub fn place(&self, pointer: &Pointer) -> Pointer {
        if let Harm::Required(key) = self {
            pointer.join(std::slice::from_ref(key))
        } else {
            pointer.clone()
        }
    }

    pub fn cause(&self, pattern: Pointer) -> Break {
        let what: &str = match self {
            Harm::Required(_) => "missing",
            Harm::Variant(name) => name,
            Harm::Kind(kind) => kind,
            Harm::Dropped => Break::DROPPED,
        };
        Break { what: what.to_owned(), pattern: self.place(&pattern) }
    }

    /// `problem` as a breaking change at `pattern`. `renamed` is the old and the new name in JSON, where that looks
    /// likely. `in_rust` is what today's source calls the renamed or required member, if that is known.
    pub fn describe(
        &self,
        problem: Problem,
        pattern: Pointer,
        renamed: Option<(String, String)>,
        in_rust: Option<&str>,
    ) -> Problem {
        let kind: &str = if let Harm::Variant(_) = self { "variant" } else { "field" };
        let member = |in_json: &str| member(kind, in_json, in_rust);
        let key: &str = pattern.0.last().map_or(ANY, String::as_str);
        let help: String = match (self, &renamed) {
            (Harm::Required(_), Some((old, new))) => {
                alias_help(old, &member(new)) + "; if that is new, give it `#[serde(default)]`"
            }
            (Harm::Required(key), None) => format!(
                "give {} a `#[serde(default)]`, or `#[serde(default = \"…\")]` if its type has no default",
                member(key)
            ),
            (_, Some((old, new))) => alias_help(old, &member(new)),
            (Harm::Variant(name), None) => format!("keep the variant as it was, or put {} on one that can read it", alias(name)),
            (Harm::Dropped | Harm::Kind(FIELD), None) if key != ANY => format!("if the field was renamed, put {} on it", alias(key)),
            (Harm::Dropped | Harm::Kind(_), None) => "keep the old type, or read the old form too with `#[serde(deserialize_with = \"…\")]`".to_owned(),
        };
        Problem {
            code: Code::BreakingChange,
            cause: Some(self.cause(pattern)),
            ..problem.help(help)
        }
    }
}

fn alias(old: &str) -> String {
    format!("`#[serde(alias = {old:?})]`")
}

pub fn alias_help(old: &str, member: &str) -> String {
    format!("if `{old}` was renamed, put {} on {member}", alias(old))
}

/// A field or a variant, by its name in Rust if that is known.
pub fn member(kind: &str, in_json: &str, in_rust: Option<&str>) -> String {
    match in_rust {
        Some(name) => format!("`{name}`"),
        None => format!("the {kind} that is `{in_json}` in JSON"),
    }
}

/// For a problem of today's chain with a record that the released one reads.
pub fn refused(problem: Problem) -> Problem {
    let message: String = format!("a released record is refused now: {}", problem.message);
    Problem { code: Code::BreakingChange, message, ..problem }
}

/// The same for a type.
pub fn refused_by_type(problem: Problem, record: &Value) -> Problem {
    let pattern: Pointer = problem.pointer.clone().unwrap_or_default().pattern_in(record);
    Harm::of_refusal(&problem, record).describe(refused(problem), pattern, None, None)
}

pub fn dropped_message(field: &Pointer, type_path: &str) -> String {
    format!("a released record now loses `{}`, because `{type_path}` drops it", brief(field))
}
