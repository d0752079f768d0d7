//! Statements, expressions and types: which names they use, which they bind, and under which `cfg`.
//!
//! Where the tokens leave a doubt, a name counts as bound, and a `cfg` as reaching further.

use super::macro_calls::{MacroCall, MacroPosition};
use super::{CrateWalker, WalkContext};
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::path::Path;
use crate::project::syntax::word::*;
use crate::project::syntax::{
    BytePos, FragmentKind, Token, TokenFlags, TokenKind, TokenTrees as _, attribute, skim,
};
use crate::targets::source::conditions::Condition;

impl CrateWalker<'_> {
    /// Statements, or the fields of a struct expression.
    pub(super) fn block(&mut self, tokens: &[Token], context: WalkContext) {
        let (inner, tokens) = tokens.split_at(attribute::inner_end(tokens, 0));
        let context = self.under_run(inner, context);
        let outer_macros = self.textual_scope;
        if tokens.seek(0, |token| token.name == FAT_ARROW) < tokens.len() {
            self.arms(tokens, context);
        } else {
            self.statements(tokens, context);
        }
        self.textual_scope = outer_macros;
    }

    pub(super) fn statements(&mut self, tokens: &[Token], context: WalkContext) {
        self.scan(tokens, true, context);
    }

    /// Anything that holds no statement outside its blocks.
    pub(super) fn code(&mut self, tokens: &[Token], context: WalkContext) {
        self.scan(tokens, false, context);
    }

    fn scan(&mut self, tokens: &[Token], has_statements: bool, context: WalkContext) {
        if tokens.is_empty() || context.when == Condition::NEVER {
            return;
        }
        let Some(context) = self.deeper(context) else { return };
        let (mut index, mut previous) = (0, &Token::END);
        while let Some(token) = tokens.get(index) {
            let starts_statement = has_statements && ends_statement(previous);
            let statement = starts_statement.then(|| self.statement(tokens, index, context));
            let (end, last) = match statement.flatten() {
                Some(end) => (end, &Token::END),
                None if token.name == HASH => {
                    (self.attributed(tokens, index, context), &Token::END)
                }
                None => self.tree(tokens, index, previous, context),
            };
            (index, previous) = (end.max(index + 1), last);
        }
    }

    /// Reads an item, a macro call or a statement with attributes, if one starts here.
    fn statement(&mut self, tokens: &[Token], start: usize, context: WalkContext) -> Option<usize> {
        let first = attribute::outer_end(tokens, start);
        if let Some(item) = Item::parse(tokens, start) {
            let is_whole = item.kind != ItemKind::Invocation
                || item.end == tokens.len()
                || tokens.at(item.end).kind != TokenKind::Punctuation
                || matches!(tokens.name(item.end), HASH | SEMICOLON)
                || tokens.name(item.end - 1) == SEMICOLON;
            if is_whole {
                self.item(&item, tokens.between(start, item.end), context);
                return Some(item.end);
            }
        }
        let end = match tokens.at(first) {
            _ if first == start => return None,
            token if token.name == LET => tokens.seek(first, |token| token.name == SEMICOLON),
            token if token.kind == TokenKind::Captured(FragmentKind::Statement) => {
                tokens.after(first)
            }
            _ => skim::block_like_end(tokens, first)?,
        };
        let inner = self.under_run(tokens.between(start, first), context);
        if inner.when == Condition::NEVER && tokens.name(first) == LET {
            let pattern_end = tokens.seek(first, |t| matches!(t.name, EQUALS | COLON | SEMICOLON));
            self.bind_all(tokens.between(first, pattern_end), inner);
        }
        self.statements(tokens.between(first, end), inner);
        Some(end)
    }

    /// A field, an argument or an expression with attributes, whose end is only estimated.
    fn attributed(&mut self, tokens: &[Token], start: usize, context: WalkContext) -> usize {
        let first = attribute::outer_end(tokens, start).max(attribute::inner_end(tokens, start));
        let attributes = self.attributes(&[tokens.between(start, first)]);
        if [attributes.removed, attributes.attribute_macro] == [Condition::NEVER; 2] {
            return first;
        }
        let is_field = tokens.name(first + 1) == COLON;
        let as_expression = skim::expression_end(tokens, if is_field { first + 2 } else { first });
        let as_type =
            skim::seek_outside_angles(tokens, first, |t| matches!(t.name, COMMA | SEMICOLON));
        let end = as_expression.unwrap_or(first).max(as_type);
        // What lies in it may still bind or define, wherever the surroundings are compiled.
        let inner = self.under(&attributes, context);
        let doubtful = self.narrowed(context, Condition::UNKNOWN);
        let when = self.def_map.conditions.or(inner.when, doubtful.when);
        self.code(tokens.between(first, end), WalkContext { when, ..inner });
        end
    }

    fn arms(&mut self, tokens: &[Token], context: WalkContext) {
        let mut index = 0;
        loop {
            let first = attribute::outer_end(tokens, index);
            let arrow = tokens.seek(first, |token| token.name == FAT_ARROW);
            let body = arrow + 1;
            let end =
                skim::block_like_end(tokens, body).or_else(|| skim::expression_end(tokens, body));
            let Some(end) = end else { return self.bind_all(tokens.onward(index), context) };
            let context = self.under_run(tokens.between(index, first), context);
            let head = tokens.between(first, arrow);
            let guard = head.seek(0, |token| token.name == IF);
            self.pattern(head.between(0, guard), context);
            self.code(head.onward(guard), context);
            self.code(tokens.between(body, end), context);
            index = end + usize::from(tokens.name(end) == COMMA);
        }
    }

    /// Reads what starts at `index`. Gives its end, and a token that stands for its last.
    fn tree<'t>(
        &mut self,
        tokens: &'t [Token],
        index: usize,
        previous: &Token,
        context: WalkContext,
    ) -> (usize, &'t Token) {
        let token = &tokens[index];
        let end = match token.name {
            _ if token.kind == TokenKind::Captured(FragmentKind::Path)
                && tokens.name(tokens.after(index)) == BANG =>
            {
                return self.path(tokens, index, previous, context);
            }
            _ if token.is_group() => {
                self.group(token.kind, tokens.inside(index), context);
                tokens.after(index)
            }
            DOT => {
                let name = skim::field_start(tokens, index);
                self.note_method_call(tokens, name, context);
                let has_name = tokens.at(name).kind == TokenKind::Ident;
                return (name + usize::from(has_name), tokens.token(name));
            }
            LET => {
                let end = tokens.seek(index + 1, |t| matches!(t.name, EQUALS | COLON | SEMICOLON));
                self.pattern(tokens.between(index + 1, end), context);
                end
            }
            FOR if tokens.name(index + 1) != LESS => {
                let end = tokens.seek(index, |t| matches!(t.name, IN | SEMICOLON));
                if tokens.name(end) == IN {
                    self.pattern(tokens.between(index + 1, end), context);
                    end
                } else {
                    index + 1
                }
            }
            BAR if !ends_operand(previous) => {
                let end = tokens.seek(index + 1, |t| matches!(t.name, BAR | SEMICOLON));
                match previous.kind {
                    // After a block this may as well be the operator.
                    TokenKind::Braces => self.bind_all(tokens.between(index + 1, end), context),
                    _ => self.parameters(tokens.between(index + 1, end), context),
                }
                return (end + usize::from(tokens.name(end) == BAR), token);
            }
            PUB => skim::visibility_end(tokens, index),
            // The rest of `<T>::name`, `Vec::<T>::name` or `$type::name`.
            PATH if ends_operand(previous) || tokens.name(index + 1) == LESS => {
                let end = Path::parse(tokens, index).1;
                return (end, tokens.token(end.saturating_sub(1)));
            }
            _ if token.is_segment() || token.name == PATH => {
                return self.path(tokens, index, previous, context);
            }
            _ => index + 1,
        };
        (end, token)
    }

    fn group(&mut self, group: TokenKind, inner: &[Token], context: WalkContext) {
        match group {
            TokenKind::Braces => self.block(inner, context),
            TokenKind::Captured(FragmentKind::Statement | FragmentKind::Item) => {
                self.statements(inner, context)
            }
            TokenKind::Captured(FragmentKind::Pattern | FragmentKind::PatternParameter) => {
                self.pattern(inner, context)
            }
            TokenKind::Captured(FragmentKind::Visibility | FragmentKind::Meta) => {}
            _ => self.code(inner, context),
        }
    }

    fn path<'t>(
        &mut self,
        tokens: &'t [Token],
        start: usize,
        previous: &Token,
        context: WalkContext,
    ) -> (usize, &'t Token) {
        let first = &tokens[start];
        let is_name = match tokens.name(start + 1) {
            // `dyn ::a::B` is a trait object, except in the 2015 edition.
            PATH => first.name != DYN || first.has(TokenFlags::EDITION_2015),
            BANG => tokens.at(start + 2).is_delimited(),
            _ => false,
        };
        if is_weak_keyword(first.keyword()) && !is_name && first.name != TRY {
            const NO_OPERAND: Token = Token::new(TokenKind::Punctuation, DYN, BytePos(0));
            return (start + 1, if first.name == DYN { &NO_OPERAND } else { first });
        }
        // Most names are variables, which are not worth a `Path`.
        let is_alone: bool = !is_name && first.kind == TokenKind::Ident;
        if is_alone && (first.name == SELF || self.is_settled(first.name, true, context)) {
            return (start + 1, first);
        }
        let (path, end) = Path::parse(tokens, start);
        let last = if path.segments.is_empty() { &Token::END } else { tokens.token(end - 1) };
        let next = tokens.at(end);
        if next.name == BANG && tokens.at(end + 1).is_delimited() {
            let (arguments, position) = (tokens.inside(end + 1), MacroPosition::Inline);
            self.invoke(MacroCall { path: &path, arguments, position }, context);
            return (tokens.after(end + 1), tokens.token(end + 1));
        }
        // A field, a named argument, or an associated type in generics.
        let after_generics = (next.name == LESS
            && matches!(previous.name, LESS | COMMA)
            && first.has(TokenFlags::CAPITALISED))
        .then(|| skim::angles_end(tokens, end))
        .flatten();
        let is_label = matches!(tokens.name(after_generics.unwrap_or(end)), COLON | EQUALS);
        if let Some(name) = name_after_turbofish(tokens, end) {
            let mut whole = path;
            whole.segments.push(name);
            self.note_path_use(whole, true, context);
        } else if !path.is_single() {
            self.note_path_use(path, true, context);
        } else if !is_label && first.is_identifier() && first.name != TRY {
            let is_plain_use =
                first.has(TokenFlags::CAPITALISED) || next.kind == TokenKind::Parentheses;
            self.note_path_use(path, is_plain_use, context);
        }
        (end, last)
    }
}

/// The `name` of a `::<T>::name` that starts here.
fn name_after_turbofish(tokens: &[Token], start: usize) -> Option<Token> {
    if (tokens.name(start), tokens.name(start + 1)) != (PATH, LESS) {
        return None;
    }
    let end = skim::angles_end(tokens, start + 1)?;
    (tokens.name(end) == PATH && tokens.at(end + 1).is_identifier()).then(|| tokens.at(end + 1))
}

fn ends_operand(token: &Token) -> bool {
    let is_value = token.is_segment()
        || matches!(token.name, GREATER | QUESTION | TRUE | FALSE)
        || !matches!(
            token.kind,
            TokenKind::Ident | TokenKind::Punctuation | TokenKind::Braces | TokenKind::End
        );
    is_value && token.keyword() != ASYNC
}

#[inline]
fn ends_statement(previous: &Token) -> bool {
    previous.name == SEMICOLON
        || previous.is_block()
        || matches!(
            previous.kind,
            TokenKind::End | TokenKind::Captured(FragmentKind::Statement | FragmentKind::Item)
        )
}
