//! Follows the record through a program's text, to find the paths that the program reads.
//!
//! Each term is given the [`Origins`] of its input, and answers with those of its output. In
//! `.rows | map(.nick // .name)`, the input of `map` is `/rows` and that of its argument is `/rows/*`.
//! Both sides of `//` are conditional, so `/rows/*/nick` and `/rows/*/name` are noted, and `/name` is
//! not. Where the trail is lost, as in `walk`, a key counts at any depth.

mod branches;
mod calls;

use std::collections::HashSet;
use std::rc::Rc;

use jaq_core::ValT as _;
use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Def, Pattern, Term};
use jaq_core::ops::Math;
use jaq_core::path::Part;

use super::JqTerm;
use super::hints::{FieldRead, KindTest, ProgramHints, ReadRole, constant};
use super::origins::{Origins, PathPart};
use crate::json::value::Value;

pub fn hints_of(program: &JqTerm<'_>) -> ProgramHints {
    let mut finder = ReadFinder::default();
    finder.term(program, &Origins::record(), &TermContext::default());
    finder.hints
}

/// How the value of a term is used.
#[derive(Clone, Copy, Default, PartialEq)]
enum TermUse {
    #[default]
    Always,
    Conditionally,
    /// To ask whether the field is there.
    Presence,
    /// As the place to overwrite or delete.
    Unread,
}

#[derive(Clone)]
enum ScopeEntry<'t, 's> {
    Variable(&'s str, Rc<Origins>),
    Filter(&'t Def<&'s str>),
}

#[derive(Clone, Default)]
struct TermContext<'t, 's> {
    usage: TermUse,
    scope: Vec<ScopeEntry<'t, 's>>,
    /// The tests that lead to the branches around the term. The first `binding_kinds` of them bind
    /// its reads: those whose branch goes on to build an object. A branch that only picks one value,
    /// as in `if .unit == "s" then .secs else .millis end`, leaves out the other on purpose.
    kinds: Vec<KindTest>,
    binding_kinds: usize,
}

impl TermContext<'_, '_> {
    fn used(&self, usage: TermUse) -> Self {
        TermContext { usage, ..self.clone() }
    }

    fn conditional(&self) -> Self {
        self.used(TermUse::Conditionally)
    }

    /// For a term that builds an object, which makes every test so far bind its reads.
    fn building(&self) -> Self {
        TermContext { binding_kinds: self.kinds.len(), ..self.clone() }
    }
}

#[derive(Default)]
struct ReadFinder<'t, 's> {
    hints: ProgramHints,
    calls: usize,
    /// The filters whose bodies are being read.
    active: Vec<&'t Def<&'s str>>,
    /// The filters that have been read once for all further calls, with an unknown input.
    read_for_any_input: HashSet<*const Def<&'s str>>,
}

impl<'t, 's> ReadFinder<'t, 's> {
    fn term(&mut self, term: &'t JqTerm<'s>, input: &Origins, at: &TermContext<'t, 's>) -> Origins {
        match term {
            Term::Id => input.clone(),
            Term::Recurse => Origins::unknown(),
            Term::Break(_) | Term::Arr(None) => Origins::default(),
            Term::Var(name) => {
                let bound = at.scope.iter().rev().find_map(|binding| match binding {
                    ScopeEntry::Variable(known, value) if known == name => Some((**value).clone()),
                    _ => None,
                });
                bound.unwrap_or_default()
            }
            Term::Num(_) | Term::Str(..) => {
                self.hints.constants.extend(literal(term));
                if let Term::Str(_, parts) = term {
                    for part in parts {
                        if let StrPart::Term(inner) = part {
                            self.term(inner, input, at);
                        }
                    }
                }
                Origins::default()
            }
            Term::Arr(Some(inner)) => self.term(inner, input, at).inside(None),
            Term::Neg(inner) | Term::Label(_, inner) => self.term(inner, input, at),
            Term::Obj(members) => self.object(members, input, &at.building()),
            Term::BinOp(left, operator, right) => self.operation(left, operator, right, input, at),
            Term::Fold(_, source, pattern, arguments) => {
                let inner = self.bind(source, pattern, input, at);
                let state = input.clone().or(Origins::unknown());
                arguments.iter().fold(Origins::unknown(), |all, argument| {
                    all.or(self.term(argument, &state, &inner))
                })
            }
            Term::TryCatch(body, handler) => {
                let output = self.term(body, input, at);
                handler.iter().fold(output, |all, handler| {
                    all.or(self.term(handler, &Origins::unknown(), &at.conditional()))
                })
            }
            Term::IfThenElse(branches, otherwise) => {
                self.branches(branches, otherwise.as_deref(), input, at)
            }
            Term::Def(definitions, rest) => {
                let mut inner = at.clone();
                inner.scope.extend(definitions.iter().map(ScopeEntry::Filter));
                self.term(rest, input, &inner)
            }
            Term::Call(name, arguments) => self.call(name, arguments, input, at),
            Term::Path(start, path) => {
                let mut value = self.term(start, input, at);
                let at = if matches!(**start, Term::Var(_)) { &at.conditional() } else { at };
                for (part, _) in &path.0 {
                    value = match part {
                        Part::Index(key) => self.index(&value, key, input, at),
                        Part::Range(None, None) => value.index(&None),
                        Part::Range(from, to) => {
                            from.iter().chain(to).for_each(|end| drop(self.term(end, input, at)));
                            value
                        }
                    };
                }
                value
            }
        }
    }

    fn object(
        &mut self,
        members: &'t [(JqTerm<'s>, Option<JqTerm<'s>>)],
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Origins {
        members.iter().fold(Origins::default(), |object, (key, value)| {
            object.or(match (key, value) {
                (_, Some(value)) => {
                    self.term(key, input, at);
                    self.term(value, input, at).inside(constant(key))
                }
                (Term::Var(name), None) => {
                    self.term(key, input, at).inside(name.get(1..).map(str::to_owned))
                }
                (_, None) => self.index(input, key, input, at).inside(constant(key)),
            })
        })
    }

    /// Reads `key`, which is computed from `input`, out of `value`.
    fn index(
        &mut self,
        value: &Origins,
        key: &'t JqTerm<'s>,
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Origins {
        self.term(key, input, at);
        let name = constant(key);
        let member = value.index(&name);
        if matches!(at.usage, TermUse::Conditionally | TermUse::Presence) {
            self.hints.conditional_keys.extend(name.clone());
        }
        if at.usage != TermUse::Unread {
            self.note(&member, literal(key).is_none(), at);
        }
        member
    }

    /// Notes that `value` is read, and so is everything on the way to it.
    fn note(&mut self, value: &Origins, key_is_computed: bool, at: &TermContext<'t, 's>) {
        for path in &value.paths {
            for (position, part) in path.parts.iter().enumerate() {
                let is_last = position + 1 == path.parts.len();
                let role = match at.usage {
                    TermUse::Presence if is_last && !key_is_computed => ReadRole::Presence,
                    TermUse::Conditionally if part.is_some() => ReadRole::Conditional,
                    _ if key_is_computed || !is_last => ReadRole::Indirect,
                    _ => continue,
                };
                let kinds = at.kinds[..at.binding_kinds].to_vec();
                self.hints.reads.insert(FieldRead { path: path.prefix(position + 1), role, kinds });
            }
        }
    }

    fn operation(
        &mut self,
        left: &'t JqTerm<'s>,
        operator: &'t BinaryOp<&'s str>,
        right: &'t JqTerm<'s>,
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Origins {
        match operator {
            BinaryOp::Pipe(None) => {
                let between = self.term(left, input, at);
                self.term(right, &between, at)
            }
            BinaryOp::Pipe(Some(pattern)) => {
                let inner = self.bind(left, pattern, input, at);
                self.term(right, input, &inner)
            }
            BinaryOp::Comma => self.term(left, input, at).or(self.term(right, input, at)),
            BinaryOp::Alt | BinaryOp::And | BinaryOp::Or | BinaryOp::Cmp(_) => {
                let at = &at.conditional();
                self.term(left, input, at).or(self.term(right, input, at))
            }
            BinaryOp::Math(math) => {
                let (first, second) = (self.term(left, input, at), self.term(right, input, at));
                // In `.defaults + .own`, the record decides which members of the left side are kept.
                if matches!(math, Math::Add | Math::Mul) && !second.paths.is_empty() {
                    self.note(&first.index(&None), true, at);
                }
                first.or(second)
            }
            BinaryOp::Assign | BinaryOp::Update | BinaryOp::UpdateMath(_) | BinaryOp::UpdateAlt => {
                let mut at = at.building();
                // Only `//=` counts as reading its left side. A field that one branch updates where
                // it stands is one that the other branches should keep.
                let mut left_usage = TermUse::Unread;
                if matches!(operator, BinaryOp::UpdateAlt) {
                    (at.usage, left_usage) = (TermUse::Conditionally, TermUse::Conditionally);
                }
                let old = self.term(left, input, &at.used(left_usage));
                let is_update = matches!(operator, BinaryOp::Update);
                let new = self.term(right, if is_update { &old } else { input }, &at);
                input.clone().or(match plain_path(left) {
                    Some(parts) => parts.into_iter().rfold(new, Origins::inside),
                    None => Origins::unknown(),
                })
            }
        }
    }

    /// The context in which `source as pattern` holds.
    fn bind(
        &mut self,
        source: &'t JqTerm<'s>,
        pattern: &'t Pattern<&'s str>,
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> TermContext<'t, 's> {
        let mut inner = at.conditional();
        let value = self.term(source, input, &inner);
        self.destructure(pattern, value, input, &mut inner);
        TermContext { usage: at.usage, ..inner }
    }

    fn destructure(
        &mut self,
        pattern: &'t Pattern<&'s str>,
        value: Origins,
        input: &Origins,
        at: &mut TermContext<'t, 's>,
    ) {
        match pattern {
            Pattern::Var(name) => at.scope.push(ScopeEntry::Variable(name, Rc::new(value))),
            Pattern::Arr(elements) => {
                for element in elements {
                    self.destructure(element, value.index(&None), input, at);
                }
            }
            Pattern::Obj(members) => {
                for (key, inner) in members {
                    let member = self.index(&value, key, input, at);
                    self.destructure(inner, member, input, at);
                }
            }
        }
    }
}

fn literal(term: &JqTerm<'_>) -> Option<Value> {
    match term {
        Term::Num(text) => Value::from_num(text).ok(),
        other => constant(other).map(Value::from),
    }
}

/// The parts of a path such as `.a[].b`.
fn plain_path(term: &JqTerm<'_>) -> Option<Vec<PathPart>> {
    let Term::Path(start, path) = term else { return None };
    let parts = path.0.iter().map(|(part, _)| match part {
        Part::Index(key) => Some(constant(key)),
        Part::Range(None, None) => Some(None),
        Part::Range(..) => None,
    });
    matches!(**start, Term::Id).then(|| parts.collect())?
}
