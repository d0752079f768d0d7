//! From a validator's errors to the values that are wrong.

use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind as Kind;

use super::exact;
use crate::json::value::{Pointer, Value, brief};
use crate::report::text::short_list;

/// Values of one record that are reported.
const MAX_MISMATCHES: usize = 10;
/// Errors of one record that are looked at.
const MAX_ERRORS: usize = 100;

/// One wrong value, with everything that is wrong with it.
#[derive(Debug)]
pub struct SchemaMismatch {
    pub pointer: Pointer,
    pub reasons: Vec<String>,
}

pub fn explain<'a>(
    errors: impl Iterator<Item = ValidationError<'a>>,
    root: &Value,
) -> Vec<SchemaMismatch> {
    let mut reasons: Vec<(Pointer, String)> = Vec::new();
    errors.take(MAX_ERRORS).for_each(|error| collect(&error, root, &mut reasons));
    let mut mismatches: Vec<SchemaMismatch> = Vec::new();
    for (pointer, reason) in reasons {
        match mismatches.iter_mut().find(|known| known.pointer == pointer) {
            Some(known) if known.reasons.contains(&reason) => {}
            Some(known) => known.reasons.push(reason),
            None => mismatches.push(SchemaMismatch { pointer, reasons: vec![reason] }),
        }
    }
    mismatches.truncate(MAX_MISMATCHES);
    mismatches
}

pub fn pointer_of(error: &ValidationError<'_>) -> Pointer {
    Pointer::parse(error.instance_path().as_str()).unwrap_or_default()
}

fn collect(error: &ValidationError<'_>, root: &Value, reasons: &mut Vec<(Pointer, String)>) {
    let pointer = pointer_of(error);
    match error.kind() {
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            match intended_branch(context, pointer.0.len()) {
                Some(branch) => {
                    branch.iter().take(MAX_ERRORS).for_each(|error| collect(error, root, reasons));
                }
                None => reasons.push(no_branch(context, error, root)),
            }
        }
        Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
            reasons.extend(unexpected.iter().take(MAX_MISMATCHES).map(|key| {
                let reason = format!("the key `{}` is not allowed", brief(key));
                (pointer.join(std::slice::from_ref(key)), reason)
            }));
        }
        // It would repeat what the validator's own `const` or `enum` has said.
        Kind::Custom { keyword, .. }
            if keyword == exact::MARK && reasons.iter().any(|(known, _)| *known == pointer) => {}
        _ => reasons.push((pointer, reason(error, root))),
    }
}

fn quoted(error: &ValidationError<'_>, root: &Value) -> String {
    match root.at(&pointer_of(error).0) {
        Some(Value::Object(_)) => "the object".to_owned(),
        Some(Value::Array(_)) => "the array".to_owned(),
        Some(scalar) => brief(scalar),
        None => "the value".to_owned(),
    }
}

fn reason(error: &ValidationError<'_>, root: &Value) -> String {
    let value = quoted(error, root);
    match error.kind() {
        Kind::Constant { expected_value } => format!("{value} is not {}", brief(expected_value)),
        Kind::Required { property } => {
            format!("the key `{}` is missing", property.as_str().unwrap_or_default())
        }
        Kind::Not { .. } => format!("{value} matches a schema that `not` rules out"),
        Kind::PropertyNames { error } => format!("a key is not allowed: {}", brief(error)),
        _ => error.masked_with(value).to_string(),
    }
}

/// Whether the error says that its branch is meant for another kind of value: the value itself
/// has another type, or it or one of its members is not the constant that marks the branch.
fn rules_out(error: &ValidationError<'_>, depth: usize) -> bool {
    let below = pointer_of(error).0.len().saturating_sub(depth);
    match error.kind() {
        Kind::Type { .. } | Kind::FalseSchema => below == 0,
        Kind::Constant { .. } => below <= 1,
        Kind::Enum { options } => {
            below == 0 || (below == 1 && options.as_array().is_some_and(|all| all.len() == 1))
        }
        _ => false,
    }
}

/// The branch that the value comes closest to, unless all are meant for something else.
fn intended_branch<'a>(
    branches: &'a [Vec<ValidationError<'static>>],
    depth: usize,
) -> Option<&'a Vec<ValidationError<'static>>> {
    let possible = branches.iter().filter(|branch| !branch.iter().any(|e| rules_out(e, depth)));
    possible.min_by_key(|branch| {
        let at_top = branch.iter().filter(|error| pointer_of(error).0.len() == depth).count();
        (at_top, branch.len())
    })
}

/// Where every branch is ruled out by the same value, that value is the wrong one.
fn no_branch(
    branches: &[Vec<ValidationError<'static>>],
    error: &ValidationError<'_>,
    root: &Value,
) -> (Pointer, String) {
    let depth = pointer_of(error).0.len();
    let marks = branches.iter().filter_map(|branch| branch.iter().find(|e| rules_out(e, depth)));
    let marks: Vec<&ValidationError<'_>> = marks.collect();
    let deepest =
        marks.iter().copied().max_by_key(|mark| pointer_of(mark).0.len()).unwrap_or(error);
    let mut wanted: Vec<String> = (marks.iter())
        .filter(|mark| mark.instance_path() == deepest.instance_path())
        .flat_map(|mark| expectations(mark.kind()))
        .collect();
    wanted.dedup();
    let (value, keyword) = (quoted(deepest, root), error.kind().keyword());
    let reason =
        format!("{value} fits no branch of `{keyword}`, which allows {}", short_list(&wanted, 6));
    (pointer_of(deepest), reason)
}

fn expectations(kind: &Kind) -> Vec<String> {
    use jsonschema::error::TypeKind;
    match kind {
        Kind::Constant { expected_value } => vec![brief(expected_value)],
        Kind::Enum { options } => options.as_array().into_iter().flatten().map(brief).collect(),
        Kind::Type { kind: TypeKind::Single(one) } => vec![one.to_string()],
        Kind::Type { kind: TypeKind::Multiple(all) } => {
            all.iter().map(|one| one.to_string()).collect()
        }
        _ => vec!["nothing".to_owned()],
    }
}
