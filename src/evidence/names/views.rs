//! Other crates' tables, seen from the cases of the crate under examination.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Table;
use crate::evidence::cases::{Cases, Condition, Holds};
use crate::evidence::subject::{Subject, SubjectId};

/// Gives the table of a dependency, examining it first if need be.
pub trait Dependencies {
    fn subjects(&self) -> &[Subject];
    fn table(&self, subject: SubjectId) -> Arc<Table>;
}

pub struct View {
    /// For each of our cases, the other crate's.
    cases: Vec<Option<usize>>,
    pub table: Arc<Table>,
}

impl View {
    pub fn ours(&self, theirs: &Cases) -> Cases {
        if theirs.is_empty() {
            return Cases::default();
        }
        self.ours_where(|case| theirs.contains(case))
    }

    pub fn ours_where(&self, wanted: impl Fn(usize) -> bool) -> Cases {
        (0..self.cases.len()).filter(|&case| self.cases[case].is_some_and(&wanted)).collect()
    }
}

/// The table of the crate under examination, or of another.
pub enum Seen<'t> {
    Own(&'t Table),
    Other(Rc<View>),
}

impl Seen<'_> {
    /// Cases of that crate, as ours.
    pub fn ours(&self, theirs: &Cases) -> Cases {
        match self {
            Seen::Own(_) => theirs.clone(),
            Seen::Other(view) => view.ours(theirs),
        }
    }
}

impl std::ops::Deref for Seen<'_> {
    type Target = Table;

    fn deref(&self) -> &Table {
        match self {
            Seen::Own(table) => table,
            Seen::Other(view) => &view.table,
        }
    }
}

pub struct Views<'a> {
    pub dependencies: &'a dyn Dependencies,
    pub own: SubjectId,
    views: FxHashMap<SubjectId, Rc<View>>,
    conditions: FxHashMap<(SubjectId, Condition), Holds>,
}

impl<'a> Views<'a> {
    pub fn new(dependencies: &'a dyn Dependencies, own: SubjectId) -> Self {
        Views { dependencies, own, views: FxHashMap::default(), conditions: FxHashMap::default() }
    }

    /// `None` for the crate under examination.
    pub fn of(&mut self, other: SubjectId) -> Option<Rc<View>> {
        let (dependencies, own) = (self.dependencies, self.own);
        let new_view = || {
            let subjects = dependencies.subjects();
            let cases =
                (0..subjects[own].cases.len()).map(|case| locate(subjects, own, case, other));
            Rc::new(View { cases: cases.collect(), table: dependencies.table(other) })
        };
        (other != own).then(|| Rc::clone(self.views.entry(other).or_insert_with(new_view)))
    }

    pub fn table<'t>(&mut self, own: &'t Table, subject: SubjectId) -> Seen<'t> {
        self.of(subject).map_or(Seen::Own(own), Seen::Other)
    }

    /// A condition of any crate, in our cases.
    pub fn holds(&mut self, own: &Table, subject: SubjectId, condition: Condition) -> Holds {
        if let Some(known) = self.conditions.get(&(subject, condition)) {
            return known.clone();
        }
        let Some(view) = self.of(subject) else { return own.conditions[condition].clone() };
        let theirs = &view.table.conditions[condition];
        let holds = Holds { surely: view.ours(&theirs.surely), maybe: view.ours(&theirs.maybe) };
        self.conditions.entry((subject, condition)).or_insert(holds).clone()
    }

    /// Every crate that some case depends on, at any depth.
    pub fn below(&self) -> Vec<SubjectId> {
        let subjects = self.dependencies.subjects();
        let (mut found, mut waiting) = (FxHashSet::default(), vec![self.own]);
        while let Some(next) = waiting.pop() {
            let direct = subjects[next].externs.iter().filter_map(|dependency| dependency.subject);
            waiting.extend(direct.filter(|&subject| found.insert(subject)));
        }
        found.into_iter().collect()
    }
}

/// The case of `wanted` that this case of `start` depends on.
fn locate(subjects: &[Subject], start: SubjectId, case: usize, wanted: SubjectId) -> Option<usize> {
    let mut seen: FxHashSet<SubjectId> = FxHashSet::default();
    let mut waiting = vec![(start, case)];
    while let Some((user, users_case)) = waiting.pop() {
        for dependency in &subjects[user].externs {
            match dependency.subject.zip(dependency.case(users_case)) {
                Some((subject, case)) if subject == wanted => return Some(case),
                Some((subject, case)) if seen.insert(subject) => waiting.push((subject, case)),
                _ => {}
            }
        }
    }
    None
}
