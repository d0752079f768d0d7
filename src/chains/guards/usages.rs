//! `dropped-field`, the command's half: a field is reported if no trial anywhere showed it to matter,
//! or if one record is sure to lose it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::chains::chain_set::{ChainId, Chains, VersionRef};
use crate::chains::json::{ANY, Pointer, brief};
use crate::chains::problem::{Problem, Stage};

/// More dropped members of one inner object than this are reported as one.
const MAX_SIBLINGS: usize = 12;

const EVERY_BRANCH_NOTE: &str = "the step gives the same result whatever this field holds";
const ONE_BRANCH_NOTE: &str =
    "the branch that this record takes throws the field away, although another branch uses it";

/// The outcome of trying one field on the step up from `version_ref`.
#[derive(Debug, Serialize, Deserialize)]
pub struct FieldUsage {
    pub version_ref: VersionRef,
    pub field: Pointer,
    /// The field with `*` for the keys that are data.
    pub generalized: Pointer,
    /// Set, with its place, if the field made no difference.
    pub if_dropped: Option<Problem>,
    /// It counts as used because the program names it, which says nothing of the fields around it.
    pub is_conditional: bool,
    /// This record loses the field, whatever becomes of it in others.
    pub is_certain: bool,
}

/// Why a file may lose something, although no field is found to be dropped.
#[derive(Clone, Serialize, Deserialize)]
pub enum LossDoubt {
    /// A limit has kept a field from being tried.
    Untried,
    /// A condition or a filter leaves this out. That is seldom a mistake, so it is no finding.
    LeftOut(Pointer),
}

/// How a field may be shown, and the place where it was first tried.
type DropCandidate = (Pointer, Problem);

#[derive(Default)]
pub struct DroppedFields {
    /// Fields that matter, those around them, and their generalized patterns.
    used: BTreeSet<(VersionRef, Pointer)>,
    candidates: BTreeMap<(VersionRef, Pointer), DropCandidate>,
    /// The candidates that some record is sure to lose.
    certain: BTreeSet<(VersionRef, Pointer)>,
}

impl DroppedFields {
    pub fn add(&mut self, usage: FieldUsage) {
        let FieldUsage { version_ref, field, generalized, if_dropped, is_conditional, is_certain } =
            usage;
        match if_dropped {
            // The place to show is the first that is sure, if there is one.
            Some(problem) if is_certain && self.certain.insert((version_ref, field.clone())) => {
                self.candidates.insert((version_ref, field), (generalized, problem));
            }
            Some(problem) => {
                self.candidates.entry((version_ref, field)).or_insert((generalized, problem));
            }
            None => {
                let shortest = if is_conditional { field.0.len() } else { 1 };
                let around =
                    (shortest..=field.0.len()).map(|length| Pointer(field.0[..length].to_vec()));
                self.used.extend(around.chain([generalized]).map(|pointer| (version_ref, pointer)));
            }
        }
    }

    /// The outermost dropped fields. Those with the same generalized pattern are one, shown as that pattern.
    fn dropped_by_pattern(self) -> BTreeMap<(VersionRef, Pointer), DropCandidate> {
        let mut by_pattern: BTreeMap<(VersionRef, Pointer), DropCandidate> = BTreeMap::new();
        let mut outer: Option<(VersionRef, Pointer)> = None;
        // A field sorts right before those inside it, so only the outermost is kept.
        for (key, (generalized, mut problem)) in self.candidates {
            let (version_ref, field) = key.clone();
            let inside = outer
                .as_ref()
                .is_some_and(|outer| outer.0 == version_ref && outer.1.covers(&field.0));
            let (is_used, is_certain) = (self.used.contains(&key), self.certain.contains(&key));
            if inside || (is_used && !is_certain) {
                continue;
            }
            outer = Some(key);
            let note = if is_used { ONE_BRANCH_NOTE } else { EVERY_BRANCH_NOTE };
            problem.notes.insert(0, note.to_owned());
            if is_certain || !self.used.contains(&(version_ref, generalized.clone())) {
                let entry = by_pattern.entry((version_ref, generalized.clone()));
                entry.and_modify(|(shown, _)| *shown = generalized).or_insert((field, problem));
            }
        }
        by_pattern
    }

    /// One problem for each field or pattern that is dropped, with the chain whose step drops it.
    pub fn problems(self, chains: &Chains) -> Vec<(ChainId, Problem)> {
        // Many dropped members of one object are a map whose keys are data.
        let mut siblings: BTreeMap<(VersionRef, Vec<String>), Vec<DropCandidate>> = BTreeMap::new();
        for ((version_ref, _), (field, problem)) in self.dropped_by_pattern() {
            siblings
                .entry((version_ref, field.0[..field.0.len() - 1].to_vec()))
                .or_default()
                .push((field, problem));
        }
        let mut problems: Vec<(ChainId, Problem)> = Vec::new();
        for ((version_ref, parent), mut fields) in siblings {
            if fields.len() > MAX_SIBLINGS && !parent.is_empty() {
                fields.truncate(1);
                fields[0].0 = Pointer(parent).join(&[ANY.to_owned()]);
            }
            problems.extend(fields.into_iter().map(|(field, problem)| {
                (version_ref.chain, describe_drop(problem, version_ref, field, chains))
            }));
        }
        problems
    }
}

fn describe_drop(
    problem: Problem,
    version_ref: VersionRef,
    field: Pointer,
    chains: &Chains,
) -> Problem {
    let (step, shown) = (Stage::Migrate(version_ref.next()), brief(&field));
    Problem {
        message: format!("{} drops `{shown}`", step.title(chains)),
        help: Some(format!(
            "keep the field in `migrate`, or add `drops = [\"{shown}\"]` beside it if the loss is intended"
        )),
        pointer: Some(field),
        step: Some(step),
        ..problem
    }
}
