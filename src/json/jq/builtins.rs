//! The built-in filters that depend on the value type, and those where jaq strays from jq.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use jaq_core::load::parse::Def;
use jaq_core::native::{Filter, Fun, bome, run, unary, v};
use jaq_core::{RunPtr, ValT as _};

use super::paths::{bounds_of, position, span};
use super::{JqData, JqError, JqResult, patterns};
use crate::json::value::number::Number;
use crate::json::value::{self, Text, Value};

pub fn definitions() -> Vec<Def> {
    jaq_core::load::parse(include_str!("prelude.jq"), |parser| parser.defs()).unwrap_or_default()
}

/// These replace jaq's definitions of the same name and arity.
pub fn natives() -> Vec<Fun<JqData>> {
    let natives: [Filter<RunPtr<JqData>>; 18] = [
        ("null", v(0), |_| bome(Ok(Value::Null))),
        ("true", v(0), |_| bome(Ok(Value::Bool(true)))),
        ("false", v(0), |_| bome(Ok(Value::Bool(false)))),
        ("nan", v(0), |_| bome(Ok(f64::NAN.into()))),
        ("infinite", v(0), |_| bome(Ok(f64::INFINITY.into()))),
        ("type", v(0), |(_, input)| bome(Ok(input.type_name().into()))),
        ("length", v(0), |(_, input)| bome(length(input))),
        ("tojson", v(0), |(_, input)| bome(Ok(input.to_string().into()))),
        ("fromjson", v(0), |(_, input)| bome(from_json(&input))),
        ("tonumber", v(0), |(_, input)| bome(to_number(input))),
        ("has", v(1), |call| unary(call, has)),
        ("contains", v(1), |call| unary(call, contains_alike)),
        ("indices", v(1), |call| unary(call, indices)),
        ("bsearch", v(1), |call| unary(call, binary_search)),
        ("split", v(1), |call| unary(call, split)),
        ("join", v(1), |call| unary(call, join)),
        ("delpaths", v(1), |call| unary(call, delete_paths)),
        ("_pieces", v(1), |call| unary(call, patterns::pieces)),
    ];
    natives.into_iter().map(run::<JqData>).collect()
}

pub fn string(value: &Value) -> Result<&str, JqError> {
    value.as_str().ok_or_else(|| JqError::typ(value.clone(), "a string"))
}

fn array(value: &Value) -> Result<&[Value], JqError> {
    match value {
        Value::Array(elements) => Ok(elements),
        other => Err(JqError::typ(other.clone(), "an array")),
    }
}

fn length(value: Value) -> JqResult {
    match &value {
        Value::Null => Ok(0_usize.into()),
        Value::Bool(_) => Err(JqError::str(format_args!("{value} has no length"))),
        Value::Number(number) if *number < Number::Int(0) => -value,
        Value::Number(_) => Ok(value),
        Value::String(text) => Ok(text.chars().count().into()),
        Value::Array(elements) => Ok(elements.len().into()),
        Value::Object(object) => Ok(object.len().into()),
    }
}

fn from_json(text: &Value) -> JqResult {
    value::parse(string(text)?.as_bytes())
        .map_err(|error| JqError::str(format_args!("`fromjson`: {}", error.message)))
}

fn to_number(value: Value) -> JqResult {
    match value {
        Value::Number(_) => Ok(value),
        other => {
            Value::from_num(other.as_str().ok_or_else(|| JqError::typ(other.clone(), "a number"))?)
        }
    }
}

pub fn has(value: Value, key: Value) -> JqResult {
    match (&value, &key) {
        (Value::Null, _) => Ok(false.into()),
        (Value::Object(object), Value::String(key)) => Ok(object.get(key).is_some().into()),
        (Value::Array(elements), Value::Number(_)) => {
            Ok((key >= 0_usize.into() && key < elements.len().into()).into())
        }
        _ => Err(JqError::index(value, key)),
    }
}

fn contains_alike(whole: Value, part: Value) -> JqResult {
    if whole.type_name() != part.type_name() {
        let (whole, part) = (whole.type_name(), part.type_name());
        return Err(JqError::str(format_args!("cannot check whether {whole} contains {part}")));
    }
    Ok(contains(&whole, &part).into())
}

fn contains(whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (Value::String(whole), Value::String(part)) => whole.contains(part.as_str()),
        (Value::Array(whole), Value::Array(parts)) => {
            parts.iter().all(|part| whole.iter().any(|element| contains(element, part)))
        }
        (Value::Object(whole), Value::Object(parts)) => (parts.members().iter())
            .all(|(key, part)| whole.get(key).is_some_and(|member| contains(member, part))),
        _ => whole == part,
    }
}

pub fn indices(whole: Value, part: Value) -> JqResult {
    fn starts<T: PartialEq>(whole: &[T], part: &[T]) -> Value {
        let found = |&at: &usize| !part.is_empty() && whole[at..].starts_with(part);
        (0..whole.len()).filter(found).map(Value::from).collect()
    }
    let characters = |text: &str| text.chars().collect::<Vec<char>>();
    match (&whole, &part) {
        (Value::Null, _) => Ok(Value::Null),
        (Value::String(whole), Value::String(part)) => {
            Ok(starts(&characters(whole), &characters(part)))
        }
        (Value::Array(whole), Value::Array(part)) => Ok(starts(whole, part)),
        (Value::Array(whole), element) => Ok(starts(whole, std::slice::from_ref(element))),
        _ => Err(JqError::index(whole, part)),
    }
}

fn binary_search(sorted: Value, wanted: Value) -> JqResult {
    let found = array(&sorted)?.binary_search(&wanted);
    Ok(found.map_or_else(|at| -1 - at as isize, |at| at as isize).into())
}

pub fn split(text: Value, separator: Value) -> JqResult {
    string(&text).and(string(&separator))?;
    text / separator
}

pub fn join(parts: Value, separator: Value) -> JqResult {
    let mut joined = Text::new();
    for (index, part) in parts.values().enumerate() {
        if index > 0 && !separator.is_null() {
            joined.push_str(string(&separator)?);
        }
        match part? {
            Value::Null => {}
            scalar @ (Value::Bool(_) | Value::Number(_)) => joined.push_str(&scalar.to_string()),
            other => joined.push_str(string(&other)?),
        }
    }
    Ok(Value::String(joined))
}

pub fn delete_paths(mut value: Value, paths: Value) -> JqResult {
    let paths: Vec<&[Value]> = array(&paths)?.iter().map(array).collect::<Result<_, _>>()?;
    if paths.iter().any(|path| path.is_empty()) {
        return Ok(Value::Null);
    }
    delete(&mut value, &paths)?;
    Ok(value)
}

/// Every path means a place in the value as it was: one deletion does not shift the next.
fn delete(value: &mut Value, paths: &[&[Value]]) -> Result<(), JqError> {
    let steps = paths.iter().filter_map(|path| path.split_first());
    match value {
        Value::Object(object) => {
            let object = Rc::make_mut(object);
            let mut gone: HashSet<&str> = HashSet::new();
            let mut below: HashMap<&str, Vec<&[Value]>> = HashMap::new();
            for (key, rest) in steps {
                match rest {
                    [] => drop(gone.insert(string(key)?)),
                    _ => below.entry(string(key)?).or_default().push(rest),
                }
            }
            object.retain(|key| !gone.contains(key));
            object.iter_mut().try_for_each(|(key, member)| {
                below.get(key).map_or(Ok(()), |paths| delete(member, paths))
            })
        }
        Value::Array(elements) => delete_elements(Rc::make_mut(elements), steps),
        Value::Null => Ok(()),
        _ if paths.is_empty() => Ok(()),
        other => Err(JqError::str(format_args!("cannot delete from {other}"))),
    }
}

fn delete_elements<'a>(
    elements: &mut Vec<Value>,
    steps: impl Iterator<Item = (&'a Value, &'a [Value])>,
) -> Result<(), JqError> {
    let mut kept: Vec<Option<Vec<&[Value]>>> = vec![Some(Vec::new()); elements.len()];
    for (mut step, mut rest) in steps {
        let mut window = kept.as_mut_slice();
        while let (Value::Object(slice), Some(next)) = (step, rest.split_first()) {
            let span = span(bounds_of(slice), window.len())?;
            window = &mut window[span];
            (step, rest) = next;
        }
        let chosen = match step {
            Value::Number(at) => {
                position(at, window.len()).map_or(0..0, |at| at..at.saturating_add(1))
            }
            Value::Object(slice) => span(bounds_of(slice), window.len())?,
            other => return Err(JqError::typ(other.clone(), "an array's index")),
        };
        for paths in window.get_mut(chosen).unwrap_or_default() {
            match paths {
                Some(paths) if !rest.is_empty() => paths.push(rest),
                _ => *paths = None,
            }
        }
    }
    for (mut element, paths) in std::mem::take(elements).into_iter().zip(kept) {
        let Some(paths) = paths else { continue };
        if !paths.is_empty() {
            delete(&mut element, &paths)?;
        }
        elements.push(element);
    }
    Ok(())
}
