//! `--since` on made records: what the released type stores, today's must read, keep and be able to store again.

use std::collections::BTreeMap;

use super::additions::{Addition, Additions};
use super::around_made::{changed_defaults, rollback_problem, unread_fields};
use super::breaks::{self, Harm};
use super::losses::{Loss, LossSearch};
use super::meanings::changed_meanings;
use super::renames::renamed;
use crate::json::chain_set::Break;
use crate::json::engine::describe_value;
use crate::json::made::{Fault, FormId, Judge, MadeRecords, Role, Shapes, Site, Store, sift};
use crate::json::problem::Problem;
use crate::json::type_checks::{TypeCheck, missing_field};
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
use crate::json::value::{Pointer, Side, Value, brief, shown};

/// More would not be read.
const MAX_BREAKS: usize = 50;

pub struct MadeComparison<'a> {
    then: &'a MadeRecords<'a>,
    today: &'a MadeRecords<'a>,
    /// `None` unless both types can write.
    losses: Option<LossSearch<'a>>,
    additions: Additions,
    /// Also those that the settings accept.
    causes: Vec<Break>,
    pub problems: Vec<Problem>,
    /// The position of the problem for each field of the released type that has one kind of loss.
    lost_fields: BTreeMap<(FormId, usize, String), usize>,
    /// The values on which today's type has panicked or hung.
    pub crashes: usize,
    /// Whether failures have kept some records from being compared at all.
    pub is_cut_short: bool,
}

enum Verdict {
    Passes,
    /// The released type does not store the draft.
    Unstored,
    Crashes,
    Refused(Problem, Value),
    Loses(Loss, Value),
    Unstable(Problem, Value),
}

impl<'a> MadeComparison<'a> {
    pub fn of(then: &'a MadeRecords<'a>, today: &'a MadeRecords<'a>) -> Self {
        let (before, now): (&TypeCheck<'_>, &TypeCheck<'_>) = (then.store.check, today.store.check);
        let (settled, additions, causes, problems, lost_fields, crashes, is_cut_short) =
            Default::default();
        let losses = (before.can_write() && now.can_write()).then_some(LossSearch {
            then: before,
            today: now,
            settled,
        });
        let mut found = Self {
            then,
            today,
            losses,
            additions,
            causes,
            problems,
            lost_fields,
            crashes,
            is_cut_short,
        };
        let (drafts, is_complete) = sift(&mut then.shapes.clone(), &mut found);
        let has_breaks: bool = !found.causes.is_empty() || !found.problems.is_empty();
        found.is_cut_short =
            !is_complete || (drafts.is_empty() && found.crashes > 0 && !has_breaks);
        if now.can_write() {
            // What today's code loses, the released code misses after a rollback.
            let kept: &[Value] = if found.problems.is_empty() { &drafts } else { &[] };
            found.problems.extend(changed_defaults(then, now, &drafts));
            found.problems.extend(unread_fields(then, today, &drafts));
            found.problems.extend(rollback_problem(then, today, kept));
        }
        found.problems.extend(changed_meanings(then, today, &found.causes));
        found
    }

    fn verdict(&mut self, shapes: &Shapes, draft: &Value, tip: &Pointer) -> Verdict {
        let Some(old) = self.then.store.record(draft) else { return Verdict::Unstored };
        let (today, whole) = (self.today.store.check, self.additions.complete(shapes, &old));
        let text: String = whole.to_string();
        let new: Value = match today.answer_made(TypeQuestion::Write, &text) {
            TypeAnswer::Written(new) if new == text.as_bytes() => return Verdict::Passes,
            TypeAnswer::Written(new) if let Ok(new) = today.parse(&new) => new,
            TypeAnswer::Refused(it) => {
                let mut problem: Problem = today.describe_made(&it, &whole);
                // A place below a renamed field is not in the released record, and is found by its tip.
                problem.pointer.take_if(|it| old.at(&it.0).is_none() && whole.at(&it.0).is_some());
                return Verdict::Refused(problem, old);
            }
            _ => return Verdict::Crashes,
        };
        let causes: &[Break] = &self.causes;
        let is_new =
            |loss: &Loss| !causes.contains(&loss.harm.cause(shapes.pattern(&old, &loss.pointer)));
        if let Some(loss) = self
            .losses
            .as_mut()
            .and_then(|it| it.find((shapes, &self.additions), [&old, &new], tip, &is_new))
        {
            return Verdict::Loses(loss, old);
        }
        // Only the program knows which version it writes around the result.
        if !today.with_tags(&old, &new).identical(&new) {
            return Verdict::Passes;
        }
        match today.answer_made(TypeQuestion::Write, &new.to_string()) {
            TypeAnswer::Failed(_) | TypeAnswer::Skipped => Verdict::Crashes,
            again => match today.instability(&whole, &new, Some(again)) {
                Ok(Some(problem)) => Verdict::Unstable(problem, old),
                _ => Verdict::Passes,
            },
        }
    }

    /// Of the records that one change affects, the first is shown.
    fn report(&mut self, problem: Problem, old: &Value) {
        let is_known: bool = match &problem.cause {
            Some(cause) => self.causes.contains(cause),
            None => self.problems.iter().any(|known| known.same_cause(&problem)),
        };
        self.causes.extend(problem.cause.clone().filter(|_| !is_known));
        let check: &TypeCheck<'_> = self.then.store.check;
        if !is_known
            && !problem
                .cause
                .as_ref()
                .is_some_and(|cause| self.today.store.check.rust_type.accepts(cause))
        {
            let verb: &str = if check.can_write() { "writes" } else { "reads" };
            let note: String = format!("the released code {verb} this record: {}", shown(old));
            self.problems.push(Problem { notes: [vec![note], problem.notes].concat(), ..problem });
        }
    }

    /// A field is one finding, in however many places its struct stands.
    fn report_loss(&mut self, shapes: &Shapes, loss: &Loss, old: &Value) {
        let position: usize = self.problems.len();
        self.report(self.describe_loss(loss, old), old);
        let spot = shapes.spot(old, &loss.pointer);
        if let Some((form, Some(part))) =
            spot.around.filter(|_| spot.pattern.0.len() == loss.pointer.0.len())
            && let Some(Break { what, pattern }) =
                self.problems.get(position).and_then(|it| it.cause.clone())
        {
            let first: usize = *self.lost_fields.entry((form, part, what)).or_insert(position);
            if first < position {
                self.problems.pop();
                self.problems[first].elsewhere.push(pattern);
            }
        }
    }

    /// `problem` as a breaking change at `pointer` in `old`, shown at today's type, and the old name of a member
    /// that looks renamed.
    fn describe(
        &self,
        problem: Problem,
        harm: &Harm,
        old: &Value,
        pointer: &Pointer,
    ) -> (Problem, Option<String>) {
        let place: Pointer = harm.place(pointer);
        let renamed: Option<(String, String)> = renamed([self.then, self.today], harm, old, &place);
        let old_name: Option<String> = renamed.as_ref().map(|(old, _)| old.clone());
        let new_name: Option<&str> = renamed.as_ref().map(|(_, new)| new.as_str());
        let of_enum = self.today.shapes.variants_at(old, &place).next();
        let site: Option<Site> = (of_enum.filter(|_| matches!(harm, Harm::Variant(_))))
            .and_then(|form| self.today.site_of(&form.owner, new_name.as_slice()))
            .or_else(|| self.today.site_at(old, &place, new_name));
        let (location, in_rust) = site.map(|it| (it.location, it.name)).unzip();
        let pattern: Pointer = self.then.shapes.pattern(old, pointer);
        let problem = Problem { location, ..problem };
        (harm.describe(problem, pattern, renamed, in_rust.flatten().as_deref()), old_name)
    }

    /// What today's type requires of the object at `pointer` in `old`, if that is the harm.
    fn addition(
        &self,
        shapes: &Shapes,
        harm: &Harm,
        old: &Value,
        pointer: &Pointer,
        renamed_from: Option<String>,
    ) -> Option<Addition> {
        let (Harm::Required(key), today) = (harm, &self.today.shapes) else { return None };
        let part = today.form_at(old, &pointer.0)?.parts.iter().find(|it| it.key == *key)?;
        let spot = shapes.spot(old, pointer);

        Some(Addition {
            form: shapes
                .form_of(spot.slot, spot.value)
                .filter(|_| spot.pattern.0.len() == pointer.0.len())?,
            key: key.clone(),
            renamed_from,
            least: today.least(part.slot)?.clone(),
        })
    }

    fn harm_of_refusal(&self, problem: &Problem, old: &Value, tip: &Pointer) -> (Harm, Pointer) {
        let mut pointer: Pointer = problem.pointer.clone().unwrap_or_default();
        let missing: Option<&str> = missing_field(&problem.message);
        // serde names only the outside of a value that it has buffered, and a loader names nothing.
        let is_culprit = |end: &usize| {
            old.at(&tip.0[..*end]).is_some_and(|it| missing.is_none() || it.as_object().is_some())
        };
        if let Some(end) = (pointer.0.len()..=tip.0.len())
            .rfind(is_culprit)
            .filter(|_| tip.0.starts_with(&pointer.0))
        {
            pointer = Pointer(tip.0[..end].to_vec());
        }
        let (then, today) = (&self.then.shapes, &self.today.shapes);
        let is_tag = |key: &str| {
            today
                .variants_at(old, &pointer)
                .flat_map(|it| &it.parts)
                .any(|it| it.role == Role::Tag && it.key == key)
        };
        let is_of_variant: bool =
            ["untagged enum", "type: unit variant"].iter().any(|it| problem.message.contains(it));
        let variant: Option<String> =
            then.form_at(old, &pointer.0).and_then(|it| it.variant.clone());
        let problem: Problem = problem.clone().about(pointer.clone());
        let harm: Harm = match Harm::of_refusal(&problem, old) {
            // The place had no enum, or one that was written in another way.
            Harm::Variant(name)
                if then.variants_at(old, &pointer).all(|it| it.variant.as_ref() != Some(&name)) =>
            {
                Harm::Kind("string")
            }
            Harm::Required(key) if is_tag(&key) => Harm::Kind("object"),
            Harm::Kind(_) if is_of_variant && let Some(name) = variant => Harm::Variant(name),
            other => other,
        };
        (harm, pointer)
    }

    fn describe_loss(&self, Loss { pointer, harm, now, twin }: &Loss, old: &Value) -> Problem {
        let check: &TypeCheck<'_> = self.today.store.check;
        let (place, was) = (describe_value(pointer), old.at(&pointer.0).cloned());
        let change: String = format!("{place} was {}, and is now {}", Side(&was), Side(now));
        let mut problem: Problem = check.problem("").about(pointer.clone());
        problem.message = match (harm, &was, now) {
            (Harm::Dropped, ..) => {
                let field: Pointer = self.then.shapes.pattern(old, pointer);
                problem.pointer = Some(field.clone());
                breaks::dropped_message(&field, check.path())
            }
            (_, Some(Value::Number(_)), Some(Value::Number(_))) => {
                format!("a released record now loses a number: {change}")
            }
            _ => format!("a released record can no longer be told from another: {change}"),
        };
        let twin: String = match twin {
            Some(Some(other)) => format!("{} there", brief(other)),
            Some(None) => "nothing there".to_owned(),
            None => "any unknown value there".to_owned(),
        };
        problem.notes.extend(
            (!matches!(harm, Harm::Dropped))
                .then(|| format!("`{}` gives the same result for {twin}", check.path())),
        );
        self.describe(problem, harm, old, pointer).0
    }
}

impl Judge for MadeComparison<'_> {
    fn passes(&mut self, shapes: &Shapes, draft: &Value) -> bool {
        self.problems.len() >= MAX_BREAKS
            || matches!(self.verdict(shapes, draft, &Pointer::default()), Verdict::Passes)
    }

    fn blame(&mut self, shapes: &Shapes, draft: &Value, tip: &Pointer) -> Option<Fault> {
        // A finding should be the same on every run, and show nothing of this machine.
        let store: &Store<'_> = &self.then.store;
        let plain: Option<Value> = store.plain_record(shapes, draft);
        let mut verdict: Verdict = self.verdict(shapes, draft, tip);
        if let Some(plain) = plain.filter(|it| Some(it) != store.record(draft).as_ref()) {
            let other: Verdict = self.verdict(shapes, &plain, tip);
            let is_same: bool = match (&verdict, &other) {
                (Verdict::Refused(a, _), Verdict::Refused(b, _)) => a.message == b.message,
                (Verdict::Loses(a, _), Verdict::Loses(b, _)) => a.pointer == b.pointer,
                _ => false,
            };
            verdict = if is_same { other } else { verdict };
        }
        match verdict {
            // A clock has ticked between two readings.
            Verdict::Passes => None,
            Verdict::Unstored => Some(store.fault(draft)),
            Verdict::Crashes => {
                self.crashes += 1;
                Some(Fault::default())
            }
            Verdict::Unstable(problem, old) => {
                let pointer: Pointer = problem.pointer.clone().unwrap_or_default();
                let place: Pointer = Harm::of_refusal(&problem, &old).place(&pointer);
                // A number that no longer fits is lost, and may also be written as `null`.
                if self.causes.iter().all(|cause| cause.pattern != shapes.pattern(&old, &place)) {
                    let location = self.today.site_at(&old, &place, None).map(|it| it.location);
                    self.report(Problem { location, ..problem }, &old);
                }
                Some(Fault { pointer: Some(pointer), ..Fault::default() })
            }
            Verdict::Refused(problem, old) => {
                let fault: Fault = Fault::of(&problem);
                let (harm, pointer) = self.harm_of_refusal(&problem, &old, tip);
                let problem: Problem = breaks::refused(problem.about(pointer.clone()));
                let (problem, old_name) = self.describe(problem, &harm, &old, &pointer);
                self.report(problem, &old);
                let addition: Option<Addition> =
                    self.addition(shapes, &harm, &old, &pointer, old_name);
                (!addition.is_some_and(|it| self.additions.add(it))).then_some(fault)
            }
            Verdict::Loses(loss, old) => {
                self.report_loss(shapes, &loss, &old);
                // A loader that falls back on defaults loses all of a record for one value, which then has to go.
                (loss.pointer == *tip
                    && !tip.0.is_empty()
                    && old.at(&tip.0).is_some_and(|it| it.children().next().is_none()))
                .then(Fault::default)
            }
        }
    }
}
