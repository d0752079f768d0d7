//! Structs, enums, traits and `impl`s, and the names that they hold.

use super::attributes::Attributes;
use super::{CrateWalker, WalkContext};
use crate::project::syntax::impl_header::ImplHeader;
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::{
    FragmentKind, Name, Token, TokenKind, TokenTrees as _, attribute, skim, word,
};
use crate::targets::source::conditions::Condition;
use crate::targets::source::names::{
    Adt, DefKind, Definition, InherentImpl, Module, ModuleId, stdlib,
};

/// What the body of an enum, a trait or an `impl` defines.
struct Contents {
    definitions: Vec<(Token, Definition)>,
    /// Where a macro in it may define anything.
    opaque: Condition,
}

impl CrateWalker<'_> {
    pub(super) fn adt(
        &mut self,
        item: &Item<'_>,
        attributes: &Attributes,
        context: WalkContext,
    ) -> DefKind {
        let mut adt = Adt { name: item.name.name, variants: None, derived: attributes.derived };
        if item.kind == ItemKind::Enum {
            let variants = self.variants(item, context);
            self.list_under(adt.name, &variants);
            let module = self.add_module_of(variants);
            // What passes for the helper of a derive may be a macro that adds variants.
            let rewritten = &self.def_map.conditions[attributes.attribute_macro].maybe;
            self.def_map.modules[module].derived = rewritten.clone();
            adt.variants = Some(module);
        }
        DefKind::Adt(self.def_map.adts.push_and_get_key(adt))
    }

    pub(super) fn trait_definition(&mut self, item: &Item<'_>, context: WalkContext) -> DefKind {
        let mut items = self.associated_definitions(item, context);
        // A trait without a body is an alias of others.
        if item.body.is_none() {
            items.opaque = context.when;
        }
        DefKind::Trait(self.add_module_of(items))
    }

    /// An `impl` of a trait adds nothing that the trait does not declare.
    fn inherent_impl(&mut self, item: &Item<'_>, context: WalkContext) {
        let ImplHeader { implemented: None, self_type } = ImplHeader::parse(item.head) else {
            return;
        };
        let items = self.associated_definitions(item, context);
        self.list_under(self_type.last().name, &items);
        if context.when != Condition::NEVER {
            let block = InherentImpl { self_type, scope: context.module, opaque: items.opaque };
            self.def_map.associated.impls.push(block);
        }
    }

    /// Notes what this item, and the code in it, adds to any type.
    pub(super) fn note_impls(&mut self, item: &Item<'_>, context: WalkContext) {
        if item.kind == ItemKind::Value {
            self.note_unnamed_constant(item, context);
        }
        if context.in_code {
            // The walk of the code itself meets those that lie deeper.
            if item.kind == ItemKind::Impl && ImplHeader::parse(item.head).implemented.is_none() {
                self.note_nested_items(item.body.unwrap_or_default(), context);
            }
            return;
        }
        if item.kind == ItemKind::Impl {
            self.inherent_impl(item, context);
        }
        self.note_nested_impls(item.body.unwrap_or(item.head), context);
    }

    /// Keeps what an item that no configuration has would add to a type, as hints.
    pub(super) fn configured_out_contents(&mut self, item: &Item<'_>, context: WalkContext) {
        match item.kind {
            ItemKind::Impl => self.inherent_impl(item, context),
            ItemKind::Enum => {
                let variants = self.variants(item, context);
                self.list_under(item.name.name, &variants);
            }
            ItemKind::Module => {
                let Some(context) = self.deeper(context) else { return };
                let (body, mut index) = (item.body.unwrap_or_default(), 0);
                while let Some(inner) = Item::parse(body, index) {
                    self.configured_out_contents(&inner, context);
                    index = inner.end;
                }
            }
            _ => {}
        }
    }

    /// Notes the items of each inherent `impl` in these tokens. One inside a function counts for
    /// the whole crate, even if that function is never walked.
    fn note_nested_impls(&mut self, tokens: &[Token], context: WalkContext) {
        if tokens.iter().all(|token| token.name != word::IMPL) {
            return;
        }
        let groups = (0..tokens.len()).filter(|&index| tokens[index].is_group());
        for level in groups.map(|index| tokens.inside(index)).chain([tokens]) {
            for body in inherent_impl_bodies(level) {
                self.note_nested_items(body, context);
            }
        }
    }

    fn note_nested_items(&mut self, body: &[Token], context: WalkContext) {
        self.analysis.has_impl_in_code |= context.in_code;
        let configs = &self.def_map.conditions[context.when].maybe;
        let (associated, mut index) = (&mut self.def_map.associated, 0);
        while let Some(token) = body.get(index) {
            let next = body.at(index + 1);
            if matches!(token.name, word::FN | word::CONST) && next.is_identifier() {
                *associated.nested.entry(next.name).or_default() |= configs;
            } else if token.name == word::BANG && next.is_delimited()
                || matches!(token.kind, TokenKind::Captured(FragmentKind::Item))
            {
                associated.opaque |= configs;
            }
            index = body.after(index);
        }
    }

    /// `const _: () = { … };` is there to hold items, so a macro in it may well write an `impl`.
    fn note_unnamed_constant(&mut self, item: &Item<'_>, context: WalkContext) {
        let head = item.head;
        let is_call = |at: usize| {
            head.name(at + 1) == word::BANG
                && head.at(at + 2).is_delimited()
                && head.at(at).is_identifier()
                && !stdlib::EXPRESSION_MACROS.contains(&head.name(at))
        };
        if item.name.name == word::UNDERSCORE && (0..head.len()).any(is_call) {
            self.analysis.has_impl_in_code |= context.in_code;
            self.def_map.associated.opaque |= &self.def_map.conditions[context.when].maybe;
        }
    }

    fn variants(&mut self, item: &Item<'_>, context: WalkContext) -> Contents {
        let mut definitions = Vec::new();
        for variant in item.body.unwrap_or_default().comma_separated() {
            let first = attribute::outer_end(variant, 0);
            let name = variant.at(skim::visibility_end(variant, first));
            if name.kind == TokenKind::Ident {
                let (when, _) = self.kept(&[variant.between(0, first)], context);
                let definition =
                    Definition { kind: DefKind::Type, when, is_public: true, at: name.at };
                definitions.push((name, definition));
            }
        }
        Contents { definitions, opaque: Condition::NEVER }
    }

    fn associated_definitions(&mut self, item: &Item<'_>, context: WalkContext) -> Contents {
        let mut contents = Contents { definitions: Vec::new(), opaque: Condition::NEVER };
        let (body, mut index) = (item.body.unwrap_or_default(), 0);
        while index < body.len() {
            let Some(inner) = Item::parse(body, index) else {
                return Contents { opaque: context.when, ..contents };
            };
            index = inner.end + usize::from(body.name(inner.end) == word::SEMICOLON);
            let (when, mut opaque) = self.kept(&inner.attributes, context);
            if inner.kind == ItemKind::Invocation {
                opaque = when;
            } else {
                let at = inner.name.at;
                let definition = Definition { kind: DefKind::Value, when, is_public: true, at };
                contents.definitions.push((inner.name, definition));
            }
            contents.opaque = self.def_map.conditions.or(contents.opaque, opaque);
        }
        contents
    }

    /// Where something with these attributes is kept, and where one of them may be a macro.
    fn kept(&mut self, runs: &[&[Token]], context: WalkContext) -> (Condition, Condition) {
        if context.when == Condition::NEVER {
            return (Condition::NEVER, Condition::NEVER);
        }
        let attributes = self.attributes(runs);
        let when = self.def_map.conditions.and_not(context.when, attributes.removed);
        (when, self.def_map.conditions.and(when, attributes.attribute_macro))
    }

    fn list_under(&mut self, type_name: Name, contents: &Contents) {
        for (name, definition) in &contents.definitions {
            let listed = self.def_map.associated.definitions.entry((type_name, name.name));
            listed.or_default().push(*definition);
        }
    }

    fn add_module_of(&mut self, contents: Contents) -> ModuleId {
        let opaque = self.def_map.conditions[contents.opaque].maybe.clone();
        let module = self.def_map.modules.push_and_get_key(Module { opaque, ..Module::default() });
        for (name, definition) in contents.definitions {
            self.def_map.define(module, name, definition);
        }
        module
    }
}

/// The body of each inherent `impl` among these trees. Groups are not entered.
fn inherent_impl_bodies(tokens: &[Token]) -> Vec<&[Token]> {
    let (mut bodies, mut index, mut previous) = (Vec::new(), 0, Token::END);
    while let Some(&token) = tokens.get(index) {
        // After `->`, `:` or `&mut`, the keyword starts a type.
        let may_start_item = match previous.kind {
            TokenKind::Punctuation => previous.name == word::SEMICOLON,
            kind => kind != TokenKind::Lifetime && previous.name != word::MUT,
        };
        (index, previous) = (tokens.after(index), token);
        if token.name == word::IMPL && may_start_item {
            let ends_header = |token: Token| token.is_block() || token.name == word::SEMICOLON;
            let body = skim::seek_outside_angles(tokens, index, ends_header);
            if ImplHeader::parse(tokens.between(index, body)).implemented.is_none() {
                bodies.push(tokens.inside(body));
            }
            index = body;
        }
    }
    bodies
}
