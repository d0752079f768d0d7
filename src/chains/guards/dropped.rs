//! `dropped-field`, the worker's half: finds every path in the payloads that take a step, and tries
//! each until it is seen to matter.

use rustc_hash::FxHashMap;

use super::Verdict;
use super::trial::Trial;
use crate::chains::catalog::At;
use crate::chains::engine::{Engine, Visit};
use crate::chains::fault::{Fault, Stage};
use crate::chains::jq::Program;
use crate::chains::json::{ANY, Pointer, Text, Value};
use crate::chains::tag::{OBJECT_VERSION, WRAPPER_VERSION};
use crate::report::Code;

/// Maps with data as keys have no end of paths. These bound what is remembered.
const MAX_KEYS: usize = 512;
const MAX_PATHS: usize = 20_000;
const MAX_DEPTH: usize = 32;
/// A chain's first batches, which hold all of most projects' fixtures, are tried thoroughly.
const THOROUGH_BATCHES: usize = 4;
/// Bytes of records that the trials of one batch may put through migrations: thorough, and not.
const BUDGETS: [usize; 2] = [128 << 20, 1 << 20];

#[derive(Default)]
pub struct Fields {
    roots: FxHashMap<At, usize>,
    paths: Vec<PathNode>,
    /// Counts the batches and the visits of this worker.
    batch: usize,
    visit: usize,
    thorough: bool,
    budget: usize,
}

#[derive(Default)]
struct PathNode {
    pointer: Pointer,
    members: FxHashMap<Text, usize>,
    elements: Option<usize>,
    matters: bool,
    tried: bool,
    /// The last batch and visit that had this path, and the visits in that batch that had it.
    batch: usize,
    visit: usize,
    seen: usize,
}

impl Fields {
    /// `number` is the batch's position among those of its chain.
    pub fn start_batch(&mut self, number: usize) {
        self.batch += 1;
        self.thorough = number < THOROUGH_BATCHES;
        self.budget = BUDGETS[usize::from(!self.thorough)];
    }

    /// Tries the paths of a payload that are due. `bytes` is the size of its record.
    pub fn inspect(&mut self, engine: &Engine<'_>, visit: &Visit, bytes: usize) -> Vec<Verdict> {
        let (at, Some(result)) = (visit.at, &visit.result) else { return Vec::new() };
        let mut due: Vec<usize> = Vec::new();
        self.visit += 1;
        let root = *self.roots.entry(at).or_insert_with(|| {
            self.paths.push(PathNode::default());
            self.paths.len() - 1
        });
        self.walk(&visit.payload, root, &mut due);
        if due.is_empty() {
            return Vec::new();
        }
        let Ok(Some(program)) = engine.compiled.program(Stage::Migrate(at.next())) else {
            return Vec::new();
        };
        // Where the budget runs out, it is the inner fields that go untried.
        due.sort_by_key(|&path| self.paths[path].pointer.0.len());
        let mut trial = Trial { engine, at, program, payload: &visit.payload, result, runs: 0 };
        let affordable = self.budget / bytes.max(256);
        let verdicts = engine.monitor.probe(|| {
            let judged = due.into_iter().map_while(|path| {
                (trial.runs < affordable).then(|| self.judge(path, &mut trial, &visit.trail))
            });
            judged.collect::<Vec<Verdict>>()
        });
        self.budget = self.budget.saturating_sub(trial.runs * bytes.max(256));
        verdicts.unwrap_or_default()
    }

    fn walk(&mut self, value: &Value, node: usize, due: &mut Vec<usize>) {
        match value {
            Value::Object(object) => {
                for (key, member) in object.members() {
                    let known = self.paths[node].members.get(key).copied();
                    if let Some(child) = known.or_else(|| self.add_member(node, key)) {
                        self.meet(child, due);
                        self.walk(member, child, due);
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
                    self.walk(element, child, due);
                }
            }
            _ => {}
        }
    }

    fn add_member(&mut self, parent: usize, key: &Text) -> Option<usize> {
        let skipped = [OBJECT_VERSION, WRAPPER_VERSION, ANY].contains(&key.as_str());
        if skipped || self.paths[parent].members.len() == MAX_KEYS {
            return None;
        }
        let child = self.add(parent, key)?;
        self.paths[parent].members.insert(key.clone(), child);
        Some(child)
    }

    fn add(&mut self, parent: usize, part: &str) -> Option<usize> {
        let above = &self.paths[parent].pointer;
        if self.paths.len() >= MAX_PATHS || above.0.len() == MAX_DEPTH {
            return None;
        }
        self.paths
            .push(PathNode { pointer: above.join(&[part.to_owned()]), ..PathNode::default() });
        Some(self.paths.len() - 1)
    }

    fn meet(&mut self, path: usize, due: &mut Vec<usize>) {
        let node = &mut self.paths[path];
        if node.matters || node.visit == self.visit {
            return;
        }
        node.seen = if node.batch == self.batch { node.seen + 1 } else { 1 };
        (node.batch, node.visit) = (self.batch, self.visit);
        if node.seen == 1 || (self.thorough && (node.seen <= 8 || node.seen.is_power_of_two())) {
            due.push(path);
        }
    }

    fn judge(&mut self, path: usize, trial: &mut Trial<'_>, trail: &Pointer) -> Verdict {
        let (chains, at, node) = (trial.engine.chains(), trial.at, &mut self.paths[path]);
        let field = node.pointer.clone();
        let declared = at.next().of(chains).drops.iter().any(|pattern| pattern.covers(&field.0));
        let is_tag = chains[at.chain].tag.iter().any(|tag| field.covers(&tag.0));
        let elsewhere = !std::mem::replace(&mut node.tried, true);
        let is_excused = !(declared || is_tag) && trial.is_excused(&field);
        node.matters = declared || is_tag || is_excused || trial.matters(&field, elsewhere);
        let suspicion = (!node.matters).then(|| {
            let first =
                field.0.iter().map(|part| if part == ANY { "0".into() } else { part.clone() });
            Fault {
                mark: trail.join(&first.collect::<Vec<String>>()),
                ..Fault::new(Code::DroppedField, "")
            }
        });
        Verdict { at, family: family(&field, trial.program), field, suspicion, is_excused }
    }
}

/// A program that looks inside a member without naming its key treats that key as data.
fn family(field: &Pointer, program: &Program) -> Pointer {
    let mut family = field.clone();
    for part in family.0.iter_mut().rev().skip(1).filter(|part| !program.mentions.names(part)) {
        *part = ANY.to_owned();
    }
    family
}
