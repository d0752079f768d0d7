//! `dropped-field`, the worker's half: decides which trials a payload gets, within a budget.
//!
//! A trial is of a *path*, such as `/items/*/note`, which changes that field in every element at once,
//! or of a *place*, such as `/items/3/note`, whose value the step's result lacks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::path_tree::{PathId, PathTree};
use super::trial::FieldTrial;
use super::vanished::VanishedValues;
use super::{FieldUsage, LossDoubt, PayloadSource};
use crate::chains::chain_set::VersionRef;
use crate::chains::engine::{Engine, PayloadSnapshot};
use crate::chains::jq::JqProgram;
use crate::chains::json::{ANY, Pointer, Value};
use crate::chains::limits::THOROUGH_BATCHES;
use crate::chains::problem::{Problem, Stage};
use crate::report::Code;

/// Bytes of records that the trials of one batch may put through migrations.
const THOROUGH_BUDGET: usize = 128 << 20;
const QUICK_BUDGET: usize = 1 << 20;
/// Vanished values that are tried in each situation of a thorough batch.
const THOROUGH_SAMPLES: usize = 16;
/// For a record that is about to be replaced: the bytes that its trials may put through a migration,
/// the runs that it gets however large it is, and the most values that are tried in each situation.
const RECORD_BUDGET: usize = 1 << 30;
const MIN_RUNS: usize = 256;
const MAX_SAMPLES: usize = 64;
/// Fields that are told apart among those that single records lose.
const MAX_LOST: usize = 1000;

/// What one worker has learnt of the fields that steps use.
#[derive(Default)]
pub struct FieldTracker {
    tree: PathTree,
    thorough: bool,
    budget: usize,
    vanished: FxHashMap<VersionRef, VanishedValues>,
    /// The fields that a single record has been seen to lose.
    lost: FxHashSet<(VersionRef, Pointer)>,
    doubt: Option<LossDoubt>,
}

impl FieldTracker {
    /// `number` is the batch's position among those of its chain.
    pub fn start_batch(&mut self, number: usize) {
        self.thorough = number < THOROUGH_BATCHES;
        self.tree.start_batch(self.thorough);
        self.budget = if self.thorough { THOROUGH_BUDGET } else { QUICK_BUDGET };
        self.vanished.values_mut().for_each(VanishedValues::forget_situations);
    }

    /// Forgets all that was seen, so that a file, or a part of one, is judged by its own records.
    pub fn start_file(&mut self) {
        *self = FieldTracker::default();
        self.start_batch(0);
    }

    /// The first reason to doubt that the records since `start_file` lose nothing but what was reported.
    pub fn doubt(&self) -> Option<&LossDoubt> {
        self.doubt.as_ref()
    }

    /// Tries the fields of a payload that are due.
    pub fn inspect(
        &mut self,
        engine: &Engine<'_>,
        snapshot: &PayloadSnapshot,
        source: PayloadSource<'_>,
    ) -> Vec<FieldUsage> {
        let PayloadSnapshot { version_ref, payload, result: Some(result), nested_path } = snapshot
        else {
            return Vec::new();
        };
        let version_ref = *version_ref;
        let Ok(Some(program)) = engine.compiled.program(Stage::Migrate(version_ref.next())) else {
            return Vec::new();
        };
        let mut trial = FieldTrial { engine, version_ref, program, payload, result, runs: 0 };
        let paths = self.tree.due_paths(version_ref, payload, source);
        let places = self.due_places(&trial, source);
        if paths.is_empty() && places.is_empty() {
            return Vec::new();
        }
        let (affordable, mut path_runs) = (self.budget / source.cost(), 0);
        let usages = engine.monitor.probe(|| {
            let mut usages: Vec<FieldUsage> = Vec::new();
            for path in paths {
                if trial.runs < affordable {
                    usages.push(self.try_field(path, &mut trial, nested_path));
                }
            }
            path_runs = trial.runs;
            let most_runs = self.most_runs(source, affordable, path_runs);
            for place in places {
                if trial.runs < most_runs {
                    usages.extend(self.try_place(&place, &mut trial, nested_path, source));
                } else {
                    self.doubt.get_or_insert(LossDoubt::Untried);
                }
            }
            usages
        });
        if usages.is_none() {
            self.doubt.get_or_insert(LossDoubt::Untried);
        }
        // A record that is about to be replaced has a budget of its own for its places.
        let charged = if let PayloadSource::Replaced(_) = source { path_runs } else { trial.runs };
        self.budget = self.budget.saturating_sub(charged * source.cost());
        usages.unwrap_or_default()
    }

    /// How many runs the vanished values of a payload may take it to.
    fn most_runs(&self, source: PayloadSource<'_>, affordable: usize, runs_so_far: usize) -> usize {
        if let PayloadSource::Replaced(_) = source {
            return runs_so_far + MIN_RUNS.max(RECORD_BUDGET / source.cost());
        }
        // Half of the budget is kept for paths that later records are the first to have.
        let reserve = if self.thorough { THOROUGH_BUDGET } else { QUICK_BUDGET } / 2;
        affordable.saturating_sub(reserve / source.cost())
    }

    /// A program without branches treats records alike, so its first batches are enough.
    fn due_places(&mut self, trial: &FieldTrial<'_>, source: PayloadSource<'_>) -> Vec<Pointer> {
        let hints = &trial.program.hints;
        if !(self.thorough || hints.has_branches) || self.lost.len() == MAX_LOST {
            return Vec::new();
        }
        let vanished =
            self.vanished.entry(trial.version_ref).or_insert_with(|| VanishedValues::new(hints));
        let samples = match source {
            PayloadSource::Replaced(_) => {
                vanished.forget_situations();
                (QUICK_BUDGET / source.cost()).clamp(1, MAX_SAMPLES)
            }
            _ if self.thorough => THOROUGH_SAMPLES,
            _ => 1,
        };
        vanished.find(trial.payload, trial.result, hints, samples)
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
        let if_dropped =
            (!node.matters).then(|| dropped_at(nested_path, &first_match(trial.payload, &field)));
        FieldUsage {
            version_ref: trial.version_ref,
            generalized: generalized(&field, trial.program),
            field,
            if_dropped,
            is_conditional,
            is_certain: false,
        }
    }

    fn try_place(
        &mut self,
        place: &Pointer,
        trial: &mut FieldTrial<'_>,
        nested_path: &Pointer,
        source: PayloadSource<'_>,
    ) -> Option<FieldUsage> {
        let (version_ref, mut field) =
            (trial.version_ref, pattern_of(place, trial.payload, source));
        let is_known = !self.lost.is_empty()
            && (1..=field.0.len()).any(|length| {
                self.lost.contains(&(version_ref, Pointer(field.0[..length].to_vec())))
            });
        if is_known || self.lost.len() == MAX_LOST {
            return None;
        }
        let place = trial.outermost_unused(place)?;
        field.0.truncate(place.0.len());
        if !trial.is_thrown_away(&place) {
            let is_wanted = matches!(source, PayloadSource::Replaced(_)) && self.doubt.is_none();
            if is_wanted && trial.is_left_out(&place) {
                self.doubt = Some(LossDoubt::LeftOut(field));
            }
            return None;
        }
        // A schema seldom says which kind has which field, so the generator mixes them freely.
        let is_doubtful = matches!(source, PayloadSource::Generated(_))
            && ((trial.is_conditional(&field) && !trial.program.hints.tests_presence(&field.0))
                || field.0.last().is_some_and(|last| last == ANY));
        if is_doubtful {
            return None;
        }
        self.lost.insert((version_ref, field.clone()));
        Some(FieldUsage {
            version_ref,
            generalized: generalized(&field, trial.program),
            field,
            if_dropped: Some(dropped_at(nested_path, &place)),
            is_conditional: false,
            is_certain: true,
        })
    }
}

fn dropped_at(nested_path: &Pointer, place: &Pointer) -> Problem {
    Problem { highlight: nested_path.join(&place.0), ..Problem::new(Code::DroppedField, "") }
}

/// The first place in `payload` that `field` matches.
fn first_match(payload: &Value, field: &Pointer) -> Pointer {
    let mut place: Vec<String> = Vec::new();
    let _ = payload.clone().try_each_match(&field.0, &mut place, &mut |_, _| Err(()));
    Pointer(place)
}

/// `place` with `*` for the elements of arrays, and for keys that were made up.
fn pattern_of(place: &Pointer, payload: &Value, source: PayloadSource<'_>) -> Pointer {
    let parts = place.0.iter().enumerate().map(|(depth, part)| {
        let is_element = matches!(payload.at(&place.0[..depth]), Some(Value::Array(_)));
        if is_element || source.is_made_up(part) { ANY.to_owned() } else { part.clone() }
    });
    Pointer(parts.collect())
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
