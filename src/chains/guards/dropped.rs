//! `dropped-field`, the worker's half: finds every path in the payloads that take a step, and tries
//! each until it is seen to matter. It then tries the single values that the step's result lacks.

use rustc_hash::{FxHashMap, FxHashSet};
use typed_index_collections::TiVec;

use super::trial::FieldTrial;
use super::vanished::VanishedValues;
use super::{FieldUsage, LossDoubt};
use crate::chains::chain_set::VersionRef;
use crate::chains::engine::{Engine, PayloadSnapshot};
use crate::chains::jq::JqProgram;
use crate::chains::json::{ANY, Pointer, Text, Value};
use crate::chains::problem::{Problem, Stage};
use crate::chains::tag::{OBJECT_VERSION, WRAPPER_VERSION};
use crate::index::index_type;
use crate::report::Code;

/// Maps with data as keys have no end of paths. These bound what is remembered.
const MAX_KEYS: usize = 512;
const MAX_PATHS: usize = 20_000;
const MAX_DEPTH: usize = 32;
/// A chain's first batches, which hold all of most projects' fixtures, are tried thoroughly.
const THOROUGH_BATCHES: usize = 4;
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

/// Where a payload comes from, which decides how it is tried.
#[derive(Clone, Copy)]
pub enum PayloadSource<'a> {
    /// A record of so many bytes, which stands for others like it.
    Audited(usize),
    /// A record of so many bytes that is about to be overwritten, so that no other can stand for it.
    Replaced(usize),
    /// A record that was made from a schema. These keys were made up for it, and are no fields.
    Generated(&'a FxHashSet<String>),
}

impl PayloadSource<'_> {
    /// What one run of a migration costs, in bytes of the budget.
    fn cost(self) -> usize {
        match self {
            PayloadSource::Audited(bytes) | PayloadSource::Replaced(bytes) => bytes.max(256),
            PayloadSource::Generated(_) => 2048,
        }
    }

    fn is_made_up(self, key: &str) -> bool {
        matches!(self, PayloadSource::Generated(keys) if keys.contains(key))
    }
}

index_type! {
    /// A position in [`FieldTracker::paths`].
    PathId
}

/// For each version, a tree of the paths that its payloads have had.
#[derive(Default)]
pub struct FieldTracker {
    roots: FxHashMap<VersionRef, PathId>,
    paths: TiVec<PathId, PathNode>,
    /// Counts the batches and the snapshots of this worker.
    batch: usize,
    snapshot: usize,
    thorough: bool,
    budget: usize,
    vanished: FxHashMap<VersionRef, VanishedValues>,
    /// The fields that a single record has been seen to lose.
    lost: FxHashSet<(VersionRef, Pointer)>,
    doubt: Option<LossDoubt>,
}

#[derive(Default)]
struct PathNode {
    pointer: Pointer,
    members: FxHashMap<Text, PathId>,
    elements: Option<PathId>,
    matters: bool,
    tried: bool,
    /// The last batch and snapshot that had this path, and the snapshots in that batch that had it.
    batch: usize,
    snapshot: usize,
    seen: usize,
}

impl FieldTracker {
    /// `number` is the batch's position among those of its chain.
    pub fn start_batch(&mut self, number: usize) {
        self.batch += 1;
        self.thorough = number < THOROUGH_BATCHES;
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
        let (paths, places) = (self.due_paths(&trial, source), self.due_places(&trial, source));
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

    fn due_paths(&mut self, trial: &FieldTrial<'_>, source: PayloadSource<'_>) -> Vec<PathId> {
        let mut to_try: Vec<PathId> = Vec::new();
        self.snapshot += 1;
        let root = *self
            .roots
            .entry(trial.version_ref)
            .or_insert_with(|| self.paths.push_and_get_key(PathNode::default()));
        self.walk(trial.payload, root, source, &mut to_try);
        // Where the budget runs out, it is the inner fields that go untried.
        to_try.sort_by_key(|&path| self.paths[path].pointer.0.len());
        to_try
    }

    /// A program without branches treats records alike, so its first batches are enough.
    fn due_places(&mut self, trial: &FieldTrial<'_>, source: PayloadSource<'_>) -> Vec<Pointer> {
        let hints = &trial.program.hints;
        if !(self.thorough || hints.has_branches) || self.lost.len() == MAX_LOST {
            return Vec::new();
        }
        let vanished = self.vanished.entry(trial.version_ref).or_default();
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

    fn walk(
        &mut self,
        value: &Value,
        node: PathId,
        source: PayloadSource<'_>,
        to_try: &mut Vec<PathId>,
    ) {
        match value {
            Value::Object(object) => {
                for (key, member) in object.members() {
                    if source.is_made_up(key) {
                        self.walk_element(member, node, source, to_try);
                        continue;
                    }
                    let known = self.paths[node].members.get(key).copied();
                    if let Some(child) = known.or_else(|| self.add_member(node, key)) {
                        self.note_occurrence(child, to_try);
                        self.walk(member, child, source, to_try);
                    }
                }
            }
            Value::Array(elements) => {
                elements.iter().for_each(|element| self.walk_element(element, node, source, to_try))
            }
            _ => {}
        }
    }

    fn walk_element(
        &mut self,
        element: &Value,
        parent: PathId,
        source: PayloadSource<'_>,
        to_try: &mut Vec<PathId>,
    ) {
        if element.children().next().is_some()
            && let Some(child) = self.paths[parent].elements.or_else(|| self.add(parent, ANY))
        {
            self.paths[parent].elements = Some(child);
            self.walk(element, child, source, to_try);
        }
    }

    fn add_member(&mut self, parent: PathId, key: &Text) -> Option<PathId> {
        let skipped = [OBJECT_VERSION, WRAPPER_VERSION, ANY].contains(&key.as_str());
        if skipped || self.paths[parent].members.len() == MAX_KEYS {
            return None;
        }
        let child = self.add(parent, key)?;
        self.paths[parent].members.insert(key.clone(), child);
        Some(child)
    }

    fn add(&mut self, parent: PathId, part: &str) -> Option<PathId> {
        let above = &self.paths[parent].pointer;
        if self.paths.len() >= MAX_PATHS || above.0.len() == MAX_DEPTH {
            return None;
        }
        let node = PathNode { pointer: above.join(&[part.to_owned()]), ..PathNode::default() };
        Some(self.paths.push_and_get_key(node))
    }

    fn note_occurrence(&mut self, path: PathId, to_try: &mut Vec<PathId>) {
        let node = &mut self.paths[path];
        if node.matters || node.snapshot == self.snapshot {
            return;
        }
        node.seen = if node.batch == self.batch { node.seen + 1 } else { 1 };
        (node.batch, node.snapshot) = (self.batch, self.snapshot);
        // Trying a path ever more rarely keeps the cost of a large batch low.
        if node.seen == 1 || (self.thorough && (node.seen <= 8 || node.seen.is_power_of_two())) {
            to_try.push(path);
        }
    }

    fn try_field(
        &mut self,
        path: PathId,
        trial: &mut FieldTrial<'_>,
        nested_path: &Pointer,
    ) -> FieldUsage {
        let node = &mut self.paths[path];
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
        let is_known = (1..=field.0.len())
            .any(|length| self.lost.contains(&(version_ref, Pointer(field.0[..length].to_vec()))));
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
