//! The config that changes the dependency graph or the lock.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::Result;

use super::{CargoConfig, subtables, unstable};
use crate::project::workspace::{Cargo, Workspace};

/// `resolver.lockfile-path` needs no `-Z` flag from this release of Cargo on.
const LOCKFILE_PATH_IS_STABLE: u64 = 97;

/// The keys of `[resolver]` that are modelled here, or that only choose the versions in the lock.
const RESOLVER_KEYS: [&str; 4] = [
    "feature-unification",
    "incompatible-publish-age",
    "incompatible-rust-versions",
    "lockfile-path",
];

#[derive(Clone, Debug)]
pub struct ResolveConfig {
    pub lock_path: PathBuf,
    pub feature_unification: FeatureUnification,
    /// Whether `paths` may put a folder in the place of a locked package.
    pub has_path_overrides: bool,
    /// Each triple and `links` name whose build script a `[target.TRIPLE.NAME]` table replaces.
    pub script_overrides: BTreeSet<(String, String)>,
    /// Whether the config for this machine's triple also holds for build scripts and proc-macros.
    pub target_applies_to_host: bool,
    /// The keys and nightly features that may change the graph in ways that are not modelled.
    pub unmodelled: Vec<String>,
    /// Whether profiles may carry rustflags of their own.
    pub has_profile_rustflags: bool,
    /// Whether Cargo builds the standard library itself, by `-Z build-std`.
    pub builds_std: bool,
}

/// `resolver.feature-unification`: which members turn features on for each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeatureUnification {
    Selected,
    Workspace,
    Package,
}

impl CargoConfig {
    pub fn resolve(&self, cargo: &Cargo, workspace: &Workspace) -> Result<ResolveConfig> {
        let features: BTreeSet<String> = unstable::features(self, cargo, workspace)?;
        let unification = self.string(&["resolver", "feature-unification"])?;
        let feature_unification = match unification.as_ref().map(|value| value.text.as_str()) {
            _ if !features.contains("feature-unification") => FeatureUnification::Selected,
            Some("workspace") => FeatureUnification::Workspace,
            Some("package") => FeatureUnification::Package,
            _ => FeatureUnification::Selected,
        };
        let lock_path = match self.lock_path()? {
            Some(path)
                if features.contains("lockfile-path")
                    || cargo.version()?.minor >= LOCKFILE_PATH_IS_STABLE =>
            {
                path
            }
            _ => workspace.root.join("Cargo.lock"),
        };
        let mut script_overrides: BTreeSet<(String, String)> = BTreeSet::new();
        for (triple, table) in self.target_tables() {
            let names = subtables(table).map(|script| script.key().to_owned());
            script_overrides.extend(names.map(|name| (triple.clone(), name)));
        }
        let applies_to_host = self.boolean(&["target-applies-to-host"]);
        let mut keys: BTreeSet<String> = self.keys("resolver");
        keys.retain(|key| !RESOLVER_KEYS.contains(&key.as_str()));
        let unknown = features.iter().filter(|name| !unstable::is_understood(name));
        Ok(ResolveConfig {
            lock_path,
            feature_unification,
            has_path_overrides: self.values(&["paths"]).next().is_some(),
            script_overrides,
            target_applies_to_host: !features.contains("target-applies-to-host")
                || applies_to_host.unwrap_or(!features.contains("host-config")),
            unmodelled: unknown
                .cloned()
                .chain(keys.iter().map(|key| format!("resolver.{key}")))
                .collect(),
            has_profile_rustflags: features.contains("profile-rustflags"),
            builds_std: features.contains("build-std"),
        })
    }

    /// `resolver.lockfile-path`, whether or not this Cargo heeds it.
    pub fn lock_path(&self) -> Result<Option<PathBuf>> {
        Ok(self.string(&["resolver", "lockfile-path"])?.map(|value| value.path()))
    }

    pub fn has_file_that_moves_lock(&self) -> bool {
        self.values(&["resolver", "lockfile-path"]).next().is_some()
    }
}
