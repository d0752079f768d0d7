//! Items, and the names that they define.

use super::attributes::Attributes;
use super::macro_calls::{MacroCall, MacroPosition};
use super::{CrateWalker, WalkContext};
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::path::{self, Imported, Path};
use crate::project::syntax::{Token, TokenTrees as _, attribute, word};
use crate::targets::source::conditions::Condition;
use crate::targets::source::names::{DefKind, Definition, Import, Module, ModuleId};

impl CrateWalker<'_> {
    pub(super) fn items(&mut self, tokens: &[Token], context: WalkContext) {
        let Some(context) = self.deeper(context) else { return };
        let mut index = 0;
        while let Some(token) = tokens.get(index) {
            if token.name == word::SEMICOLON {
                index += 1;
            } else if let Some(item) = Item::parse(tokens, index) {
                self.item(&item, tokens.between(index, item.end), context);
                index = item.end;
            } else if attribute::outer_end(tokens, index) == tokens.len() {
                return;
            } else {
                self.unknown(Some(token.at), "this is not an item that can be read");
                self.mark_opaque(context);
                let first = attribute::outer_end(tokens, index);
                index =
                    tokens.after(tokens.seek(first, |t| t.is_block() || t.name == word::SEMICOLON));
            }
        }
    }

    /// `whole` is all of the item's tokens.
    pub(super) fn item(&mut self, item: &Item<'_>, whole: &[Token], outer: WalkContext) {
        let attributes = self.attributes(&item.attributes);
        let context = self.under(&attributes, outer);
        if context.when == Condition::NEVER {
            return self.configured_out(item, context);
        }
        self.note_proc_macros(&attributes, context);
        let kind = match item.kind {
            ItemKind::Module => return self.module(item, &attributes, context),
            ItemKind::Use => return self.import(item, context),
            ItemKind::ExternCrate => return self.extern_crate(item, &attributes, context),
            ItemKind::ExternBlock => {
                self.check_abi(item, context);
                self.check_linking(&attributes, context);
                return self.items(item.body.unwrap_or_default(), context);
            }
            ItemKind::MacroRules => {
                self.note_atomic_methods(whole, context);
                return self.macro_rules(item, &attributes, context);
            }
            ItemKind::Invocation => {
                self.note_atomic_methods(whole, context);
                let (path, arguments) =
                    (Path::parse(item.head, 0).0, item.body.unwrap_or_default());
                let position =
                    if context.in_code { MacroPosition::Statement } else { MacroPosition::Item };
                return self.invoke(MacroCall { path: &path, arguments, position }, context);
            }
            ItemKind::Struct | ItemKind::Enum => Some(self.adt(item, &attributes, context)),
            ItemKind::Trait => Some(self.trait_definition(item, context)),
            ItemKind::Function | ItemKind::Value => Some(DefKind::Value),
            ItemKind::Alias => Some(DefKind::Type),
            ItemKind::Impl => None,
        };
        if let Some(kind) = kind {
            self.define(item.name, kind, item.is_public, context);
        }
        if matches!(item.kind, ItemKind::Impl | ItemKind::Trait | ItemKind::Value) {
            self.note_atomic_methods(whole, context);
        }
        self.note_impls(item, context);
        // Code may use names that are defined further down, so it waits for the last phase.
        if context.in_code {
            self.item_code(item, context);
        } else if self.reads_code && !self.truth(context).surely.is_empty() {
            self.postponed.push(item, context, self.textual_scope);
        }
    }

    /// The module or block that definitions go into.
    pub(super) fn scope(&mut self, context: WalkContext) -> ModuleId {
        if !context.in_code {
            return context.module;
        }
        let block = || Module { parent: Some(context.module), is_block: true, ..Module::default() };
        *self.locals.block.get_or_insert_with(|| self.def_map.modules.push_and_get_key(block()))
    }

    pub(super) fn define(
        &mut self,
        name: Token,
        kind: DefKind,
        is_public: bool,
        context: WalkContext,
    ) {
        let scope = self.scope(context);
        let definition = Definition { kind, when: context.when, is_public, at: name.at };
        self.def_map.define(scope, name, definition);
    }

    /// Notes that something unread may define any name here.
    pub(super) fn mark_opaque(&mut self, context: WalkContext) {
        let (scope, configs) = (self.scope(context), self.truth(context).maybe.clone());
        self.def_map.modules[scope].opaque |= &configs;
        if !context.in_code {
            self.def_map.unread |= &configs;
        }
    }

    /// Notes the names that an attribute macro or a derive on this item may define.
    pub(super) fn note_proc_macros(&mut self, attributes: &Attributes, context: WalkContext) {
        if (attributes.attribute_macro, attributes.derived) == (Condition::NEVER, Condition::NEVER)
        {
            return;
        }
        let derived = self.narrowed(context, attributes.derived);
        // After a derive, an unknown attribute is one of its helpers.
        let helpers =
            if attributes.is_surely_macro { Condition::NEVER } else { attributes.derived };
        let mut anything = self.def_map.conditions.and_not(attributes.attribute_macro, helpers);
        if attributes.derived != Condition::ALWAYS || attributes.gate.is_some() {
            anything = self.def_map.conditions.or(anything, attributes.derived);
        }
        let anything = self.narrowed(context, anything);
        self.mark_opaque(anything);
        let (scope, configs) = (self.scope(context), self.truth(derived).maybe.clone());
        self.def_map.modules[scope].derived |= &configs;
    }

    /// Keeps the names of an item that no configuration has, as hints that a `cfg` removed them.
    fn configured_out(&mut self, item: &Item<'_>, context: WalkContext) {
        let body = item.body.unwrap_or_default();
        self.configured_out_contents(item, context);
        match item.kind {
            ItemKind::Use => self.import(item, context),
            ItemKind::ExternCrate => self.extern_crate(item, &Attributes::default(), context),
            ItemKind::Impl | ItemKind::MacroRules => {}
            ItemKind::ExternBlock | ItemKind::Invocation => {
                let scope = self.scope(context);
                self.def_map.modules[scope].depends_on_cfg = true;
                let Some(context) = self.deeper(context) else { return };
                let mut index = 0;
                while index < body.len() {
                    let inner = Item::parse(body, index);
                    inner.iter().for_each(|inner| self.configured_out(inner, context));
                    index = inner.map_or(body.after(index), |inner| inner.end);
                }
            }
            _ => self.define(item.name, DefKind::Unknown, item.is_public, context),
        }
    }

    fn import(&mut self, item: &Item<'_>, context: WalkContext) {
        let scope = self.scope(context);
        let import = |path: Path| Import {
            path,
            scope,
            call: context.call,
            when: context.when,
            is_public: item.is_public,
        };
        for imported in path::imports(item.head) {
            match imported {
                Imported::Name { name, .. } if context.when == Condition::NEVER => {
                    self.define(name, DefKind::Unknown, item.is_public, context);
                }
                Imported::Name { path, name } => {
                    // `use` of a `macro_rules!` finds it by the order of the text.
                    let is_macro =
                        path.is_single() && self.import_macro(&path, name, item, context);
                    let when = if is_macro {
                        self.narrowed(context, Condition::UNKNOWN).when
                    } else {
                        context.when
                    };
                    let index =
                        self.def_map.imports.push_and_get_key(Import { when, ..import(path) });
                    self.define(name, DefKind::Import(index), item.is_public, context);
                }
                Imported::Glob(path) => {
                    let index = self.def_map.imports.push_and_get_key(import(path));
                    self.def_map.modules[scope].globs.push(index);
                }
                Imported::Unreadable => self.mark_opaque(context),
            }
        }
    }

    fn extern_crate(&mut self, item: &Item<'_>, attributes: &Attributes, context: WalkContext) {
        let alias = if item.head.name(0) == word::AS { item.head.at(1) } else { item.name };
        self.define(alias, DefKind::Crate(item.name.name), item.is_public, context);
        let shared = self.narrowed(context, attributes.macro_use).when;
        if shared != Condition::NEVER {
            self.def_map.macro_use_crates.push((item.name.name, shared));
        }
        self.check_extern_crate(item.name, context);
    }
}
