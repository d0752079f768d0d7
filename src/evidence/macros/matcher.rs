//! Matching a macro's arguments against one rule.
//!
//! Repetitions are greedy and never give anything back: rustc refuses the rules that would need it.

use cargo_metadata::Edition;

use super::{Fuel, Repetition};
use crate::evidence::syntax::item::Item;
use crate::evidence::syntax::path::Path;
use crate::evidence::syntax::{Fragment, Kind, Name, Token, Trees as _, attribute, skim, word};

#[derive(Debug)]
pub enum Pattern {
    Token(Token),
    Group(Kind, Vec<Pattern>),
    Capture(Name, Fragment),
    /// Takes nothing, and fails in front of these tokens.
    NotBefore(&'static [Name]),
    Repeat {
        inner: Vec<Pattern>,
        separator: Box<[Token]>,
        operator: Name,
    },
}

pub enum Binding<'a> {
    One(Fragment, &'a [Token]),
    Many(Vec<Binding<'a>>),
}

pub type Bindings<'a> = Vec<(Name, Binding<'a>)>;

const OLD_EXPRESSION: Name = Name::of("expr_2021");

const FRAGMENTS: &[(Name, Fragment)] = &[
    (Name::of("tt"), Fragment::Tree),
    (Name::of("ident"), Fragment::Identifier),
    (Name::of("expr"), Fragment::Expression),
    (OLD_EXPRESSION, Fragment::Expression),
    (Name::of("ty"), Fragment::Type),
    (Name::of("meta"), Fragment::Meta),
    (Name::of("item"), Fragment::Item),
    (Name::of("vis"), Fragment::Visibility),
    (Name::of("literal"), Fragment::Literal),
    (Name::of("path"), Fragment::Path),
    (Name::of("block"), Fragment::Block),
    (Name::of("lifetime"), Fragment::Lifetime),
    (Name::of("pat"), Fragment::Pattern),
    (Name::of("pat_param"), Fragment::PatternParameter),
    (Name::of("stmt"), Fragment::Statement),
];

pub fn compile(tokens: &[Token], edition: Edition) -> Option<Vec<Pattern>> {
    let (mut patterns, mut index) = (Vec::new(), 0);
    while let Some(&token) = tokens.get(index) {
        let next = tokens.at(index + 1);
        let (pattern, end) = match token.name {
            word::HASH if token.joined => {
                index = tokens.after(index + 1);
                continue;
            }
            word::DOLLAR if next.kind == Kind::Parentheses => {
                let Repetition { separator, operator, end } =
                    Repetition::after_group(tokens, index + 1)?;
                let inner = compile(tokens.inside(index + 1), edition)?;
                (Pattern::Repeat { inner, separator: separator.into(), operator }, end)
            }
            word::DOLLAR if next.kind == Kind::Word => {
                let fragment = fragment(tokens, index + 2, edition)?;
                let is_older = edition < Edition::E2024 || tokens.name(index + 3) == OLD_EXPRESSION;
                if fragment == Fragment::Expression && is_older {
                    patterns.push(Pattern::NotBefore(&[word::CONST, word::UNDERSCORE]));
                }
                (Pattern::Capture(next.name, fragment), index + 4)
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

fn fragment(tokens: &[Token], colon: usize, edition: Edition) -> Option<Fragment> {
    let named = FRAGMENTS.iter().find(|(name, _)| *name == tokens.name(colon + 1));
    let (_, fragment) = named.filter(|_| tokens.name(colon) == word::COLON)?;
    // A `|` that follows it shows that a macro of an older edition wrote this rule.
    let stops_at_bar = *fragment == Fragment::Pattern
        && (edition < Edition::E2021 || tokens.name(colon + 2) == word::BAR);
    Some(if stops_at_bar { Fragment::PatternParameter } else { *fragment })
}

pub fn bind<'a>(patterns: &[Pattern], input: &'a [Token], fuel: &mut Fuel) -> Option<Bindings<'a>> {
    let mut matcher = Matcher { bindings: Vec::new(), fuel };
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

fn is_same(wanted: Token, found: Token) -> bool {
    wanted.kind == found.kind && wanted.name == found.name
}

fn fragment_end(fragment: Fragment, input: &[Token], start: usize) -> Option<usize> {
    let token = input.at(start);
    let whole = |is_wanted: bool| is_wanted.then(|| input.after(start));
    match fragment {
        Fragment::Visibility => Some(skim::visibility_end(input, start)),
        _ if token.kind == Kind::End => None,
        Fragment::Tree if token.kind == Kind::Punctuation => Some(skim::operator_end(input, start)),
        Fragment::Tree => whole(true),
        Fragment::Identifier => whole(
            token.kind == Kind::Word && token.name != word::UNDERSCORE
                || token.kind == Kind::MacroCrate,
        ),
        Fragment::Lifetime => whole(token.kind == Kind::Lifetime),
        Fragment::Block => whole(token.is_block()),
        Fragment::Literal => literal_end(input, start),
        Fragment::Expression if token.kind == Kind::Captured(Fragment::Type) => {
            skim::expression_end(input, start).filter(|&end| end > input.after(start))
        }
        Fragment::Expression => skim::expression_end(input, start),
        Fragment::Type => skim::type_end(input, start, true),
        Fragment::Path => {
            let is_captured = matches!(token.kind, Kind::Captured(Fragment::Path | Fragment::Type));
            let can_begin = is_captured || token.is_segment() || token.name == word::PATH;
            skim::type_end(input, start, false).filter(|_| can_begin)
        }
        Fragment::Pattern => skim::pattern_end(input, start, true),
        Fragment::PatternParameter => skim::pattern_end(input, start, false),
        Fragment::Statement => skim::statement_end(input, start),
        Fragment::Meta => meta_end(input, start),
        Fragment::Item => item_end(input, start),
    }
}

fn item_end(input: &[Token], start: usize) -> Option<usize> {
    let first = attribute::outer_end(input, start);
    match input.at(first).kind {
        Kind::Captured(Fragment::Item) => Some(input.after(first)),
        _ => Item::parse(input, start).map(|item| item.end),
    }
}

fn literal_end(input: &[Token], start: usize) -> Option<usize> {
    let first = start + usize::from(input.name(start) == word::MINUS);
    let end = input.after(first);
    let is_literal = match input.between(first, end).uncaptured() {
        [token] | [Token { name: word::MINUS, .. }, token] => {
            matches!(token.kind, Kind::Text | Kind::Literal)
                || matches!(token.name, word::TRUE | word::FALSE)
        }
        _ => false,
    };
    is_literal.then_some(end)
}

fn meta_end(input: &[Token], start: usize) -> Option<usize> {
    let token = input.at(start);
    let end = match token.name {
        _ if token.kind == Kind::Captured(Fragment::Meta) => return Some(input.after(start)),
        word::UNSAFE | word::TRUE | word::FALSE => start + 1,
        _ => Some(Path::parse(input, start).1).filter(|&end| end > start)?,
    };
    match input.at(end) {
        next if next.is_delimited() => Some(input.after(end)),
        next if next.name == word::EQUALS => skim::expression_end(input, end + 1),
        _ => Some(end),
    }
}
