//! `--since` on made records: what the released type stores, today's must read, keep and be able to store again.

use super::breaks::{self, Harm};
use super::losses::{Loss, LossSearch};
use super::renames::renamed;
use crate::json::chain_set::Break;
use crate::json::engine::describe_value;
use crate::json::made::{Fault, Judge, MadeRecords, Role, Shapes, sift};
use crate::json::problem::Problem;
use crate::json::type_checks::{TypeCheck, missing_field};
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
use crate::json::value::{Pointer, Side, Value, brief, shown};
use crate::report::Location;

/// More would not be read.
const MAX_BREAKS: usize = 50;

pub struct MadeComparison<'a> {
    then: &'a MadeRecords<'a>,
    today: &'a MadeRecords<'a>,
    /// `None` unless both types can write.
    losses: Option<LossSearch<'a>>,
    /// Also those that the settings accept.
    causes: Vec<Break>,
    pub problems: Vec<Problem>,
    /// The values on which today's type has panicked or hung.
    pub crashes: usize,
}

enum Verdict {
    Passes,
    /// The released type does not store the draft.
    Unstored,
    Crashes,
    Refused(Value, Problem),
    Loses(Value, Loss),
    Unstable(Value, Problem),
}

impl<'a> MadeComparison<'a> {
    pub fn new(then: &'a MadeRecords<'a>, today: &'a MadeRecords<'a>) -> Self {
        let (before, now): (&TypeCheck<'_>, &TypeCheck<'_>) = (then.store.check, today.store.check);
        let losses = (before.can_write() && now.can_write()).then(|| LossSearch {
            then: before,
            today: now,
            settled: Default::default(),
        });
        MadeComparison { then, today, losses, causes: Vec::new(), problems: Vec::new(), crashes: 0 }
    }

    /// Returns the drafts whose records today's type reads well, and whether every other was looked into.
    pub fn run(&mut self) -> (Vec<Value>, bool) {
        sift(&mut self.then.shapes.clone(), self)
    }

    /// Whether today's type has refused a record, also if the settings accept that.
    pub fn has_breaks(&self) -> bool {
        !self.causes.is_empty() || !self.problems.is_empty()
    }

    fn verdict(&mut self, shapes: &Shapes, draft: &Value, tip: &Pointer) -> Verdict {
        let Some(old) = self.then.store.record(draft) else { return Verdict::Unstored };
        let (today, text) = (self.today.store.check, old.to_string());
        let new: Value = match today.ask_made(TypeQuestion::Write, &[&text]).pop() {
            Some(TypeAnswer::Written(new)) if new == text.as_bytes() => return Verdict::Passes,
            Some(TypeAnswer::Written(new)) if let Ok(new) = today.parse(&new) => new,
            Some(TypeAnswer::Refused(refusal)) => {
                let problem: Problem =
                    today.describe_refusal(&refusal, &old, text.as_bytes(), false);
                return Verdict::Refused(old, problem);
            }
            _ => return Verdict::Crashes,
        };
        let causes: &[Break] = &self.causes;
        let is_new =
            |loss: &Loss| !causes.contains(&loss.harm.cause(shapes.pattern(&old, &loss.pointer)));
        if let Some(loss) =
            self.losses.as_mut().and_then(|it| it.find(shapes, [&old, &new], tip, &is_new))
        {
            return Verdict::Loses(old, loss);
        }
        // Only the program knows which version it writes around the result.
        if !today.with_tags(&old, &new).identical(&new) {
            return Verdict::Passes;
        }
        match today.ask_made(TypeQuestion::Write, &[new.to_string()]).pop() {
            None | Some(TypeAnswer::Failed(_) | TypeAnswer::Skipped) => Verdict::Crashes,
            again => match today.instability(&old, &new, again) {
                Ok(Some(problem)) => Verdict::Unstable(old, problem),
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
            && !problem.cause.as_ref().is_some_and(|cause| self.today.store.check.accepts(cause))
        {
            let verb: &str = if check.can_write() { "writes" } else { "reads" };
            let note: String = format!("the released code {verb} this record: {}", shown(old));
            self.problems.push(Problem { notes: [vec![note], problem.notes].concat(), ..problem });
        }
    }

    /// `problem` as a breaking change at `pointer` in `old`, shown at today's type.
    fn describe(&self, problem: Problem, harm: &Harm, old: &Value, pointer: &Pointer) -> Problem {
        let place: Pointer = harm.place(pointer);
        let renamed: Option<(String, String)> = renamed([self.then, self.today], harm, old, &place);
        let new_name: Option<&str> = renamed.as_ref().map(|(_, new)| new.as_str());
        let of_enum = self
            .today
            .shapes
            .variants_at(old, &place)
            .next()
            .filter(|_| matches!(harm, Harm::Variant(_)));
        let location: Option<Location> = (of_enum
            .and_then(|form| self.today.place_of(&form.owner, new_name.as_slice())))
        .or_else(|| self.today.place_at(old, &place, new_name));
        harm.describe(
            Problem { location, ..problem },
            self.then.shapes.pattern(old, pointer),
            renamed,
        )
    }

    fn describe_refusal(&self, problem: Problem, old: &Value, tip: &Pointer) -> Problem {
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
            Harm::Kind(_)
                if let Some(name) = variant.filter(|_| {
                    ["untagged enum", "type: unit variant"]
                        .iter()
                        .any(|it| problem.message.contains(it))
                }) =>
            {
                Harm::Variant(name)
            }
            other => other,
        };
        self.describe(breaks::refused(problem), &harm, old, &pointer)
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
        self.describe(problem, harm, old, pointer)
    }
}

impl Judge for MadeComparison<'_> {
    fn passes(&mut self, shapes: &Shapes, draft: &Value) -> bool {
        self.problems.len() >= MAX_BREAKS
            || matches!(self.verdict(shapes, draft, &Pointer::default()), Verdict::Passes)
    }

    fn blame(&mut self, shapes: &Shapes, draft: &Value, tip: &Pointer) -> Option<Fault> {
        // A finding should be the same on every run, and show nothing of this machine.
        let plain = self
            .then
            .store
            .plain_record(shapes, draft)
            .filter(|it| Some(it) != self.then.store.record(draft).as_ref());
        let verdict: Verdict = match (
            self.verdict(shapes, draft, tip),
            plain.map(|it| self.verdict(shapes, &it, tip)),
        ) {
            (Verdict::Refused(_, own), Some(Verdict::Refused(old, other)))
                if own.message == other.message =>
            {
                Verdict::Refused(old, other)
            }
            (Verdict::Loses(_, own), Some(Verdict::Loses(old, other)))
                if own.pointer == other.pointer =>
            {
                Verdict::Loses(old, other)
            }
            (own, _) => own,
        };
        match verdict {
            // A clock has ticked between two readings.
            Verdict::Passes => None,
            Verdict::Unstored => Some(self.then.store.fault(draft)),
            Verdict::Crashes => {
                self.crashes += 1;
                Some(Fault::default())
            }
            Verdict::Unstable(old, problem) => {
                let pointer: Pointer = problem.pointer.clone().unwrap_or_default();
                let place: Pointer = Harm::of_refusal(&problem, &old).place(&pointer);
                // A number that no longer fits is lost, and may also be written as `null`.
                if self.causes.iter().all(|cause| cause.pattern != shapes.pattern(&old, &place)) {
                    let location: Option<Location> = self.today.place_at(&old, &place, None);
                    self.report(Problem { location, ..problem }, &old);
                }
                Some(Fault { pointer: Some(pointer), ..Fault::default() })
            }
            Verdict::Refused(old, problem) => {
                let fault: Fault = Fault::of(&problem);
                self.report(self.describe_refusal(problem, &old, tip), &old);
                Some(fault)
            }
            Verdict::Loses(old, loss) => {
                self.report(self.describe_loss(&loss, &old), &old);
                // A loader that falls back on defaults loses all of a record for one value, which then has to go.
                (loss.pointer == *tip
                    && !tip.0.is_empty()
                    && old.at(&tip.0).is_some_and(|it| it.children().next().is_none()))
                .then(Fault::default)
            }
        }
    }
}
