//! Where a value of a record ends up in Rust, from what `Debug` prints with `{:#?}`.
//!
//! Records that differ in one value are printed side by side. The lines that they do not share are that value's.

use std::collections::BTreeSet;
use std::hash::BuildHasher as _;

use rustc_hash::{FxBuildHasher, FxHashSet};

/// What `{:#?}` indents by.
const INDENT: usize = 4;

/// The names of the fields on the way to a value.
pub type FieldPath<'t> = Vec<&'t str>;

/// What a type makes of some values at one place.
pub struct Readings<'t> {
    first: Dump<'t>,
    /// One for each value. That of a value which the type refuses is empty.
    pub landings: Vec<Landing<'t>>,
}

struct Dump<'t> {
    lines: Vec<Line<'t>>,
}

struct Line<'t> {
    /// The line that opens the brackets around it.
    outer: Option<usize>,
    field: Option<&'t str>,
    value: &'t str,
    /// A hash of its text and of that of the lines around it, in which the order of a map does not show.
    identity: u64,
}

/// What becomes of one value.
#[derive(Default)]
pub struct Landing<'t> {
    fields: BTreeSet<FieldPath<'t>>,
    /// The names that it is printed with, outermost first, as in `Known(Git)`. A plain value has none.
    pub names: Vec<&'t str>,
    /// Tells it from another value with those names.
    pub lines: BTreeSet<u64>,
}

impl<'t> Dump<'t> {
    fn parse(text: &'t str) -> Dump<'t> {
        let (mut lines, mut open) = (Vec::<Line<'t>>::new(), Vec::<usize>::new());
        for whole in text.lines() {
            let own: &str = whole.trim_start();
            if own.starts_with([')', ']', '}']) {
                continue;
            }
            open.truncate((whole.len() - own.len()) / INDENT);
            let outer: Option<usize> = open.last().copied();
            let (field, value) = match own.split_at(leading_name(own).len()) {
                (name, rest) if let Some(value) = rest.strip_prefix(": ") => (Some(name), value),
                // An entry of a map.
                _ if let Some((_, value)) = own.rsplit_once("\": ") => (None, value),
                _ => (None, own),
            };
            let identity: u64 = FxBuildHasher.hash_one((outer.map(|it| lines[it].identity), own));
            open.push(lines.len());
            lines.push(Line { outer, field, value, identity });
        }
        Dump { lines }
    }

    /// The line at `at`, and those around it.
    fn outwards(&self, at: usize) -> impl Iterator<Item = &Line<'t>> {
        std::iter::successors(self.lines.get(at), |line| self.lines.get(line.outer?))
    }

    fn path(&self, at: usize) -> FieldPath<'t> {
        let mut path: FieldPath<'t> = self.outwards(at).filter_map(|line| line.field).collect();
        path.reverse();
        path
    }

    fn names(&self, at: usize) -> Vec<&'t str> {
        let wrappers = self.outwards(at).skip(1).take_while(|line| line.value.ends_with('('));
        let names = self.outwards(at).take(1).chain(wrappers).map(|it| leading_name(it.value));
        let mut names: Vec<&str> =
            names.filter(|it| it.starts_with(char::is_uppercase) && *it != "Some").collect();
        names.reverse();
        names
    }

    fn identities(&self) -> FxHashSet<u64> {
        self.lines.iter().map(|line| line.identity).collect()
    }

    /// The positions of the lines that are not `shared`.
    fn own<'s>(&'s self, shared: &'s FxHashSet<u64>) -> impl Iterator<Item = usize> + 's {
        (0..self.lines.len()).filter(|&at| !shared.contains(&self.lines[at].identity))
    }
}

fn leading_name(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())]
}

impl<'t> Readings<'t> {
    /// The last of `prints` is of the first value again, which shows the fields that hold a time or a counter.
    pub fn of(prints: &'t [Option<String>]) -> Option<Readings<'t>> {
        let (again, prints) = prints.split_last()?;
        let again: Dump<'t> = Dump::parse(again.as_deref()?);
        let dumps: Vec<Option<Dump<'t>>> =
            prints.iter().map(|it| it.as_deref().map(Dump::parse)).collect();
        let mut all = dumps.iter().flatten().map(Dump::identities);
        let mut shared: FxHashSet<u64> = all.next()?;
        let varying: BTreeSet<FieldPath<'t>> =
            again.own(&shared).map(|at| again.path(at)).collect();
        all.for_each(|own| shared.retain(|it| own.contains(it)));
        let landing = |dump: &Dump<'t>| {
            let own: Vec<usize> =
                dump.own(&shared).filter(|&at| !varying.contains(&dump.path(at))).collect();
            let head = own.iter().find(|&&at| !dump.lines[at].value.ends_with('('));
            Landing {
                fields: own.iter().map(|&at| dump.path(at)).collect(),
                names: head.map(|&at| dump.names(at)).unwrap_or_default(),
                lines: own.iter().map(|&at| dump.lines[at].identity).collect(),
            }
        };
        let landings =
            dumps.iter().map(|it| it.as_ref().map(landing).unwrap_or_default()).collect();
        Some(Readings { first: again, landings })
    }

    /// Those that the values go into.
    pub fn fields(&self) -> impl Iterator<Item = &FieldPath<'t>> {
        self.landings.iter().flat_map(|it| &it.fields)
    }

    pub fn has_field(&self, path: &[&str]) -> bool {
        let lines = self.first.lines.iter().enumerate();
        lines
            .filter(|(_, it)| it.field == path.last().copied())
            .any(|(at, _)| self.first.path(at) == path)
    }
}
