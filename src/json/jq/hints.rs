//! What a program's text says about the fields that it reads, from which `dropped-field` takes its hints.

use std::collections::BTreeSet;
use std::mem::discriminant;

use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Term};

use super::JqTerm;
use super::origins::PathPattern;
use crate::json::value::{ANY, Pointer, Value};

#[derive(Default)]
pub struct ProgramHints {
    /// Every string and number.
    pub constants: BTreeSet<Value>,
    /// The last keys of the conditional reads. Setting one may turn a condition another way.
    pub conditional_keys: BTreeSet<String>,
    /// Whether an `if` or a `select` lets the program treat one value otherwise than the next.
    pub has_branches: bool,
    pub(super) reads: BTreeSet<FieldRead>,
}

/// A path that the program may read although a trial on one record does not show it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FieldRead {
    pub path: PathPattern,
    pub role: ReadRole,
    /// The read happens only where all of these hold.
    pub kinds: Vec<KindTest>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ReadRole {
    /// In a condition, only if one holds, or by way of a variable, whose uses may lie in a loop over nothing.
    Conditional,
    /// The program only looks inside it, or computes its key.
    Indirect,
    /// An `if` only asks whether it is there, before its branch builds an object.
    Presence,
}

/// A condition that tells one kind of object from the others, as `.kind == "script"` does.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KindTest {
    pub paths: BTreeSet<PathPattern>,
    pub values: Vec<Value>,
    /// `false` where the value must be none of `values`.
    pub is_among: bool,
}

impl ProgramHints {
    pub fn mentions_key(&self, key: &str) -> bool {
        self.constants.contains(&key.into())
    }

    /// A program that looks inside a member without naming its key treats that key as data.
    pub fn generalized(&self, field: &Pointer) -> Pointer {
        let mut generalized: Pointer = field.clone();
        let around = generalized.0.iter_mut().rev().skip(1);
        around.filter(|key| !self.mentions_key(key)).for_each(|key| *key = ANY.to_owned());
        generalized
    }

    /// Whether the program may read the field at this path on other records.
    pub fn reads_conditionally(&self, field: &[String]) -> bool {
        self.reads.iter().any(|read| read.role != ReadRole::Indirect && read.path.matches(field))
    }

    /// Whether it has a branch for objects that have this field, whatever its value.
    pub fn tests_presence(&self, place: &[String]) -> bool {
        self.reads.iter().any(|read| read.role == ReadRole::Presence && read.path.matches(place))
    }

    /// A field whose presence only chooses a branch is lost all the same, unless it is a flag.
    pub fn only_tests_presence(&self, place: &[String], value: &Value) -> bool {
        !matches!(value, Value::Bool(_)) && self.tests_presence(place)
    }

    /// Whether it may read the value at `place` in the branches that `payload` takes there.
    pub fn may_read(&self, payload: &Value, place: &[String]) -> bool {
        self.reads.iter().any(|read| {
            read.role != ReadRole::Presence
                && read.path.matches(place)
                && !read.kinds.iter().any(|kind| kind.fails(payload, place))
        })
    }
}

impl KindTest {
    /// Whether the objects around `place` show that the test fails there.
    fn fails(&self, payload: &Value, place: &[String]) -> bool {
        let mut tested: Vec<&Value> = Vec::new();
        for path in &self.paths {
            for split in 0..path.parts.len() {
                let keys: Option<Vec<String>> = path.parts[split..].iter().cloned().collect();
                let (start, Some(keys)) = (path.prefix(split), keys) else { continue };
                let around = (0..place.len()).map(|depth| &place[..depth]);
                tested.extend(
                    (around.filter(|object| start.matches(object)))
                        .filter_map(|object| payload.at(object)?.at(&keys)),
                );
            }
        }
        !tested.is_empty()
            && tested.iter().all(|value| self.values.contains(value) != self.is_among)
    }
}

/// The text of a string that has no interpolation.
pub fn constant(term: &JqTerm<'_>) -> Option<String> {
    let Term::Str(_, parts) = term else { return None };
    let text = |part: &StrPart<&str, JqTerm<'_>>| match part {
        StrPart::Str(text) => Some((*text).to_owned()),
        StrPart::Char(character) => Some(character.to_string()),
        StrPart::Term(_) => None,
    };
    parts.iter().map(text).collect()
}

/// The terms that `operator` joins, such as those between commas.
pub fn operands<'t, 's>(term: &'t JqTerm<'s>, operator: &BinaryOp<&'s str>) -> Vec<&'t JqTerm<'s>> {
    match term {
        Term::BinOp(left, own, right) if discriminant(own) == discriminant(operator) => {
            [operands(left, operator), operands(right, operator)].concat()
        }
        other => vec![other],
    }
}
