//! The declared chains, with their links resolved and their flaws known.

mod chain;
mod settings;

use std::collections::BTreeSet;

use anyhow::{Result, anyhow, bail};

pub use chain::{At, Chain, Nested, Script, Version};
use settings::{Draft, Link};

use crate::report::InputError;
use crate::report::text::{did_you_mean, short_list};
use crate::workspace::document::TomlNode;

/// A `chains` table, and the package whose manifest has it.
pub struct Declarations<'a> {
    pub table: TomlNode<'a>,
    pub package: Option<&'a str>,
}

pub struct Catalog {
    pub(super) chains: Vec<Chain>,
    /// For each chain, what is wrong with its settings.
    pub(super) flaws: Vec<Vec<InputError>>,
}

impl Catalog {
    pub fn read(declarations: &[Declarations<'_>]) -> Result<Catalog, InputError> {
        let mut catalog = Catalog { chains: Vec::new(), flaws: Vec::new() };
        let mut links: Vec<(usize, Link)> = Vec::new();
        for Declarations { table, package } in declarations {
            for entry in table.entries()? {
                let draft = Draft::read(entry, *package)?;
                links.extend(draft.links.into_iter().map(|link| (catalog.chains.len(), link)));
                catalog.chains.push(draft.chain);
                catalog.flaws.push(draft.flaws);
            }
        }
        for (owner, link) in links {
            match catalog.resolve(owner, &link) {
                Ok(nested) => catalog.chains[owner].versions[link.version].nested.push(nested),
                Err(message) => catalog.flaws[owner].push(InputError::new(message, link.place)),
            }
        }
        // A value is brought up to date before the one around it.
        for version in catalog.chains.iter_mut().flat_map(|chain| &mut chain.versions) {
            version.nested.sort_by_key(|nested| std::cmp::Reverse(nested.pattern.0.len()));
        }
        Ok(catalog)
    }

    /// A name means the chain in the same file, or else the only one of that name.
    fn resolve(&self, owner: usize, link: &Link) -> Result<Nested, String> {
        let named = self.named(&link.chain, &self.of_packages(|_| true))?;
        let beside =
            |&&found: &&usize| self.chains[found].place.file == self.chains[owner].place.file;
        let chain = match (named.iter().find(beside), named.as_slice()) {
            (Some(&chain), _) | (None, &[chain]) => chain,
            _ => return Err(format!("several packages have a chain named `{}`", link.chain)),
        };
        let pin = link.pin.as_ref().map(|pin| self.version(chain, &pin.to_string())).transpose()?;
        Ok(Nested { pattern: link.pattern.clone(), chain, pin })
    }

    /// The chains of the packages that are `wanted`. The workspace's own have no package.
    pub fn of_packages(&self, wanted: impl Fn(Option<&str>) -> bool) -> Vec<usize> {
        (0..self.chains.len()).filter(|&at| wanted(self.chains[at].package.as_deref())).collect()
    }

    /// Those of `among` that have this name; at least one.
    pub fn named(&self, name: &str, among: &[usize]) -> Result<Vec<usize>, String> {
        let found: Vec<usize> = among.iter().copied().filter(|&at| self.name(at) == name).collect();
        if !found.is_empty() {
            return Ok(found);
        }
        let names: Vec<&str> = among.iter().map(|&at| self.name(at)).collect();
        let hint = match did_you_mean(name, names.iter().copied()) {
            hint if hint.is_empty() => format!("; the chains are {}", short_list(&names, 10)),
            hint => hint,
        };
        Err(format!("no chain is named `{name}`{hint}"))
    }

    /// The chain of `among` that files given on the command line belong to.
    pub fn sole(&self, among: &[usize]) -> Result<usize> {
        if let [chain] = self.outermost(among)[..] {
            return Ok(chain);
        }
        let names: BTreeSet<&str> = among.iter().map(|&at| self.name(at)).collect();
        match Vec::from_iter(names).as_slice() {
            [name] => bail!("several packages have a chain named `{name}`; choose one with `-p`"),
            names => {
                bail!(
                    "choose the records' chain with `--chain`: there are {}",
                    short_list(names, 10)
                )
            }
        }
    }

    /// Makes the version that the command line spells so the reader of `chains`. One that is
    /// nested in another of them keeps its own.
    pub fn set_readers(&mut self, chains: &[usize], spelled: &str) -> Result<()> {
        let hint = if chains.len() > 1 { "\nchoose the chains with `--chain`" } else { "" };
        for chain in self.outermost(chains) {
            self.chains[chain].reader =
                self.version(chain, spelled).map_err(|why| anyhow!("{why}{hint}"))?;
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.chains.is_empty()
    }

    /// Those of `chains` that are nested in no other of them; if there are none, all.
    fn outermost(&self, chains: &[usize]) -> Vec<usize> {
        let mut outermost = chains.to_vec();
        outermost.retain(|&chain| !self.is_nested_in(chain, chains));
        if outermost.is_empty() { chains.to_vec() } else { outermost }
    }

    /// Whether the chain has records of its own, rather than only within those of others.
    pub(super) fn has_fixtures(&self, chain: usize) -> bool {
        !(self.chains[chain].fixtures.is_empty() && self.chains[chain].rejects.is_empty())
    }

    pub(super) fn version(&self, chain: usize, spelled: &str) -> Result<usize, String> {
        let chain = &self.chains[chain];
        chain.version_spelled(spelled).ok_or_else(|| {
            let known = Chain::spell(&chain.versions);
            format!("the chain `{}` has no version `{spelled}`; it has {known}", chain.name)
        })
    }

    /// `chains`, and those that are nested in them at any depth.
    pub(super) fn with_nested(&self, chains: &[usize]) -> BTreeSet<usize> {
        let (mut found, mut pending) = (BTreeSet::new(), chains.to_vec());
        while let Some(chain) = pending.pop() {
            if found.insert(chain) {
                pending.extend(self.links(chain));
            }
        }
        found
    }

    pub(super) fn is_nested_in(&self, chain: usize, others: &[usize]) -> bool {
        others.iter().any(|&other| other != chain && self.links(other).any(|inner| inner == chain))
    }

    /// Adds the chains of `other`, and returns the position of its first.
    pub(super) fn append(&mut self, mut other: Catalog) -> usize {
        let offset = self.chains.len();
        for version in other.chains.iter_mut().flat_map(|chain| &mut chain.versions) {
            version.nested.iter_mut().for_each(|nested| nested.chain += offset);
        }
        self.chains.append(&mut other.chains);
        self.flaws.append(&mut other.flaws);
        offset
    }

    fn name(&self, chain: usize) -> &str {
        &self.chains[chain].name
    }

    fn links(&self, chain: usize) -> impl Iterator<Item = usize> {
        self.chains[chain]
            .versions
            .iter()
            .flat_map(|version| &version.nested)
            .map(|link| link.chain)
    }
}
