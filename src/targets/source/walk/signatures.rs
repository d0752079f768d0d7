//! The code in each kind of item, and the generics and parameters that are in scope there.

use std::rc::Rc;

use super::macro_calls::{MacroCall, MacroPosition};
use super::{CrateWalker, WalkContext};
use crate::project::syntax::impl_header::ImplHeader;
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::path::Path;
use crate::project::syntax::{Token, TokenKind, TokenTrees as _, attribute, skim, word};
use crate::targets::source::conditions::Condition;

impl CrateWalker<'_> {
    pub(super) fn item_code(&mut self, item: &Item<'_>, context: WalkContext) {
        let Some(context) = self.deeper(context) else { return };
        let body = item.body.unwrap_or_default();
        let outer_impl = self.enclosing_impl.clone();
        match item.kind {
            ItemKind::Impl => self.enclosing_impl = Some(Rc::new(ImplHeader::parse(item.head))),
            // These have a `Self` of their own.
            ItemKind::Struct | ItemKind::Enum | ItemKind::Trait => {
                self.enclosing_impl = outer_impl.as_ref().map(|outer| {
                    let implemented = outer.implemented.clone();
                    Rc::new(ImplHeader { implemented, self_type: Path::default() })
                });
            }
            _ => {}
        }
        let rest = self.generics(item.head, context);
        match item.kind {
            ItemKind::Function => {
                self.check_abi(item, context);
                self.parameters(rest.inside(0), context);
                self.code(rest.onward(rest.after(0)), context);
                self.check_empty_body(item, rest.onward(rest.after(0)), context);
                self.block(body, context);
            }
            ItemKind::Impl | ItemKind::Trait => {
                self.code(rest, context);
                self.associated_items(body, context);
            }
            ItemKind::Enum => {
                self.code(rest, context);
                self.variant_code(body, context);
            }
            _ => {
                self.code(rest, context);
                self.code(body, context);
            }
        }
        self.enclosing_impl = outer_impl;
    }

    pub(super) fn associated_items(&mut self, tokens: &[Token], context: WalkContext) {
        let Some(context) = self.deeper(context) else { return };
        let mut index = 0;
        while let Some(item) = Item::parse(tokens, index) {
            index = item.end + usize::from(tokens.name(item.end) == word::SEMICOLON);
            let attributes = self.attributes(&item.attributes);
            let context = self.under(&attributes, context);
            if self.truth(context).surely.is_empty() {
                continue;
            }
            if item.kind == ItemKind::Invocation {
                let (path, arguments) =
                    (&Path::parse(item.head, 0).0, item.body.unwrap_or_default());
                let position = MacroPosition::Associated;
                self.invoke(MacroCall { path, arguments, position }, context);
            } else {
                self.local_item(&item, context);
            }
        }
    }

    /// Binds the generics that `head` starts with, and gives what follows them.
    fn generics<'t>(&mut self, head: &'t [Token], context: WalkContext) -> &'t [Token] {
        let end = (head.name(0) == word::LESS).then(|| skim::angles_end(head, 0)).flatten();
        let Some(end) = end else { return head };
        let list = head.between(1, end - 1);
        let mut index = 0;
        while index < list.len() {
            let first = attribute::outer_end(list, index);
            let name = first + usize::from(list.name(first) == word::CONST);
            self.bind_all(list.between(name, list.after(name)), context);
            index = skim::seek_outside_angles(list, first, |token| token.name == word::COMMA) + 1;
        }
        self.code(list, context);
        head.onward(end)
    }

    /// The parameters of a function or a closure.
    pub(super) fn parameters(&mut self, tokens: &[Token], context: WalkContext) {
        let mut index = 0;
        while index < tokens.len() {
            let first = attribute::outer_end(tokens, index);
            let context = self.under_run(tokens.between(index, first), context);
            let end = skim::seek_outside_angles(tokens, first, |token| token.name == word::COMMA);
            let parameter = tokens.between(first, end);
            let colon = parameter.seek(0, |token| token.name == word::COLON);
            self.pattern(parameter.between(0, colon), context);
            self.code(parameter.onward(colon + 1), context);
            index = end + 1;
        }
    }

    fn variant_code(&mut self, body: &[Token], context: WalkContext) {
        for variant in body.comma_separated() {
            let first = attribute::outer_end(variant, 0);
            let context = self.under_run(variant.between(0, first), context);
            self.code(variant.onward(skim::visibility_end(variant, first) + 1), context);
        }
    }

    /// A lone name in a pattern binds, even one that is a constant on other targets.
    pub(super) fn pattern(&mut self, tokens: &[Token], context: WalkContext) {
        let Some(mut context) = self.deeper(context) else { return };
        let mut index = 0;
        while let Some(&token) = tokens.get(index) {
            if token.name == word::HASH {
                context = self.narrowed(context, Condition::UNKNOWN);
                index = tokens.after(index + 1);
            } else if token.name == word::DOT {
                // Not a pattern after all.
                index = tokens.after(index + 1);
            } else if token.is_segment() || token.name == word::PATH {
                let follows_type = index > 0 && token.name == word::PATH;
                let (path, end) = Path::parse(tokens, index);
                index = end.max(index + 1);
                let next = tokens.at(end);
                if next.name == word::BANG {
                    self.bind_all(tokens.inside(end + 1), context);
                    index = tokens.after(end + 1);
                } else if path.is_single()
                    && !matches!(next.kind, TokenKind::Parentheses | TokenKind::Braces)
                {
                    self.bind_all(&[token], context);
                } else if !follows_type {
                    self.note_path_use(path, true, context);
                }
            } else {
                if token.is_group() {
                    self.pattern(tokens.inside(index), context);
                }
                index = tokens.after(index);
            }
        }
    }
}
