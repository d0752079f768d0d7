//! Whether `Type::name` may exist, which can be told without inferring a type.
//!
//! Three things can supply the name: a variant, an inherent `impl`, which lies somewhere in the
//! type's own crate, and a trait that is in scope where the path is written. Whether the type
//! implements that trait is never asked, so a blanket `impl` needs no thought.
//!
//! Variants and the items of an `impl` are listed under the type's name as it is spelt there. Two
//! types of one name thus share their items, which can only cost a proof.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::def_map::AdtId;
use super::resolver::ModuleRef;
use super::std_traits::STD_TRAIT_ITEMS;
use super::{
    DefKind, Definition, ImportId, ModuleId, Namespace, PathOrigin, Resolution, ResolvedDef,
    Resolver,
};
use crate::project::syntax::path::Path;
use crate::project::syntax::{BytePos, Name, Token, TokenFlags};
use crate::targets::source::conditions::Condition;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;

/// What the types of one crate hold without a trait.
#[derive(Debug, Default)]
pub struct AssociatedItems {
    /// By the names of the type and the item. Variants are types here, and the rest are values.
    pub definitions: FxHashMap<(Name, Name), SmallVec<[Definition; 1]>>,
    pub impls: Vec<InherentImpl>,
    /// The items of each `impl` inside a function or a constant, whatever its type.
    pub nested: FxHashMap<Name, ConfigSet>,
    /// Where a macro in such a place may give any type any item.
    pub opaque: ConfigSet,
}

#[derive(Debug)]
pub struct InherentImpl {
    /// Empty if the type is no plain path.
    pub self_type: Path,
    pub scope: ModuleId,
    /// Where a macro in it may define any item.
    pub opaque: Condition,
}

/// A use of `Type::name` in the crate being analyzed.
pub struct AssociatedPath {
    pub adt: (CrateId, AdtId),
    pub name: Token,
    pub scope: ModuleId,
    /// The trait of the `impl` around it, which is in scope without an import.
    pub implemented: Option<Path>,
    /// Whether the type is written as `Self`.
    pub is_through_self: bool,
}

impl Resolver<'_> {
    /// Those of `wanted` in which every item that is listed under this type and name is configured
    /// out, and the place of one.
    pub fn configured_out(
        &mut self,
        (crate_id, id): (CrateId, AdtId),
        name: Name,
        wanted: &ConfigSet,
    ) -> Option<(ConfigSet, BytePos)> {
        let def_map = self.def_map(crate_id);
        let adt = &def_map.adts[id];
        let definitions = def_map.associated.definitions.get(&(adt.name, name))?;
        let mut lacking = wanted.clone();
        for definition in definitions {
            lacking -= &self.truth(crate_id, definition.when).maybe;
            // A derive may write a function for each field, and fields have their own `cfg`.
            if definition.kind == DefKind::Value {
                lacking -= &self.truth(crate_id, adt.derived).maybe;
            }
        }
        (!lacking.is_empty()).then_some((lacking, definitions.first()?.at))
    }

    /// Where something that is not listed under the type's name may supply the item.
    pub fn may_supply(&mut self, path: &AssociatedPath, wanted: &ConfigSet) -> ConfigSet {
        if STD_TRAIT_ITEMS.contains(&path.name.name) {
            return wanted.clone();
        }
        let inherent = &self.in_other_impls(path, wanted) | &self.own.custom_prelude;
        let implemented = self.in_implemented_trait(path, wanted);
        &(&inherent | &implemented) | &self.in_traits_in_scope(path, wanted)
    }

    /// An `impl` may be unread, or name its type through an alias.
    fn in_other_impls(&mut self, path: &AssociatedPath, wanted: &ConfigSet) -> ConfigSet {
        let ((crate_id, id), name) = (path.adt, path.name.name);
        let def_map = self.def_map(crate_id);
        let items = &def_map.associated;
        let nested = items.nested.get(&name).cloned().unwrap_or_default();
        let mut possible = self.ours(crate_id, &(&(&def_map.unread | &items.opaque) | &nested));
        for InherentImpl { self_type, scope, opaque } in &items.impls {
            let listed = items.definitions.get(&(self_type.last().name, name));
            let mut configs = ConfigSet::default();
            for when in listed.into_iter().flatten().map(|it| it.when).chain([*opaque]) {
                configs |= &(wanted & &self.truth(crate_id, when).maybe);
            }
            if !configs.is_empty() && !self_type.segments.is_empty() {
                let origin = ((crate_id, *scope), PathOrigin::Code);
                let found = self.resolve(origin, self_type, Namespace::Type, &configs);
                for (def, _) in &found.defs {
                    if matches!(def, ResolvedDef::Adt(..)) && *def != ResolvedDef::Adt(crate_id, id)
                    {
                        configs -= &found.only(*def);
                    }
                }
            }
            possible |= &configs;
        }
        possible
    }

    fn in_implemented_trait(&mut self, path: &AssociatedPath, wanted: &ConfigSet) -> ConfigSet {
        let Some(implemented) = &path.implemented else { return ConfigSet::default() };
        let origin = ((self.id, path.scope), PathOrigin::Code);
        let found = self.resolve(origin, implemented, Namespace::Type, wanted);
        let mut possible = &(wanted - &found.found()) | &self.in_traits(&found, path.name.name);
        // `Self::Name` also finds the types of supertraits, which are not followed.
        if path.is_through_self && path.name.has(TokenFlags::CAPITALISED) {
            let traits = found.defs.iter().filter(|(def, _)| matches!(def, ResolvedDef::Trait(_)));
            traits.for_each(|(_, configs)| possible |= configs);
        }
        possible
    }

    /// Searches the blocks and the module around the path, and what their globs bring in.
    fn in_traits_in_scope(&mut self, path: &AssociatedPath, wanted: &ConfigSet) -> ConfigSet {
        let modules = &self.own.modules;
        let outer = |&id: &ModuleId| modules[id].parent.filter(|_| modules[id].is_block);
        let scopes = std::iter::successors(Some(path.scope), outer);
        let mut waiting: Vec<(ModuleRef, ConfigSet)> =
            scopes.map(|id| ((self.id, id), wanted.clone())).collect();
        let mut visited: FxHashMap<ModuleRef, ConfigSet> = FxHashMap::default();
        let mut in_scope = Resolution::default();
        while let Some((module, configs)) = waiting.pop() {
            let seen = visited.entry(module).or_default();
            let fresh = &configs - seen;
            if !fresh.is_empty() {
                *seen |= &fresh;
                waiting.extend(self.add_traits_of(module, &fresh, &mut in_scope));
            }
        }
        self.in_traits(&in_scope, path.name.name)
    }

    /// Adds the traits that a module defines or imports, and gives the modules behind its globs.
    fn add_traits_of(
        &mut self,
        (crate_id, id): ModuleRef,
        wanted: &ConfigSet,
        in_scope: &mut Resolution,
    ) -> Vec<(ModuleRef, ConfigSet)> {
        let def_map = self.def_map(crate_id);
        let module = &def_map.modules[id];
        let is_own = crate_id == self.id;
        in_scope.opaque |= &(wanted & &self.ours(crate_id, &module.opaque));
        let mut imports: Vec<ImportId> = Vec::new();
        for definition in module.names.values().flatten().filter(|it| is_own || it.is_public) {
            match definition.kind {
                DefKind::Import(index) => imports.push(index),
                DefKind::Trait(items) => {
                    let configs = wanted & &self.truth(crate_id, definition.when).maybe;
                    in_scope.add(ResolvedDef::Trait((crate_id, items)), configs);
                }
                _ => {}
            }
        }
        for index in imports {
            let active = wanted & &self.truth(crate_id, def_map.imports[index].when).maybe;
            // Among types alone an imported function looks like something unknown. Among all names
            // a derive may hide the trait of the same name.
            let any = self.import(crate_id, index, Namespace::Any).unwrap_or_default();
            let types = self.import(crate_id, index, Namespace::Type).unwrap_or_default();
            let is_macro = |(def, _): &(ResolvedDef, ConfigSet)| {
                matches!(def, ResolvedDef::Macro(..) | ResolvedDef::ProcMacro)
            };
            let may_hide = any.defs.iter().any(is_macro);
            let hidden = types.defs.iter().filter(|(def, _)| may_hide || def.is_known());
            in_scope.opaque |= &(&active - &any.found());
            in_scope.opaque |= &(&active & &(&any.opaque | &types.opaque));
            for (def, configs) in any.defs.iter().chain(hidden) {
                if matches!(def, ResolvedDef::Trait(_) | ResolvedDef::Unknown) {
                    in_scope.add(*def, &active & configs);
                }
            }
        }
        let mut sources: Vec<(ModuleRef, ConfigSet)> = Vec::new();
        for &index in module.globs.iter().filter(|&&it| is_own || def_map.imports[it].is_public) {
            let active = wanted & &self.truth(crate_id, def_map.imports[index].when).maybe;
            let source = self.import(crate_id, index, Namespace::Type).unwrap_or_default();
            in_scope.opaque |= &(&(&active - &source.found()) | &(&active & &source.opaque));
            for (def, configs) in &source.defs {
                match *def {
                    ResolvedDef::Module(module) => sources.push((module, &active & configs)),
                    ResolvedDef::Adt(..) | ResolvedDef::Std(_) | ResolvedDef::ProcMacro => {}
                    _ => in_scope.opaque |= &(&active & configs),
                }
            }
        }
        sources
    }

    /// Where one of these definitions may be a trait with this item.
    fn in_traits(&mut self, found: &Resolution, name: Name) -> ConfigSet {
        let mut declared = Resolution { opaque: found.opaque.clone(), ..Resolution::default() };
        for (def, configs) in &found.defs {
            match *def {
                ResolvedDef::Trait(items) => {
                    self.look_in(items.0, items, (name, Namespace::Any), configs, &mut declared);
                }
                ResolvedDef::Unknown => declared.opaque |= configs,
                _ => {}
            }
        }
        &declared.found() | &declared.opaque
    }
}
