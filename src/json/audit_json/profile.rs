//! A chain's profile: its versions, and the records that came with each.

use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools as _;
use serde::Serialize;

use crate::json::chain_set::{ChainId, ChainVersion, VersionRef, VersionTag};
use crate::json::session::ChainSession;
use crate::json::type_checks::version_numbers;
use crate::json::value::brief;
use crate::report::Code;

/// A `tag` that names the wrong field, such as an id, has a new value in every record.
const MAX_TAGS: usize = 100;
/// Stands for all tags beyond those. It is no JSON, so no tag has this text.
const OTHERS: &str = "others";

#[derive(Serialize)]
struct ChainProfile<'a> {
    chain: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    package: Option<&'a str>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    rust_type: Option<&'a str>,
    /// Only the type knows it, where the chain lists no versions.
    #[serde(skip_serializing_if = "Option::is_none")]
    reader: Option<serde_json::Value>,
    versions: Vec<VersionRow<'a>>,
}

#[derive(Serialize)]
struct VersionRow<'a> {
    version: serde_json::Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<&'static str>,
    readable: bool,
    records: usize,
}

/// A version as the settings write it.
fn tag_as_json(version: &ChainVersion) -> serde_json::Value {
    match version.tag.0.as_slice() {
        [] => "untagged".into(),
        [part] => part.clone(),
        parts => parts.into(),
    }
}

/// Counts more records by their tags' JSON text.
pub fn add_tags(counts: &mut BTreeMap<String, usize>, more: BTreeMap<String, usize>) {
    for (tag, records) in more {
        let is_listed: bool = counts.len() < MAX_TAGS || counts.contains_key(&tag);
        *counts.entry(if is_listed { tag } else { OTHERS.to_owned() }).or_default() += records;
    }
}

/// A chain that lists no versions has a row for each of the `tags` that its records came with.
pub fn show(
    session: &mut ChainSession<'_>,
    chain_id: ChainId,
    found: &BTreeMap<VersionRef, usize>,
    mut tags: BTreeMap<String, usize>,
) -> Result<()> {
    let chain = &session.chains()[chain_id];
    // Without a tag, the summary says it all.
    let is_tagged: bool = !chain.tag_pointers.is_empty() || tags.keys().any(|it| !it.is_empty());
    let mut table = vec![["version", "kind", "records", ""].map(str::to_owned)];
    let mut versions: Vec<VersionRow<'_>> = Vec::new();
    for (id, version) in chain.versions.iter_enumerated().filter(|_| chain.lists_versions) {
        let (name, readable) =
            (version.name.as_deref(), chain.readable(chain.reader).contains(&id));
        let kind: Option<&str> = (!chain.is_migrated_by_type()).then(|| version.kind());
        let records: usize = *found.get(&VersionRef { chain: chain_id, version: id }).unwrap_or(&0);
        versions.push(VersionRow { version: tag_as_json(version), name, kind, readable, records });
        let role: &str = match readable {
            true if id == chain.reader => "records are read as this version",
            true if id > chain.reader && chain.has_steps() => "read through `reverse`",
            true => "",
            false => "cannot be read",
        };
        let name: String = name.map(|name| format!(" ({name})")).unwrap_or_default();
        let title: String = format!("{}{name}", version.tag);
        table.push([title, kind.unwrap_or_default().into(), records.to_string(), role.into()]);
    }
    let line = |title: String, records: usize| [title, "".into(), records.to_string(), "".into()];
    let others = tags.remove(OTHERS).map(|records| line(OTHERS.to_owned(), records));
    for (tag, records) in tags.into_iter().sorted_by_cached_key(|(tag, _)| version_numbers(tag)) {
        let version: serde_json::Value = serde_json::from_str(&tag).unwrap_or("untagged".into());
        let parts = version.as_array().cloned().unwrap_or_else(|| vec![version.clone()]);
        table.push(line(brief(VersionTag(parts)), records));
        versions.push(VersionRow { version, name: None, kind: None, readable: true, records });
    }
    table.extend(others);
    let profile = ChainProfile {
        chain: &chain.name,
        package: chain.package.as_deref(),
        rust_type: chain.rust_type.as_ref().map(|it| it.path.as_str()),
        reader: chain.lists_versions.then(|| tag_as_json(&chain.versions[chain.reader])),
        versions,
    };
    session.reporter.data("profile", &profile)?;
    if chain.lists_versions || is_tagged { print(session, &profile, table) } else { Ok(()) }
}

/// The rows have a version, a kind, a count and a role. The first is the heading.
fn print(
    session: &mut ChainSession<'_>,
    profile: &ChainProfile<'_>,
    table: Vec<[String; 4]>,
) -> Result<()> {
    let width =
        |column: usize| table.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let (first, second, third) = (width(0), width(1), width(2));
    let read_by = profile.rust_type.map(|path| format!(", read by `{path}`")).unwrap_or_default();
    session.reporter.text(format!("chain `{}`{read_by}", profile.chain))?;
    let has_kinds = profile.versions.iter().any(|row| row.kind.is_some());
    for [version, kind, records, role] in &table {
        let kind = if has_kinds { format!("{kind:second$}  ") } else { String::new() };
        session
            .reporter
            .text(format!("  {version:first$}  {kind}{records:>third$}  {role}").trim_end())?;
    }
    session.reporter.text("")
}

pub fn report_uncovered(
    session: &mut ChainSession<'_>,
    chain_id: ChainId,
    found: &BTreeMap<VersionRef, usize>,
) -> Result<()> {
    let chains = session.chains();
    let chain = &chains[chain_id];
    if !chain.lists_versions {
        return Ok(());
    }
    let readable = chain.readable_versions().map(|version| VersionRef { chain: chain_id, version });
    readable.filter(|version_ref| !found.contains_key(version_ref)).try_for_each(|version_ref| {
        let finding = chain.finding(
            Code::UncoveredVersion,
            format!("no fixture has a record of {}", version_ref.title(chains)),
        );
        let help = "add a record in that version to the `fixtures`, so that reading it is tested";
        session.reporter.finding(finding.at(version_ref.get(chains).location.clone()).help(help))
    })
}
