//! A worker's job on records that it makes up.

use std::ops::Range;

use super::protocol::{RecordMode, WorkerReply};
use super::records::compare;
use crate::chains::chain_set::VersionRef;
use crate::chains::engine::{Engine, RecordError, RecordTrace};
use crate::chains::generate::{self, shrink};
use crate::chains::guards::round_trip;
use crate::chains::json::{TextStyle, Value};
use crate::chains::problem::{Problem, Stage};
use crate::report::Code;

/// Bytes of a generated record that a finding shows.
const MAX_SHOWN: usize = 2000;
/// Different causes that one job shrinks a record for.
const MAX_CAUSES: usize = 5;

/// Tries a record of version `version_ref` for each seed. `WorkerReply::records` counts those that could be made.
pub fn run(
    engine: Engine<'_>,
    version_ref: VersionRef,
    mode: RecordMode,
    seeds: Range<u32>,
) -> WorkerReply {
    let mut reply = WorkerReply::default();
    // What a released schema left open, someone has stored.
    let unlisted_keys = matches!(mode, RecordMode::Compare(_));
    for seed in seeds {
        engine.monitor.next_record();
        let made =
            engine.monitor.probe(|| generate::record(&engine, version_ref, seed, unlisted_keys));
        let Some(record) = made.flatten() else { continue };
        reply.records += 1;
        let Err(failure) = check(&engine, record.clone(), version_ref, mode) else { continue };
        let Some(problem) = reply.count_failure(failure).into_iter().next() else { continue };
        let known = reply.generated_problems.iter().any(|known| known.same_cause(&problem));
        if known || reply.generated_problems.len() == MAX_CAUSES {
            continue;
        }
        // A smaller record must still be valid, or it would fail for a reason of its own.
        let fails_alike = |smaller: &Value| match check(&engine, smaller.clone(), version_ref, mode)
        {
            Err(RecordError::Invalid(problems))
                if generate::is_valid(&engine, smaller, version_ref) =>
            {
                problems.into_iter().next().filter(|other| other.same_cause(&problem))
            }
            _ => None,
        };
        let smallest = engine.monitor.probe(|| shrink(&record, fails_alike)).flatten();
        let (record, problem) = smallest.unwrap_or((record, problem));
        reply.generated_problems.push(with_example(problem, &record));
    }
    reply
}

fn check(
    engine: &Engine<'_>,
    record: Value,
    version_ref: VersionRef,
    mode: RecordMode,
) -> Result<(), RecordError> {
    let reader = VersionRef::reader(engine.chains(), version_ref.chain);
    if let RecordMode::Compare(today) = mode {
        return compare(engine, record, reader, today);
    }
    let mut trace = RecordTrace::with_snapshots();
    engine.enter(Stage::Text(version_ref.chain), &trace)?;
    engine.read(record, reader, &mut trace)?;
    round_trip(engine, &trace.snapshots.unwrap_or_default())
        .map_or(Ok(()), |problem| Err(problem.into()))
}

fn with_example(mut problem: Problem, record: &Value) -> Problem {
    let mut text = TextStyle::SPACED.text(record);
    if text.len() > MAX_SHOWN {
        text.replace_range(text.floor_char_boundary(MAX_SHOWN).., "...");
    }
    problem.notes.push(format!("on the generated record {text}"));
    if problem.code == Code::MigrationFailed {
        problem.help = Some("handle such records, or rule them out in their own schema".to_owned());
    }
    problem
}
