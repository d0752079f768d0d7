//! How a committed view differs from today's.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context as _, Result};
use serde_json::Value;

use super::formats::Outline;
use super::{LockFile, LockedPackage, ViewFormat};
use crate::project::scope::Toolchain;
use crate::project::workspace::document::Document;
use crate::report::text::short_list;
use crate::report::{Code, Finding, Location};
use crate::util::files::read_text;

const MAX_NAMED: usize = 30;

/// A finding unless the file at `path` holds the same entries as the view `wanted`. Comments, layout
/// and line ends do not count.
pub fn stale_view_finding(
    path: &Path,
    format: ViewFormat,
    wanted: String,
    toolchain: &Toolchain,
) -> Result<Option<Finding>> {
    let notes = match format {
        _ if !path.exists() => {
            return Ok(Some(finding(path, "the view does not exist", Vec::new(), toolchain)));
        }
        ViewFormat::Lock => {
            differences(&LockFile::read(path)?, &LockFile::new(Document::parse(path, wanted)?)?)
        }
        _ => {
            let committed: Value = serde_json::from_str(&read_text(path)?)
                .with_context(|| format!("`{}` is not JSON", path.display()))?;
            match (format.outline(&committed), format.outline(&serde_json::from_str(&wanted)?)) {
                (Some(committed), Some(wanted)) => outline_differences(&committed, &wanted),
                _ => vec!["it is not in the format that `--format` names".to_owned()],
            }
        }
    };
    Ok((!notes.is_empty()).then(|| finding(path, "the view is out of date", notes, toolchain)))
}

fn finding(path: &Path, message: &str, notes: Vec<String>, toolchain: &Toolchain) -> Finding {
    Finding { notes, ..Finding::new(Code::StaleView, message) }
        .at(Location::whole_file(path))
        .note(format!("toolchain: {}", toolchain.version))
        .note(format!("rustflags: {}", toolchain.rustflags.describe()))
        .help("run the command again without `--check`, with this toolchain and these rustflags")
}

fn outline_differences(old: &Outline, new: &Outline) -> Vec<String> {
    let only_in = |one: &Outline, other: &Outline| -> Vec<String> {
        one.keys().filter(|label| !other.contains_key(*label)).cloned().collect()
    };
    let changed =
        new.iter().filter(|(label, facts)| old.get(*label).is_some_and(|it| it != *facts));
    notes(only_in(new, old), only_in(old, new), changed.map(|(label, _)| label.clone()).collect())
}

fn notes(missing: Vec<String>, surplus: Vec<String>, changed: Vec<String>) -> Vec<String> {
    let lists = [("missing", missing), ("no longer needed", surplus), ("changed", changed)];
    (lists.iter().filter(|(_, names)| !names.is_empty()))
        .map(|(what, names)| format!("{what}: {}", short_list(names, MAX_NAMED)))
        .collect()
}

fn differences(committed: &LockFile, wanted: &LockFile) -> Vec<String> {
    let (old, new) = (packages_by_key(committed), packages_by_key(wanted));
    // An edge to a package that comes or goes is a consequence, and not worth naming.
    let content = |package: &LockedPackage, lock: &LockFile| {
        let is_in_both = |edge: &&String| {
            let named = lock.resolve_edge(edge).map(|id| package_key(&lock.packages[id]));
            named.is_none_or(|key| old.contains_key(&key) && new.contains_key(&key))
        };
        let edges: BTreeSet<String> = package.edges.iter().filter(is_in_both).cloned().collect();
        (package.checksum.clone(), package.replacement.clone(), edges)
    };
    let only_in = |one: &PackagesByKey, other: &PackagesByKey| -> Vec<String> {
        one.iter()
            .filter(|(key, _)| !other.contains_key(*key))
            .map(|(_, package)| package.label())
            .collect()
    };
    let differs = |(key, package): &(&PackageKey, &&LockedPackage)| {
        old.get(*key).is_some_and(|before| content(before, committed) != content(package, wanted))
    };
    let changed: Vec<String> =
        new.iter().filter(differs).map(|(_, package)| package.label()).collect();
    let mut notes = notes(only_in(&new, &old), only_in(&old, &new), changed);
    if committed.format() != wanted.format() {
        notes.push("its lock file version differs from that of Cargo.lock".to_owned());
    }
    notes
}

/// Name, version and source.
type PackageKey = (String, String, Option<String>);
type PackagesByKey<'a> = BTreeMap<PackageKey, &'a LockedPackage>;

fn package_key(package: &LockedPackage) -> PackageKey {
    (package.name.clone(), package.version.clone(), package.source.clone())
}

fn packages_by_key(lock: &LockFile) -> PackagesByKey<'_> {
    lock.packages.iter().map(|package| (package_key(package), package)).collect()
}
