//! `dropped-field`, the worker's half: finds every path in the payloads that take a step, and tries
//! each until it is seen to matter.

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::FieldUsage;
use super::trial::FieldTrial;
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
    }

    /// Tries the paths of a payload that are due. `bytes` is the size of its record.
    pub fn inspect(
        &mut self,
        engine: &Engine<'_>,
        snapshot: &PayloadSnapshot,
        bytes: usize,
    ) -> Vec<FieldUsage> {
        let (version_ref, Some(result)) = (snapshot.version_ref, &snapshot.result) else {
            return Vec::new();
        };
        let mut to_try: Vec<PathId> = Vec::new();
        self.snapshot += 1;
        let root = *self
            .roots
            .entry(version_ref)
            .or_insert_with(|| self.paths.push_and_get_key(PathNode::default()));
        self.walk(&snapshot.payload, root, &mut to_try);
        if to_try.is_empty() {
            return Vec::new();
        }
        let Ok(Some(program)) = engine.compiled.program(Stage::Migrate(version_ref.next())) else {
            return Vec::new();
        };
        // Where the budget runs out, it is the inner fields that go untried.
        to_try.sort_by_key(|&path| self.paths[path].pointer.0.len());
        let mut trial = FieldTrial {
            engine,
            version_ref,
            program,
            payload: &snapshot.payload,
            result,
            runs: 0,
        };
        let affordable = self.budget / bytes.max(256);
        let usages = engine.monitor.probe(|| {
            let judged = to_try.into_iter().map_while(|path| {
                (trial.runs < affordable)
                    .then(|| self.try_field(path, &mut trial, &snapshot.nested_path))
            });
            judged.collect::<Vec<FieldUsage>>()
        });
        self.budget = self.budget.saturating_sub(trial.runs * bytes.max(256));
        usages.unwrap_or_default()
    }

    fn walk(&mut self, value: &Value, node: PathId, to_try: &mut Vec<PathId>) {
        match value {
            Value::Object(object) => {
                for (key, member) in object.members() {
                    let known = self.paths[node].members.get(key).copied();
                    if let Some(child) = known.or_else(|| self.add_member(node, key)) {
                        self.note_occurrence(child, to_try);
                        self.walk(member, child, to_try);
                    }
                }
            }
            Value::Array(elements) => {
                for element in elements.iter().filter(|element| element.children().next().is_some())
                {
                    let Some(child) = self.paths[node].elements.or_else(|| self.add(node, ANY))
                    else {
                        return;
                    };
                    self.paths[node].elements = Some(child);
                    self.walk(element, child, to_try);
                }
            }
            _ => {}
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
        let (chains, version_ref, node) =
            (trial.engine.chains(), trial.version_ref, &mut self.paths[path]);
        let field = node.pointer.clone();
        let declared =
            version_ref.next().get(chains).drops.iter().any(|pattern| pattern.covers(&field.0));
        let is_tag = chains[version_ref.chain].tag_pointers.iter().any(|tag| field.covers(&tag.0));
        // Trying other branches is costly, so it is done once for each path.
        let try_other_branches = !std::mem::replace(&mut node.tried, true);
        let is_conditional = !(declared || is_tag) && trial.is_conditional(&field);
        node.matters =
            declared || is_tag || is_conditional || trial.matters(&field, try_other_branches);
        let if_dropped = (!node.matters).then(|| {
            let first =
                field.0.iter().map(|part| if part == ANY { "0".into() } else { part.clone() });
            Problem {
                highlight: nested_path.join(&first.collect::<Vec<String>>()),
                ..Problem::new(Code::DroppedField, "")
            }
        });
        FieldUsage {
            version_ref,
            generalized: generalized(&field, trial.program),
            field,
            if_dropped,
            is_conditional,
        }
    }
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
