//! What imports resolve to, worked out on demand. Imports may lead to each other in circles.
//!
//! An import that meets one which is still being resolved takes what the previous round found for
//! it, at first nothing, and its own answer is provisional. The outermost import is then resolved
//! again until a round changes no answer. Only then are the answers kept.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{ImportId, Namespace, PathOrigin, Resolution, Resolver, UnresolvedSegment};
use crate::targets::source::crates::CrateId;

/// Longer chains of imports are unknown.
const LONGEST_CHAIN: usize = 200;

/// Imports in a circle that still change after this many rounds are unknown.
const MAX_ROUNDS: usize = 10;

type ImportKey = (CrateId, ImportId, Namespace);
type ResolvedImports = FxHashMap<ImportKey, Rc<Resolution>>;

#[derive(Default)]
pub struct ImportCache {
    own: ResolvedImports,
    others: ResolvedImports,
    /// The imports that are being resolved, outermost first.
    chain: Vec<ImportKey>,
    /// Answers that rest on an unfinished one, from this round and the one before.
    present_round: ResolvedImports,
    last_round: ResolvedImports,
    /// Whether the innermost import has used such an answer.
    is_circular: bool,
}

impl ImportCache {
    pub fn is_underway(&self) -> bool {
        !self.chain.is_empty()
    }
}

impl Resolver<'_> {
    /// Drops what was worked out from a `DefMap` that has grown since.
    pub fn forget_own_imports(&mut self) {
        self.imports.own = ResolvedImports::default();
    }

    pub fn forget_imports_from(&mut self, first: ImportId) {
        for index in self.own.imports_from(first) {
            for namespace in [Namespace::Type, Namespace::Macro, Namespace::Any] {
                self.imports.own.remove(&(self.id, index, namespace));
            }
        }
    }

    /// Where one of our imports surely stands, and leads nowhere.
    pub fn unresolved_in_import(&mut self, index: ImportId) -> Vec<UnresolvedSegment> {
        let wanted = &self.own.conditions[self.own.imports[index].when].surely;
        let found = (!wanted.is_empty()).then(|| self.import(self.id, index, Namespace::Any));
        let mut unresolved = found.flatten().map(|it| it.unresolved.clone()).unwrap_or_default();
        unresolved.iter_mut().for_each(|it| it.configs &= wanted);
        unresolved
    }

    fn known(&mut self, crate_id: CrateId) -> &mut ResolvedImports {
        if crate_id == self.id { &mut self.imports.own } else { &mut self.imports.others }
    }

    /// `None` for an import that is being resolved, and of which nothing is known yet.
    pub(super) fn import(
        &mut self,
        crate_id: CrateId,
        index: ImportId,
        namespace: Namespace,
    ) -> Option<Rc<Resolution>> {
        let key = (crate_id, index, namespace);
        // An import does not see itself.
        if self.imports.chain.last().is_some_and(|last| (last.0, last.1) == (crate_id, index)) {
            return None;
        }
        if let Some(known) = self.known(crate_id).get(&key) {
            return Some(Rc::clone(known));
        }
        let imports = &mut self.imports;
        if imports.present_round.contains_key(&key) || imports.chain.contains(&key) {
            imports.is_circular = true;
            return imports.present_round.get(&key).or(imports.last_round.get(&key)).cloned();
        }
        if imports.is_underway() {
            return Some(self.attempt(key));
        }
        self.attempt(key);
        self.settle(key);
        self.known(crate_id).get(&key).cloned()
    }

    fn attempt(&mut self, key: ImportKey) -> Rc<Resolution> {
        let (crate_id, index, namespace) = key;
        let def_map = self.def_map(crate_id);
        let import = &def_map.imports[index];
        let wanted = self.truth(crate_id, import.when).maybe;
        if self.imports.chain.len() >= LONGEST_CHAIN {
            return Rc::new(Resolution { opaque: wanted, ..Resolution::default() });
        }
        self.imports.chain.push(key);
        let was_circular = std::mem::take(&mut self.imports.is_circular);
        let origin = ((crate_id, import.scope), PathOrigin::Import);
        let resolution = self.resolve(origin, &import.path, namespace, &wanted);
        self.imports.chain.pop();
        let is_provisional = self.imports.is_circular;
        self.imports.is_circular |= was_circular;
        let resolution = Rc::new(Resolution { is_provisional, ..resolution });
        let store =
            if is_provisional { &mut self.imports.present_round } else { self.known(crate_id) };
        store.insert(key, Rc::clone(&resolution));
        resolution
    }

    /// Repeats the outermost import until the provisional answers agree with those they rest on.
    fn settle(&mut self, outermost: ImportKey) {
        let is_stable = |imports: &ImportCache| {
            let mut answers = imports.present_round.iter();
            answers.all(|(key, new)| {
                imports.last_round.get(key).is_some_and(|old| old.agrees_with(new))
            })
        };
        for _ in 1..MAX_ROUNDS {
            if is_stable(self.imports) {
                break;
            }
            let finished = std::mem::take(&mut self.imports.present_round);
            self.imports.last_round.extend(finished);
            self.attempt(outermost);
        }
        let is_stable = is_stable(self.imports);
        (self.imports.last_round, self.imports.is_circular) = (ResolvedImports::default(), false);
        for (key, answer) in std::mem::take(&mut self.imports.present_round) {
            let settled = match is_stable {
                true => Resolution { is_provisional: false, ..Rc::unwrap_or_clone(answer) },
                false => {
                    Resolution { opaque: self.crate_cfgs.all.clone(), ..Resolution::default() }
                }
            };
            self.known(key.0).insert(key, Rc::new(settled));
        }
    }
}
