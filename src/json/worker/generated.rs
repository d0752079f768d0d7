//! A worker's job on records that it makes up.

use std::ops::Range;

use super::protocol::{RecordMode, WorkerReply};
use super::records::compare;
use crate::json::chain_set::VersionRef;
use crate::json::changes::Comparison;
use crate::json::engine::{Engine, RecordError, RecordTrace};
use crate::json::generate::{self, Emphasis, GeneratedRecord, shrink};
use crate::json::guards::{FieldUsage, Prober, StepConversion, round_trip};
use crate::json::problem::{Problem, Stage};
use crate::json::type_checks::TypeCheck;
use crate::json::value::{Value, shown};
use crate::report::Code;

/// About the size of a generated record.
const USUAL_BYTES: usize = 2048;
const NUMBER_KEY: &str = "1";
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
    let is_comparison = matches!(mode, RecordMode::Compare(_));
    let emphasis = if is_comparison { Emphasis::UnlistedKeys } else { Emphasis::None };
    let (mut prober, named) = (Prober::default(), named_by_step(&engine, version_ref));
    for seed in seeds {
        engine.monitor.next_record();
        let generate = |emphasis| {
            engine
                .monitor
                .probe(|| generate::record(&engine, version_ref, seed, emphasis))
                .flatten()
        };
        let Some(made) = generate(emphasis) else { continue };
        reply.records += 1;
        let record: Value = with_keys_that_fit(&engine, &made, version_ref);
        let outcome = check(&engine, record.clone(), version_ref, mode);
        if let RecordMode::Audit = mode {
            let aimed = (!named.is_empty()).then(|| generate(Emphasis::Named(&named))).flatten();
            for made in aimed.into_iter().chain(outcome.is_ok().then_some(made)) {
                reply.generated_usages.extend(try_fields(&engine, &mut prober, made, version_ref));
            }
        }
        let Err(failure) = outcome else { continue };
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

/// A type's own schema does not say which keys its maps take. A key that the type refuses becomes a small
/// number, or else its entry goes.
fn with_keys_that_fit(
    engine: &Engine<'_>,
    made: &GeneratedRecord,
    version_ref: VersionRef,
) -> Value {
    let mut record: Value = made.record.clone();
    let check = TypeCheck::of(*engine, version_ref.chain)
        .filter(|it| it.rust_type.reads_payloads && !made.made_up_keys.is_empty());
    let refusal = |record: &Value| match check.as_ref()?.read(record) {
        Err(RecordError::Invalid(mut problems)) => problems.pop(),
        _ => None,
    };
    while let Some(Problem { pointer: Some(pointer), message, .. }) = refusal(&record)
        && let (Some((key, map)), Some(entry)) = (pointer.0.split_last(), record.at(&pointer.0).cloned())
        && (made.made_up_keys.contains(key) || key == NUMBER_KEY)
        // A key is refused whatever its value is.
        && [Value::from(true), "x".into()].iter().all(|it| refusal(&record.edited(&pointer.0, Some(it))).is_some_and(|it| it.message == message))
    {
        record = record.edited(&pointer.0, None);
        if key != NUMBER_KEY {
            record = record.with(&[map, &[NUMBER_KEY.to_owned()]].concat(), &entry);
        }
    }
    record
}

fn check(
    engine: &Engine<'_>,
    record: Value,
    version_ref: VersionRef,
    mode: RecordMode,
) -> Result<(), RecordError> {
    let reader = VersionRef::reader(engine.chains(), version_ref.chain);
    if let RecordMode::Compare(today) = mode {
        let (prober, reply) = (&mut Prober::default(), &mut WorkerReply::default());
        return compare(*engine, record, (reader, today), prober, reply);
    }
    if let RecordMode::Rollback(then) = mode {
        let found = Comparison { engine: *engine, then, today: reader }.rollback_problem(&record);
        return found.map_or(Ok(()), |(_, problem)| Err(problem.into()));
    }
    let mut trace = RecordTrace::with_snapshots();
    engine.enter(Stage::Text(version_ref.chain), &trace)?;
    let decoded = engine.read(record.clone(), reader, &mut trace)?;
    if let Some(check) = TypeCheck::of(*engine, version_ref.chain) {
        let result = check.read(&record)?;
        if trace.migrated {
            let by_steps = engine.compiled.tags(reader.chain).encode(decoded);
            check.check_agreement(&record, &by_steps, &result)?;
        }
    }
    round_trip(engine, &trace.snapshots.unwrap_or_default())
        .map_or(Ok(()), |problem| Err(problem.into()))
}

/// The strings and numbers in the step up from a version, and in the steps after it that have no
/// schema to generate records from.
fn named_by_step(engine: &Engine<'_>, version_ref: VersionRef) -> Vec<Value> {
    let reader = VersionRef::reader(engine.chains(), version_ref.chain);
    let (mut named, mut at) = (Vec::new(), version_ref);
    while at.version < reader.version
        && (at == version_ref || at.get(engine.chains()).schema.is_none())
    {
        at = at.next();
        if let Ok(Some(program)) = engine.compiled.program(Stage::Migrate(at)) {
            named.extend(program.hints.constants.iter().cloned());
        }
    }
    named
}

/// Runs `dropped-field` on each step that a record gets through.
fn try_fields(
    engine: &Engine<'_>,
    prober: &mut Prober,
    GeneratedRecord { record, made_up_keys }: GeneratedRecord,
    version_ref: VersionRef,
) -> Vec<FieldUsage> {
    let (reader, mut trace) =
        (VersionRef::reader(engine.chains(), version_ref.chain), RecordTrace::with_snapshots());
    engine.monitor.probe(|| engine.read(record, reader, &mut trace));
    let snapshots = trace.snapshots.unwrap_or_default();
    let inspect = |snapshot| {
        StepConversion::inspect(prober, engine, snapshot, USUAL_BYTES, Some(&made_up_keys)).usages
    };
    let mut usages: Vec<FieldUsage> = snapshots.iter().flat_map(inspect).collect();
    for problem in usages.iter_mut().filter_map(|usage| usage.if_dropped.as_mut()) {
        let title = version_ref.title(engine.chains());
        problem.notes.push(format!(
            "this happens with a record that was generated from the schema of {title}"
        ));
    }
    usages
}

fn with_example(mut problem: Problem, record: &Value) -> Problem {
    problem.notes.push(format!("this happens with the generated record {}", shown(record)));
    let help: &str = match problem.code {
        Code::MigrationFailed => {
            "make the step handle such records, or forbid them in the schema of their version"
        }
        Code::RejectedByType => {
            "make the type read such records, or forbid them in the schema that they were generated from"
        }
        _ => return problem,
    };
    problem.help(help)
}
