//! `lossy-round-trace`: up a step and down again must give the payload back.

use crate::chains::engine::{Engine, PayloadSnapshot, RecordError, RecordTrace, describe_value};
use crate::chains::json::{Pointer, Value, brief};
use crate::chains::problem::{Problem, Stage};
use crate::report::Code;

/// The first of a record's snapshots that does not come back as it went.
pub fn round_trip(engine: &Engine<'_>, snapshots: &[PayloadSnapshot]) -> Option<Problem> {
    let reversible = snapshots
        .iter()
        .filter(|snapshot| snapshot.version_ref.get(engine.chains()).reverse.is_some());
    reversible.into_iter().find_map(|snapshot| find_loss(engine, snapshot))
}

fn find_loss(
    engine: &Engine<'_>,
    PayloadSnapshot { version_ref, payload, nested_path, .. }: &PayloadSnapshot,
) -> Option<Problem> {
    let (chains, above) = (engine.chains(), version_ref.next());
    above.get(chains).migrate.as_ref()?;
    let back = (engine.step(*version_ref, above, payload.clone(), &mut RecordTrace::default()))
        .and_then(|up| engine.step(above, *version_ref, up, &mut RecordTrace::default()));
    let (path, how) = match back {
        Ok(back) => {
            let mut path: Vec<String> = Vec::new();
            let how = difference(Some(payload), Some(&back), &above.get(chains).drops, &mut path)?;
            (path, how)
        }
        Err(RecordError::Invalid(problems)) => {
            (Vec::new(), format!("cannot be restored: {}", problems.first()?.message))
        }
        Err(RecordError::Skipped(_)) => return None,
    };
    let pointer = nested_path.join(&path);
    let message = format!(
        "after `migrate` to {} and `reverse` back, {} {how}",
        above.title(chains),
        describe_value(&pointer)
    );
    let help =
        "make `reverse` undo `migrate`, or list the fields that are lost on purpose in `drops`";
    let problem = Problem::new(Code::LossyRoundTrip, message).about(pointer).help(help);
    Some(Problem { step: Some(Stage::Reverse(*version_ref)), ..problem })
}

/// How `after` first differs from `before`, outside `drops`. `path` is left at that place.
fn difference(
    before: Option<&Value>,
    after: Option<&Value>,
    drops: &[Pointer],
    path: &mut Vec<String>,
) -> Option<String> {
    if drops.iter().any(|pattern| pattern.covers(path)) {
        return None;
    }
    let mut within = |name: String, before: Option<&Value>, after: Option<&Value>| {
        path.push(name);
        let found = difference(before, after, drops, path);
        path.truncate(path.len() - usize::from(found.is_none()));
        found
    };
    match (before, after) {
        (Some(before), Some(after)) if before.identical(after) => None,
        (Some(Value::Object(before)), Some(Value::Object(after))) => {
            let added = after.keys().filter(|key| before.get(key).is_none());
            (before.keys().chain(added))
                .find_map(|key| within(key.to_owned(), before.get(key), after.get(key)))
        }
        (Some(Value::Array(before)), Some(Value::Array(after))) => {
            (0..before.len().max(after.len()))
                .find_map(|index| within(index.to_string(), before.get(index), after.get(index)))
        }
        (Some(before), Some(after)) => {
            Some(format!("changes from {} to {}", brief(before), brief(after)))
        }
        (None, Some(after)) => Some(format!("is added, as {}", brief(after))),
        (_, None) => Some("is lost".to_owned()),
    }
}
