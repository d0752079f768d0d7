//! JSON pointers. As a pattern, a pointer's `*` stands for every member or element.

use std::fmt;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Value;

pub const ANY: &str = "*";

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Pointer(pub Vec<String>);

impl Pointer {
    pub fn parse(text: &str) -> Option<Pointer> {
        let mut parts = text.split('/');
        let escaped = text.split('~').skip(1).all(|after| after.starts_with(['0', '1']));
        (parts.next() == Some("") && escaped).then(|| {
            Pointer(parts.map(|part| part.replace("~1", "/").replace("~0", "~")).collect())
        })
    }

    pub fn join(&self, rest: &[String]) -> Pointer {
        Pointer([&self.0, rest].concat())
    }

    /// This place in `value`, with `*` for the elements of arrays.
    pub fn pattern_in(&self, value: &Value) -> Pointer {
        let part = |(depth, part): (usize, &String)| match value.at(&self.0[..depth]) {
            Some(Value::Array(_)) => ANY.to_owned(),
            _ => part.clone(),
        };
        Pointer(self.0.iter().enumerate().map(part).collect())
    }

    /// Whether this pattern matches `path` or a value around it.
    pub fn covers(&self, path: &[String]) -> bool {
        self.0.len() <= path.len()
            && self.0.iter().zip(path).all(|(ours, theirs)| ours == ANY || ours == theirs)
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|part| write!(f, "/{}", part.replace('~', "~0").replace('/', "~1")))
    }
}

impl Value {
    pub fn at(&self, path: &[String]) -> Option<&Value> {
        path.iter().try_fold(self, |value, part| match value {
            Value::Object(object) => object.get(part),
            Value::Array(elements) => elements.get(part.parse::<usize>().ok()?),
            _ => None,
        })
    }

    /// Each value inside this one, which is at `place`, before those inside that value.
    pub fn descendants(&self, place: &Pointer) -> Box<dyn Iterator<Item = (Pointer, &Value)> + '_> {
        let place: Pointer = place.clone();
        Box::new(self.children().enumerate().flat_map(move |(index, child)| {
            let key: Option<String> = self.as_object().map(|it| it.members()[index].0.to_string());
            let place: Pointer = place.join(&[key.unwrap_or_else(|| index.to_string())]);
            std::iter::once((place.clone(), child)).chain(child.descendants(&place))
        }))
    }

    /// A copy with `new` at `path`, or without the member there. An element cannot be left out, and becomes
    /// `null`. A `*` is a pattern unless there is such a key.
    pub fn edited(&self, path: &[String], new: Option<&Value>) -> Value {
        let Some((part, rest)) = path.split_first() else {
            return new.cloned().unwrap_or_default();
        };
        let (mut copy, edit) = (self.clone(), |child: &mut Value| *child = child.edited(rest, new));
        match copy.as_object_mut().filter(|object| object.get(part).is_some()) {
            Some(object) if rest.is_empty() && new.is_none() => drop(object.remove(part)),
            Some(object) => object.get_mut(part).into_iter().for_each(edit),
            None => copy.each_match(&path[..1], edit),
        }
        copy
    }

    /// A copy with `new` at `path`, where the last key need not be there yet.
    pub fn with(&self, path: &[String], new: &Value) -> Value {
        let Some(((key, around), mut object)) =
            path.split_last().and_then(|it| Some((it, self.at(it.1)?.as_object()?.clone())))
        else {
            return self.edited(path, Some(new));
        };
        object.insert(key.into(), new.clone());
        self.edited(around, Some(&object.into()))
    }

    /// A copy in which the member at `path` has another key.
    pub fn rekeyed(&self, path: &[String], key: &str) -> Option<Value> {
        let moved: Vec<String> = [path.split_last()?.1, &[key.to_owned()]].concat();
        Some(self.edited(path, None).with(&moved, self.at(path)?))
    }

    /// Visits what `pattern` matches. During a visit, and after an error, `path_so_far` ends in its path.
    pub fn try_each_match<E>(
        &mut self,
        pattern: &[String],
        path_so_far: &mut Vec<String>,
        visit: &mut impl FnMut(&mut Value, &mut Vec<String>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some((part, rest)) = pattern.split_first() else { return visit(self, path_so_far) };
        let mut enter = |name: String, child: &mut Value| {
            path_so_far.push(name);
            child.try_each_match(rest, path_so_far, visit)?;
            path_so_far.pop();
            Ok(())
        };
        let child = match self {
            Value::Object(object) if part == ANY => {
                let mut members = Rc::make_mut(object).iter_mut();
                return members.try_for_each(|(key, child)| enter(key.to_owned(), child));
            }
            Value::Array(elements) if part == ANY => {
                let mut elements = Rc::make_mut(elements).iter_mut().enumerate();
                return elements.try_for_each(|(index, child)| enter(index.to_string(), child));
            }
            Value::Object(object) => Rc::make_mut(object).get_mut(part),
            Value::Array(elements) => {
                part.parse().ok().and_then(|index: usize| Rc::make_mut(elements).get_mut(index))
            }
            _ => None,
        };
        child.map_or(Ok(()), |child| enter(part.clone(), child))
    }

    pub fn each_match(&mut self, pattern: &[String], mut visit: impl FnMut(&mut Value)) {
        let Ok(()) = self.try_each_match(pattern, &mut Vec::new(), &mut |value, _| {
            visit(value);
            Ok::<(), std::convert::Infallible>(())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_survive_and_other_text_is_no_pointer() {
        let pointer = Pointer::parse("/a~1b/~01/").unwrap();
        assert_eq!(pointer.0, ["a/b", "~1", ""]);
        assert_eq!(pointer.to_string(), "/a~1b/~01/");
        assert_eq!([Pointer::parse("a/b"), Pointer::parse("/~d")], [None, None]);
    }
}
