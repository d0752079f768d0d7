//! A chain as its settings describe it. Workers get a copy.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use typed_index_collections::{TiSlice, TiVec};

use super::RustType;
use crate::json::expected::ExpectedFolder;
use crate::json::schema;
use crate::json::value::Pointer;
use crate::report::text::short_list;
use crate::report::{Code, Finding, InputError, Location};
use crate::util::index::index_type;

index_type! {
    /// A position in [`super::ChainSet::chains`].
    #[derive(Serialize, Deserialize)]
    pub ChainId
}
index_type! {
    /// A position in one chain's [`Chain::versions`]. It is not the number in the tag.
    #[derive(Default, Serialize, Deserialize)]
    pub VersionId
}

pub type Chains = TiSlice<ChainId, Chain>;

/// The versions of one JSON format, with the migrations between them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chain {
    pub name: String,
    pub package: Option<String>,
    pub location: Location,
    pub fixtures: Vec<(String, Location)>,
    pub rejects: Vec<(String, Location)>,
    /// Whether a top-level array is a list of records.
    pub list: bool,
    /// Where the format keeps its version. Empty for safe-json's tags.
    pub tag_pointers: Vec<Pointer>,
    /// Oldest first.
    pub versions: TiVec<VersionId, ChainVersion>,
    /// The version that records are brought to.
    pub reader: VersionId,
    /// Whether the settings have `versions`. If not, the list above has one untagged placeholder.
    pub lists_versions: bool,
    pub rust_type: Option<RustType>,
    /// The chain that holds the schema which that type gives of itself.
    pub own_schema: Option<ChainId>,
    pub expected: Option<ExpectedFolder>,
    /// Whether it has a table in the settings. That of `--type` has none.
    pub is_declared: bool,
    /// Those that its table has.
    pub keys: Vec<String>,
    /// Whether it is there for the library's test helper alone.
    pub is_test_only: bool,
    /// What is wrong with its settings. Workers are not told.
    #[serde(skip)]
    pub errors: Vec<InputError>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ChainVersion {
    pub tag: VersionTag,
    pub name: Option<String>,
    pub location: Location,
    pub schema: Option<(schema::SchemaSource, Location)>,
    /// From the previous version to this one.
    pub migrate: Option<JqSource>,
    /// From the next version to this one.
    pub reverse: Option<JqSource>,
    pub nested: Vec<NestedChain>,
    pub drops: Vec<Pointer>,
    /// Those that its entry has.
    pub keys: Vec<String>,
}

/// What a version's tag holds: one part for each of its pointers, or none if it is untagged.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct VersionTag(pub Vec<serde_json::Value>);

/// The jq program of a `migrate` or a `reverse` setting.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JqSource {
    pub code: String,
    /// The setting that gives it.
    pub location: Location,
    /// Where the code starts, unless escapes in the settings hide that.
    pub start: Option<JqSourceStart>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JqSourceStart {
    pub file: PathBuf,
    pub line: usize,
    /// The text of that line before the code.
    pub line_prefix: String,
}

/// An entry of `nested`: the values at `pattern` follow a chain of their own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NestedChain {
    pub pattern: Pointer,
    pub chain: ChainId,
    /// The version that they are brought to, if it is not their chain's reader.
    pub pin: Option<VersionId>,
}

/// A version, by its position and that of its chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct VersionRef {
    pub chain: ChainId,
    pub version: VersionId,
}

impl VersionId {
    pub fn next(self) -> VersionId {
        VersionId(self.0 + 1)
    }
}

impl VersionRef {
    pub fn reader(chains: &Chains, chain: ChainId) -> VersionRef {
        VersionRef { chain, version: chains[chain].reader }
    }

    pub fn next(self) -> VersionRef {
        VersionRef { version: self.version.next(), ..self }
    }

    pub fn get(self, chains: &Chains) -> &ChainVersion {
        &chains[self.chain].versions[self.version]
    }

    /// "`person` version 1 (PersonV1)"
    pub fn title(self, chains: &Chains) -> String {
        let (chain, version) = (&chains[self.chain], self.get(chains));
        if !chain.lists_versions
            && let Some(rust_type) = &chain.rust_type
        {
            return format!("`{}`", rust_type.path);
        }
        let chain = &chain.name;
        let name = version.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        if version.tag.is_untagged() {
            return format!("untagged `{chain}`{name}");
        }
        format!("`{chain}` version {}{name}", version.tag)
    }
}

impl Chain {
    /// One that no table declares, and that has nothing but a type.
    pub fn of_type(name: &str, rust_type: RustType) -> Chain {
        Chain {
            name: name.to_owned(),
            location: rust_type.location.clone(),
            list: true,
            versions: vec![ChainVersion::unlisted(rust_type.location.clone())].into(),
            rust_type: Some(rust_type),
            ..Chain::default()
        }
    }

    pub fn has_steps(&self) -> bool {
        self.versions.iter().any(|version| version.migrate.is_some() || version.reverse.is_some())
    }

    /// Whether nothing but its type brings records to the reader.
    pub fn is_migrated_by_type(&self) -> bool {
        self.rust_type.is_some() && !self.has_steps()
    }

    /// The versions that `reader` takes.
    pub fn readable(&self, reader: VersionId) -> RangeInclusive<VersionId> {
        if self.is_migrated_by_type() {
            return 0.into()..=(self.versions.len() - 1).into();
        }
        let base = self.versions[..=reader].iter().rposition(|version| version.migrate.is_none());
        let newest = if self.versions[reader].reverse.is_some() { reader.next() } else { reader };
        base.unwrap_or(0).into()..=newest
    }

    /// The versions that the chain's own reader takes, oldest first.
    pub fn readable_versions(&self) -> impl Iterator<Item = VersionId> {
        let readable = self.readable(self.reader);
        self.versions.keys().filter(move |version| readable.contains(version))
    }

    /// The version that is displayed as `text`, such as `2`, `4.1` or `untagged`.
    pub fn find_version(&self, text: &str) -> Option<VersionId> {
        self.versions.position(|version| version.tag.to_string() == text)
    }

    /// "0, 1 and 2"
    pub fn list_versions(versions: &TiSlice<VersionId, ChainVersion>) -> String {
        short_list(
            &versions.iter().map(|version| version.tag.to_string()).collect::<Vec<String>>(),
            20,
        )
    }

    pub fn finding(&self, code: Code, message: impl Into<String>) -> Finding {
        let finding = Finding::new(code, message);
        Finding { chain: Some(self.name.clone()), package: self.package.clone(), ..finding }
    }
}

impl ChainVersion {
    /// The one entry of a chain that lists no versions.
    pub fn unlisted(location: Location) -> ChainVersion {
        ChainVersion { location, ..ChainVersion::default() }
    }

    /// By whether the version has `migrate`, then by whether it has `reverse`.
    pub const KINDS: [[&str; 2]; 2] =
        [["base", "extended_base"], ["extension", "extended_extension"]];

    pub fn kind(&self) -> &'static str {
        ChainVersion::KINDS[usize::from(self.migrate.is_some())]
            [usize::from(self.reverse.is_some())]
    }
}

impl VersionTag {
    pub fn is_untagged(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for VersionTag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unquoted =
            |part: &serde_json::Value| part.as_str().map_or(part.to_string(), str::to_owned);
        let parts: Vec<String> = self.0.iter().map(unquoted).collect();
        f.write_str(&if parts.is_empty() { "untagged".to_owned() } else { parts.join(".") })
    }
}

impl JqSource {
    pub fn locate(&self, span: Range<usize>) -> Location {
        let Some(JqSourceStart { file, line, line_prefix }) = &self.start else {
            return self.location.clone();
        };
        let text = format!("{line_prefix}{}", self.code);
        let location = Location::in_text(
            file,
            &text,
            line_prefix.len() + span.start..line_prefix.len() + span.end,
        );
        Location { line: location.line + line - 1, ..location }
    }
}
