//! `lossy-round-trip`: up a step and down again must give the payload back.

use crate::chains::engine::{Engine, Stop, Trip, Visit, subject};
use crate::chains::fault::{Fault, Stage};
use crate::chains::json::{Pointer, Value, brief};
use crate::report::Code;

/// The first of a record's visits that does not come back as it went.
pub fn round_trip(engine: &Engine<'_>, visits: &[Visit]) -> Option<Fault> {
    let reversible = visits.iter().filter(|visit| visit.at.of(engine.chains()).reverse.is_some());
    reversible.into_iter().find_map(|visit| loss(engine, visit))
}

fn loss(engine: &Engine<'_>, Visit { at, payload, trail, .. }: &Visit) -> Option<Fault> {
    let (chains, above) = (engine.chains(), at.next());
    above.of(chains).migrate.as_ref()?;
    let back = (engine.step(*at, above, payload.clone(), &mut Trip::default()))
        .and_then(|up| engine.step(above, *at, up, &mut Trip::default()));
    let (path, how) = match back {
        Ok(back) => {
            let mut path: Vec<String> = Vec::new();
            let how = difference(Some(payload), Some(&back), &above.of(chains).drops, &mut path)?;
            (path, how)
        }
        Err(Stop::Refused(faults)) => {
            (Vec::new(), format!("does not come back: {}", faults.first()?.message))
        }
        Err(Stop::Untried(_)) => return None,
    };
    let pointer = trail.join(&path);
    let message =
        format!("up to {} and down again, {} {how}", above.title(chains), subject(&pointer));
    let help = "make `reverse` undo `migrate`, or list what is given up on purpose in `drops`";
    let fault = Fault::new(Code::LossyRoundTrip, message).about(pointer).help(help);
    Some(Fault { step: Some(Stage::Reverse(*at)), ..fault })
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
                .find_map(|at| within(at.to_string(), before.get(at), after.get(at)))
        }
        (Some(before), Some(after)) => {
            Some(format!("changes from {} to {}", brief(before), brief(after)))
        }
        (None, Some(after)) => Some(format!("is added, as {}", brief(after))),
        (_, None) => Some("is lost".to_owned()),
    }
}
