//! A direct way through the plain programs that most migrations are.
//!
//! jaq pays for several allocations at every term, since any term may give many values. Here each
//! gives one. Any other program, and any record on which something fails, is left to jaq, so
//! this file can change the speed and never a result or a message.

use std::iter::once;

use jaq_core::ValT as _;
use jaq_core::load::parse::{BinaryOp, Pattern, Term};
use jaq_core::ops::{Cmp, Math};
use jaq_core::path::{Opt, Part};

use super::mentions::constant;
use super::{Code, Computed, builtins};
use crate::chains::json::{Object, Value};

type Inner = Box<Shortcut>;

pub enum Shortcut {
    Input,
    Constant(Value),
    /// By its position among those in scope.
    Variable(usize),
    Index(Inner, Inner),
    Array(Vec<Shortcut>),
    Object(Vec<(Shortcut, Shortcut)>),
    Pipe(Inner, Inner),
    Bind(Inner, Inner),
    Alternative(Inner, Inner),
    If(Inner, Inner, Inner),
    Math(Inner, Math, Inner),
    Compare(Inner, Cmp, Inner),
    Assign(Vec<Value>, Inner),
    Map(Inner),
    /// A built-in filter of the input and one argument.
    Call(fn(Value, Value) -> Computed, Inner),
}

impl Shortcut {
    pub fn of(term: &Code<'_>) -> Option<Shortcut> {
        Planner { variables: Vec::new() }.plan(term)
    }

    pub fn run(&self, input: &Value, variables: &mut Vec<Value>) -> Option<Value> {
        let mut run = |part: &Shortcut| part.run(input, variables);
        match self {
            Shortcut::Input => Some(input.clone()),
            Shortcut::Constant(value) => Some(value.clone()),
            Shortcut::Variable(position) => variables.get(*position).cloned(),
            Shortcut::Index(value, index) => match (&**value, &**index, input) {
                (
                    Shortcut::Input,
                    Shortcut::Constant(Value::String(key)),
                    Value::Object(object),
                ) => Some(object.get(key).cloned().unwrap_or_default()),
                _ => run(value)?.index(&run(index)?).ok(),
            },
            Shortcut::Array(elements) => elements.iter().map(run).collect(),
            Shortcut::Object(members) => {
                // With room for a tag.
                let mut object = Object::with_capacity(members.len() + 1);
                for (key, value) in members {
                    let Value::String(key) = run(key)? else { return None };
                    object.insert(key, run(value)?);
                }
                Some(object.into())
            }
            Shortcut::Pipe(first, then) => then.run(&run(first)?, variables),
            Shortcut::Bind(value, body) => {
                let value = run(value)?;
                variables.push(value);
                let result = body.run(input, variables);
                variables.pop();
                result
            }
            Shortcut::Alternative(first, second) => match run(first)? {
                value if value.as_bool() => Some(value),
                _ => run(second),
            },
            Shortcut::If(condition, then, otherwise) => {
                let branch = if run(condition)?.as_bool() { then } else { otherwise };
                run(branch)
            }
            Shortcut::Math(left, operator, right) => operator.run(run(left)?, run(right)?).ok(),
            Shortcut::Compare(left, operator, right) => {
                Some(operator.run(&run(left)?, &run(right)?).into())
            }
            Shortcut::Assign(path, value) => assign(input.clone(), path, &run(value)?).ok(),
            Shortcut::Map(each) => {
                input.clone().values().map(|value| each.run(&value.ok()?, variables)).collect()
            }
            Shortcut::Call(filter, argument) => filter(input.clone(), run(argument)?).ok(),
        }
    }
}

fn assign<'a>(value: Value, path: &[Value], new: &Value) -> jaq_core::ValX<'a, Value> {
    let Some((index, rest)) = path.split_first() else { return Ok(new.clone()) };
    value.map_index(index, Opt::Essential, |old| once(assign(old, rest, new)))
}

struct Planner<'s> {
    variables: Vec<&'s str>,
}

impl<'s> Planner<'s> {
    fn inner(&mut self, term: &Code<'s>) -> Option<Inner> {
        self.plan(term).map(Box::new)
    }

    fn plan(&mut self, term: &Code<'s>) -> Option<Shortcut> {
        Some(match term {
            Term::Id => Shortcut::Input,
            Term::Num(text) => Shortcut::Constant(Value::from_num(text).ok()?),
            Term::Neg(inner) => match self.plan(inner)? {
                Shortcut::Constant(number) => Shortcut::Constant((-number).ok()?),
                _ => return None,
            },
            Term::Str(None, _) => Shortcut::Constant(constant(term)?.into()),
            Term::Var(name) => {
                Shortcut::Variable(self.variables.iter().rposition(|known| known == name)?)
            }
            Term::Arr(elements) => {
                let elements = elements.iter().flat_map(|list| listed(list));
                Shortcut::Array(elements.map(|element| self.plan(element)).collect::<Option<_>>()?)
            }
            Term::Obj(members) => Shortcut::Object(
                members
                    .iter()
                    .map(|(key, value)| self.member(key, value.as_ref()))
                    .collect::<Option<_>>()?,
            ),
            Term::Path(start, path) => {
                path.0.iter().try_fold(self.plan(start)?, |value, (part, _)| {
                    let Part::Index(index) = part else { return None };
                    Some(Shortcut::Index(Box::new(value), self.inner(index)?))
                })?
            }
            Term::IfThenElse(branches, otherwise) => {
                let otherwise = self.plan(otherwise.as_deref().unwrap_or(&Term::Id))?;
                branches.iter().try_rfold(otherwise, |otherwise, (condition, then)| {
                    Some(Shortcut::If(
                        self.inner(condition)?,
                        self.inner(then)?,
                        Box::new(otherwise),
                    ))
                })?
            }
            Term::BinOp(left, operator, right) => self.operation(left, operator, right)?,
            Term::Call(name, arguments) => self.call(name, arguments)?,
            _ => return None,
        })
    }

    fn member(&mut self, key: &Code<'s>, value: Option<&Code<'s>>) -> Option<(Shortcut, Shortcut)> {
        Some(match (key, value) {
            (_, Some(value)) => (self.plan(key)?, self.plan(value)?),
            (Term::Var(name), None) => (Shortcut::Constant(name.get(1..)?.into()), self.plan(key)?),
            (_, None) => {
                (self.plan(key)?, Shortcut::Index(Box::new(Shortcut::Input), self.inner(key)?))
            }
        })
    }

    fn operation(
        &mut self,
        left: &Code<'s>,
        operator: &BinaryOp<&'s str>,
        right: &Code<'s>,
    ) -> Option<Shortcut> {
        Some(match operator {
            BinaryOp::Pipe(None) => Shortcut::Pipe(self.inner(left)?, self.inner(right)?),
            BinaryOp::Pipe(Some(Pattern::Var(name))) => {
                let value = self.inner(left)?;
                self.variables.push(name);
                let body = self.inner(right);
                self.variables.pop();
                Shortcut::Bind(value, body?)
            }
            BinaryOp::Alt => Shortcut::Alternative(self.inner(left)?, self.inner(right)?),
            BinaryOp::Math(math) => Shortcut::Math(self.inner(left)?, *math, self.inner(right)?),
            BinaryOp::Cmp(test) => Shortcut::Compare(self.inner(left)?, *test, self.inner(right)?),
            BinaryOp::Assign => Shortcut::Assign(keys(left)?, self.inner(right)?),
            _ => return None,
        })
    }

    fn call(&mut self, name: &str, arguments: &[Code<'s>]) -> Option<Shortcut> {
        Some(match (name, arguments) {
            ("null", []) => Shortcut::Constant(Value::Null),
            ("true" | "false", []) => Shortcut::Constant((name == "true").into()),
            ("map", [each]) => Shortcut::Map(self.inner(each)?),
            ("has", [key]) => Shortcut::Call(builtins::has, self.inner(key)?),
            ("split", [separator]) => Shortcut::Call(builtins::split, self.inner(separator)?),
            ("join", [separator]) => Shortcut::Call(builtins::join, self.inner(separator)?),
            ("del", [places]) => {
                let paths =
                    listed(places).into_iter().map(|place| keys(place).map(Value::from_iter));
                Shortcut::Call(
                    builtins::delete_paths,
                    Box::new(Shortcut::Constant(paths.collect::<Option<_>>()?)),
                )
            }
            _ => return None,
        })
    }
}

/// The terms between commas.
fn listed<'t, 's>(term: &'t Code<'s>) -> Vec<&'t Code<'s>> {
    match term {
        Term::BinOp(left, BinaryOp::Comma, right) => [listed(left), listed(right)].concat(),
        other => vec![other],
    }
}

/// The keys of a path such as `.a.b`.
fn keys(term: &Code<'_>) -> Option<Vec<Value>> {
    let Term::Path(start, path) = term else { return None };
    let key = |part: &(Part<Code<'_>>, Opt)| match part {
        (Part::Index(key @ Term::Str(None, _)), Opt::Essential) => constant(key).map(Value::from),
        _ => None,
    };
    matches!(**start, Term::Id).then(|| path.0.iter().map(key).collect())?
}
