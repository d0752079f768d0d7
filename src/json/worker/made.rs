//! A worker's job on the records that it makes from a chain's type.

use super::protocol::{MadeCounts, MakeGoal, MakeTask, WorkerReply};
use crate::json::chain_set::VersionRef;
use crate::json::changes::MadeComparison;
use crate::json::engine::Engine;
use crate::json::generate::{self, Emphasis};
use crate::json::made::{Gap, MadeRecords};
use crate::json::problem::Problem;
use crate::json::records::{InputFile, Segment, batches};
use crate::json::type_checks::{TypeCheck, likely_version};
use crate::json::value::{self, Value};
use crate::report::Code;
use crate::report::text::short_list;

/// Of the type's own schema, as samples.
const GENERATED: u32 = 50;
/// Fields and variants that a note names.
const MAX_NAMED: usize = 20;

pub fn run(engine: Engine<'_>, MakeTask { chain, goal, fixtures }: &MakeTask) -> WorkerReply {
    let mut reply: WorkerReply = WorkerReply::default();
    let Some(check) = TypeCheck::of(engine, *chain) else { return reply };
    // Whatever is wrong with a fixture, the audit has said.
    let each_fixture = |take: &mut dyn FnMut(&Value) -> bool| {
        let files = fixtures.iter().map(|file| InputFile::File(file.into())).collect();
        let batches = batches(files, check.settings().list, check.rust_type.read.is_some());
        let _ = batches.map_while(Result::ok).all(|batch| {
            let segments = Segment::with_texts(&batch.segments, &batch.text);
            let texts = segments.flat_map(|(segment, own)| segment.records_in(own));
            texts.filter_map(value::parse_leniently).all(|record| take(&record))
        });
    };
    let samples = |take: &mut dyn FnMut(&Value) -> bool| {
        each_fixture(take);
        let Some(schema) = engine.chains()[goal.today(*chain)].own_schema else { return };
        let reader: VersionRef = VersionRef::reader(engine.chains(), schema);
        for seed in 0..GENERATED {
            let made =
                engine.monitor.probe(|| generate::record(&engine, reader, seed, Emphasis::None));
            made.flatten().map(|it| take(&it.record));
        }
    };
    let made: MadeRecords<'_> = MadeRecords::of(&check, &samples);
    let records: Vec<Value> = made.records();
    let items = made.shapes.items();
    let reached: usize = items.iter().filter(|&&item| made.read.has(item)).count();
    reply.made =
        MadeCounts { records: records.len(), reached, items: items.len(), ..MadeCounts::default() };
    match goal {
        MakeGoal::Coverage => {
            reply.generated_problems.extend(unsampled(&made, made.gaps_in(&each_fixture)));
            return reply;
        }
        MakeGoal::Record => {
            let lines: Vec<String> = made.steady_records();
            (reply.made.records, reply.text) = (lines.len(), lines.join("\n").into_bytes());
        }
        MakeGoal::Compare(today) => {
            records
                .iter()
                .for_each(|record| reply.count_tag(likely_version(check.settings(), record)));
            if let Some(today) = TypeCheck::of(engine, *today) {
                let today: MadeRecords<'_> = MadeRecords::of(&today, &samples);
                let found: MadeComparison<'_> = MadeComparison::of(&made, &today);
                (reply.made.crashes, reply.made.is_cut_short) = (found.crashes, found.is_cut_short);
                reply.generated_problems = found.problems;
            }
        }
    }
    reply.generated_problems.extend(made.gaps().into_iter().map(|gap| unreached(&made, gap)));
    reply
}

fn unreached(made: &MadeRecords<'_>, Gap { item, pattern }: Gap) -> Problem {
    let (path, shapes) = (made.store.check.path(), &made.shapes);
    let Some(item) = item else {
        let problem = Problem::new(
            Code::UncoveredField,
            format!("no record could be made that `{path}` reads, writes and reads back"),
        );
        return problem.help("add one fixture to the chain, whose values are then tried");
    };
    let form = &shapes.forms[item.0];
    let message: String =
        format!("no record of `{path}` could be made that has `{}`", shapes.title(item));
    let problem: Problem = Problem::new(Code::UncoveredField, message).about(pattern);
    let members = form.variant.iter().chain(item.1.map(|part| &form.parts[part].key));
    let site = made.site_of(&form.owner, &Vec::from_iter(members.map(String::as_str)));
    let location = site.map(|it| it.location);
    let notes: Vec<String> = vec![
        "the type refused each value that was tried there, or could not write it and read it back"
            .to_owned(),
    ];
    Problem { location, notes, ..problem }.help("add one fixture that has it to the chain")
}

fn unsampled(made: &MadeRecords<'_>, gaps: Vec<Gap>) -> Option<Problem> {
    let names: Vec<String> =
        gaps.iter().filter_map(|gap| Some(format!("`{}`", made.shapes.title(gap.item?)))).collect();
    let message: String = format!(
        "no fixture has {}, so nothing shows that {} can still be read",
        short_list(&names, MAX_NAMED),
        if names.len() == 1 { "it" } else { "they" }
    );
    let help: &str = "add `--since REV` to try all that a release could write, or save such records with `--record FILE`";
    (!names.is_empty()).then(|| Problem::new(Code::UncoveredField, message).help(help))
}
