//! A chain's profile: its versions, and the records that came with each.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use crate::json::chain_set::{ChainId, ChainVersion, VersionId, VersionRef, VersionTag};
use crate::json::session::ChainSession;
use crate::json::value::brief;
use crate::report::Code;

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

pub fn show(
    session: &mut ChainSession<'_>,
    chain_id: ChainId,
    found: &BTreeMap<VersionRef, usize>,
) -> Result<()> {
    let chain = &session.chains()[chain_id];
    let row = |(position, version): (VersionId, &'_ ChainVersion)| VersionRow {
        version: tag_as_json(version),
        name: chain.versions[position].name.as_deref(),
        kind: (!chain.is_migrated_by_type()).then(|| version.kind()),
        readable: chain.readable(chain.reader).contains(&position),
        records: found
            .get(&VersionRef { chain: chain_id, version: position })
            .copied()
            .unwrap_or(0),
    };
    let profile = ChainProfile {
        chain: &chain.name,
        package: chain.package.as_deref(),
        rust_type: chain.rust_type.as_ref().map(|it| it.path.as_str()),
        reader: Some(tag_as_json(&chain.versions[chain.reader])),
        versions: chain.versions.iter_enumerated().map(row).collect(),
    };
    session.reporter.data("profile", &profile)?;

    let mut table = vec![["version", "kind", "records", ""].map(str::to_owned)];
    for (row, (position, version)) in profile.versions.iter().zip(chain.versions.iter_enumerated())
    {
        let name = row.name.map(|name| format!(" ({name})")).unwrap_or_default();
        let role = match row.readable {
            true if position == chain.reader => "records are read as this version",
            true if position > chain.reader && chain.has_steps() => "read through `reverse`",
            true => "",
            false => "cannot be read",
        };
        table.push([
            format!("{}{name}", version.tag),
            row.kind.unwrap_or_default().into(),
            row.records.to_string(),
            role.into(),
        ]);
    }
    print(session, &profile, table)
}

/// How many records came with each tag, in a chain that lists no versions.
#[derive(Default)]
pub struct TagCounts {
    /// By the tag's JSON text, in the order in which they were met.
    counts: Vec<(String, usize)>,
    /// Records with yet other tags.
    others: usize,
}

impl TagCounts {
    /// A `tag` that names the wrong field, such as an id, has a new value in every record.
    const MOST: usize = 100;

    pub fn add(&mut self, counts: Vec<(String, usize)>) {
        for (tag, records) in counts {
            match self.counts.iter().position(|(known, _)| *known == tag) {
                Some(known) => self.counts[known].1 += records,
                None if self.counts.len() < TagCounts::MOST => self.counts.push((tag, records)),
                None => self.others += records,
            }
        }
    }

    pub fn show(mut self, session: &mut ChainSession<'_>, chain_id: ChainId) -> Result<()> {
        let chain = &session.chains()[chain_id];
        self.counts.sort_by_cached_key(|(tag, _)| {
            let parts = tag.split(|c: char| !c.is_ascii_digit());
            (Vec::from_iter(parts.filter_map(|part| part.parse::<u64>().ok())), tag.clone())
        });
        let row = |(tag, records): &(String, usize)| VersionRow {
            version: serde_json::from_str(tag).unwrap_or_else(|_| "untagged".into()),
            name: None,
            kind: None,
            readable: true,
            records: *records,
        };
        let profile = ChainProfile {
            chain: &chain.name,
            package: chain.package.as_deref(),
            rust_type: chain.rust_type.as_ref().map(|it| it.path.as_str()),
            reader: None,
            versions: self.counts.iter().map(row).collect(),
        };
        session.reporter.data("profile", &profile)?;
        // Without a tag, the summary says it all.
        if chain.tag_pointers.is_empty() && self.counts.iter().all(|(tag, _)| tag.is_empty()) {
            return Ok(());
        }
        let line = |version: String, records: usize| {
            [version, String::new(), records.to_string(), String::new()]
        };
        let mut table = vec![["version", "", "records", ""].map(str::to_owned)];
        for VersionRow { version, records, .. } in &profile.versions {
            let parts = version.as_array().cloned().unwrap_or_else(|| vec![version.clone()]);
            table.push(line(brief(VersionTag(parts)), *records));
        }
        table.extend((self.others > 0).then(|| line("others".to_owned(), self.others)));
        print(session, &profile, table)
    }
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
