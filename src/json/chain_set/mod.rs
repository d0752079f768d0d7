//! The declared chains, with their `nested` entries resolved and their errors collected.

mod chain;
mod consistency;
mod rust_type;
mod setting_values;
mod settings;

use std::collections::BTreeSet;

use anyhow::{Result, anyhow, bail};
use typed_index_collections::TiVec;

pub use chain::{
    Chain, ChainId, ChainVersion, Chains, JqSource, NestedChain, VersionId, VersionRef, VersionTag,
};
pub use rust_type::{Break, RustType, TypeReaderProgram};
use settings::UnresolvedNested;

use super::expected::ExpectedFolder;
use super::schema::SchemaSource;
use crate::project::workspace::document::TomlNode;
use crate::report::InputError;
use crate::report::text::{did_you_mean, short_list};
use crate::util::reachable::reachable;

/// A `chains` table, and the package whose manifest has it.
pub struct ChainsTable<'a> {
    pub table: TomlNode<'a>,
    pub package: Option<&'a str>,
}

pub struct ChainSet {
    pub(super) chains: TiVec<ChainId, Chain>,
}

impl ChainSet {
    pub fn read(declarations: &[ChainsTable<'_>]) -> Result<ChainSet, InputError> {
        let mut chain_set = ChainSet { chains: TiVec::new() };
        let mut nested_entries: Vec<(ChainId, UnresolvedNested)> = Vec::new();
        for ChainsTable { table, package } in declarations {
            for table in table.entries()? {
                let (chain, nested) = Chain::read(table, *package)?;
                let owner: ChainId = chain_set.push(chain);
                nested_entries.extend(nested.into_iter().map(|entry| (owner, entry)));
            }
        }
        for (owner, entry) in nested_entries {
            match (chain_set.resolve(owner, &entry), &mut chain_set.chains[owner]) {
                (Ok(nested), chain) => chain.versions[entry.version].nested.push(nested),
                (Err(why), chain) => chain.errors.push(InputError::new(why, entry.location)),
            }
        }
        // A value is brought up to date before the one around it.
        for version in chain_set.chains.iter_mut().flat_map(|chain| &mut chain.versions) {
            version.nested.sort_by_key(|nested| std::cmp::Reverse(nested.pattern.0.len()));
        }
        chain_set.check_expected_folders();
        Ok(chain_set)
    }

    /// `--bless` would take the files of one chain for another's leftovers.
    fn check_expected_folders(&mut self) {
        let folders =
            self.chains.iter_enumerated().filter_map(|(id, it)| Some((id, it.expected.clone()?)));
        let folders: Vec<(ChainId, ExpectedFolder)> = folders.collect();
        for (id, folder) in &folders {
            if let Some((other, _)) = folders.iter().find(|it| it.0 != *id && it.1.overlaps(folder))
            {
                let name: &str = self.name(*other);
                let message =
                    format!("this folder overlaps the `expected` folder of the chain `{name}`");
                let error = InputError::new(message, folder.location.clone());
                self.chains[*id].errors.push(error.help("give each chain a folder of its own"));
            }
        }
    }

    /// To generate records, where the type of `chain` derives `JsonSchema` and the reader's entry has no
    /// `schema`: adds a copy of the chain whose only version has the type's schema.
    pub(super) fn add_own_schema(&mut self, chain: ChainId) {
        let mut twin = self.chains[chain].clone();
        let Some(rust_type) = &mut twin.rust_type else { return };
        let own: Option<String> = rust_type.program.as_ref().and_then(|it| it.schema.clone());
        let (Some(schema), None) = (own, &twin.versions[twin.reader].schema) else { return };
        rust_type.reads_payloads = true;
        let mut version = ChainVersion::unlisted(rust_type.location.clone());
        let folder = rust_type.location.file.with_file_name("");
        version.schema =
            Some((SchemaSource::Inline { schema, folder }, rust_type.location.clone()));
        (twin.versions, twin.reader, twin.lists_versions) = (vec![version].into(), 0.into(), false);
        let twin: ChainId =
            self.push(Chain { tag_pointers: Vec::new(), errors: Vec::new(), ..twin });
        self.chains[chain].own_schema = Some(twin);
    }

    pub(super) fn push(&mut self, chain: Chain) -> ChainId {
        self.chains.push_and_get_key(chain)
    }

    pub fn is_test_only(&self, chain: ChainId) -> bool {
        self.chains[chain].is_test_only
    }

    /// A name means the chain in the same file, or else the only one of that name.
    fn resolve(&self, owner: ChainId, entry: &UnresolvedNested) -> Result<NestedChain, String> {
        let named = self.find_by_name(&entry.chain, &self.in_packages(|_| true))?;
        let beside = |&&found: &&ChainId| {
            self.chains[found].location.file == self.chains[owner].location.file
        };
        let chain = match (named.iter().find(beside), named.as_slice()) {
            (Some(&chain), _) | (None, &[chain]) => chain,
            _ => {
                return Err(format!("several packages have a chain named `{}`", entry.chain));
            }
        };
        if !self.chains[chain].lists_versions && self.chains[chain].errors.is_empty() {
            return Err(format!(
                "the chain `{}` cannot be used in `nested`, because it lists no `versions`",
                entry.chain
            ));
        }
        let pin =
            entry.pin.as_ref().map(|pin| self.version(chain, &pin.to_string())).transpose()?;
        Ok(NestedChain { pattern: entry.pattern.clone(), chain, pin })
    }

    /// The chains of the packages that are `wanted`. The workspace's own have no package.
    pub fn in_packages(&self, wanted: impl Fn(Option<&str>) -> bool) -> Vec<ChainId> {
        self.chains.keys().filter(|&id| wanted(self.chains[id].package.as_deref())).collect()
    }

    /// Those of `among` that have this name; at least one.
    pub fn find_by_name(&self, name: &str, among: &[ChainId]) -> Result<Vec<ChainId>, String> {
        let found: Vec<ChainId> =
            among.iter().copied().filter(|&id| self.name(id) == name).collect();
        if !found.is_empty() {
            return Ok(found);
        }
        let names: Vec<&str> = among.iter().map(|&id| self.name(id)).collect();
        let hint = match did_you_mean(name, names.iter().copied()) {
            hint if hint.is_empty() => format!("; the chains are {}", short_list(&names, 10)),
            hint => hint,
        };
        Err(format!("no chain is named `{name}`{hint}"))
    }

    /// The chain of `among` that files given on the command line belong to.
    pub fn choose_one(&self, among: &[ChainId]) -> Result<ChainId> {
        if let [chain] = self.outermost(among)[..] {
            return Ok(chain);
        }
        let names: BTreeSet<&str> = among.iter().map(|&id| self.name(id)).collect();
        match Vec::from_iter(names).as_slice() {
            [name] => bail!("several packages have a chain named `{name}`; choose one with `-p`"),
            names => {
                bail!(
                    "say with `--chain` which chain the records belong to; the chains are {}",
                    short_list(names, 10)
                )
            }
        }
    }

    /// Makes the version `spelled` the reader of `chains`, for `--as` and `--to`. A chain that is
    /// nested in another of them keeps its own reader.
    pub fn set_readers(&mut self, chains: &[ChainId], spelled: &str) -> Result<()> {
        let hint = if chains.len() > 1 {
            "\nuse `--chain` to select only the chains that have this version"
        } else {
            ""
        };
        for chain in self.outermost(chains) {
            let reader = self.version(chain, spelled).map_err(|why| anyhow!("{why}{hint}"))?;
            let chain = &mut self.chains[chain];
            if reader == chain.reader {
                continue;
            }
            if chain.is_migrated_by_type() {
                bail!(
                    "the chain `{}` has no steps (`migrate` or `reverse`) that lead to version \
                     {spelled}, and its `type` always converts records to the current version{hint}",
                    chain.name
                );
            }
            // The type and the expected values describe the current version, so neither applies now.
            (chain.reader, chain.rust_type, chain.expected) = (reader, None, None);
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.chains.is_empty()
    }

    /// Those of `chains` that are nested in no other of them; if there are none, all.
    fn outermost(&self, chains: &[ChainId]) -> Vec<ChainId> {
        let mut outermost = chains.to_vec();
        outermost.retain(|&chain| !self.is_nested_in(chain, chains));
        if outermost.is_empty() { chains.to_vec() } else { outermost }
    }

    /// Whether the chain has records of its own, rather than only within those of others.
    pub(super) fn has_fixtures(&self, chain: ChainId) -> bool {
        !(self.chains[chain].fixtures.is_empty() && self.chains[chain].rejects.is_empty())
    }

    pub(super) fn version(&self, chain: ChainId, spelled: &str) -> Result<VersionId, String> {
        let chain = &self.chains[chain];
        if !chain.lists_versions {
            return Err(format!(
                "the chain `{}` lists no `versions`, so it has no version `{spelled}`",
                chain.name
            ));
        }
        chain.find_version(spelled).ok_or_else(|| {
            let known = Chain::list_versions(&chain.versions);
            format!("the chain `{}` has no version `{spelled}`; it has {known}", chain.name)
        })
    }

    /// `chains`, and those that are nested in them at any depth.
    pub(super) fn with_nested(&self, chains: &[ChainId]) -> BTreeSet<ChainId> {
        reachable(chains.to_vec(), |chain| self.directly_nested(chain)).into_iter().collect()
    }

    pub(super) fn is_nested_in(&self, chain: ChainId, others: &[ChainId]) -> bool {
        others
            .iter()
            .any(|&other| other != chain && self.directly_nested(other).any(|inner| inner == chain))
    }

    /// Adds the chains of `other`, and returns the position of its first.
    pub(super) fn append(&mut self, mut other: ChainSet) -> ChainId {
        let offset = self.chains.len();
        for version in other.chains.iter_mut().flat_map(|chain| &mut chain.versions) {
            for nested in &mut version.nested {
                nested.chain = ChainId::from(usize::from(nested.chain) + offset);
            }
        }
        self.chains.append(&mut other.chains);
        offset.into()
    }

    pub fn name(&self, chain: ChainId) -> &str {
        &self.chains[chain].name
    }

    fn directly_nested(&self, chain: ChainId) -> impl Iterator<Item = ChainId> {
        self.chains[chain]
            .versions
            .iter()
            .flat_map(|version| &version.nested)
            .map(|entry| entry.chain)
    }
}
