//! A chain as its settings describe it. Workers get a copy.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::chains::json::Pointer;
use crate::chains::schema;
use crate::report::text::short_list;
use crate::report::{Code, Finding, Location};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chain {
    pub name: String,
    pub package: Option<String>,
    pub place: Location,
    pub fixtures: Vec<(String, Location)>,
    pub rejects: Vec<(String, Location)>,
    /// Whether a top-level array is a list of records.
    pub list: bool,
    /// Where the format keeps its version. Empty for safe-json's tags.
    pub tag: Vec<Pointer>,
    /// Oldest first.
    pub versions: Vec<Version>,
    /// The version that records are brought to.
    pub reader: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Version {
    pub id: VersionId,
    pub name: Option<String>,
    pub place: Location,
    pub schema: Option<(schema::Source, Location)>,
    /// From the previous version to this one.
    pub migrate: Option<Script>,
    /// From the next version to this one.
    pub reverse: Option<Script>,
    pub nested: Vec<Nested>,
    pub drops: Vec<Pointer>,
}

/// What a version's tag holds: one part for each of its pointers, or none if it is untagged.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct VersionId(pub Vec<serde_json::Value>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Script {
    pub code: String,
    /// The setting that gives it.
    pub place: Location,
    /// Where the code starts, unless escapes in the settings hide that.
    pub start: Option<ScriptStart>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScriptStart {
    pub file: PathBuf,
    pub line: usize,
    /// The text of that line before the code.
    pub lead: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Nested {
    pub pattern: Pointer,
    pub chain: usize,
    pub pin: Option<usize>,
}

/// A version, by its position and that of its chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct At {
    pub chain: usize,
    pub version: usize,
}

impl At {
    pub fn reader(chains: &[Chain], chain: usize) -> At {
        At { chain, version: chains[chain].reader }
    }

    pub fn next(self) -> At {
        At { version: self.version + 1, ..self }
    }

    pub fn of(self, chains: &[Chain]) -> &Version {
        &chains[self.chain].versions[self.version]
    }

    /// "`person` version 1 (PersonV1)"
    pub fn title(self, chains: &[Chain]) -> String {
        let (chain, version) = (&chains[self.chain].name, self.of(chains));
        let name = version.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        if version.id.is_untagged() {
            return format!("untagged `{chain}`{name}");
        }
        format!("`{chain}` version {}{name}", version.id)
    }
}

impl Chain {
    /// The versions that `reader` takes.
    pub fn readable(&self, reader: usize) -> RangeInclusive<usize> {
        let base = self.versions[..=reader].iter().rposition(|version| version.migrate.is_none());
        base.unwrap_or(0)..=reader + usize::from(self.versions[reader].reverse.is_some())
    }

    /// The version that the command line spells so.
    pub fn version_spelled(&self, text: &str) -> Option<usize> {
        self.versions.iter().position(|version| version.id.to_string() == text)
    }

    /// "0, 1 and 2"
    pub fn spell(versions: &[Version]) -> String {
        short_list(
            &versions.iter().map(|version| version.id.to_string()).collect::<Vec<String>>(),
            20,
        )
    }

    pub fn finding(&self, code: Code, message: impl Into<String>) -> Finding {
        let finding = Finding::new(code, message);
        Finding { chain: Some(self.name.clone()), package: self.package.clone(), ..finding }
    }
}

impl Version {
    /// By whether the version has `migrate`, then by whether it has `reverse`.
    pub const KINDS: [[&str; 2]; 2] =
        [["base", "extended_base"], ["extension", "extended_extension"]];

    pub fn kind(&self) -> &'static str {
        Version::KINDS[usize::from(self.migrate.is_some())][usize::from(self.reverse.is_some())]
    }
}

impl VersionId {
    pub fn is_untagged(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for VersionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell =
            |part: &serde_json::Value| part.as_str().map_or(part.to_string(), str::to_owned);
        let parts: Vec<String> = self.0.iter().map(spell).collect();
        f.write_str(&if parts.is_empty() { "untagged".to_owned() } else { parts.join(".") })
    }
}

impl Script {
    pub fn locate(&self, span: Range<usize>) -> Location {
        let Some(ScriptStart { file, line, lead }) = &self.start else { return self.place.clone() };
        let text = format!("{lead}{}", self.code);
        let place = Location::in_text(file, &text, lead.len() + span.start..lead.len() + span.end);
        Location { line: place.line + line - 1, ..place }
    }
}
