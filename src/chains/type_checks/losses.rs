//! `dropped-field` on a type, the command's half: a field is reported unless it mattered in some
//! record of the same version.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::chains::chain_set::{ChainId, Chains};
use crate::chains::json::{ANY, Pointer, brief};
use crate::chains::problem::{Problem, Stage};

/// More fields than this that differ in one key only are in a map whose keys are data.
const MAX_ALIKE: usize = 3;
/// The same, where that is their last key.
const MAX_SIBLINGS: usize = 12;

#[derive(Debug, Serialize, Deserialize)]
pub struct TypeFieldUsage {
    /// What the record's tag holds.
    pub version: String,
    /// With `*` for the elements of arrays.
    pub field: Pointer,
    /// Set, with its place, if the field made no difference.
    pub if_dropped: Option<Problem>,
}

#[derive(Default)]
pub struct TypeLosses {
    /// Fields that matter, and those around them.
    used: BTreeSet<(String, Pointer)>,
    /// Each with the place where it was first seen.
    candidates: BTreeMap<(Pointer, String), Problem>,
}

impl TypeLosses {
    pub fn add(&mut self, TypeFieldUsage { version, field, if_dropped }: TypeFieldUsage) {
        match if_dropped {
            Some(problem) => drop(self.candidates.entry((field, version)).or_insert(problem)),
            None => self.used.extend(
                (1..=field.0.len()).map(|end| (version.clone(), Pointer(field.0[..end].to_vec()))),
            ),
        }
    }

    /// One problem for each field or pattern that the type of `chain` drops.
    pub fn problems(self, chains: &Chains, chain: ChainId) -> Vec<Problem> {
        let mut dropped: Vec<(Pointer, Problem)> = Vec::new();
        // A field sorts right before those inside it, so only the outermost is kept.
        for ((field, version), problem) in self.candidates {
            let is_inside = dropped.last().is_some_and(|(outer, _)| outer.covers(&field.0));
            if !is_inside && !self.used.contains(&(version, field.clone())) {
                dropped.push((field, problem));
            }
        }
        let deepest = dropped.iter().map(|(field, _)| field.0.len()).max().unwrap_or(0);
        let stage = Stage::Type(chain);
        let describe = |(field, problem): (Pointer, Problem)| Problem {
            message: format!("{} drops `{}`", stage.title(chains), brief(&field)),
            notes: vec!["the type writes the same JSON whatever this field holds".to_owned()],
            help: Some(format!(
                "if the field was renamed, keep its old name as a `#[serde(alias)]`; if the loss \
                 is intended, add `drops = [\"{}\"]` to the chain",
                brief(&field)
            )),
            pointer: Some(field),
            step: Some(stage),
            ..problem
        };
        (0..deepest).fold(dropped, fold_maps).into_iter().map(describe).collect()
    }
}

/// Makes one pattern of many fields that differ only in their key at `depth`.
fn fold_maps(fields: Vec<(Pointer, Problem)>, depth: usize) -> Vec<(Pointer, Problem)> {
    let mut groups: BTreeMap<Pointer, Vec<(Pointer, Problem)>> = BTreeMap::new();
    for (field, problem) in fields {
        let mut pattern = field.clone();
        pattern.0.get_mut(depth).into_iter().for_each(|key| *key = ANY.to_owned());
        groups.entry(pattern).or_default().push((field, problem));
    }
    let mut folded: Vec<(Pointer, Problem)> = Vec::new();
    for (pattern, mut group) in groups {
        let most = if depth + 1 == pattern.0.len() { MAX_SIBLINGS } else { MAX_ALIKE };
        if group.len() > most && pattern.0.len() > 1 {
            group.truncate(1);
            group[0].0 = pattern;
        }
        folded.append(&mut group);
    }
    folded
}
