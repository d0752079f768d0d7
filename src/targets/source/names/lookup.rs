//! Looking for one name: in a module and behind its globs, among crates, or among their macros.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::resolver::ModuleRef;
use super::stdlib::{self, StdPath};
use super::{
    DefKind, DefMap, Definition, ModuleId, Namespace, PathOrigin, Resolution, ResolvedDef, Resolver,
};
use crate::project::syntax::path::Path;
use crate::project::syntax::{Name, Token, word};
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;

/// Modules that globs bring in.
type Sources = SmallVec<[(ModuleRef, ConfigSet); 4]>;

impl Resolver<'_> {
    /// `viewer` is the crate in which the path is written; others show it only what is public.
    pub fn look_in(
        &mut self,
        viewer: CrateId,
        scope: ModuleRef,
        sought: (Name, Namespace),
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) {
        // Globs may form circles, so a module is entered again only for new configurations.
        let mut visited: FxHashMap<ModuleRef, ConfigSet> = FxHashMap::default();
        let mut waiting = Sources::new();
        let mut next = Some((scope, wanted.clone()));
        while let Some((scope, configs)) = next.filter(|(_, configs)| !configs.is_empty()) {
            let unshadowed = self.look_directly(viewer, scope, sought, &configs, found);
            for (source, configs) in self.globs(viewer, scope, sought.0, &unshadowed, found) {
                let seen = visited.entry(source).or_default();
                let fresh = &configs - seen;
                if !fresh.is_empty() {
                    *seen |= &fresh;
                    waiting.push((source, fresh));
                }
            }
            next = waiting.pop();
        }
    }

    /// Gives the configurations in which the module's globs still matter.
    fn look_directly(
        &mut self,
        viewer: CrateId,
        (crate_id, id): ModuleRef,
        (name, namespace): (Name, Namespace),
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) -> ConfigSet {
        let def_map = self.def_map(crate_id);
        let module = &def_map.modules[id];
        let mut unshadowed = wanted.clone();
        let definitions = module.names.get(&name).into_iter().flatten();
        for definition in definitions.filter(|it| it.is_public || crate_id == viewer) {
            if !fits(definition.kind, namespace) {
                continue;
            }
            let truth = self.truth(crate_id, definition.when);
            if !wanted.is_subset(&truth.maybe) {
                found.hints.definition.get_or_insert(definition.at);
                found.hints.depends_on_cfg = true;
            }
            let configs = wanted & &truth.maybe;
            if !configs.is_empty() {
                let hides = self.follow(crate_id, definition, namespace, configs, found);
                // Only a definition that is surely there hides what a glob brings in.
                unshadowed -= &(&hides & &truth.surely);
            }
        }
        if !module.opaque.is_empty() {
            found.opaque |= &(&unshadowed & &self.ours(crate_id, &module.opaque));
        }
        if !module.derived.is_empty() {
            found.hints.derived |= &(&unshadowed & &self.ours(crate_id, &module.derived));
        }
        // `use crate::name` may mean a macro that unread code exports from any module.
        let may_be_macro = namespace == Namespace::Macro
            || namespace == Namespace::Any && self.imports.is_underway();
        if id == DefMap::ROOT && may_be_macro {
            found.hints.derived |= &(&unshadowed & &self.ours(crate_id, &def_map.unread));
        }
        found.hints.depends_on_cfg |= module.depends_on_cfg;
        unshadowed
    }

    /// Gives the configurations in which the definition is known to lie in this namespace.
    fn follow(
        &mut self,
        crate_id: CrateId,
        definition: &Definition,
        namespace: Namespace,
        configs: ConfigSet,
        found: &mut Resolution,
    ) -> ConfigSet {
        let mut itself = |def: ResolvedDef| {
            found.add(def, configs.clone());
            let is_placed: bool = def.is_known() || namespace == Namespace::Any;
            if is_placed { configs.clone() } else { ConfigSet::default() }
        };
        let resolution = match definition.kind {
            DefKind::Module(id) => return itself(ResolvedDef::Module((crate_id, id))),
            DefKind::Adt(id) => return itself(ResolvedDef::Adt(crate_id, id)),
            DefKind::Trait(id) => return itself(ResolvedDef::Trait((crate_id, id))),
            DefKind::Macro(index) => return itself(ResolvedDef::Macro(crate_id, index)),
            DefKind::Type | DefKind::Value => return itself(ResolvedDef::Item),
            DefKind::Unknown => return itself(ResolvedDef::Unknown),
            DefKind::Crate(name) => Some(Rc::new(self.extern_crate(crate_id, name, &configs))),
            DefKind::Import(index) => self.import(crate_id, index, namespace),
        };
        let Some(resolution) = resolution else { return ConfigSet::default() };
        let mut known = ConfigSet::default();
        for (def, theirs) in &resolution.defs {
            found.add(*def, theirs & &configs);
            if def.is_known() {
                known |= theirs;
            }
        }
        found.hints.depends_on_cfg |= resolution.hints.depends_on_cfg;
        let opaque = &configs & &resolution.opaque;
        match namespace {
            Namespace::Macro => found.opaque |= &opaque,
            _ if resolution.is_provisional => found.add(ResolvedDef::Unknown, opaque),
            // A broken import is reported once, where it stands, and still defines its name.
            _ => found.add(ResolvedDef::Unknown, &(&configs - &resolution.found()) | &opaque),
        }
        if namespace == Namespace::Any { configs } else { known }
    }

    /// The modules that the globs of `scope` bring in. Other sources go straight into `found`.
    fn globs(
        &mut self,
        viewer: CrateId,
        (crate_id, id): ModuleRef,
        name: Name,
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) -> Sources {
        let def_map = self.def_map(crate_id);
        let mut modules = Sources::new();
        if wanted.is_empty() {
            return modules;
        }
        for &index in &def_map.modules[id].globs {
            let glob = &def_map.imports[index];
            if !glob.is_public && crate_id != viewer {
                continue;
            }
            let truth = self.truth(crate_id, glob.when);
            let active = wanted & &truth.maybe;
            found.hints.depends_on_cfg |= active != *wanted;
            let source =
                (!active.is_empty()).then(|| self.import(crate_id, index, Namespace::Type));
            let Some(source) = source.flatten() else { continue };
            found.hints.depends_on_cfg |= source.hints.depends_on_cfg;
            // A broken glob that is only perhaps there cannot be there in a build that works.
            let surely = &active & &truth.surely;
            found.opaque |= &(&source.unexplained(&surely) | &(&active & &source.opaque));
            for (def, configs) in &source.defs {
                let configs = configs & &active;
                match self.as_module(*def) {
                    ResolvedDef::Module(scope) => modules.push((scope, configs)),
                    ResolvedDef::Std(std_path) if std_path.offers(name) == Some(false) => {}
                    ResolvedDef::Std(std_path) if std_path.offers(name) == Some(true) => {
                        self.std_child(std_path, name, &configs, found);
                    }
                    _ => found.opaque |= &configs,
                }
            }
        }
        modules
    }

    /// What `extern crate name` means in `crate_id`.
    pub fn extern_crate(
        &mut self,
        crate_id: CrateId,
        name: Name,
        wanted: &ConfigSet,
    ) -> Resolution {
        let mut found = Resolution::default();
        if name == word::SELF {
            found.add(ResolvedDef::Module((crate_id, DefMap::ROOT)), wanted.clone());
        }
        self.look_among_dependencies(crate_id, name, wanted, &mut found);
        if let Some(std_path) = StdPath::of_crate(name) {
            found.add(ResolvedDef::Std(std_path), wanted - &found.found());
        }
        found
    }

    fn look_among_dependencies(
        &mut self,
        crate_id: CrateId,
        name: Name,
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) {
        let crates = self.provider.crates();
        for dependency in crates[crate_id].externs.iter().filter(|it| it.name == Some(name)) {
            let present = self.ours(crate_id, dependency.present());
            let root =
                dependency.crate_id.map(|crate_id| ResolvedDef::Module((crate_id, DefMap::ROOT)));
            let unread = if dependency.is_proc_macro {
                ResolvedDef::ProcMacro
            } else {
                ResolvedDef::Unknown
            };
            found.add(root.unwrap_or(unread), wanted & &present);
            // Crates that `std` is built from have an optional `core`; without it, the real one is meant.
            found.hints.is_dependency |= StdPath::of_crate(name).is_none();
        }
    }

    /// The extern prelude.
    pub(super) fn look_among_crates(
        &mut self,
        crate_id: CrateId,
        name: Name,
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) {
        const PROC_MACRO: Name = Name::of("proc_macro");
        let def_map = self.def_map(crate_id);
        self.look_among_dependencies(crate_id, name, wanted, found);
        match name {
            word::CORE => found.add(ResolvedDef::Std(StdPath::Core), wanted - &found.found()),
            PROC_MACRO => found.add(ResolvedDef::Unknown, wanted.clone()),
            word::STD => {
                let implied = self.truth(crate_id, def_map.implies_std).maybe;
                found.add(ResolvedDef::Std(StdPath::Std), wanted & &implied);
            }
            _ => {}
        }
        let root = &def_map.modules[DefMap::ROOT];
        for definition in root.names.get(&name).into_iter().flatten() {
            if matches!(definition.kind, DefKind::Crate(_)) {
                let configs = wanted & &self.truth(crate_id, definition.when).maybe;
                self.follow(crate_id, definition, Namespace::Type, configs, found);
                found.hints.definition = Some(definition.at);
            }
        }
        // A macro at the root may declare a crate, though hardly one that the manifest holds back.
        if !root.opaque.is_empty() && !found.hints.is_dependency {
            found.opaque |= &self.ours(crate_id, &root.opaque);
        }
    }

    /// Where an import or another crate may give `scope` the macro `name` of the prelude of `std`.
    pub fn may_supply_std_macro(
        &mut self,
        scope: ModuleId,
        name: Token,
        wanted: &ConfigSet,
    ) -> ConfigSet {
        let crate_id = self.id;
        let path = Path { is_global: false, segments: [name].into_iter().collect() };
        // An import of that name counts even if no macro is seen behind it.
        let origin = ((crate_id, scope), PathOrigin::Code);
        let mut found = self.resolve(origin, &path, Namespace::Any, wanted);
        for &(source, when) in &self.own.macro_use_crates {
            let configs = wanted & &self.own.conditions[when].maybe;
            let source = self.extern_crate(crate_id, source, &configs);
            found.opaque |= &(&configs - &source.found());
            for (def, configs) in source.defs {
                match def {
                    ResolvedDef::Module(root) => {
                        for namespace in [Namespace::Any, Namespace::Macro] {
                            let sought = (name.name, namespace);
                            self.look_in(crate_id, root, sought, &configs, &mut found);
                        }
                    }
                    ResolvedDef::Std(library) if !library.exports_std_macro(name.name) => {}
                    _ => found.opaque |= &configs,
                }
            }
        }
        // Unread code may export it from the root, which a glob may bring into scope.
        let exported = self.resolve(origin, &path, Namespace::Macro, wanted).hints.derived;
        &(&found.found() | &found.opaque) | &(&found.hints.derived | &exported)
    }

    /// The macros of `#[macro_use] extern crate`, then those of the standard library.
    pub(super) fn look_among_used_macros(
        &mut self,
        crate_id: CrateId,
        name: Name,
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) {
        let def_map = self.def_map(crate_id);
        for &(source, when) in &def_map.macro_use_crates {
            let configs = wanted & &self.truth(crate_id, when).maybe;
            for (def, configs) in self.extern_crate(crate_id, source, &configs).defs {
                match def {
                    ResolvedDef::Module(root) => {
                        self.look_in(crate_id, root, (name, Namespace::Macro), &configs, found);
                    }
                    ResolvedDef::Std(_) => {}
                    _ => found.opaque |= &configs,
                }
            }
        }
        if stdlib::is_prelude_macro(name) {
            found.add(ResolvedDef::Std(StdPath::Other(name)), wanted - &found.found());
        }
    }
}

fn fits(kind: DefKind, namespace: Namespace) -> bool {
    match (kind, namespace) {
        (_, Namespace::Any) | (DefKind::Import(_) | DefKind::Unknown, _) => true,
        (DefKind::Macro(_), wanted) => wanted == Namespace::Macro,
        (DefKind::Value, _) => false,
        (_, wanted) => wanted == Namespace::Type,
    }
}
