//! Following a path, segment by segment, in all configurations at once.

use smallvec::SmallVec;

use super::def_map::AdtId;
use super::foreign::{DefMapProvider, ForeignCache};
use super::imports::ImportCache;
use super::stdlib::{self, Requirement, StdPath};
use super::{DefMap, MacroId, ModuleId, Namespace};
use crate::project::syntax::path::Path;
use crate::project::syntax::{BytePos, Name, Token, TokenFlags, TokenKind, word};
use crate::targets::source::cfg::CrateCfgs;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;

/// A module or block of some crate.
pub type ModuleRef = (CrateId, ModuleId);

/// What a path leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResolvedDef {
    Module(ModuleRef),
    Adt(CrateId, AdtId),
    /// What a path in code names inside that type, if it is there.
    Associated(CrateId, AdtId),
    Trait(ModuleRef),
    Macro(CrateId, MacroId),
    Std(StdPath),
    /// Any other type, or a value.
    Item,
    /// A crate of procedural macros, or one of those, which is at least no trait.
    ProcMacro,
    Unknown,
}

impl ResolvedDef {
    /// Whether its definition was seen.
    pub fn is_known(self) -> bool {
        !matches!(self, ResolvedDef::ProcMacro | ResolvedDef::Unknown)
    }
}

/// Where a path is written. An import starts its search by other rules than a path in code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathOrigin {
    Import,
    Code,
}

/// The signs, met on the way, that a name's absence is a matter of configuration.
#[derive(Clone, Debug, Default)]
pub struct CfgHints {
    /// A definition of that very name, which other configurations have or would have.
    pub definition: Option<BytePos>,
    /// The name is a dependency that the manifest declares for other builds.
    pub is_dependency: bool,
    /// The name is `std` or in its prelude, so only `no_std` can have taken it away.
    pub is_from_std: bool,
    /// Something on the way depends on a `cfg`.
    pub depends_on_cfg: bool,
    /// Where a derive, or a macro exported by unread code, may have that name.
    pub derived: ConfigSet,
}

impl CfgHints {
    /// Whether this very name is known to exist in other builds.
    pub fn is_named(&self) -> bool {
        self.definition.is_some() || self.is_dependency
    }
}

/// Where, and at which segment, a path leads nowhere.
#[derive(Clone, Debug)]
pub struct UnresolvedSegment {
    pub configs: ConfigSet,
    pub segment: usize,
    pub hints: CfgHints,
    pub requirement: Option<&'static Requirement>,
    /// The crate in which the segment was looked for.
    pub within: CrateId,
}

/// In each configuration that was asked about, a path is found, opaque or unresolved.
#[derive(Clone, Debug, Default)]
pub struct Resolution {
    pub defs: SmallVec<[(ResolvedDef, ConfigSet); 2]>,
    /// Where something unread may supply it.
    pub opaque: ConfigSet,
    pub hints: CfgHints,
    pub unresolved: Vec<UnresolvedSegment>,
    /// It rests on an import that is not resolved yet, and so may still grow.
    pub is_provisional: bool,
}

impl Resolution {
    #[inline]
    pub fn add(&mut self, def: ResolvedDef, configs: ConfigSet) {
        match self.defs.iter_mut().find(|(known, _)| *known == def) {
            Some((_, known)) => *known |= &configs,
            None if configs.is_empty() => {}
            None => self.defs.push((def, configs)),
        }
    }

    pub fn agrees_with(&self, other: &Resolution) -> bool {
        (&self.opaque, self.defs.len()) == (&other.opaque, other.defs.len())
            && self.defs.iter().all(|def| other.defs.contains(def))
    }

    /// Those of `wanted` in which it leads nowhere for no reason that can be seen. Rather than
    /// trust that, an importer takes them as unknown.
    pub fn unexplained(&self, wanted: &ConfigSet) -> ConfigSet {
        if self.is_provisional {
            return ConfigSet::default();
        }
        let mut rest = wanted - &self.found();
        for UnresolvedSegment { configs, hints, requirement, .. } in &self.unresolved {
            if requirement.is_some() || hints.is_named() {
                rest -= configs;
            } else if hints.is_from_std {
                rest -= &(configs - &hints.derived);
            }
        }
        rest
    }

    /// Where the path can mean nothing but `def`.
    pub fn only(&self, def: ResolvedDef) -> ConfigSet {
        let rivals = self.defs.iter().filter(|(other, _)| *other != def);
        rivals.fold(&self.found() - &self.opaque, |rest, (_, configs)| &rest - configs)
    }

    #[inline]
    pub fn found(&self) -> ConfigSet {
        self.defs.iter().map(|(_, configs)| configs).collect()
    }
}

/// Looks up names for one crate, among the definitions that its walk has met so far.
pub struct Resolver<'r> {
    pub id: CrateId,
    pub own: &'r DefMap,
    pub crate_cfgs: &'r CrateCfgs<'r>,
    pub provider: &'r dyn DefMapProvider,
    pub foreign: &'r mut ForeignCache,
    pub imports: &'r mut ImportCache,
    /// Where some path has led to an atomic type of the standard library.
    pub names_atomics: &'r mut ConfigSet,
}

impl Resolver<'_> {
    pub fn resolve(
        &mut self,
        (scope, origin): (ModuleRef, PathOrigin),
        path: &Path,
        namespace: Namespace,
        wanted: &ConfigSet,
    ) -> Resolution {
        let mut found = Resolution::default();
        let mut remaining = wanted.clone();
        for (index, &segment) in path.segments.iter().enumerate() {
            let namespace =
                if index + 1 == path.segments.len() { namespace } else { Namespace::Type };
            let so_far = std::mem::take(&mut found.defs);
            // A prefix with several meanings was chosen by a `cfg`.
            let depends_on_cfg: bool = found.hints.depends_on_cfg || so_far.len() > 1;
            found.hints = CfgHints { depends_on_cfg, ..CfgHints::default() };
            let mut requirement = None;
            let mut within = scope.0;
            if index == 0 {
                self.start((scope, origin), path, namespace, wanted, &mut found);
            }
            for (def, configs) in &so_far {
                let def = if origin == PathOrigin::Import { self.as_module(*def) } else { *def };
                if let ResolvedDef::Module((crate_id, _)) = def {
                    within = crate_id;
                }
                requirement = self
                    .step(scope.0, def, (segment, namespace), configs, &mut found)
                    .or(requirement);
            }
            // A configuration is unresolved once, at the first segment that fails in it.
            let lost = &(&remaining - &found.found()) - &found.opaque;
            if !lost.is_empty() {
                remaining -= &lost;
                found.unresolved.push(UnresolvedSegment {
                    configs: lost,
                    segment: index,
                    hints: found.hints.clone(),
                    requirement,
                    within,
                });
            }
        }
        found
    }

    /// To an import, an enum is a module of its variants.
    pub(super) fn as_module(&mut self, def: ResolvedDef) -> ResolvedDef {
        let ResolvedDef::Adt(crate_id, id) = def else { return def };
        let variants = self.def_map(crate_id).adts[id].variants;
        variants.map_or(ResolvedDef::Unknown, |module| ResolvedDef::Module((crate_id, module)))
    }

    /// Looks for `segment` in what the path before it means. Gives the need that it fails, if any.
    fn step(
        &mut self,
        viewer: CrateId,
        def: ResolvedDef,
        (segment, namespace): (Token, Namespace),
        configs: &ConfigSet,
        next: &mut Resolution,
    ) -> Option<&'static Requirement> {
        match def {
            ResolvedDef::Module(scope) if segment.name == word::SUPER => {
                next.add(self.parent(scope), configs.clone());
            }
            ResolvedDef::Module(scope) => {
                self.look_in(viewer, scope, (segment.name, namespace), configs, next);
            }
            ResolvedDef::Std(std_path) => {
                return self.std_child(std_path, segment.name, configs, next);
            }
            ResolvedDef::Adt(crate_id, id) => {
                next.add(ResolvedDef::Associated(crate_id, id), configs.clone());
            }
            ResolvedDef::ProcMacro => next.add(def, configs.clone()),
            _ => next.add(ResolvedDef::Unknown, configs.clone()),
        }
        None
    }

    pub(super) fn std_child(
        &mut self,
        std_path: StdPath,
        name: Name,
        configs: &ConfigSet,
        next: &mut Resolution,
    ) -> Option<&'static Requirement> {
        let (child, requirement) = std_path.child(name);
        let may_meet = |it: &Requirement| self.crate_cfgs.may_have(it.cfgs) & configs;
        let met = requirement.map_or_else(|| configs.clone(), may_meet);
        if child == StdPath::AtomicType {
            *self.names_atomics |= &met;
        }
        let unmet = if met == *configs { None } else { requirement };
        next.add(ResolvedDef::Std(child), met);
        unmet
    }

    fn parent(&mut self, (crate_id, module): ModuleRef) -> ResolvedDef {
        let def_map = self.def_map(crate_id);
        let parent = def_map.modules[def_map.named_module(module)].parent;
        parent.map_or(ResolvedDef::Unknown, |id| {
            ResolvedDef::Module((crate_id, def_map.named_module(id)))
        })
    }

    /// Resolves the first segment.
    fn start(
        &mut self,
        (scope, origin): (ModuleRef, PathOrigin),
        path: &Path,
        namespace: Namespace,
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) {
        let (first, crate_id) = (path.first(), scope.0);
        let def_map = self.def_map(crate_id);
        let def = match first.name {
            Name(defining_crate) if first.kind == TokenKind::DollarCrate => {
                ResolvedDef::Module((CrateId::from(defining_crate as usize), DefMap::ROOT))
            }
            word::CRATE => ResolvedDef::Module((crate_id, DefMap::ROOT)),
            word::SELF => ResolvedDef::Module((crate_id, def_map.named_module(scope.1))),
            word::SUPER => self.parent(scope),
            word::SELF_TYPE => ResolvedDef::Unknown,
            name if stdlib::PRIMITIVES.contains(&name) => ResolvedDef::Unknown,
            _ => return self.start_at_name((scope, origin), path, namespace, wanted, found),
        };
        found.add(def, wanted.clone());
    }

    /// Searches the blocks and the module around the path, the crates, and the preludes.
    fn start_at_name(
        &mut self,
        ((crate_id, innermost), origin): (ModuleRef, PathOrigin),
        path: &Path,
        namespace: Namespace,
        wanted: &ConfigSet,
        found: &mut Resolution,
    ) {
        let first = path.first();
        let sought = (first.name, namespace);
        let def_map = self.def_map(crate_id);
        let mut crates = Resolution::default();
        if namespace != Namespace::Macro {
            self.look_among_crates(crate_id, first.name, wanted, &mut crates);
        }
        // What nobody has read is not taken to hide a crate.
        let elsewhere = wanted - &crates.found();
        // In the 2015 edition, imports and paths with a leading `::` start at the root.
        let from_root =
            first.has(TokenFlags::EDITION_2015) && (path.is_global || origin == PathOrigin::Import);
        let mut scope =
            if from_root { Some(DefMap::ROOT) } else { (!path.is_global).then_some(innermost) };
        while let Some(id) = scope {
            let module = &def_map.modules[id];
            // An import that a glob would redirect from a crate is ambiguous, and so refused.
            let through_globs =
                origin == PathOrigin::Code || module.names.contains_key(&first.name);
            let configs = if through_globs { wanted } else { &elsewhere };
            self.look_in(crate_id, (crate_id, id), sought, configs, found);
            scope = if module.is_block { module.parent } else { None };
        }
        found.opaque |= &self.ours(crate_id, &def_map.custom_prelude);
        found.opaque = &(&found.opaque | &crates.opaque) & &elsewhere;
        found.hints.is_from_std =
            first.name == word::STD || stdlib::STD_PRELUDE.contains(&first.name);
        if first.name == word::STD {
            // An `extern crate` at the root counts in every module.
            found.hints.derived |= &self.ours(crate_id, &def_map.modules[DefMap::ROOT].derived);
        }
        found.hints.is_dependency |= crates.hints.is_dependency;
        found.hints.definition = found.hints.definition.or(crates.hints.definition);
        crates.defs.into_iter().for_each(|(def, configs)| found.add(def, configs));
        if namespace == Namespace::Macro || origin == PathOrigin::Import && path.is_single() {
            self.look_among_used_macros(crate_id, first.name, &(wanted - &found.found()), found);
        }
        let in_prelude = if stdlib::PRELUDE.contains(&first.name) {
            wanted.clone()
        } else if stdlib::STD_PRELUDE.contains(&first.name) {
            wanted & &self.truth(crate_id, def_map.implies_std).maybe
        } else {
            return;
        };
        found.add(ResolvedDef::Item, in_prelude);
    }
}
