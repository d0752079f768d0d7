//! Cargo's flags that select the crates of a package: `--lib`, `--bin`, `--tests` and the like.

use std::collections::BTreeSet;

use anyhow::{Result, bail};

use super::{Crate, CrateIndex, CrateKind, Package};
use crate::project::workspace::CrateGroup;
use crate::report::text::did_you_mean;
use crate::util::pattern::Pattern;

/// The flags that take a name, and the kind of crate that each selects.
pub const NAMED_CRATE_FLAGS: [(&str, CrateKind); 4] = [
    ("--bin", CrateKind::Binary),
    ("--example", CrateKind::Example),
    ("--test", CrateKind::Test),
    ("--bench", CrateKind::Bench),
];

/// With no flag, Cargo selects the library and the binaries.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CrateSelection {
    pub groups: BTreeSet<CrateGroup>,
    /// Names, or patterns.
    pub named: Vec<(CrateKind, String)>,
}

/// A crate that a build was asked for. It is compiled where its `required-features` are on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RootCrate {
    pub index: CrateIndex,
    /// Whether it is compiled with `cfg(test)`.
    pub is_test: bool,
}

impl RootCrate {
    pub fn uses_dev_dependencies(self, package: &Package) -> bool {
        self.is_test || package.crates[self.index].kind.is_development()
    }
}

impl CrateSelection {
    pub fn all_targets() -> CrateSelection {
        CrateSelection { groups: CrateGroup::ALL.into(), named: Vec::new() }
    }

    pub fn is_default(&self) -> bool {
        self.groups.is_empty() && self.named.is_empty()
    }

    /// Whether Cargo resolves features with the dev-dependencies. It goes by the flags alone.
    pub fn needs_dev_dependencies(&self) -> bool {
        self.groups.iter().any(|group| !matches!(group, CrateGroup::Lib | CrateGroup::Bins))
            || self.named.iter().any(|(kind, _)| kind.is_development())
    }

    /// The flags that make this selection.
    pub fn cargo_arguments(&self) -> Vec<String> {
        let mut words: Vec<String> = match self.groups.len() == CrateGroup::ALL.len() {
            true => vec!["--all-targets".to_owned()],
            false => self.groups.iter().map(|group| format!("--{}", group.name())).collect(),
        };
        words.extend(
            self.named.iter().flat_map(|(kind, name)| [flag_of(*kind).to_owned(), name.clone()]),
        );
        words
    }

    /// With `as_tests`, which is `cargo check --profile test`, every crate gets `cfg(test)`.
    pub fn crates(&self, package: &Package, as_tests: bool) -> Vec<RootCrate> {
        let has = |group: CrateGroup| self.groups.contains(&group);
        let mut crates: Vec<RootCrate> = Vec::new();
        for (index, one) in package.crates.iter_enumerated() {
            let is_named = self.names(one);
            let is_selected = match one.kind {
                CrateKind::Library | CrateKind::ProcMacro => {
                    self.is_default() || has(CrateGroup::Lib)
                }
                CrateKind::Binary => self.is_default() || has(CrateGroup::Bins) || is_named,
                CrateKind::Example => has(CrateGroup::Examples) || is_named,
                CrateKind::Test | CrateKind::Bench => is_named,
                CrateKind::BuildScript => continue,
            };
            if is_selected {
                let is_test = as_tests || matches!(one.kind, CrateKind::Test | CrateKind::Bench);
                crates.push(RootCrate { index, is_test });
            }
            // These two go by a crate's `test` and `bench` keys, and not by its kind.
            if (has(CrateGroup::Tests) && one.test) || (has(CrateGroup::Benches) && one.bench) {
                crates.push(RootCrate { index, is_test: true });
            }
        }
        crates.dedup();
        crates
    }

    /// Refuses, as Cargo does, a name or a `--lib` that none of the selected packages has.
    pub fn refuse_missing(&self, packages: &[&Package]) -> Result<()> {
        let crates = || packages.iter().flat_map(|package| &package.crates);
        let needs_library =
            self.groups.contains(&CrateGroup::Lib) && self.groups.len() < CrateGroup::ALL.len();
        if needs_library && !crates().any(|one| one.kind.is_library()) {
            bail!("`--lib` was given, but no selected package has a library");
        }
        for (kind, name) in &self.named {
            let pattern = Pattern::valid(name)?;
            if !crates().any(|one| one.kind == *kind && pattern.matches(&one.target_name)) {
                let known =
                    crates().filter(|one| one.kind == *kind).map(|it| it.target_name.as_str());
                let (flag, hint) = (flag_of(*kind), did_you_mean(name, known));
                bail!("`{flag} {name}` matches nothing in the selected packages{hint}");
            }
        }
        Ok(())
    }

    /// Whether a flag names this crate. Cargo then refuses it, and does not skip it, if its
    /// `required-features` are off.
    pub fn names(&self, one: &Crate) -> bool {
        self.named
            .iter()
            .any(|(kind, name)| one.kind == *kind && Pattern::new(name).matches(&one.target_name))
    }
}

fn flag_of(kind: CrateKind) -> &'static str {
    NAMED_CRATE_FLAGS.iter().find(|(_, own)| *own == kind).map_or("--bin", |(flag, _)| flag)
}
