//! `dropped-field`, the command's half: a field is reported if a record loses it, and no use of it in any
//! other record weighs as much.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::json::chain_set::{Break, ChainId, Chains};
use crate::json::problem::{Problem, Stage};
use crate::json::value::{ANY, Pointer, brief};
use crate::report::Code;

/// More fields than this that differ in one key only are in a map whose keys are data.
const MAX_ALIKE: usize = 3;
/// The same, where that is their last key.
const MAX_SIBLINGS: usize = 12;

/// How much a verdict counts. A use of a field clears its losses of the same weight or less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Weight {
    Slight,
    Firm,
    /// This record loses the field, whatever becomes of it in others. No use weighs as much.
    Certain,
}

/// The outcome of trying one field on a step or a type.
#[derive(Debug, Serialize, Deserialize)]
pub struct FieldUsage {
    pub step: Stage,
    /// Of the record, where one step or type reads several.
    pub version: String,
    /// With `*` for the elements of arrays.
    pub field: Pointer,
    /// The field with `*` for the keys that are data too.
    pub generalized: Pointer,
    pub weight: Weight,
    /// Set, with its place, if the field made no difference.
    pub if_dropped: Option<Problem>,
}

type FieldKey = (Stage, Pointer, String);
/// How a field may be shown, and the place where it was first tried.
type DropCandidate = (Pointer, Problem);

#[derive(Default)]
pub struct DroppedFields {
    /// Fields that matter, those around them, and their generalized patterns.
    used: BTreeMap<FieldKey, Weight>,
    /// The first of the weightiest losses of each field.
    lost: BTreeMap<FieldKey, (Weight, DropCandidate)>,
}

impl DroppedFields {
    pub fn add(&mut self, usage: FieldUsage) {
        let FieldUsage { step, version, field, generalized, weight, if_dropped } = usage;
        let Some(problem) = if_dropped else {
            let around = (1..=field.0.len()).map(|end| Pointer(field.0[..end].to_vec()));
            for pointer in around.chain([generalized]) {
                let known = self.used.entry((step, pointer, version.clone())).or_insert(weight);
                *known = weight.max(*known);
            }
            return;
        };
        let key: FieldKey = (step, field, version);
        if self.lost.get(&key).is_none_or(|(known, _)| *known < weight) {
            self.lost.insert(key, (weight, (generalized, problem)));
        }
    }

    /// The outermost fields that each step drops. Those with the same generalized pattern are one.
    fn dropped_by_step(self) -> BTreeMap<Stage, BTreeMap<Pointer, DropCandidate>> {
        let mut by_step: BTreeMap<Stage, BTreeMap<Pointer, DropCandidate>> = BTreeMap::new();
        let mut outer: Option<(Stage, Pointer)> = None;
        // A field sorts right before those inside it, so only the outermost is kept.
        for ((step, field, version), (weight, (generalized, mut problem))) in self.lost {
            let usage = |field: &Pointer| self.used.get(&(step, field.clone(), version.clone()));
            let is_inside: bool = outer
                .as_ref()
                .is_some_and(|outer| outer.0 == step && field.0.starts_with(&outer.1.0));
            if is_inside || usage(&field) >= Some(&weight) {
                continue;
            }
            outer = Some((step, field.clone()));
            let note: &str = match step {
                _ if !problem.notes.is_empty() && matches!(step, Stage::Type(_)) => "",
                Stage::Type(_) => "the type writes the same JSON whatever this field holds",
                _ if usage(&field).is_some() => {
                    "the branch that this record takes throws the field away, although another branch uses it"
                }
                _ => "the step gives the same result whatever this field holds",
            };
            problem.notes.splice(..0, (!note.is_empty()).then(|| note.to_owned()));
            if usage(&generalized) < Some(&weight) {
                // A type was asked which keys are data. For a step, a second field has to show it.
                let field: Pointer =
                    if let Stage::Type(_) = step { generalized.clone() } else { field };
                let entry = by_step.entry(step).or_default().entry(generalized.clone());
                entry.and_modify(|(shown, _)| *shown = generalized).or_insert((field, problem));
            }
        }
        by_step
    }

    /// One problem for each field or pattern that is dropped, with the chain that drops it.
    pub fn problems(self, chains: &Chains) -> Vec<(ChainId, Problem)> {
        let mut problems: Vec<(ChainId, Problem)> = Vec::new();
        for (step, fields) in self.dropped_by_step() {
            let fields: Vec<DropCandidate> = fields.into_values().collect();
            let deepest: usize = fields.iter().map(|(field, _)| field.0.len()).max().unwrap_or(0);
            for (field, problem) in (0..deepest).fold(fields, fold_maps) {
                problems.extend(step.chain().zip(Some(describe(problem, step, field, chains))));
            }
        }
        problems
    }
}

/// Makes one pattern of many fields that differ only in their key at `depth`.
fn fold_maps(fields: Vec<DropCandidate>, depth: usize) -> Vec<DropCandidate> {
    let mut groups: BTreeMap<Pointer, Vec<DropCandidate>> = BTreeMap::new();
    for (field, problem) in fields {
        let mut pattern: Pointer = field.clone();
        pattern.0.get_mut(depth).into_iter().for_each(|key| *key = ANY.to_owned());
        groups.entry(pattern).or_default().push((field, problem));
    }
    let mut folded: Vec<DropCandidate> = Vec::new();
    for (pattern, mut group) in groups {
        let most: usize = if depth + 1 == pattern.0.len() { MAX_SIBLINGS } else { MAX_ALIKE };
        if group.len() > most && pattern.0.len() > 1 {
            group.truncate(1);
            group[0].0 = pattern;
        }
        folded.append(&mut group);
    }
    folded
}

fn describe(problem: Problem, step: Stage, field: Pointer, chains: &Chains) -> Problem {
    let help: &str = match step {
        Stage::Migrate(_) => "keep the field in `migrate`",
        Stage::Reverse(_) => "keep the field in `reverse`",
        _ => "if the field was renamed, keep its old name as a `#[serde(alias)]`",
    };
    Problem {
        message: format!("{} drops `{}`", step.title(chains), brief(&field)),
        cause: Some(Break { what: Break::DROPPED.to_owned(), pattern: field.clone() }),
        pointer: Some(field),
        step: Some(step),
        ..problem.help(help)
    }
}

/// For a record on which a limit has ended the trials.
pub fn unchecked_record(step: Stage, chains: &Chains) -> Problem {
    let message: String =
        format!("{} could not be checked completely for dropped fields", step.title(chains));
    let note: &str =
        "the check runs it on altered copies of a record, and those crashed it or took too long";
    let problem: Problem = Problem::new(Code::UncheckedRecord, message).help(
        "check a smaller record, or make it fail with an error on values that it cannot handle",
    );
    Problem { step: Some(step), notes: vec![note.to_owned()], ..problem }
}
