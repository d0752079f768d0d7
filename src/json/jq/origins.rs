//! Where in the record the value of a term may come from, as far as a program's text shows it.

use std::collections::{BTreeMap, BTreeSet};

/// An [`Origins`] with more paths and members than this is no longer followed.
const MAX_SIZE: usize = 1000;

/// A key, or `None` for any member or element.
pub type PathPart = Option<String>;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct PathPattern {
    /// Whether the parts may start at any depth, as they do after `..`.
    pub at_any_depth: bool,
    pub parts: Vec<PathPart>,
}

impl PathPattern {
    pub fn matches(&self, path: &[String]) -> bool {
        (self.parts.len() == path.len() || (self.at_any_depth && self.parts.len() < path.len()))
            && (self.parts.iter().rev().zip(path.iter().rev()))
                .all(|(part, actual)| part.as_ref().is_none_or(|key| key == actual))
    }

    pub fn prefix(&self, length: usize) -> PathPattern {
        PathPattern { at_any_depth: self.at_any_depth, parts: self.parts[..length].to_vec() }
    }

    fn child(&self, part: &PathPart) -> PathPattern {
        let mut child = self.clone();
        // Whatever lies directly inside an unknown value is just as unknown.
        if !(self.at_any_depth && self.parts.is_empty() && part.is_none()) {
            child.parts.push(part.clone());
        }
        child
    }
}

/// The default is a value that holds nothing of the record, such as a constant.
#[derive(Clone, Debug, Default)]
pub struct Origins {
    /// The value may be the one that the record has at any of these paths.
    pub paths: BTreeSet<PathPattern>,
    /// What the program has put inside it. After `{a: .b}`, the member `a` comes from `/b`.
    members: BTreeMap<PathPart, Origins>,
}

impl Origins {
    pub fn record() -> Origins {
        Origins { paths: [PathPattern::default()].into(), ..Origins::default() }
    }

    /// Any value of the record. Keys that are read from it count by their names alone.
    pub fn unknown() -> Origins {
        let anywhere = PathPattern { at_any_depth: true, parts: Vec::new() };
        Origins { paths: [anywhere].into(), ..Origins::default() }
    }

    /// The member or element at `part`.
    pub fn index(&self, part: &PathPart) -> Origins {
        let paths = self.paths.iter().map(|path| path.child(part)).collect();
        (self.members.iter())
            .filter(|(key, _)| key.is_none() || part.is_none() || *key == part)
            .fold(Origins { paths, ..Origins::default() }, |all, (_, member)| {
                all.or(member.clone())
            })
    }

    /// An object or an array that holds this value at `part`.
    pub fn inside(self, part: PathPart) -> Origins {
        Origins { members: [(part, self)].into(), ..Origins::default() }
    }

    pub fn or(mut self, other: Origins) -> Origins {
        self.merge(other);
        if self.size() > MAX_SIZE { Origins::unknown() } else { self }
    }

    fn merge(&mut self, other: Origins) {
        self.paths.extend(other.paths);
        for (part, member) in other.members {
            self.members.entry(part).or_default().merge(member);
        }
    }

    fn size(&self) -> usize {
        self.paths.len() + self.members.values().map(|member| 1 + member.size()).sum::<usize>()
    }
}
