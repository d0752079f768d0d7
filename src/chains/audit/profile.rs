//! A chain's profile: its versions, and the records that came with each.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use crate::chains::catalog::{At, Version};
use crate::chains::session::Session;
use crate::report::Code;

#[derive(Serialize)]
struct Profile<'a> {
    chain: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    package: Option<&'a str>,
    reader: serde_json::Value,
    versions: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    version: serde_json::Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    kind: &'static str,
    readable: bool,
    records: usize,
}

/// A version as the settings write it.
fn wire(version: &Version) -> serde_json::Value {
    match version.id.0.as_slice() {
        [] => "untagged".into(),
        [part] => part.clone(),
        parts => parts.into(),
    }
}

pub fn show(session: &mut Session<'_>, index: usize, found: &BTreeMap<At, usize>) -> Result<()> {
    let chain = &session.chains()[index];
    let row = |(position, version): (usize, &'_ Version)| Row {
        version: wire(version),
        name: chain.versions[position].name.as_deref(),
        kind: version.kind(),
        readable: chain.readable(chain.reader).contains(&position),
        records: found.get(&At { chain: index, version: position }).copied().unwrap_or(0),
    };
    let profile = Profile {
        chain: &chain.name,
        package: chain.package.as_deref(),
        reader: wire(&chain.versions[chain.reader]),
        versions: chain.versions.iter().enumerate().map(row).collect(),
    };
    session.reporter.data("profile", &profile)?;

    let mut table = vec![["version", "kind", "records", ""].map(str::to_owned)];
    for (position, (row, version)) in profile.versions.iter().zip(&chain.versions).enumerate() {
        let name = row.name.map(|name| format!(" ({name})")).unwrap_or_default();
        let role = match row.readable {
            true if position == chain.reader => "the reader",
            true if position > chain.reader => "read through `reverse`",
            true => "",
            false => "not read",
        };
        table.push([
            format!("{}{name}", version.id),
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
    session: &mut Session<'_>,
    index: usize,
    found: &BTreeMap<At, usize>,
) -> Result<()> {
    let chains = session.chains();
    let chain = &chains[index];
    let readable = chain.readable(chain.reader).map(|version| At { chain: index, version });
    readable.filter(|at| !found.contains_key(at)).try_for_each(|at| {
        let finding =
            chain.finding(Code::UncoveredVersion, format!("no fixture is of {}", at.title(chains)));
        let help = "add a record as that version wrote it, so that reading it stays tested";
        session.reporter.finding(finding.at(at.of(chains).place.clone()).help(help))
    })
}
