//! The paths that payloads have had so far, and when each is due for another trial.

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::PayloadSource;
use crate::json::problem::Stage;
use crate::json::tag::{OBJECT_VERSION, WRAPPER_VERSION};
use crate::json::value::{ANY, Pointer, Text, Value};
use crate::util::index::index_type;

/// A map whose keys are data has endlessly many paths. These bound what is remembered.
const MAX_KEYS: usize = 512;
const MAX_PATHS: usize = 20_000;
const MAX_DEPTH: usize = 32;

index_type! {
    /// A position in [`PathTree::paths`].
    pub PathId
}

/// One tree for each step. All elements of an array share the path `*`.
#[derive(Default)]
pub struct PathTree {
    roots: FxHashMap<Stage, PathId>,
    pub paths: TiVec<PathId, PathNode>,
    /// Counts the batches and the snapshots of this worker.
    batch: usize,
    snapshot: usize,
    thorough: bool,
}

#[derive(Default)]
pub struct PathNode {
    pub pointer: Pointer,
    /// Once a trial has shown this, the path is never due again.
    pub matters: bool,
    pub tried: bool,
    members: FxHashMap<Text, PathId>,
    elements: Option<PathId>,
    /// The last batch and snapshot that had this path, and the snapshots in that batch that had it.
    batch: usize,
    snapshot: usize,
    seen: usize,
}

impl PathTree {
    pub fn start_batch(&mut self, thorough: bool) {
        (self.batch, self.thorough) = (self.batch + 1, thorough);
    }

    /// Adds the paths of a payload, and returns those to try on it.
    pub fn due_paths(
        &mut self,
        step: Stage,
        payload: &Value,
        source: PayloadSource<'_>,
    ) -> Vec<PathId> {
        let mut to_try: Vec<PathId> = Vec::new();
        self.snapshot += 1;
        let root = *self
            .roots
            .entry(step)
            .or_insert_with(|| self.paths.push_and_get_key(PathNode::default()));
        self.walk(payload, root, source, &mut to_try);
        // Where the budget runs out, it is the inner fields that go untried.
        to_try.sort_by_key(|&path| self.paths[path].pointer.0.len());
        to_try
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
}
