//! The names that one crate defines, and when.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use typed_index_collections::{TiVec, ti_vec};

use super::associated::AssociatedItems;
use crate::project::syntax::path::Path;
use crate::project::syntax::{BytePos, Name, Token};
use crate::targets::source::conditions::{Condition, Conditions};
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::macros::Macro;
use crate::util::index::index_type;

index_type! {
    /// A module or a block of one crate, or the inside of an enum or a trait.
    pub ModuleId
}

index_type! {
    /// An imported name or a glob of one crate.
    pub ImportId
}

index_type! {
    /// A `macro_rules!` of one crate.
    pub MacroId
}

index_type! {
    /// A struct, an enum or a union of one crate.
    pub AdtId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Type,
    Macro,
    /// The end of a path, where a type, a value or a macro will do.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefKind {
    Module(ModuleId),
    Adt(AdtId),
    /// Its items are the names of that module.
    Trait(ModuleId),
    /// An alias or a variant.
    Type,
    Value,
    Macro(MacroId),
    Import(ImportId),
    /// `extern crate`, with the crate's name before any `as`.
    Crate(Name),
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Definition {
    pub kind: DefKind,
    pub when: Condition,
    pub is_public: bool,
    pub at: BytePos,
}

/// A struct, an enum or a union.
#[derive(Debug)]
pub struct Adt {
    pub name: Name,
    /// For an enum, the module whose names are its variants.
    pub variants: Option<ModuleId>,
    /// Where a derive that is not built in stands on it.
    pub derived: Condition,
}

#[derive(Debug)]
pub struct Import {
    pub path: Path,
    pub scope: ModuleId,
    /// The macro call that it came from.
    pub call: Option<BytePos>,
    pub when: Condition,
    pub is_public: bool,
}

#[derive(Debug, Default)]
pub struct Module {
    pub parent: Option<ModuleId>,
    /// The items inside one function, which also sees what its parent holds.
    pub is_block: bool,
    /// Definitions that no configuration has are kept too: they tell a `cfg` from a misreading.
    /// So are the imports `as _`, which bring a trait into scope.
    pub names: FxHashMap<Name, SmallVec<[Definition; 1]>>,
    pub globs: Vec<ImportId>,
    /// Where something unexpanded or unread may define any name.
    pub opaque: ConfigSet,
    /// Where a derive may define names, though hardly one that is also written out.
    pub derived: ConfigSet,
    /// Whether it, or a part whose names were not read, depends on a `cfg`.
    pub depends_on_cfg: bool,
}

#[derive(Debug, Default)]
pub struct DefMap {
    /// The root comes first.
    pub modules: TiVec<ModuleId, Module>,
    pub imports: TiVec<ImportId, Import>,
    pub macros: TiVec<MacroId, Arc<Macro>>,
    pub adts: TiVec<AdtId, Adt>,
    pub associated: AssociatedItems,
    pub conditions: Conditions,
    /// Where `std` is in scope without `extern crate`.
    pub implies_std: Condition,
    /// Where the prelude may be another than that of `std` or `core`, and so hold any name.
    pub custom_prelude: ConfigSet,
    /// Where its build script adds a folder of crates, which Cargo passes on to all crates above.
    pub adds_crate_folder: ConfigSet,
    /// Where unread code, in any module, may export a macro from the root.
    pub unread: ConfigSet,
    /// The crates of `#[macro_use] extern crate`.
    pub macro_use_crates: Vec<(Name, Condition)>,
    /// Where the crate may define a method named like an atomic operation.
    pub atomic_methods: FxHashMap<Name, ConfigSet>,
}

impl DefMap {
    pub const ROOT: ModuleId = ModuleId(0);

    pub fn new(all: ConfigSet) -> DefMap {
        let (modules, conditions) = (ti_vec![Module::default()], Conditions::new(all));
        DefMap { modules, conditions, implies_std: Condition::UNKNOWN, ..DefMap::default() }
    }

    pub fn define(&mut self, module: ModuleId, name: Token, definition: Definition) {
        self.modules[module].names.entry(name.name).or_default().push(definition);
    }

    /// The imports that were added since `first` was the next one.
    pub fn imports_from(&self, first: ImportId) -> impl Iterator<Item = ImportId> + use<> {
        (first.into()..self.imports.len()).map(ImportId::from)
    }

    /// The module that `self` means in this scope.
    pub fn named_module(&self, scope: ModuleId) -> ModuleId {
        let mut scopes = std::iter::successors(Some(scope), |&id| self.modules[id].parent);
        scopes.find(|&id| !self.modules[id].is_block).unwrap_or(DefMap::ROOT)
    }
}
