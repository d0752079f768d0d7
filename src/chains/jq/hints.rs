//! The keys and constants in a program's text, from which `dropped-field` takes its hints.

use std::collections::BTreeSet;

use jaq_core::ValT as _;
use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Pattern, Term};
use jaq_core::path::Part;

use super::JqTerm;
use crate::chains::json::Value;

/// Filters that choose among values, or order them.
const SELECTING_FILTERS: [&str; 11] = [
    "select",
    "any",
    "all",
    "until",
    "while",
    "first",
    "min_by",
    "max_by",
    "sort_by",
    "group_by",
    "unique_by",
];

#[derive(Default)]
pub struct ProgramHints {
    /// Every string and number.
    pub constants: BTreeSet<Value>,
    /// Keys that are read in a condition, only if one holds, or by way of a variable, whose uses
    /// may lie in a loop over nothing.
    pub conditional_keys: BTreeSet<String>,
    /// How often a variable has been used so far.
    variable_uses: usize,
}

/// How the value of a term is used.
#[derive(Clone, Copy, PartialEq)]
enum TermUse {
    Always,
    Conditionally,
    /// As the place to overwrite or delete.
    Unread,
}

impl ProgramHints {
    pub(super) fn of(term: &JqTerm<'_>) -> ProgramHints {
        let mut hints = ProgramHints::default();
        hints.term(term, TermUse::Always);
        hints
    }

    pub fn mentions_key(&self, key: &str) -> bool {
        self.constants.contains(&key.into())
    }

    fn term(&mut self, term: &JqTerm<'_>, usage: TermUse) {
        match term {
            Term::Id | Term::Recurse | Term::Break(_) | Term::Arr(None) => {}
            Term::Var(_) => self.variable_uses += 1,
            Term::Num(text) => self.constants.extend(Value::from_num(text)),
            Term::Str(_, parts) => {
                self.constants.extend(constant(term).map(Value::from));
                for part in parts {
                    if let StrPart::Term(inner) = part {
                        self.term(inner, usage);
                    }
                }
            }
            Term::Arr(Some(inner)) | Term::Neg(inner) | Term::Label(_, inner) => {
                self.term(inner, usage)
            }
            Term::Obj(members) => {
                for (key, value) in members {
                    match value {
                        Some(value) => self.terms([key, value], usage),
                        None => self.key(key, usage),
                    }
                }
            }
            Term::BinOp(left, operator, right) => self.operation(left, operator, right, usage),
            Term::Fold(_, source, pattern, arguments) => {
                self.terms([&**source].into_iter().chain(arguments), usage);
                self.pattern(pattern);
            }
            Term::TryCatch(body, handler) => {
                self.term(body, usage);
                self.terms(handler.as_deref(), TermUse::Conditionally);
            }
            Term::IfThenElse(branches, otherwise) => {
                let parts = branches.iter().flat_map(|(condition, then)| [condition, then]);
                self.terms(parts.chain(otherwise.as_deref()), TermUse::Conditionally);
            }
            Term::Def(definitions, rest) => {
                self.terms(
                    definitions.iter().map(|definition| &definition.body),
                    TermUse::Conditionally,
                );
                self.term(rest, usage);
            }
            Term::Call("del", places) => self.terms(places, TermUse::Unread),
            Term::Call(name, arguments) if SELECTING_FILTERS.contains(name) => {
                self.terms(arguments, TermUse::Conditionally);
            }
            Term::Call(_, arguments) => self.terms(arguments, usage),
            Term::Path(start, path) => {
                self.term(start, usage);
                let is_read = matches!(**start, Term::Var(_));
                let usage = if is_read { TermUse::Conditionally } else { usage };
                for (part, _) in &path.0 {
                    match part {
                        Part::Index(key) => self.key(key, usage),
                        Part::Range(from, to) => self.terms(from.iter().chain(to), usage),
                    }
                }
            }
        }
    }

    fn terms<'a, 's: 'a>(
        &mut self,
        terms: impl IntoIterator<Item = &'a JqTerm<'s>>,
        usage: TermUse,
    ) {
        terms.into_iter().for_each(|term| self.term(term, usage));
    }

    fn operation(
        &mut self,
        left: &JqTerm<'_>,
        operator: &BinaryOp<&str>,
        right: &JqTerm<'_>,
        usage: TermUse,
    ) {
        let (first, second) = match operator {
            BinaryOp::Alt
            | BinaryOp::And
            | BinaryOp::Or
            | BinaryOp::UpdateAlt
            | BinaryOp::Cmp(_) => (TermUse::Conditionally, TermUse::Conditionally),
            BinaryOp::Assign => (TermUse::Unread, usage),
            BinaryOp::Pipe(Some(pattern)) => {
                self.pattern(pattern);
                let before = self.variable_uses;
                self.term(right, usage);
                let chosen = self.variable_uses > before;
                return self.term(left, if chosen { TermUse::Conditionally } else { usage });
            }
            _ => (usage, usage),
        };
        self.term(left, first);
        self.term(right, second);
    }

    fn pattern(&mut self, pattern: &Pattern<&str>) {
        match pattern {
            Pattern::Var(_) => {}
            Pattern::Arr(elements) => elements.iter().for_each(|element| self.pattern(element)),
            Pattern::Obj(members) => {
                for (key, value) in members {
                    self.key(key, TermUse::Conditionally);
                    self.pattern(value);
                }
            }
        }
    }

    fn key(&mut self, key: &JqTerm<'_>, usage: TermUse) {
        if usage == TermUse::Conditionally {
            self.conditional_keys.extend(constant(key));
        }
        self.term(key, usage);
    }
}

/// The text of a string that has no interpolation.
pub fn constant(term: &JqTerm<'_>) -> Option<String> {
    let Term::Str(_, parts) = term else { return None };
    let text = |part: &StrPart<&str, JqTerm<'_>>| match part {
        StrPart::Str(text) => Some((*text).to_owned()),
        StrPart::Char(character) => Some(character.to_string()),
        StrPart::Term(_) => None,
    };
    parts.iter().map(text).collect()
}
