//! What imports resolve to, worked out on demand. Imports may lead to each other in circles.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Gap, Namespace, Purpose, Resolution, Resolver, Table};
use crate::evidence::subject::SubjectId;

/// Longer chains of imports are unknown.
const LONGEST_CHAIN: usize = 200;

/// Imports in a circle are resolved again until none changes. After this many rounds, all are unknown.
const MAX_ROUNDS: usize = 10;

type Key = (SubjectId, u32, Namespace);
type Known = FxHashMap<Key, Rc<Resolution>>;

#[derive(Default)]
pub struct Imports {
    own: Known,
    others: Known,
    /// The imports that are being resolved, outermost first.
    chain: Vec<Key>,
    /// Answers that rest on an unfinished one, from this round and the one before.
    present_round: Known,
    last_round: Known,
    /// Whether the innermost import has used such an answer.
    is_circular: bool,
}

impl Imports {
    pub fn is_underway(&self) -> bool {
        !self.chain.is_empty()
    }
}

impl Resolver<'_> {
    /// Drops what was worked out from a table that has grown since.
    pub fn forget_own_imports(&mut self) {
        self.imports.own = Known::default();
    }

    pub fn forget_imports(&mut self, indices: Range<usize>) {
        for index in indices {
            for namespace in [Namespace::Type, Namespace::Macro, Namespace::Any] {
                self.imports.own.remove(&(self.views.own, index as u32, namespace));
            }
        }
    }

    /// Where one of our imports surely stands, and leads nowhere.
    pub fn gaps_of_import(&mut self, own: &Table, index: u32) -> Vec<Gap> {
        let wanted = &own.conditions[own.imports[index as usize].when].surely;
        let resolution =
            (!wanted.is_empty()).then(|| self.import(own, self.views.own, index, Namespace::Any));
        let gaps = resolution.flatten().map(|found| found.gaps.clone()).unwrap_or_default();
        gaps.into_iter().map(|gap| Gap { cases: &gap.cases & wanted, ..gap }).collect()
    }

    fn known(&mut self, subject: SubjectId) -> &mut Known {
        if subject == self.views.own { &mut self.imports.own } else { &mut self.imports.others }
    }

    /// `None` for an import that is being resolved, and of which nothing is known yet.
    pub(super) fn import(
        &mut self,
        own: &Table,
        subject: SubjectId,
        index: u32,
        namespace: Namespace,
    ) -> Option<Rc<Resolution>> {
        let key = (subject, index, namespace);
        // An import does not see itself.
        if self.imports.chain.last().is_some_and(|last| (last.0, last.1) == (subject, index)) {
            return None;
        }
        if let Some(known) = self.known(subject).get(&key) {
            return Some(Rc::clone(known));
        }
        let imports = &mut self.imports;
        if imports.present_round.contains_key(&key) || imports.chain.contains(&key) {
            imports.is_circular = true;
            return imports.present_round.get(&key).or(imports.last_round.get(&key)).cloned();
        }
        if imports.is_underway() {
            return Some(self.attempt(own, key));
        }
        self.attempt(own, key);
        self.settle(own, key);
        self.known(subject).get(&key).cloned()
    }

    fn attempt(&mut self, own: &Table, key: Key) -> Rc<Resolution> {
        let (subject, index, namespace) = key;
        let table = self.views.table(own, subject);
        let import = &table.imports[index as usize];
        let wanted = self.views.holds(own, subject, import.when).maybe;
        if self.imports.chain.len() >= LONGEST_CHAIN {
            return Rc::new(Resolution { open: wanted, ..Resolution::default() });
        }
        self.imports.chain.push(key);
        let was_circular = std::mem::take(&mut self.imports.is_circular);
        let origin = ((subject, import.scope), Purpose::Import);
        let resolution = self.resolve(own, origin, &import.path, namespace, &wanted);
        self.imports.chain.pop();
        let is_provisional = self.imports.is_circular;
        self.imports.is_circular |= was_circular;
        let resolution = Rc::new(Resolution { is_provisional, ..resolution });
        let store =
            if is_provisional { &mut self.imports.present_round } else { self.known(subject) };
        store.insert(key, Rc::clone(&resolution));
        resolution
    }

    /// Repeats the outermost import until the provisional answers agree with those they rest on.
    fn settle(&mut self, own: &Table, outermost: Key) {
        let is_stable = |imports: &Imports| {
            let mut answers = imports.present_round.iter();
            answers.all(|(key, new)| {
                imports.last_round.get(key).is_some_and(|old| old.agrees_with(new))
            })
        };
        for _ in 1..MAX_ROUNDS {
            if is_stable(&self.imports) {
                break;
            }
            let finished = std::mem::take(&mut self.imports.present_round);
            self.imports.last_round.extend(finished);
            self.attempt(own, outermost);
        }
        let is_stable = is_stable(&self.imports);
        (self.imports.last_round, self.imports.is_circular) = (Known::default(), false);
        for (key, answer) in std::mem::take(&mut self.imports.present_round) {
            let settled = match is_stable {
                true => Resolution { is_provisional: false, ..Rc::unwrap_or_clone(answer) },
                false => {
                    Resolution { open: self.configuration.all.clone(), ..Resolution::default() }
                }
            };
            self.known(key.0).insert(key, Rc::new(settled));
        }
    }
}
