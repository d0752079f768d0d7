//! Matching a macro's arguments against one rule.
//!
//! Repetitions are greedy and never give anything back: rustc refuses the rules that would need it.
//!
//! Tokens match by spelling, as in rustc: `r#open` is not `open` here, and `0x10` is not `16`.
//! Elsewhere `r#open` and `open` are one name, and `r"linux"` and `"linux"` one value of a cfg.

use cargo_metadata::Edition;

use super::{Fuel, Repetition};
use crate::project::syntax::item::Item;
use crate::project::syntax::path::Path;
use crate::project::syntax::{
    FragmentKind, Name, Token, TokenFlags, TokenKind, TokenTrees as _, skim, word,
};

#[derive(Debug)]
pub enum Pattern {
    Token(Token),
    Group(TokenKind, Vec<Pattern>),
    Capture(Name, FragmentKind),
    /// Takes nothing, and fails in front of these tokens.
    NotBefore(&'static [Name]),
    Repeat {
        inner: Vec<Pattern>,
        separator: Box<[Token]>,
        operator: Name,
    },
}

pub enum Binding<'a> {
    One(FragmentKind, &'a [Token]),
    Many(Vec<Binding<'a>>),
}

pub type Bindings<'a> = Vec<(Name, Binding<'a>)>;

const OLD_EXPRESSION: Name = Name::of("expr_2021");

const FRAGMENTS: &[(Name, FragmentKind)] = &[
    (Name::of("tt"), FragmentKind::Tree),
    (Name::of("ident"), FragmentKind::Identifier),
    (Name::of("expr"), FragmentKind::Expression),
    (OLD_EXPRESSION, FragmentKind::Expression),
    (Name::of("ty"), FragmentKind::Type),
    (Name::of("meta"), FragmentKind::Meta),
    (Name::of("item"), FragmentKind::Item),
    (Name::of("vis"), FragmentKind::Visibility),
    (Name::of("literal"), FragmentKind::Literal),
    (Name::of("path"), FragmentKind::Path),
    (Name::of("block"), FragmentKind::Block),
    (Name::of("lifetime"), FragmentKind::Lifetime),
    (Name::of("pat"), FragmentKind::Pattern),
    (Name::of("pat_param"), FragmentKind::PatternParameter),
    (Name::of("stmt"), FragmentKind::Statement),
];

pub fn compile(tokens: &[Token], edition: Edition) -> Option<Vec<Pattern>> {
    let (mut patterns, mut index) = (Vec::new(), 0);
    while let Some(&token) = tokens.get(index) {
        let next = tokens.at(index + 1);
        let (pattern, end) = match token.name {
            // rustc ignores a doc comment in the pattern of a rule.
            word::HASH if token.has(TokenFlags::JOINED) => {
                index = tokens.after(index + 1 + usize::from(next.name == word::BANG));
                continue;
            }
            word::DOLLAR if next.kind == TokenKind::Parentheses => {
                let Repetition { separator, operator, end } =
                    Repetition::after_group(tokens, index + 1)?;
                let inner = compile(tokens.inside(index + 1), edition)?;
                (Pattern::Repeat { inner, separator: separator.into(), operator }, end)
            }
            word::DOLLAR if next.kind == TokenKind::Ident => {
                let fragment = fragment(tokens, index + 2, edition)?;
                // Before the 2024 edition, `expr` takes neither `const { … }` nor `_`.
                let is_older = edition < Edition::E2024 || tokens.name(index + 3) == OLD_EXPRESSION;
                if fragment == FragmentKind::Expression && is_older {
                    patterns.push(Pattern::NotBefore(&[word::CONST, word::UNDERSCORE]));
                }
                (Pattern::Capture(next.variable_name(), fragment), index + 4)
            }
            _ if token.is_group() => (
                Pattern::Group(token.kind, compile(tokens.inside(index), edition)?),
                tokens.after(index),
            ),
            _ => (Pattern::Token(token), index + 1),
        };
        patterns.push(pattern);
        index = end;
    }
    Some(patterns)
}

fn fragment(tokens: &[Token], colon: usize, edition: Edition) -> Option<FragmentKind> {
    if tokens.name(colon) != word::COLON {
        return None;
    }
    let (_, fragment) = FRAGMENTS.iter().find(|(name, _)| *name == tokens.name(colon + 1))?;
    // A `|` that follows it shows that a macro of an older edition wrote this rule.
    let stops_at_bar = *fragment == FragmentKind::Pattern
        && (edition < Edition::E2021 || tokens.name(colon + 2) == word::BAR);
    Some(if stops_at_bar { FragmentKind::PatternParameter } else { *fragment })
}

pub fn bind<'a>(patterns: &[Pattern], input: &'a [Token], fuel: &mut Fuel) -> Option<Bindings<'a>> {
    let mut matcher = Matcher { bindings: Vec::with_capacity(16), fuel };
    (matcher.sequence(patterns, input, 0)? == input.len()).then_some(matcher.bindings)
}

struct Matcher<'a, 'f> {
    bindings: Bindings<'a>,
    fuel: &'f mut Fuel,
}

impl<'a> Matcher<'a, '_> {
    fn sequence(
        &mut self,
        patterns: &[Pattern],
        input: &'a [Token],
        start: usize,
    ) -> Option<usize> {
        patterns.iter().try_fold(start, |index, pattern| self.one(pattern, input, index))
    }

    fn one(&mut self, pattern: &Pattern, input: &'a [Token], index: usize) -> Option<usize> {
        self.fuel.spend(1)?;
        let token = input.at(index);
        match pattern {
            Pattern::Token(wanted) => is_same(*wanted, token).then_some(index + 1),
            Pattern::NotBefore(names) => (!names.contains(&token.name)).then_some(index),
            Pattern::Group(kind, inner) => {
                let contents = (token.kind == *kind).then(|| input.inside(index))?;
                (self.sequence(inner, contents, 0)? == contents.len()).then(|| input.after(index))
            }
            Pattern::Capture(name, fragment) => {
                let end = fragment_end(*fragment, input, index)?.min(input.len());
                self.bindings.push((*name, Binding::One(*fragment, input.between(index, end))));
                Some(end)
            }
            Pattern::Repeat { inner, separator, operator } => {
                self.repeat(inner, separator, *operator, input, index)
            }
        }
    }

    fn repeat(
        &mut self,
        inner: &[Pattern],
        separator: &[Token],
        operator: Name,
        input: &'a [Token],
        start: usize,
    ) -> Option<usize> {
        // The names are bound even if there is no round, since the body may repeat over them.
        let first = self.bindings.len();
        self.declare(inner);
        let round = self.bindings.len();
        let (mut index, mut count) = (start, 0);
        while index < input.len() && (count == 0 || operator != word::QUESTION) {
            let separator = if count == 0 { &[] } else { separator };
            let is_separated = (index..).zip(separator).all(|(at, &t)| is_same(t, input.at(at)));
            let end = is_separated.then(|| self.sequence(inner, input, index + separator.len()));
            let Some(end) = end.flatten().filter(|&end| end > index) else { break };
            // A round binds the declared names, in the same order.
            for slot in (first..round).rev() {
                let (_, bound) = self.bindings.pop()?;
                if let (_, Binding::Many(rounds)) = self.bindings.get_mut(slot)? {
                    rounds.push(bound);
                }
            }
            (index, count) = (end, count + 1);
        }
        self.bindings.truncate(round);
        (count > 0 || operator != word::PLUS).then_some(index)
    }

    fn declare(&mut self, patterns: &[Pattern]) {
        for pattern in patterns {
            match pattern {
                Pattern::Token(_) | Pattern::NotBefore(_) => {}
                Pattern::Capture(name, _) => self.bindings.push((*name, Binding::Many(Vec::new()))),
                Pattern::Group(_, inner) | Pattern::Repeat { inner, .. } => self.declare(inner),
            }
        }
    }
}

/// rustc compares spellings here: `r#a` is not `a`, and `0x10` is not `16`.
fn is_same(wanted: Token, found: Token) -> bool {
    wanted.kind == found.kind
        && wanted.name == found.name
        && wanted.has(TokenFlags::RAW) == found.has(TokenFlags::RAW)
}

fn fragment_end(fragment: FragmentKind, input: &[Token], start: usize) -> Option<usize> {
    let token = input.at(start);
    let whole = |is_wanted: bool| is_wanted.then(|| input.after(start));
    match fragment {
        FragmentKind::Visibility => Some(skim::visibility_end(input, start)),
        _ if token.kind == TokenKind::End => None,
        FragmentKind::Tree if token.kind == TokenKind::Punctuation => {
            Some(skim::operator_end(input, start))
        }
        FragmentKind::Tree => whole(true),
        FragmentKind::Identifier => whole(
            token.kind == TokenKind::Ident && token.name != word::UNDERSCORE
                || token.kind == TokenKind::DollarCrate,
        ),
        FragmentKind::Lifetime => whole(token.kind == TokenKind::Lifetime),
        FragmentKind::Block => whole(token.is_block()),
        FragmentKind::Literal => literal_end(input, start),
        FragmentKind::Expression if token.kind == TokenKind::Captured(FragmentKind::Type) => {
            skim::expression_end(input, start).filter(|&end| end > input.after(start))
        }
        FragmentKind::Expression => skim::expression_end(input, start),
        FragmentKind::Type => skim::type_end(input, start, true),
        FragmentKind::Path => {
            let is_captured =
                matches!(token.kind, TokenKind::Captured(FragmentKind::Path | FragmentKind::Type));
            let can_begin = is_captured || token.is_segment() || token.name == word::PATH;
            if can_begin { skim::type_end(input, start, false) } else { None }
        }
        FragmentKind::Pattern => skim::pattern_end(input, start, true),
        FragmentKind::PatternParameter => skim::pattern_end(input, start, false),
        FragmentKind::Statement => skim::statement_end(input, start),
        FragmentKind::Meta => meta_end(input, start),
        FragmentKind::Item => Item::parse(input, start).map(|item| item.end),
    }
}

fn literal_end(input: &[Token], start: usize) -> Option<usize> {
    let first = start + usize::from(input.name(start) == word::MINUS);
    let end = input.after(first);
    let is_literal = match input.between(first, end).uncaptured() {
        [token] | [Token { name: word::MINUS, .. }, token] => {
            matches!(token.kind, TokenKind::Str | TokenKind::Literal)
                || matches!(token.name, word::TRUE | word::FALSE)
        }
        _ => false,
    };
    is_literal.then_some(end)
}

fn meta_end(input: &[Token], start: usize) -> Option<usize> {
    let token = input.at(start);
    let end = match token.name {
        _ if token.kind == TokenKind::Captured(FragmentKind::Meta) => {
            return Some(input.after(start));
        }
        word::UNSAFE | word::TRUE | word::FALSE => start + 1,
        _ => Some(Path::parse(input, start).1).filter(|&end| end > start)?,
    };
    match input.at(end) {
        next if next.is_delimited() => Some(input.after(end)),
        next if next.name == word::EQUALS => skim::expression_end(input, end + 1),
        _ => Some(end),
    }
}
