//! The `builds` setting: targets, with the features, crates and flags that they are built with.

use super::declaration::entries;
use super::document::TomlNode;
use crate::project::platform::TargetEntry;
use crate::report::text::did_you_mean;
use crate::report::{InputError, Location};

pub const KEY: &str = "builds";

const KEYS: [&str; 5] = ["targets", "default-features", "features", "only", "rustflags"];

#[derive(Clone, Debug)]
pub struct DeclaredBuild {
    pub entries: Vec<TargetEntry>,
    pub default_features: bool,
    pub features: Vec<(String, Location)>,
    /// Empty for Cargo's default, which is the library and the binaries.
    pub only: Vec<(CrateGroup, Location)>,
    pub rustflags: Vec<String>,
    /// Of its `targets`.
    pub location: Location,
    /// Whether it comes from the workspace, and so is meant for members that differ.
    pub is_inherited: bool,
}

/// A word of `only`, and the Cargo flag of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CrateGroup {
    Lib,
    Bins,
    Tests,
    Examples,
    Benches,
}

impl CrateGroup {
    pub const ALL: [CrateGroup; 5] =
        [Self::Lib, Self::Bins, Self::Tests, Self::Examples, Self::Benches];

    pub fn name(self) -> &'static str {
        match self {
            CrateGroup::Lib => "lib",
            CrateGroup::Bins => "bins",
            CrateGroup::Tests => "tests",
            CrateGroup::Examples => "examples",
            CrateGroup::Benches => "benches",
        }
    }

    fn parse(node: TomlNode) -> Result<CrateGroup, InputError> {
        let (word, names) = (node.string()?, CrateGroup::ALL.map(CrateGroup::name));
        CrateGroup::ALL.into_iter().find(|group| group.name() == word).ok_or_else(|| {
            node.error(format!("`{word}` is not a kind of crate{}", did_you_mean(word, names)))
                .help(format!("`only` takes `{}`", names.join("`, `")))
        })
    }
}

impl DeclaredBuild {
    /// The list under a `builds` key.
    pub(super) fn parse_all(list: TomlNode, is_inherited: bool) -> Result<Vec<Self>, InputError> {
        let tables = list.elements().map_err(|error| {
            error.help("write each build under a header with two brackets: `[[….builds]]`")
        })?;
        if tables.is_empty() {
            return Err(list.error("`builds` is empty").help("add a build, or remove the key"));
        }
        tables.into_iter().map(|table| DeclaredBuild::parse(table, is_inherited)).collect()
    }

    fn parse(table: TomlNode, is_inherited: bool) -> Result<DeclaredBuild, InputError> {
        table.allow_keys(&KEYS)?;
        let targets = table.get("targets").ok_or_else(|| {
            table.error("this build has no `targets`").help("name a target or a `cfg(…)`")
        })?;
        let list = |key: &str| table.get(key).map(|node| node.one_or_many()).unwrap_or_default();
        let mut build = DeclaredBuild {
            entries: entries(targets)?,
            default_features: table.get("default-features").map_or(Ok(true), |it| it.boolean())?,
            features: Vec::new(),
            only: Vec::new(),
            rustflags: Vec::new(),
            location: targets.location(),
            is_inherited,
        };
        for node in list("features") {
            build.features.push((node.string()?.to_owned(), node.location()));
        }
        for node in list("only") {
            build.only.push((CrateGroup::parse(node)?, node.location()));
        }
        if let Some(only) = table.get("only").filter(|_| build.only.is_empty()) {
            return Err(only.error("`only` is empty, so nothing would be built"));
        }
        // As in Cargo's config, one string stands for its words.
        if let Some(text) = table.get("rustflags").and_then(|node| node.string().ok()) {
            build.rustflags.extend(text.split_whitespace().map(str::to_owned));
        } else {
            for node in list("rustflags") {
                build.rustflags.push(node.string()?.to_owned());
            }
        }
        Ok(build)
    }
}
