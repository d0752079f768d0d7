//! Following a path, segment by segment, in all cases at once.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::imports::Imports;
use super::standard::{self, Need, Place};
use super::views::{Dependencies, Views};
use super::{ModuleId, Namespace, Table};
use crate::evidence::cases::Cases;
use crate::evidence::cfg::Configuration;
use crate::evidence::subject::SubjectId;
use crate::evidence::syntax::path::Path;
use crate::evidence::syntax::{Kind, Name, Position, Token, word};

/// A module or block of some crate.
pub type Scope = (SubjectId, ModuleId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Module(Scope),
    Enum(Scope),
    Macro(SubjectId, u32),
    Standard(Place),
    /// A type or a value.
    Item,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Import,
    Mention,
}

/// The signs, met on the way, that a name's absence is a matter of configuration.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// A definition of that very name, which other cases have or would have.
    pub definition: Option<Position>,
    /// The name is a dependency that the manifest declares for other builds.
    pub is_dependency: bool,
    /// Something on the way depends on a `cfg`.
    pub varies: bool,
    /// Where a derive, or a macro exported by unread code, may have that name.
    pub derived: Cases,
}

impl Trace {
    pub fn is_named(&self) -> bool {
        self.definition.is_some() || self.is_dependency
    }
}

/// Where, and at which segment, a path leads nowhere.
#[derive(Clone, Debug)]
pub struct Gap {
    pub cases: Cases,
    pub segment: usize,
    pub trace: Trace,
    pub need: Option<Need>,
    /// The crate in which the segment was looked for.
    pub within: SubjectId,
}

#[derive(Clone, Debug, Default)]
pub struct Resolution {
    pub meanings: SmallVec<[(Meaning, Cases); 2]>,
    /// Where something unread may supply it.
    pub open: Cases,
    pub trace: Trace,
    pub gaps: Vec<Gap>,
    /// It rests on an import that is not resolved yet, and so may still grow.
    pub is_provisional: bool,
}

impl Resolution {
    pub fn add(&mut self, meaning: Meaning, cases: Cases) {
        match self.meanings.iter_mut().find(|(known, _)| *known == meaning) {
            Some((_, known)) => *known |= &cases,
            None if cases.is_empty() => {}
            None => self.meanings.push((meaning, cases)),
        }
    }

    pub fn agrees_with(&self, other: &Resolution) -> bool {
        (&self.open, self.meanings.len()) == (&other.open, other.meanings.len())
            && self.meanings.iter().all(|meaning| other.meanings.contains(meaning))
    }

    /// Those of `wanted` in which it leads nowhere for no reason that can be seen. Rather than
    /// trust that, an importer takes them as unknown.
    pub fn unexplained(&self, wanted: &Cases) -> Cases {
        if self.is_provisional {
            return Cases::default();
        }
        let explained = self.gaps.iter().filter(|gap| gap.need.is_some() || gap.trace.is_named());
        explained.fold(wanted - &self.found(), |rest, gap| &rest - &gap.cases)
    }

    pub fn found(&self) -> Cases {
        self.meanings.iter().fold(Cases::default(), |all, (_, cases)| &all | cases)
    }
}

pub struct Resolver<'a> {
    pub configuration: Configuration<'a>,
    pub(super) views: Views<'a>,
    pub(super) imports: Imports,
    needs: FxHashMap<Need, Cases>,
    /// Where some path has led to an atomic type of the standard library.
    pub names_atomics: Cases,
}

impl<'a> Resolver<'a> {
    pub fn new(
        configuration: Configuration<'a>,
        dependencies: &'a dyn Dependencies,
        own: SubjectId,
    ) -> Self {
        Resolver {
            configuration,
            views: Views::new(dependencies, own),
            imports: Imports::default(),
            needs: FxHashMap::default(),
            names_atomics: Cases::default(),
        }
    }

    pub fn may_meet(&mut self, need: Need) -> &Cases {
        self.needs.entry(need).or_insert_with(|| need.may_be_met(&self.configuration))
    }

    /// Where this crate or one below it may define a method of this name.
    pub fn may_define_atomic_method(&mut self, own: &Table, name: Name) -> Cases {
        let mut cases = own.atomic_methods.get(&name).cloned().unwrap_or_default();
        for view in self.views.below().into_iter().filter_map(|other| self.views.of(other)) {
            cases |=
                &view.table.atomic_methods.get(&name).map(|it| view.ours(it)).unwrap_or_default();
        }
        cases
    }

    pub fn resolve(
        &mut self,
        own: &Table,
        (scope, purpose): (Scope, Purpose),
        path: &Path,
        namespace: Namespace,
        wanted: &Cases,
    ) -> Resolution {
        let mut so_far = Resolution::default();
        let mut remaining = wanted.clone();
        for (index, &segment) in path.segments.iter().enumerate() {
            let namespace =
                if index + 1 == path.segments.len() { namespace } else { Namespace::Type };
            let mut next =
                Resolution { gaps: so_far.gaps, open: so_far.open, ..Resolution::default() };
            next.trace.varies = so_far.trace.varies || so_far.meanings.len() > 1;
            let mut need = None;
            let mut within = scope.0;
            if index == 0 {
                self.start(own, (scope, purpose), path, namespace, wanted, &mut next);
            }
            for (meaning, cases) in &so_far.meanings {
                if let Meaning::Module((subject, _)) = meaning {
                    within = *subject;
                }
                need = self
                    .step(own, scope.0, *meaning, (segment, namespace), cases, &mut next)
                    .or(need);
            }
            let lost = &(&remaining - &next.found()) - &next.open;
            if !lost.is_empty() {
                remaining -= &lost;
                next.gaps.push(Gap {
                    cases: lost,
                    segment: index,
                    trace: next.trace.clone(),
                    need,
                    within,
                });
            }
            so_far = next;
        }
        so_far
    }

    /// Looks for `segment` in what the path before it means. Gives the need that it fails, if any.
    fn step(
        &mut self,
        own: &Table,
        viewer: SubjectId,
        meaning: Meaning,
        (segment, namespace): (Token, Namespace),
        cases: &Cases,
        next: &mut Resolution,
    ) -> Option<Need> {
        match meaning {
            Meaning::Module(scope) if segment.name == word::SUPER => {
                next.add(self.parent(own, scope), cases.clone());
            }
            Meaning::Module(scope) => {
                self.look_in(own, viewer, scope, (segment.name, namespace), cases, next);
            }
            Meaning::Standard(place) => {
                return self.standard_child(place, segment.name, cases, next);
            }
            _ => next.add(Meaning::Unknown, cases.clone()),
        }
        None
    }

    pub(super) fn standard_child(
        &mut self,
        place: Place,
        name: Name,
        cases: &Cases,
        next: &mut Resolution,
    ) -> Option<Need> {
        let (child, need) = place.child(name);
        let met = need.map_or_else(|| cases.clone(), |need| cases & self.may_meet(need));
        if child == Place::AtomicType {
            self.names_atomics |= &met;
        }
        let unmet = need.filter(|_| met != *cases);
        next.add(Meaning::Standard(child), met);
        unmet
    }

    fn parent(&mut self, own: &Table, (subject, module): Scope) -> Meaning {
        let table = self.views.table(own, subject);
        let parent = table.module(table.named_module(module)).parent;
        parent.map_or(Meaning::Unknown, |id| Meaning::Module((subject, table.named_module(id))))
    }

    fn start(
        &mut self,
        own: &Table,
        (scope, purpose): (Scope, Purpose),
        path: &Path,
        namespace: Namespace,
        wanted: &Cases,
        found: &mut Resolution,
    ) {
        let (first, subject) = (path.first(), scope.0);
        let table = self.views.table(own, subject);
        let meaning = match first.name {
            Name(home) if first.kind == Kind::MacroCrate => {
                Meaning::Module((home as usize, Table::ROOT))
            }
            word::CRATE => Meaning::Module((subject, Table::ROOT)),
            word::SELF => Meaning::Module((subject, table.named_module(scope.1))),
            word::SUPER => self.parent(own, scope),
            word::SELF_TYPE => Meaning::Unknown,
            name if standard::PRIMITIVES.contains(&name) => Meaning::Unknown,
            _ => return self.start_at_name(own, (scope, purpose), path, namespace, wanted, found),
        };
        found.add(meaning, wanted.clone());
    }

    fn start_at_name(
        &mut self,
        own: &Table,
        ((subject, innermost), purpose): (Scope, Purpose),
        path: &Path,
        namespace: Namespace,
        wanted: &Cases,
        found: &mut Resolution,
    ) {
        let first = path.first();
        let sought = (first.name, namespace);
        let table = self.views.table(own, subject);
        let mut crates = Resolution::default();
        if namespace != Namespace::Macro {
            self.look_among_crates(own, subject, first.name, wanted, &mut crates);
        }
        // What nobody has read is not taken to hide a crate.
        let elsewhere = wanted - &crates.found();
        let from_root = first.old_edition && (path.is_global || purpose == Purpose::Import);
        let mut scope =
            if from_root { Some(Table::ROOT) } else { (!path.is_global).then_some(innermost) };
        while let Some(id) = scope {
            let module = table.module(id);
            // An import that a glob would redirect from a crate is ambiguous, and so refused.
            let through_globs =
                purpose == Purpose::Mention || module.names.contains_key(&first.name);
            let cases = if through_globs { wanted } else { &elsewhere };
            self.look_in(own, subject, (subject, id), sought, cases, found);
            scope = module.parent.filter(|_| module.is_block);
        }
        found.open = &(&found.open | &crates.open) & &elsewhere;
        found.trace.is_dependency |= crates.trace.is_dependency;
        found.trace.definition = found.trace.definition.or(crates.trace.definition);
        crates.meanings.into_iter().for_each(|(meaning, cases)| found.add(meaning, cases));
        if namespace == Namespace::Macro || purpose == Purpose::Import && path.is_single() {
            self.look_among_used_macros(
                own,
                subject,
                first.name,
                &(wanted - &found.found()),
                found,
            );
        }
        let in_prelude = if standard::PRELUDE.contains(&first.name) {
            wanted.clone()
        } else if standard::STD_PRELUDE.contains(&first.name) {
            wanted & &self.views.holds(own, subject, table.implies_std).maybe
        } else {
            return;
        };
        found.add(Meaning::Item, in_prelude);
    }
}
