//! A small interpreter for the plain programs that most migrations are.
//!
//! jaq pays for several allocations at every term, since any term may give many values. Here each
//! gives one. Any other program, and any record on which something fails, is left to jaq, so
//! this file can change the speed and never a result or a message.

use std::iter::once;

use jaq_core::ValT as _;
use jaq_core::load::parse::{BinaryOp, Pattern, Term};
use jaq_core::ops::{Cmp, Math};
use jaq_core::path::{Opt, Part};

use super::hints::{constant, operands};
use super::{JqResult, JqTerm, builtins};
use crate::json::value::{Object, Value};

type Operand = Box<FastPath>;

pub enum FastPath {
    Input,
    Constant(Value),
    /// By its position among those in scope.
    Variable(usize),
    Index(Operand, Operand),
    Array(Vec<FastPath>),
    Object(Vec<(FastPath, FastPath)>),
    Pipe(Operand, Operand),
    Bind(Operand, Operand),
    Alternative(Operand, Operand),
    If(Operand, Operand, Operand),
    Math(Operand, Math, Operand),
    Compare(Operand, Cmp, Operand),
    Assign(Vec<Value>, Operand),
    Map(Operand),
    /// A built-in filter of the input and one argument.
    Call(fn(Value, Value) -> JqResult, Operand),
}

impl FastPath {
    pub fn of(term: &JqTerm<'_>) -> Option<FastPath> {
        FastPathCompiler { variables: Vec::new() }.compile(term)
    }

    pub fn run(&self, input: &Value, variables: &mut Vec<Value>) -> Option<Value> {
        let mut run = |part: &FastPath| part.run(input, variables);
        match self {
            FastPath::Input => Some(input.clone()),
            FastPath::Constant(value) => Some(value.clone()),
            FastPath::Variable(position) => variables.get(*position).cloned(),
            FastPath::Index(value, index) => match (&**value, &**index, input) {
                (
                    FastPath::Input,
                    FastPath::Constant(Value::String(key)),
                    Value::Object(object),
                ) => Some(object.get(key).cloned().unwrap_or_default()),
                _ => run(value)?.index(&run(index)?).ok(),
            },
            FastPath::Array(elements) => elements.iter().map(run).collect(),
            FastPath::Object(members) => {
                // With room for a tag.
                let mut object = Object::with_capacity(members.len() + 1);
                for (key, value) in members {
                    let Value::String(key) = run(key)? else { return None };
                    object.insert(key, run(value)?);
                }
                Some(object.into())
            }
            FastPath::Pipe(first, then) => then.run(&run(first)?, variables),
            FastPath::Bind(value, body) => {
                let value = run(value)?;
                variables.push(value);
                let result = body.run(input, variables);
                variables.pop();
                result
            }
            FastPath::Alternative(first, second) => match run(first)? {
                value if value.as_bool() => Some(value),
                _ => run(second),
            },
            FastPath::If(condition, then, otherwise) => {
                let branch = if run(condition)?.as_bool() { then } else { otherwise };
                run(branch)
            }
            FastPath::Math(left, operator, right) => operator.run(run(left)?, run(right)?).ok(),
            FastPath::Compare(left, operator, right) => {
                Some(operator.run(&run(left)?, &run(right)?).into())
            }
            FastPath::Assign(path, value) => assign(input.clone(), path, &run(value)?).ok(),
            FastPath::Map(each) => {
                input.clone().values().map(|value| each.run(&value.ok()?, variables)).collect()
            }
            FastPath::Call(filter, argument) => filter(input.clone(), run(argument)?).ok(),
        }
    }
}

fn assign<'a>(value: Value, path: &[Value], new: &Value) -> jaq_core::ValX<'a, Value> {
    let Some((index, rest)) = path.split_first() else { return Ok(new.clone()) };
    value.map_index(index, Opt::Essential, |old| once(assign(old, rest, new)))
}

struct FastPathCompiler<'s> {
    variables: Vec<&'s str>,
}

impl<'s> FastPathCompiler<'s> {
    fn inner(&mut self, term: &JqTerm<'s>) -> Option<Operand> {
        self.compile(term).map(Box::new)
    }

    fn compile(&mut self, term: &JqTerm<'s>) -> Option<FastPath> {
        Some(match term {
            Term::Id => FastPath::Input,
            Term::Num(text) => FastPath::Constant(Value::from_num(text).ok()?),
            Term::Neg(inner) => match self.compile(inner)? {
                FastPath::Constant(number) => FastPath::Constant((-number).ok()?),
                _ => return None,
            },
            Term::Str(None, _) => FastPath::Constant(constant(term)?.into()),
            Term::Var(name) => {
                FastPath::Variable(self.variables.iter().rposition(|known| known == name)?)
            }
            Term::Arr(elements) => {
                let elements = elements.iter().flat_map(|list| operands(list, &BinaryOp::Comma));
                FastPath::Array(
                    elements.map(|element| self.compile(element)).collect::<Option<_>>()?,
                )
            }
            Term::Obj(members) => FastPath::Object(
                members
                    .iter()
                    .map(|(key, value)| self.member(key, value.as_ref()))
                    .collect::<Option<_>>()?,
            ),
            Term::Path(start, path) => {
                path.0.iter().try_fold(self.compile(start)?, |value, (part, _)| {
                    let Part::Index(index) = part else { return None };
                    Some(FastPath::Index(Box::new(value), self.inner(index)?))
                })?
            }
            Term::IfThenElse(branches, otherwise) => {
                let otherwise = self.compile(otherwise.as_deref().unwrap_or(&Term::Id))?;
                branches.iter().try_rfold(otherwise, |otherwise, (condition, then)| {
                    Some(FastPath::If(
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

    fn member(
        &mut self,
        key: &JqTerm<'s>,
        value: Option<&JqTerm<'s>>,
    ) -> Option<(FastPath, FastPath)> {
        Some(match (key, value) {
            (_, Some(value)) => (self.compile(key)?, self.compile(value)?),
            (Term::Var(name), None) => {
                (FastPath::Constant(name.get(1..)?.into()), self.compile(key)?)
            }
            (_, None) => {
                (self.compile(key)?, FastPath::Index(Box::new(FastPath::Input), self.inner(key)?))
            }
        })
    }

    fn operation(
        &mut self,
        left: &JqTerm<'s>,
        operator: &BinaryOp<&'s str>,
        right: &JqTerm<'s>,
    ) -> Option<FastPath> {
        Some(match operator {
            BinaryOp::Pipe(None) => FastPath::Pipe(self.inner(left)?, self.inner(right)?),
            BinaryOp::Pipe(Some(Pattern::Var(name))) => {
                let value = self.inner(left)?;
                self.variables.push(name);
                let body = self.inner(right);
                self.variables.pop();
                FastPath::Bind(value, body?)
            }
            BinaryOp::Alt => FastPath::Alternative(self.inner(left)?, self.inner(right)?),
            BinaryOp::Math(math) => FastPath::Math(self.inner(left)?, *math, self.inner(right)?),
            BinaryOp::Cmp(test) => FastPath::Compare(self.inner(left)?, *test, self.inner(right)?),
            BinaryOp::Assign => FastPath::Assign(keys(left)?, self.inner(right)?),
            _ => return None,
        })
    }

    fn call(&mut self, name: &str, arguments: &[JqTerm<'s>]) -> Option<FastPath> {
        Some(match (name, arguments) {
            ("null", []) => FastPath::Constant(Value::Null),
            ("true" | "false", []) => FastPath::Constant((name == "true").into()),
            ("map", [each]) => FastPath::Map(self.inner(each)?),
            ("has", [key]) => FastPath::Call(builtins::has, self.inner(key)?),
            ("split", [separator]) => FastPath::Call(builtins::split, self.inner(separator)?),
            ("join", [separator]) => FastPath::Call(builtins::join, self.inner(separator)?),
            ("del", [places]) => {
                let paths = operands(places, &BinaryOp::Comma)
                    .into_iter()
                    .map(|place| keys(place).map(Value::from_iter));
                FastPath::Call(
                    builtins::delete_paths,
                    Box::new(FastPath::Constant(paths.collect::<Option<_>>()?)),
                )
            }
            _ => return None,
        })
    }
}

/// The keys of a path such as `.a.b`.
fn keys(term: &JqTerm<'_>) -> Option<Vec<Value>> {
    let Term::Path(start, path) = term else { return None };
    let key = |part: &(Part<JqTerm<'_>>, Opt)| match part {
        (Part::Index(key @ Term::Str(None, _)), Opt::Essential) => constant(key).map(Value::from),
        _ => None,
    };
    matches!(**start, Term::Id).then(|| path.0.iter().map(key).collect())?
}
