//! Items, and the names that they define.

use super::attributes::Attributes;
use super::invoke::Place;
use super::{Context, Extent, Postponed, Walk};
use crate::evidence::cases::Condition;
use crate::evidence::names::{Definition, Entity, Import, Module, ModuleId};
use crate::evidence::syntax::item::{Form, Item};
use crate::evidence::syntax::path::{self, Imported, Path};
use crate::evidence::syntax::{Kind, Token, Trees as _, attribute, skim, word};

impl Walk<'_> {
    pub(super) fn items(&mut self, tokens: &[Token], context: Context) {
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
                self.leave_open(context);
                let first = attribute::outer_end(tokens, index);
                index =
                    tokens.after(tokens.seek(first, |t| t.is_block() || t.name == word::SEMICOLON));
            }
        }
    }

    /// `whole` is all of the item's tokens.
    pub(super) fn item(&mut self, item: &Item<'_>, whole: &[Token], outer: Context) {
        let attributes = self.attributes(&item.attributes);
        let context = self.under(&attributes, outer);
        if context.when == Condition::NEVER {
            return self.configured_out(item, context);
        }
        self.note_rewriting(&attributes, context);
        let entity = match item.form {
            Form::Module => return self.module(item, &attributes, context),
            Form::Use => return self.import(item, context),
            Form::ExternCrate => return self.extern_crate(item, &attributes, context),
            Form::ExternBlock => {
                self.check_linking(item, &attributes, context);
                return self.items(item.body.unwrap_or_default(), context);
            }
            Form::MacroRules => {
                self.note_atomic_methods(whole, context);
                return self.macro_rules(item, &attributes, context);
            }
            Form::Invocation => {
                self.note_atomic_methods(whole, context);
                let (path, arguments) =
                    (Path::parse(item.head, 0).0, item.body.unwrap_or_default());
                let place = if context.in_code { Place::Statement } else { Place::Item };
                return self.invoke(&path, arguments, place, context);
            }
            Form::Enum => Some(Entity::Enum(self.variants(item, context))),
            Form::Function | Form::Value => Some(Entity::Value),
            Form::Struct | Form::Alias | Form::Trait => Some(Entity::Type),
            Form::Impl => None,
        };
        if let Some(entity) = entity {
            self.define(item.name, entity, item.is_public, context);
        }
        if matches!(item.form, Form::Impl | Form::Trait | Form::Value) {
            self.note_atomic_methods(whole, context);
        }
        if context.in_code {
            self.item_code(item, context);
        } else if self.extent == Extent::Everything && !self.holds(context).surely.is_empty() {
            let start = self.postponed_tokens.len();
            self.postponed_tokens.extend_from_slice(whole);
            let tokens = start..self.postponed_tokens.len();
            self.postponed.push(Postponed { tokens, context, textual: self.textual });
        }
    }

    /// The module or block that definitions go into.
    pub(super) fn scope(&mut self, context: Context) -> ModuleId {
        if !context.in_code {
            return context.module;
        }
        let block = || Module { parent: Some(context.module), is_block: true, ..Module::default() };
        *self.function.block.get_or_insert_with(|| self.table.add_module(block()))
    }

    pub(super) fn define(
        &mut self,
        name: Token,
        entity: Entity,
        is_public: bool,
        context: Context,
    ) {
        if name.name != word::UNDERSCORE {
            let scope = self.scope(context);
            let definition = Definition { entity, when: context.when, is_public, at: name.at };
            self.table.define(scope, name, definition);
        }
    }

    /// Notes that something unread may define any name here.
    pub(super) fn leave_open(&mut self, context: Context) {
        let (scope, cases) = (self.scope(context), self.holds(context).maybe.clone());
        self.table.module_mut(scope).open |= &cases;
        if !context.in_code {
            self.table.unread |= &cases;
        }
    }

    pub(super) fn note_rewriting(&mut self, attributes: &Attributes, context: Context) {
        if (attributes.rewritten, attributes.derived) == (Condition::NEVER, Condition::NEVER) {
            return;
        }
        let derived = self.narrowed(context, attributes.derived);
        // After a derive, an unknown attribute is one of its helpers.
        let helpers =
            if attributes.is_surely_macro { Condition::NEVER } else { attributes.derived };
        let mut anything = self.table.conditions.and_not(attributes.rewritten, helpers);
        if attributes.derived != Condition::ALWAYS || attributes.gate.is_some() {
            anything = self.table.conditions.or(anything, attributes.derived);
        }
        let anything = self.narrowed(context, anything);
        self.leave_open(anything);
        let (scope, cases) = (self.scope(context), self.holds(derived).maybe.clone());
        self.table.module_mut(scope).derived |= &cases;
    }

    /// Keeps the names of an item that no case has.
    fn configured_out(&mut self, item: &Item<'_>, context: Context) {
        let body = item.body.unwrap_or_default();
        match item.form {
            Form::Use => self.import(item, context),
            Form::ExternCrate => self.extern_crate(item, &Attributes::NONE, context),
            Form::Impl | Form::MacroRules => {}
            Form::ExternBlock | Form::Invocation => {
                let scope = self.scope(context);
                self.table.module_mut(scope).varies = true;
                let Some(context) = self.deeper(context) else { return };
                let mut index = 0;
                while index < body.len() {
                    let inner = Item::parse(body, index);
                    inner.iter().for_each(|inner| self.configured_out(inner, context));
                    index = inner.map_or(body.after(index), |inner| inner.end);
                }
            }
            _ => self.define(item.name, Entity::Unknown, item.is_public, context),
        }
    }

    fn import(&mut self, item: &Item<'_>, context: Context) {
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
                    self.define(name, Entity::Unknown, item.is_public, context);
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
                    let index = self.table.add_import(Import { when, ..import(path) });
                    self.define(name, Entity::Import(index), item.is_public, context);
                }
                Imported::Glob(path) => {
                    let index = self.table.add_import(import(path));
                    self.table.module_mut(scope).globs.push(index);
                }
                Imported::Unreadable => self.leave_open(context),
            }
        }
    }

    fn extern_crate(&mut self, item: &Item<'_>, attributes: &Attributes, context: Context) {
        let alias = if item.head.name(0) == word::AS { item.head.at(1) } else { item.name };
        self.define(alias, Entity::Crate(item.name.name), item.is_public, context);
        let shared = self.narrowed(context, attributes.macro_use).when;
        if shared != Condition::NEVER {
            self.table.macro_crates.push((item.name.name, shared));
        }
        self.check_extern_crate(item.name, context);
    }

    fn variants(&mut self, item: &Item<'_>, context: Context) -> ModuleId {
        let module = self.table.add_module(Module::default());
        for variant in item.body.unwrap_or_default().comma_separated() {
            let name = variant.at(skim::visibility_end(variant, attribute::outer_end(variant, 0)));
            if name.kind == Kind::Word {
                self.define(
                    name,
                    Entity::Type,
                    true,
                    Context { module, in_code: false, ..context },
                );
            }
        }
        module
    }
}
