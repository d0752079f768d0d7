//! What imports resolve to, worked out on demand. Imports may lead to each other in circles.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Gap, Namespace, Purpose, Resolution, Resolver, Table};
use crate::evidence::subject::SubjectId;

/// Longer chains of imports are unknown.
const LONGEST_CHAIN: usize = 200;

/// How many answers that hang on an unfinished one are thrown away, for one outermost import.
const MOST_RETRIES: usize = 100;

type Known = FxHashMap<(SubjectId, u32, Namespace), State>;

#[derive(Clone)]
enum State {
    /// At this depth of the chain.
    Underway(usize),
    Resolved(Rc<Resolution>),
}

#[derive(Default)]
pub struct Imports {
    own: Known,
    others: Known,
    depth: usize,
    /// The outermost unfinished import that the present one has run into.
    cycle: Option<usize>,
    retries: usize,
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

    /// `None` while that import is itself being resolved.
    pub(super) fn import(
        &mut self,
        own: &Table,
        subject: SubjectId,
        index: u32,
        namespace: Namespace,
    ) -> Option<Rc<Resolution>> {
        let key = (subject, index, namespace);
        match self.known(subject).get(&key).cloned() {
            Some(State::Resolved(resolution)) => return Some(resolution),
            Some(State::Underway(depth)) => {
                self.imports.cycle = Some(self.imports.cycle.map_or(depth, |it| it.min(depth)));
                return None;
            }
            None => {}
        }
        let view = self.views.of(subject);
        let import = &view.as_ref().map_or(own, |view| &view.table).imports[index as usize];
        let wanted = self.views.holds(own, subject, import.when).maybe;
        let (depth, earlier_cycle) = (self.imports.depth, self.imports.cycle);
        if depth >= LONGEST_CHAIN {
            return Some(Rc::new(Resolution { open: wanted, ..Resolution::default() }));
        }
        self.known(subject).insert(key, State::Underway(depth));
        (self.imports.depth, self.imports.cycle) = (depth + 1, None);
        let origin = ((subject, import.scope), Purpose::Import);
        let mut resolution = self.resolve(own, origin, &import.path, namespace, &wanted);

        let cycle = self.imports.cycle.filter(|&outer| outer < depth);
        (self.imports.depth, self.imports.cycle) =
            (depth, cycle.into_iter().chain(earlier_cycle).min());
        self.imports.retries =
            if depth == 0 { 0 } else { self.imports.retries + usize::from(cycle.is_some()) };
        if cycle.is_some() && self.imports.retries <= MOST_RETRIES {
            self.known(subject).remove(&key);
            return Some(Rc::new(resolution));
        }
        if cycle.is_some() {
            (resolution.open, resolution.gaps) = (wanted, Vec::new());
        }
        let resolution = Rc::new(resolution);
        self.known(subject).insert(key, State::Resolved(Rc::clone(&resolution)));
        Some(resolution)
    }
}
