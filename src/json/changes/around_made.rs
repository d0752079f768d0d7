//! What made records show besides breaks: a default that has changed, a field that is no longer read, and a rollback that would fail.

use std::collections::BTreeSet;

use super::breaks::{Harm, alias_help, member};
use super::renames::renamed;
use super::{another_result, misread, unreadable};
use crate::json::engine::describe_value;
use crate::json::made::{FormId, MadeRecords};
use crate::json::problem::Problem;
use crate::json::type_checks::{TypeCheck, are_close, holds_nothing, likely_version};
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
use crate::json::value::{Difference, Pointer, Value, shown};
use crate::report::Code;

/// `changed-version` for each value that the released type leaves out, and that today's fills in otherwise.
pub fn changed_defaults(
    then: &MadeRecords<'_>,
    today: &TypeCheck<'_>,
    drafts: &[Value],
) -> Vec<Problem> {
    let (mut problems, mut tried) = (Vec::<Problem>::new(), BTreeSet::<(Pointer, Value)>::new());
    for (draft, old) in drafts.iter().filter_map(|draft| Some((draft, then.store.record(draft)?))) {
        let (mut spelled_out, mut places) = (old.clone(), Vec::<Pointer>::new());
        Difference::find(draft, &old, &mut |Difference { pointer, left, right }| {
            let spot = then.shapes.spot(draft, pointer);
            if let (Some(value), None, Some(item @ (_, Some(_)))) = (left, right, spot.around)
                && then.written.has(item)
                && tried.insert((spot.pattern, value.clone()))
            {
                spelled_out = spelled_out.with(&pointer.0, value);
                places.push(pointer.clone());
            }
            false
        });
        if places.is_empty() || then.store.record(&spelled_out).is_none_or(|it| !it.identical(&old))
        {
            continue;
        }
        let [Some(meant), Some(new)] = &today.results(&[spelled_out, old.clone()])[..] else {
            continue;
        };
        for pointer in places {
            let (left, right) = (meant.at(&pointer.0).cloned(), new.at(&pointer.0).cloned());
            let is_same = |a: &Option<Value>, b: &Option<Value>| {
                a.as_ref()
                    .map_or(b.as_ref().is_none_or(holds_nothing), |it| are_close(it, b.as_ref()))
            };
            if !is_same(&left, &right) && !is_same(&right, &left) {
                let left: Option<Value> = draft.at(&pointer.0).cloned();
                let mut problem: Problem = another_result(Difference { pointer, left, right });
                problem.notes.push(format!(
                    "the released code leaves that value out, and writes this record: {}",
                    shown(&old)
                ));
                problems.push(
                    problem
                        .help("give the field its old default, with `#[serde(default = \"…\")]`"),
                );
            }
        }
    }
    problems
}

/// `changed-version` for each field that looks renamed, and whose old key a flattened map now takes. No value is
/// lost then, but the program no longer finds it.
pub fn unread_fields(
    then: &MadeRecords<'_>,
    today: &MadeRecords<'_>,
    drafts: &[Value],
) -> Vec<Problem> {
    let (mut problems, mut tried) = (Vec::<Problem>::new(), BTreeSet::<(FormId, usize)>::new());
    if today.shapes.forms.iter().all(|form| form.rest.is_none() || form.parts.is_empty()) {
        return problems;
    }
    for old in drafts.iter().filter_map(|draft| then.store.record(draft)) {
        for (place, _) in old.descendants(&Pointer::default()).filter(|it| !holds_nothing(it.1)) {
            let [was, is] = [then, today].map(|made| made.shapes.spot(&old, &place));
            if let (Some((form, Some(part))), Some((_, None))) = (was.around, is.around)
                && [&was, &is].iter().all(|it| it.pattern.0.len() == place.0.len())
                && tried.insert((form, part))
                && let Some((from, to)) = renamed([then, today], &Harm::Dropped, &old, &place)
                && let Some(moved) = old.rekeyed(&place.0, &to)
                // With an alias, both keys give one result.
                && let [Some(own), Some(other)] = &today.store.check.results(&[old.clone(), moved])[..]
                && own.at(&place.0).is_some() != other.at(&place.0).is_some()
            {
                let site = today.site_at(&old, &place, Some(&to));
                let (location, in_rust) = site.map(|it| (it.location, it.name)).unzip();
                let message: String = format!(
                    "a released record now gives another result: {} was a field, and now goes into a flattened map",
                    describe_value(&was.pattern)
                );
                let help: String =
                    alias_help(&from, &member("field", &to, in_rust.flatten().as_deref()));
                let problem =
                    Problem::new(Code::ChangedVersion, message).about(was.pattern).help(help);
                problems.push(Problem { location, ..problem });
            }
        }
    }
    problems
}

/// The first thing that today's type writes under a released version, and that the released one refuses or misreads.
/// `drafts` are those of the released type that today's reads.
pub fn rollback_problem(
    then: &MadeRecords<'_>,
    today: &MadeRecords<'_>,
    drafts: &[Value],
) -> Option<Problem> {
    let (before, now): (&TypeCheck<'_>, &TypeCheck<'_>) = (then.store.check, today.store.check);
    let version = |record: &Value| likely_version(now.settings(), record);
    let released: BTreeSet<String> = then.records().iter().map(version).collect();
    let refused = |draft: &Value| -> Option<(Problem, Value)> {
        let new: Value = today.store.record(draft)?;
        let TypeAnswer::Refused(refusal) =
            before.answer_made(TypeQuestion::Write, &new.to_string())
        else {
            return None;
        };
        released
            .contains(&version(&new))
            .then(|| (unreadable(before.describe_made(&refusal, &new)), new))
    };
    let changed = |draft: &Value| -> Option<(Problem, Value)> {
        let old: Value = then.store.record(draft).filter(|_| before.can_write())?;
        let new: Value = now.result(&old)?;
        if new.identical(&old) || version(&new) != version(&old) {
            return None;
        }
        // What differs in the second reading has moved on by itself, as a time does.
        let [Some(back), Some(again)] = &before.results(&[new.clone(), old.clone()])[..] else {
            return None;
        };
        let mut counts = |found: &Difference| {
            let is_steady = |was: &Value| {
                old.at(&found.pointer.0)
                    .is_some_and(|it| it.with_arrays_sorted().identical(&was.with_arrays_sorted()))
            };
            let is_dropped: bool = now.may_drop(&found.pointer.0);
            found.right.as_ref().is_some_and(|was| {
                !holds_nothing(was)
                    && !are_close(was, found.left.as_ref())
                    && is_steady(was)
                    && !is_dropped
            })
        };
        Some((misread(before.difference(back, (&old, again), &mut counts)?), new))
    };
    let smallest = |made: &MadeRecords<'_>,
                    drafts: &[Value],
                    problem_of: &dyn Fn(&Value) -> Option<(Problem, Value)>| {
        let draft: &Value = drafts.iter().find(|draft| problem_of(draft).is_some())?;
        problem_of(&made.shapes.reduce(draft, &mut |it| problem_of(it).is_some()).0)
    };
    let (mut problem, new) =
        smallest(today, &today.drafts, &refused).or_else(|| smallest(then, drafts, &changed))?;
    problem.notes.push(format!("today's code writes this record: {}", shown(&new)));
    let place: Pointer = Harm::of_refusal(&problem, &new).place(&problem.highlight);
    problem.location = today.site_at(&new, &place, None).map(|it| it.location);
    Some(problem)
}
