//! `macro_rules!`, expanded as rustc does it. What cannot be expanded is unknown.
//!
//! A definition is parsed once, into the patterns and body of each rule. For a call, [`matcher`]
//! tries the rules in order and binds the variables of the first that fits, and [`transcriber`]
//! writes out its body. `($($name:ident),*) => { $(mod $name;)* }`, called with `a, b`, binds
//! `name` to two rounds and gives `mod a; mod b;`.
//!
//! Matching must be exact in both directions. A rule that is wrongly refused lets a later one
//! match, and code that rustc never sees would then be held against the crate.

mod matcher;
mod transcriber;

use cargo_metadata::Edition;

use super::crates::CrateId;
use crate::project::syntax::{BytePos, Name, Token, TokenKind, TokenTrees as _, skim, word};
use matcher::Pattern;

#[derive(Debug)]
pub struct Macro {
    /// A definition that cannot be read has none, and so never expands.
    pub rules: Vec<Rule>,
    /// The crate that defines it, which `$crate` names.
    pub defining_crate: CrateId,
    /// `#[macro_export(local_inner_macros)]`: the macros that it calls are those of its own crate.
    pub local_inner_macros: bool,
}

#[derive(Debug)]
pub struct Rule {
    patterns: Vec<Pattern>,
    body: Box<[Token]>,
}

pub struct Expansion {
    pub tokens: Vec<Token>,
    /// Where the body of the rule lies, if other rules were refused first. A `compile_error!`
    /// there speaks of the arguments, not of the target.
    pub fallback: Option<(BytePos, BytePos)>,
}

/// How many more tokens may be read and written, so that no input takes for ever.
#[derive(Clone, Copy, Debug)]
pub struct Fuel(pub usize);

impl Fuel {
    #[inline]
    pub fn spend(&mut self, tokens: usize) -> Option<()> {
        self.0 = self.0.saturating_sub(tokens);
        (self.0 > 0).then_some(())
    }
}

impl Macro {
    pub fn expand(&self, arguments: &[Token], fuel: &mut Fuel) -> Option<Expansion> {
        for (number, rule) in self.rules.iter().enumerate() {
            let bindings = matcher::bind(&rule.patterns, arguments, fuel);
            fuel.spend(1)?;
            if let Some(bindings) = bindings {
                let defining_crate = Name(usize::from(self.defining_crate) as u64);
                let tokens = transcriber::transcribe(&rule.body, &bindings, defining_crate, fuel)?;
                let ends = if number > 0 { rule.body.first().zip(rule.body.last()) } else { None };
                let fallback = ends.map(|(first, last)| (first.at, last.at));
                return Some(Expansion { tokens, fallback });
            }
        }
        None
    }
}

pub fn rules(definition: &[Token], edition: Edition) -> Option<Vec<Rule>> {
    let (mut rules, mut index) = (Vec::new(), 0);
    while index < definition.len() {
        let arrow = definition.after(index);
        let is_rule = definition.at(index).is_delimited()
            && definition.name(arrow) == word::FAT_ARROW
            && definition.at(arrow + 1).is_delimited();
        if !is_rule {
            return None;
        }
        let patterns = matcher::compile(definition.inside(index), edition)?;
        rules.push(Rule { patterns, body: definition.inside(arrow + 1).into() });
        index = definition.after(arrow + 1) + 1;
    }
    Some(rules)
}

/// What follows the group of a `$(...)`.
struct Repetition<'a> {
    separator: &'a [Token],
    operator: Name,
    end: usize,
}

impl<'a> Repetition<'a> {
    fn after_group(tokens: &'a [Token], group: usize) -> Option<Repetition<'a>> {
        let start = tokens.after(group);
        let is_operator =
            |index| matches!(tokens.name(index), word::STAR | word::PLUS | word::QUESTION);
        let operator = if is_operator(start) { start } else { skim::operator_end(tokens, start) };
        let is_valid = tokens.at(group).kind == TokenKind::Parentheses
            && !tokens.at(start).is_group()
            && is_operator(operator);
        is_valid.then(|| Repetition {
            separator: tokens.between(start, operator),
            operator: tokens.name(operator),
            end: operator + 1,
        })
    }
}
