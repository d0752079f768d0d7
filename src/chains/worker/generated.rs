//! A worker's job on records that it makes up.

use std::ops::Range;

use super::protocol::{Purpose, Reply};
use super::records::compare;
use crate::chains::catalog::At;
use crate::chains::engine::{Engine, Stop, Trip};
use crate::chains::fault::{Fault, Stage};
use crate::chains::generate::{self, shrink};
use crate::chains::guards::round_trip;
use crate::chains::json::{Style, Value};
use crate::report::Code;

/// Bytes of a generated record that a finding shows.
const MAX_SHOWN: usize = 2000;
/// Different causes that one job shrinks a record for.
const MAX_CAUSES: usize = 5;

/// Tries a record of version `at` for each seed. `Reply::records` counts those that could be made.
pub fn run(engine: Engine<'_>, at: At, purpose: Purpose, seeds: Range<u32>) -> Reply {
    let mut reply = Reply::default();
    // What a released schema left open, someone has stored.
    let unlisted_keys = matches!(purpose, Purpose::Compare(_));
    for seed in seeds {
        engine.monitor.next_record();
        let made = engine.monitor.probe(|| generate::record(&engine, at, seed, unlisted_keys));
        let Some(record) = made.flatten() else { continue };
        reply.records += 1;
        let Err(stop) = check(&engine, record.clone(), at, purpose) else { continue };
        let Some(fault) = reply.count_failure(stop).into_iter().next() else { continue };
        let known = reply.faults.iter().any(|(_, known)| known.same_cause(&fault));
        if known || reply.faults.len() == MAX_CAUSES {
            continue;
        }
        let fails_alike = |smaller: &Value| match check(&engine, smaller.clone(), at, purpose) {
            Err(Stop::Refused(faults)) if generate::is_valid(&engine, smaller, at) => {
                faults.into_iter().next().filter(|other| other.same_cause(&fault))
            }
            _ => None,
        };
        let smallest = engine.monitor.probe(|| shrink(&record, fails_alike)).flatten();
        let (record, fault) = smallest.unwrap_or((record, fault));
        reply.faults.push((0, with_example(fault, &record)));
    }
    reply
}

fn check(engine: &Engine<'_>, record: Value, at: At, purpose: Purpose) -> Result<(), Stop> {
    let reader = At::reader(engine.chains(), at.chain);
    if let Purpose::Compare(today) = purpose {
        return compare(engine, record, reader, today);
    }
    let mut trip = Trip::guarded();
    engine.enter(Stage::Text(at.chain), &trip)?;
    engine.read(record, reader, &mut trip)?;
    round_trip(engine, &trip.visits.unwrap_or_default()).map_or(Ok(()), |fault| Err(fault.into()))
}

fn with_example(mut fault: Fault, record: &Value) -> Fault {
    let mut text = Style::SPACED.text(record);
    if text.len() > MAX_SHOWN {
        text.replace_range(text.floor_char_boundary(MAX_SHOWN).., "...");
    }
    fault.notes.push(format!("on the generated record {text}"));
    if fault.code == Code::MigrationFailed {
        fault.help = Some("handle such records, or rule them out in their own schema".to_owned());
    }
    fault
}
