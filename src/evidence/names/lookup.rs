//! Looking for one name: in a module and behind its globs, among crates, or among their macros.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::resolver::Scope;
use super::standard::{self, Place};
use super::{Definition, Entity, Meaning, Namespace, Resolution, Resolver, Table};
use crate::evidence::cases::Cases;
use crate::evidence::macros::Macro;
use crate::evidence::subject::SubjectId;
use crate::evidence::syntax::{Name, word};

impl Resolver<'_> {
    pub fn macro_at(&mut self, own: &Table, subject: SubjectId, index: u32) -> Arc<Macro> {
        Arc::clone(&self.views.table(own, subject).macros[index as usize])
    }

    /// `viewer` is the crate in which the path is written; others show it only what is public.
    pub fn look_in(
        &mut self,
        own: &Table,
        viewer: SubjectId,
        scope: Scope,
        sought: (Name, Namespace),
        wanted: &Cases,
        found: &mut Resolution,
    ) {
        let mut visited: FxHashMap<Scope, Cases> = FxHashMap::default();
        let mut waiting: Vec<(Scope, Cases)> = Vec::new();
        let mut next = Some((scope, wanted.clone()));
        while let Some((scope, cases)) = next.filter(|(_, cases)| !cases.is_empty()) {
            let unshadowed = self.look_directly(own, viewer, scope, sought, &cases, found);
            for (source, cases) in self.globs(own, viewer, scope, sought.0, &unshadowed, found) {
                let seen = visited.entry(source).or_default();
                let fresh = &cases - seen;
                if !fresh.is_empty() {
                    *seen |= &fresh;
                    waiting.push((source, fresh));
                }
            }
            next = waiting.pop();
        }
    }

    /// Gives the cases in which the module's globs still matter.
    fn look_directly(
        &mut self,
        own: &Table,
        viewer: SubjectId,
        (subject, id): Scope,
        (name, namespace): (Name, Namespace),
        wanted: &Cases,
        found: &mut Resolution,
    ) -> Cases {
        let table = self.views.table(own, subject);
        let module = table.module(id);
        let mut unshadowed = wanted.clone();
        let definitions = module.names.get(&name).into_iter().flatten();
        for definition in definitions.filter(|it| it.is_public || subject == viewer) {
            if !fits(definition.entity, namespace) {
                continue;
            }
            let holds = self.views.holds(own, subject, definition.when);
            if !holds.maybe.covers(wanted) {
                found.trace.definition.get_or_insert(definition.at);
                found.trace.varies = true;
            }
            let cases = wanted & &holds.maybe;
            if !cases.is_empty() {
                let hides = self.follow(own, subject, definition, namespace, cases, found);
                unshadowed -= &(&hides & &holds.surely);
            }
        }
        if !module.open.is_empty() {
            found.open |= &(&unshadowed & &table.ours(&module.open));
        }
        if !module.derived.is_empty() {
            found.trace.derived |= &(&unshadowed & &table.ours(&module.derived));
        }
        if id == Table::ROOT && namespace == Namespace::Any && self.imports.is_underway() {
            found.trace.derived |= &(&unshadowed & &table.ours(&table.unread));
        }
        found.trace.varies |= module.varies;
        unshadowed
    }

    /// Gives the cases in which the definition is known to lie in this namespace.
    fn follow(
        &mut self,
        own: &Table,
        subject: SubjectId,
        definition: &Definition,
        namespace: Namespace,
        cases: Cases,
        found: &mut Resolution,
    ) -> Cases {
        let itself = |meaning: Meaning| {
            let mut resolution = Resolution::default();
            resolution.add(meaning, cases.clone());
            Some(Rc::new(resolution))
        };
        let resolution = match definition.entity {
            Entity::Module(id) => itself(Meaning::Module((subject, id))),
            Entity::Enum(id) => itself(Meaning::Enum((subject, id))),
            Entity::Macro(index) => itself(Meaning::Macro(subject, index)),
            Entity::Type | Entity::Value => itself(Meaning::Item),
            Entity::Unknown => itself(Meaning::Unknown),
            Entity::Crate(name) => Some(Rc::new(self.extern_crate(subject, name, &cases))),
            Entity::Import(index) => self.import(own, subject, index, namespace),
        };
        let Some(resolution) = resolution else { return Cases::default() };
        let mut known = Cases::default();
        for (meaning, theirs) in &resolution.meanings {
            found.add(*meaning, theirs & &cases);
            if *meaning != Meaning::Unknown {
                known |= theirs;
            }
        }
        found.trace.varies |= resolution.trace.varies;
        let open = &cases & &resolution.open;
        match namespace {
            Namespace::Macro => found.open |= &open,
            _ if resolution.is_provisional => found.add(Meaning::Unknown, open),
            // A broken import is reported once, where it stands, and still defines its name.
            _ => found.add(Meaning::Unknown, &(&cases - &resolution.found()) | &open),
        }
        if namespace == Namespace::Any { cases } else { known }
    }

    /// The modules that the globs of `scope` bring in. Other sources go straight into `found`.
    fn globs(
        &mut self,
        own: &Table,
        viewer: SubjectId,
        (subject, id): Scope,
        name: Name,
        wanted: &Cases,
        found: &mut Resolution,
    ) -> Vec<(Scope, Cases)> {
        let table = self.views.table(own, subject);
        let mut sources = Vec::new();
        for &index in table.module(id).globs.iter().filter(|_| !wanted.is_empty()) {
            let glob = &table.imports[index as usize];
            if !glob.is_public && subject != viewer {
                continue;
            }
            let active = wanted & &self.views.holds(own, subject, glob.when).maybe;
            found.trace.varies |= active != *wanted;
            let source =
                (!active.is_empty()).then(|| self.import(own, subject, index, Namespace::Type));
            let Some(source) = source.flatten() else { continue };
            found.trace.varies |= source.trace.varies;
            // A broken glob that is only perhaps there cannot be there in a build that works.
            let surely = &active & &self.views.holds(own, subject, glob.when).surely;
            found.open |= &(&source.unexplained(&surely) | &(&active & &source.open));
            for (meaning, cases) in &source.meanings {
                let cases = cases & &active;
                match *meaning {
                    Meaning::Module(scope) | Meaning::Enum(scope) => sources.push((scope, cases)),
                    Meaning::Standard(place) if place.offers(name) == Some(false) => {}
                    Meaning::Standard(place) if place.offers(name) == Some(true) => {
                        self.standard_child(place, name, &cases, found);
                    }
                    _ => found.open |= &cases,
                }
            }
        }
        sources
    }

    /// What `extern crate name` means in `subject`.
    pub fn extern_crate(&mut self, subject: SubjectId, name: Name, wanted: &Cases) -> Resolution {
        let mut found = Resolution::default();
        if name == word::SELF {
            found.add(Meaning::Module((subject, Table::ROOT)), wanted.clone());
        }
        self.look_among_dependencies(subject, name, wanted, &mut found);
        if let Some(place) = Place::of_crate(name) {
            found.add(Meaning::Standard(place), wanted - &found.found());
        }
        found
    }

    fn look_among_dependencies(
        &mut self,
        subject: SubjectId,
        name: Name,
        wanted: &Cases,
        found: &mut Resolution,
    ) {
        let subjects = self.views.dependencies.subjects();
        for dependency in subjects[subject].externs.iter().filter(|it| it.name == name) {
            let present = match self.views.of(subject) {
                Some(view) => view.ours_where(|case| dependency.case(case).is_some()),
                None => dependency.present(),
            };
            let root = dependency.subject.map(|subject| Meaning::Module((subject, Table::ROOT)));
            found.add(root.unwrap_or(Meaning::Unknown), wanted & &present);
            // Crates that `std` is built from have an optional `core`; without it, the real one is meant.
            found.trace.is_dependency |= Place::of_crate(name).is_none();
        }
    }

    /// The extern prelude.
    pub(super) fn look_among_crates(
        &mut self,
        own: &Table,
        subject: SubjectId,
        name: Name,
        wanted: &Cases,
        found: &mut Resolution,
    ) {
        const PROC_MACRO: Name = Name::of("proc_macro");
        let table = self.views.table(own, subject);
        self.look_among_dependencies(subject, name, wanted, found);
        match name {
            word::CORE => found.add(Meaning::Standard(Place::Core), wanted - &found.found()),
            PROC_MACRO => found.add(Meaning::Unknown, wanted.clone()),
            word::STD => {
                let implied = self.views.holds(own, subject, table.implies_std).maybe;
                found.add(Meaning::Standard(Place::Std), wanted & &implied);
            }
            _ => {}
        }
        let root = table.module(Table::ROOT);
        for definition in root.names.get(&name).into_iter().flatten() {
            if matches!(definition.entity, Entity::Crate(_)) {
                let cases = wanted & &self.views.holds(own, subject, definition.when).maybe;
                self.follow(own, subject, definition, Namespace::Type, cases, found);
                found.trace.definition = Some(definition.at);
            }
        }
        // A macro at the root may declare a crate, though hardly one that the manifest holds back.
        if !root.open.is_empty() && !found.trace.is_dependency {
            found.open |= &table.ours(&root.open);
        }
    }

    /// The macros of `#[macro_use] extern crate`, then those of the standard library.
    pub(super) fn look_among_used_macros(
        &mut self,
        own: &Table,
        subject: SubjectId,
        name: Name,
        wanted: &Cases,
        found: &mut Resolution,
    ) {
        let table = self.views.table(own, subject);
        for &(source, when) in &table.macro_crates {
            let cases = wanted & &self.views.holds(own, subject, when).maybe;
            for (meaning, cases) in self.extern_crate(subject, source, &cases).meanings {
                match meaning {
                    Meaning::Module(root) => {
                        self.look_in(own, subject, root, (name, Namespace::Macro), &cases, found);
                    }
                    Meaning::Standard(_) => {}
                    _ => found.open |= &cases,
                }
            }
        }
        if standard::is_prelude_macro(name) {
            found.add(Meaning::Standard(Place::Other(name)), wanted - &found.found());
        }
    }
}

fn fits(entity: Entity, namespace: Namespace) -> bool {
    match (entity, namespace) {
        (_, Namespace::Any) | (Entity::Import(_) | Entity::Unknown, _) => true,
        (Entity::Macro(_), wanted) => wanted == Namespace::Macro,
        (Entity::Value, _) => false,
        (_, wanted) => wanted == Namespace::Type,
    }
}
