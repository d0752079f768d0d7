//! Which symbols each system has. `.ci/symbol-tables` makes the files in `tables`.
//!
//! A table starts with lines of `key: words`:
//!
//! - `releases` are those whose lists were read. A version between two counts as the later one.
//! - `libraries` are those that it covers. `others` come with every program too, but have no list.
//! - `processors` are those that it tells apart.
//!
//! Then come groups of symbols, each below a line such as `[since=2.27 on=x86,arm]`. The other
//! keys are `until`, `env` for a `target_env`, and `library` for one that has to be linked by name.

use std::cmp::Ordering;

use crate::project::platform::{SystemVersion, TargetSpec};

/// What the compiler's libraries and the start files define on any system.
const RUNTIME: &str = include_str!("tables/runtime.txt");
/// Each with its `target_os`, and its `target_env` if that matters.
const TABLES: [(&str, &str, &str); 8] = [
    ("linux", "gnu", include_str!("tables/glibc.txt")),
    ("linux", "musl", include_str!("tables/musl.txt")),
    ("android", "", include_str!("tables/android.txt")),
    ("macos", "", include_str!("tables/macos.txt")),
    ("freebsd", "", include_str!("tables/freebsd.txt")),
    ("netbsd", "", include_str!("tables/netbsd.txt")),
    ("openbsd", "", include_str!("tables/openbsd.txt")),
    ("windows", "", include_str!("tables/windows.txt")),
];

#[derive(Clone, Copy)]
pub struct System<'a> {
    table: &'static str,
    target: &'a TargetSpec,
}

/// Why a symbol is not there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lack {
    /// It came with this version.
    TooNew(SystemVersion),
    /// This version was the last to have it.
    Removed(SystemVersion),
    /// This library of the system has it.
    NotLinked(&'static str),
    /// Only other systems or processors have it.
    Elsewhere,
    Unknown,
}

impl<'a> System<'a> {
    pub fn of(target: &'a TargetSpec) -> Option<Self> {
        let (os, env) = (target.cfgs.value("target_os"), target.cfgs.value("target_env"));
        let found = TABLES.iter().find(|it| it.0 == os && ["", env].contains(&it.1));
        // Its programs mix two kinds of code, which stubs cannot stand for.
        let found = found.filter(|_| target.cfgs.value("target_arch") != "arm64ec");
        found.map(|&(.., table)| System { table, target })
    }

    fn head(&self, key: &str) -> &'static str {
        let mut lines = self.table.lines().take_while(|line| !line.starts_with('['));
        lines.find_map(|line| line.strip_prefix(key)?.strip_prefix(": ")).unwrap_or_default()
    }

    pub fn name(&self) -> &'static str {
        self.head("name")
    }

    /// Those that no crate has to bring.
    pub fn libraries(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.head("libraries").split(' ').chain(self.head("others").split_whitespace())
    }

    fn releases(&self) -> impl Iterator<Item = SystemVersion> + use<> {
        self.head("releases").split(' ').filter_map(|it| SystemVersion::parse(it).ok())
    }

    pub fn has_versions(&self) -> bool {
        self.releases().next().is_some()
    }

    fn release_of(&self, version: &SystemVersion) -> Option<SystemVersion> {
        self.releases().find(|it| it.compare(version) != Ordering::Less)
    }

    /// The oldest version that Rust supports, if the table reaches back so far.
    pub fn floor(&self) -> Option<SystemVersion> {
        let (oldest, first) = (self.target.oldest_version()?, self.releases().next()?);
        (first.compare(&oldest) != Ordering::Greater).then_some(oldest)
    }

    /// The version that comes with the `minor` release of Rust, which links it statically.
    pub fn bundled_version(&self, minor: u64) -> Option<SystemVersion> {
        let patch: u32 = if minor < 93 { 3 } else { 5 };
        (self.name() == "musl").then(|| SystemVersion::from_parts(vec![1, 2, patch]))
    }

    /// Whether the system may have a symbol though the table does not.
    pub fn may_have(&self, symbol: &str, version: Option<&SystemVersion>) -> bool {
        self.head("others").split_whitespace().any(|library| symbol.contains(library))
            || version.is_some_and(|it| self.has_versions() && self.release_of(it).is_none())
    }

    /// The version with which a symbol came, unless that is as old as the table.
    pub fn find(
        &self,
        symbol: &str,
        version: Option<&SystemVersion>,
        linked: &[String],
    ) -> Result<Option<SystemVersion>, Lack> {
        let processor: &str = self.target.cfgs.value("target_arch");
        let is_told_apart: bool = self.head("processors").split(' ').any(|it| it == processor);
        let fits = |group: &&'static str| match value(group, "on") {
            Some(some) if is_told_apart => some.split(',').any(|it| it == processor),
            _ => value(group, "env").is_none_or(|it| it == self.target.cfgs.value("target_env")),
        };
        // A reference may ask for one version of a symbol, as `glob@GLIBC_2.27` does.
        let (symbol, tag) = symbol.split_once('@').unwrap_or((symbol, ""));
        let asked = tag.strip_prefix("GLIBC_").and_then(|it| SystemVersion::parse(it).ok());
        let asked = asked
            .filter(|it| self.releases().next().is_some_and(|first| it.compare(&first).is_gt()));
        let release = version.and_then(|it| self.release_of(it).or(self.releases().last()));
        let judge = |group: &'static str| {
            let bound = |key: &str| value(group, key).and_then(|it| SystemVersion::parse(it).ok());
            let is_on = |side: Ordering, bound: &SystemVersion| {
                release.as_ref().is_some_and(|it| it.compare(bound) == side)
            };
            match (value(group, "library"), asked.clone().or(bound("since")), bound("until")) {
                (Some(library), ..) if linked.iter().all(|it| it != library) => {
                    Err(Lack::NotLinked(library))
                }
                (_, Some(since), _) if is_on(Ordering::Less, &since) => Err(Lack::TooNew(since)),
                (.., Some(until)) if is_on(Ordering::Greater, &until) => Err(Lack::Removed(until)),
                (_, since, _) => Ok(since),
            }
        };
        // The groups are in the order of their versions, so the first that has it is the oldest.
        let all = groups(RUNTIME, symbol).chain(groups(self.table, symbol));
        let best = all.filter(fits).map(judge).min_by_key(Result::is_err);
        best.unwrap_or_else(|| Err(Lack::of_foreign(symbol)))
    }
}

impl Lack {
    /// For a symbol that the target's own table lacks, if it has one.
    pub fn of_foreign(symbol: &str) -> Lack {
        let is_known: bool = TABLES.iter().any(|it| groups(it.2, symbol).next().is_some());
        if is_known { Lack::Elsewhere } else { Lack::Unknown }
    }
}

/// Whether C keeps the name for its compilers, whose libraries have no complete list.
pub fn is_reserved(symbol: &str, target: &TargetSpec) -> bool {
    match symbol.as_bytes() {
        [b'_', b'a'..=b'z', ..] => target.cfgs.value("target_os") == "windows",
        [first, ..] => !first.is_ascii_alphabetic(),
        [] => true,
    }
}

/// What stands between the brackets above each mention of a symbol.
fn groups(table: &'static str, symbol: &str) -> impl Iterator<Item = &'static str> {
    let is_gap = |at: usize| table.as_bytes().get(at).is_some_and(u8::is_ascii_whitespace);
    let mentions = memchr::memmem::find_iter(table.as_bytes(), symbol);
    let words = mentions.filter(move |&at| at > 0 && is_gap(at - 1) && is_gap(at + symbol.len()));
    words.filter_map(|at| Some(table[..at].rsplit_once('[')?.1.split_once(']')?.0))
}

fn value(group: &'static str, key: &str) -> Option<&'static str> {
    group.split(' ').find_map(|part| part.strip_prefix(key)?.strip_prefix('='))
}
