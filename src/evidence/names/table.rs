//! The names that one crate defines, and when.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::evidence::cases::{Cases, Condition, Conditions};
use crate::evidence::macros::Macro;
use crate::evidence::syntax::path::Path;
use crate::evidence::syntax::{Name, Position, Token};

pub type ModuleId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Type,
    Macro,
    /// The end of a path, where a type, a value or a macro will do.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entity {
    Module(ModuleId),
    /// Its variants are the names of that module.
    Enum(ModuleId),
    Type,
    Value,
    Macro(u32),
    Import(u32),
    /// `extern crate`, with the crate's name before any `as`.
    Crate(Name),
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Definition {
    pub entity: Entity,
    pub when: Condition,
    pub is_public: bool,
    pub at: Position,
}

#[derive(Debug)]
pub struct Import {
    pub path: Path,
    pub scope: ModuleId,
    /// The macro call that it came from.
    pub call: Option<Position>,
    pub when: Condition,
    pub is_public: bool,
}

#[derive(Debug, Default)]
pub struct Module {
    pub parent: Option<ModuleId>,
    /// The items inside one function, which also sees what its parent holds.
    pub is_block: bool,
    /// Definitions that no case has are kept too: they tell a gap from a misreading.
    pub names: FxHashMap<Name, SmallVec<[Definition; 1]>>,
    pub globs: Vec<u32>,
    /// Where something unexpanded or unread may define any name.
    pub open: Cases,
    /// Where a derive may define names, though hardly one that is also written out.
    pub derived: Cases,
    /// Whether it, or a part whose names were not read, depends on a `cfg`.
    pub varies: bool,
}

#[derive(Debug)]
pub struct Table {
    /// The root comes first.
    pub modules: Vec<Module>,
    pub imports: Vec<Import>,
    pub macros: Vec<Arc<Macro>>,
    pub conditions: Conditions,
    /// Where `std` is in scope without `extern crate`.
    pub implies_std: Condition,
    /// Where unread code, in any module, may export a macro from the root.
    pub unread: Cases,
    /// The crates of `#[macro_use] extern crate`.
    pub macro_crates: Vec<(Name, Condition)>,
    /// Where the crate may define a method named like an atomic operation.
    pub atomic_methods: FxHashMap<Name, Cases>,
}

impl Table {
    pub const ROOT: ModuleId = 0;

    pub fn new(all: Cases) -> Table {
        Table {
            modules: vec![Module::default()],
            imports: Vec::new(),
            macros: Vec::new(),
            conditions: Conditions::new(all),
            implies_std: Condition::UNKNOWN,
            unread: Cases::default(),
            macro_crates: Vec::new(),
            atomic_methods: FxHashMap::default(),
        }
    }

    pub fn module(&self, id: ModuleId) -> &Module {
        &self.modules[id as usize]
    }

    pub fn module_mut(&mut self, id: ModuleId) -> &mut Module {
        &mut self.modules[id as usize]
    }

    pub fn add_module(&mut self, module: Module) -> ModuleId {
        self.modules.push(module);
        self.modules.len() as ModuleId - 1
    }

    pub fn add_import(&mut self, import: Import) -> u32 {
        self.imports.push(import);
        self.imports.len() as u32 - 1
    }

    pub fn define(&mut self, module: ModuleId, name: Token, definition: Definition) {
        self.module_mut(module).names.entry(name.name).or_default().push(definition);
    }

    /// The module that `self` means in this scope.
    pub fn named_module(&self, scope: ModuleId) -> ModuleId {
        let mut scopes = std::iter::successors(Some(scope), |&id| self.module(id).parent);
        scopes.find(|&id| !self.module(id).is_block).unwrap_or(Table::ROOT)
    }
}
