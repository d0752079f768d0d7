//! How a committed view differs from today's.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::{LockFile, LockedPackage};
use crate::report::text::short_list;
use crate::report::{Code, Finding, Location};
use crate::scope::Toolchain;

const MAX_NAMED: usize = 30;

/// A finding unless `committed` holds the same entries as `wanted`. Comments and line ends do
/// not count.
pub fn stale_view_finding(
    path: &Path,
    committed: Option<&LockFile>,
    wanted: &LockFile,
    toolchain: &Toolchain,
) -> Option<Finding> {
    let (message, notes) = match committed {
        None => ("the view does not exist", Vec::new()),
        Some(committed) => {
            let notes = differences(committed, wanted);
            if notes.is_empty() {
                return None;
            }
            ("the view is out of date", notes)
        }
    };
    let finding = Finding { notes, ..Finding::new(Code::StaleView, message) }
        .at(Location::whole_file(path))
        .note(format!("toolchain: {}", toolchain.version))
        .note(format!("rustflags: {}", toolchain.rustflags.describe()))
        .help("run the command again without `--check`, with this toolchain and these rustflags");
    Some(finding)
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
    let lists = [
        ("missing", only_in(&new, &old)),
        ("no longer needed", only_in(&old, &new)),
        ("changed", changed),
    ];
    let mut notes: Vec<String> = (lists.iter().filter(|(_, names)| !names.is_empty()))
        .map(|(what, names)| format!("{what}: {}", short_list(names, MAX_NAMED)))
        .collect();
    if committed.format() != wanted.format() {
        notes.push("its format is not that of Cargo.lock".to_owned());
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
