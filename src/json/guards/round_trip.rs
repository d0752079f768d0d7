//! `lossy-round-trip`: up a step and down again must give the payload back.

use crate::json::engine::{Engine, PayloadSnapshot, RecordError, RecordTrace, describe_value};
use crate::json::problem::{Problem, Stage};
use crate::json::value::{Difference, brief};
use crate::report::Code;

/// The first of a record's snapshots that does not come back as it went.
pub fn round_trip(engine: &Engine<'_>, snapshots: &[PayloadSnapshot]) -> Option<Problem> {
    let mut reversible = snapshots
        .iter()
        .filter(|snapshot| snapshot.version_ref.get(engine.chains()).reverse.is_some());
    reversible.find_map(|snapshot| find_loss(engine, snapshot))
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
            let drops = &above.get(chains).drops;
            let mut counts =
                |found: &Difference| !drops.iter().any(|it| it.covers(&found.pointer.0));
            let found = Difference::find(payload, &back, &mut counts)?;
            let how = match (found.left, found.right) {
                (Some(before), Some(after)) => {
                    format!("changes from {} to {}", brief(before), brief(after))
                }
                (None, Some(after)) => format!("is added, as {}", brief(after)),
                (_, None) => "is lost".to_owned(),
            };
            (found.pointer.0, how)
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
    let help = "make `reverse` undo `migrate`, or list the fields that are lost on purpose in the newer version's `drops`";
    let problem = Problem::new(Code::LossyRoundTrip, message).about(pointer).help(help);
    Some(Problem { step: Some(Stage::Reverse(*version_ref)), ..problem })
}
