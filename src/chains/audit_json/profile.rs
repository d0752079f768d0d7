//! A chain's profile: its versions, and the records that came with each.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use crate::chains::chain_set::{ChainId, ChainVersion, VersionId, VersionRef};
use crate::chains::session::ChainSession;
use crate::report::Code;

#[derive(Serialize)]
struct ChainProfile<'a> {
    chain: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    package: Option<&'a str>,
    reader: serde_json::Value,
    versions: Vec<VersionRow<'a>>,
}

#[derive(Serialize)]
struct VersionRow<'a> {
    version: serde_json::Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    kind: &'static str,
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
        kind: version.kind(),
        readable: chain.readable(chain.reader).contains(&position),
        records: found
            .get(&VersionRef { chain: chain_id, version: position })
            .copied()
            .unwrap_or(0),
    };
    let profile = ChainProfile {
        chain: &chain.name,
        package: chain.package.as_deref(),
        reader: tag_as_json(&chain.versions[chain.reader]),
        versions: chain.versions.iter_enumerated().map(row).collect(),
    };
    session.reporter.data("profile", &profile)?;

    let mut table = vec![["version", "kind", "records", ""].map(str::to_owned)];
    for (row, (position, version)) in profile.versions.iter().zip(chain.versions.iter_enumerated())
    {
        let name = row.name.map(|name| format!(" ({name})")).unwrap_or_default();
        let role = match row.readable {
            true if position == chain.reader => "the reader",
            true if position > chain.reader => "read through `reverse`",
            true => "",
            false => "not read",
        };
        table.push([
            format!("{}{name}", version.tag),
            row.kind.into(),
            row.records.to_string(),
            role.into(),
        ]);
    }
    let width =
        |column: usize| table.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let (first, second, third) = (width(0), width(1), width(2));
    session.reporter.text(format!("chain `{}`", chain.name))?;
    for [version, kind, records, role] in &table {
        session.reporter.text(
            format!("  {version:first$}  {kind:second$}  {records:>third$}  {role}").trim_end(),
        )?;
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
    let readable = chain.readable_versions().map(|version| VersionRef { chain: chain_id, version });
    readable.filter(|version_ref| !found.contains_key(version_ref)).try_for_each(|version_ref| {
        let finding = chain.finding(
            Code::UncoveredVersion,
            format!("no fixture is of {}", version_ref.title(chains)),
        );
        let help = "add a record as that version wrote it, so that reading it stays tested";
        session.reporter.finding(finding.at(version_ref.get(chains).location.clone()).help(help))
    })
}
