//! How a committed view differs from today's.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context as _, Result};
use serde_json::{Value, json};

use super::ViewFormat;
use super::formats::Outline;
use crate::project::scope::MaybeScope;
use crate::project::workspace::document::Document;
use crate::project::workspace::{LockFile, LockedPackage};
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
    scope: &MaybeScope,
) -> Result<Option<Finding>> {
    let (message, notes) = match path.exists() {
        true => ("the view is out of date", differences(path, format, wanted)?),
        false => ("the view does not exist", Vec::new()),
    };
    let is_stale: bool = !path.exists() || !notes.is_empty();
    let finding = Finding { notes, ..Finding::new(Code::StaleView, message) }
        .at(Location::whole_file(path))
        .note(format!("toolchain: {}", scope.toolchain.version))
        .note(format!("rustflags: {}", scope.rustflags.describe()))
        .help("run the command again without `--check`, with this toolchain and these rustflags");
    Ok(is_stale.then_some(finding))
}

fn differences(path: &Path, format: ViewFormat, wanted: String) -> Result<Vec<String>> {
    let committed: String = read_text(path)?;
    if format == ViewFormat::Lock && !committed.starts_with('{') {
        let lock = |text: String| LockFile::new(Document::parse(path, text)?);
        return Ok(lock_differences(&lock(committed)?, &lock(wanted)?));
    }
    let committed: Value = serde_json::from_str(&committed)
        .with_context(|| format!("`{}` is not JSON", path.display()))?;
    let wanted: Value = serde_json::from_str(&wanted).unwrap_or_default();
    Ok(match (format.outline(&committed), format.outline(&wanted)) {
        (Some(committed), Some(wanted)) => outline_differences(&committed, &wanted),
        _ => vec!["it is not in the format that `--format` names".to_owned()],
    })
}

fn outline_differences(old: &Outline, new: &Outline) -> Vec<String> {
    let only_in = |one: &Outline, other: &Outline| -> Vec<String> {
        one.keys().filter(|label| !other.contains_key(*label)).cloned().collect()
    };
    let changed =
        new.iter().filter(|(label, facts)| old.get(*label).is_some_and(|it| it != *facts));
    let lists = [
        ("missing", only_in(new, old)),
        ("no longer needed", only_in(old, new)),
        ("changed", changed.map(|(label, _)| label.clone()).collect()),
    ];
    (lists.iter().filter(|(_, names)| !names.is_empty()))
        .map(|(what, names)| format!("{what}: {}", short_list(names, MAX_NAMED)))
        .collect()
}

fn lock_differences(committed: &LockFile, wanted: &LockFile) -> Vec<String> {
    let mut notes: Vec<String> =
        outline_differences(&outline(committed, wanted), &outline(wanted, committed));
    if committed.format() != wanted.format() {
        notes.push("its lock file version differs from that of Cargo.lock".to_owned());
    }
    notes
}

/// An edge to a package that `other` lacks is a consequence, and not worth naming.
fn outline(lock: &LockFile, other: &LockFile) -> Outline {
    let others: BTreeSet<String> = other.packages.iter().map(LockedPackage::label).collect();
    let is_in_both = |edge: &&String| {
        lock.resolve_edge(edge).is_none_or(|id| others.contains(&lock.packages[id].label()))
    };
    let mut outline = Outline::new();
    for package in &lock.packages {
        let edges: BTreeSet<&String> = package.edges.iter().filter(is_in_both).collect();
        let facts: &mut Vec<Value> = outline.entry(package.label()).or_default();
        facts.push(json!([package.source, package.checksum, package.replacement, edges]));
        facts.sort_by_cached_key(Value::to_string);
    }
    outline
}
