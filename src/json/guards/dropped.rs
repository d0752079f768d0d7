//! `dropped-field`, the worker's half: decides which trials a payload gets.
//!
//! A trial is of a *path*, such as `/items/*/note`, which changes that field in every element at once,
//! or of a *place*, such as `/items/3/note`, whose value the step's result lacks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::path_tree::{PathId, PathTree};
use super::trial::FieldTrial;
use super::{FieldUsage, PayloadSource, SuspectSearch};
use crate::json::engine::{Engine, PayloadSnapshot};
use crate::json::jq::JqProgram;
use crate::json::limits;
use crate::json::problem::Stage;
use crate::json::value::{ANY, Pointer, Value};

/// The first batches of a run hold all the fixtures of most projects, so their paths are tried more often.
const THOROUGH_BATCHES: usize = 4;
/// Bytes of records that the trials of paths may put through migrations in one batch.
const THOROUGH_BUDGET: usize = 128 << 20;
const QUICK_BUDGET: usize = 1 << 20;
/// Fields that are told apart among those that single records lose. A run with so many fails anyway.
const MAX_LOST: usize = 1000;

/// What one worker has learnt of the fields that steps use.
#[derive(Default)]
pub struct FieldTracker {
    tree: PathTree,
    budget: usize,
    searches: FxHashMap<Stage, SuspectSearch>,
    /// The fields that a single record has been seen to lose.
    lost: FxHashSet<(Stage, Pointer)>,
    /// A step whose trials a limit has ended.
    pub unchecked: Option<Stage>,
}

impl FieldTracker {
    /// `number` is the batch's position among those of its chain.
    pub fn start_batch(&mut self, number: usize) {
        let is_thorough: bool = number < THOROUGH_BATCHES;
        self.tree.start_batch(is_thorough);
        self.budget = if is_thorough { THOROUGH_BUDGET } else { QUICK_BUDGET };
    }

    /// Tries the fields of a payload that are due.
    pub fn inspect(
        &mut self,
        engine: &Engine<'_>,
        snapshot: &PayloadSnapshot,
        source: PayloadSource<'_>,
    ) -> Vec<FieldUsage> {
        let PayloadSnapshot { version_ref, payload, result: Some((step, result)), nested_path } =
            snapshot
        else {
            return Vec::new();
        };
        let (version_ref, step) = (*version_ref, *step);
        let Ok(Some(program)) = engine.compiled.program(step) else { return Vec::new() };
        let mut trial = FieldTrial { engine, version_ref, step, program, payload, result, runs: 0 };
        let paths: Vec<PathId> = self.tree.due_paths(step, payload, source);
        let is_exempt = |place: &[String]| trial.is_exempt(&Pointer(place.to_vec()));
        let search: &mut SuspectSearch = self.searches.entry(step).or_default();
        let suspects = search.find([payload, result], Some(&program.hints), &is_exempt);
        if paths.is_empty() && suspects.is_empty() {
            return Vec::new();
        }
        let mut usages: Vec<FieldUsage> = Vec::new();
        let is_complete: Option<bool> = engine.monitor.probe(|| {
            for path in paths {
                if trial.runs < self.budget / source.cost() {
                    usages.push(self.try_field(path, &mut trial, nested_path));
                }
            }
            self.budget = self.budget.saturating_sub(trial.runs * source.cost());
            // A nested value is a small part of its record.
            let bytes: usize = if nested_path.0.is_empty() { source.cost() } else { 1 << 10 };
            let most_runs: usize = trial.runs + limits::most_trials(bytes);
            suspects.iter().all(|suspect| {
                usages.extend(self.try_place(&suspect.place, &mut trial, nested_path, source));
                trial.runs <= most_runs
            })
        });
        if is_complete != Some(true) {
            self.unchecked = Some(step);
        }
        usages
    }

    fn try_field(
        &mut self,
        path: PathId,
        trial: &mut FieldTrial<'_>,
        nested_path: &Pointer,
    ) -> FieldUsage {
        let node = &mut self.tree.paths[path];
        let field = node.pointer.clone();
        // Trying other branches is costly, so it is done once for each path.
        let try_other_branches = !std::mem::replace(&mut node.tried, true);
        let is_exempt = trial.is_exempt(&field);
        let is_conditional = !is_exempt && trial.is_conditional(&field);
        node.matters = is_exempt || is_conditional || trial.matters(&field, try_other_branches);
        let usage: FieldUsage = FieldUsage {
            generalized: generalized(&field, trial.program),
            is_conditional,
            ..FieldUsage::new(trial.step, field.clone())
        };
        match node.matters {
            true => usage,
            false => usage.dropped_at(nested_path.join(&first_match(trial.payload, &field).0)),
        }
    }

    fn try_place(
        &mut self,
        place: &Pointer,
        trial: &mut FieldTrial<'_>,
        nested_path: &Pointer,
        source: PayloadSource<'_>,
    ) -> Option<FieldUsage> {
        let (step, mut field) = (trial.step, place.pattern_in(trial.payload));
        let made_up = field.0.iter_mut().filter(|key| source.is_made_up(key));
        made_up.for_each(|key| *key = ANY.to_owned());
        let is_known = !self.lost.is_empty()
            && (1..=field.0.len())
                .any(|length| self.lost.contains(&(step, Pointer(field.0[..length].to_vec()))));
        if is_known || self.lost.len() == MAX_LOST {
            return None;
        }
        let place = trial.outermost_unused(place)?;
        field.0.truncate(place.0.len());
        if !trial.is_thrown_away(&place) {
            return None;
        }
        // A schema seldom says which kind has which field, so the generator mixes them freely.
        let is_doubtful = matches!(source, PayloadSource::Generated(_))
            && ((trial.is_conditional(&field) && !trial.program.hints.tests_presence(&field.0))
                || field.0.last().is_some_and(|last| last == ANY));
        if is_doubtful {
            return None;
        }
        self.lost.insert((step, field.clone()));
        let usage: FieldUsage = FieldUsage {
            generalized: generalized(&field, trial.program),
            is_certain: true,
            ..FieldUsage::new(step, field)
        };
        Some(usage.dropped_at(nested_path.join(&place.0)))
    }
}

/// The first place in `payload` that `field` matches.
fn first_match(payload: &Value, field: &Pointer) -> Pointer {
    let mut place: Vec<String> = Vec::new();
    let _ = payload.clone().try_each_match(&field.0, &mut place, &mut |_, _| Err(()));
    Pointer(place)
}

/// A program that looks inside a member without naming its key treats that key as data.
fn generalized(field: &Pointer, program: &JqProgram) -> Pointer {
    let mut generalized = field.clone();
    for part in
        generalized.0.iter_mut().rev().skip(1).filter(|part| !program.hints.mentions_key(part))
    {
        *part = ANY.to_owned();
    }
    generalized
}
