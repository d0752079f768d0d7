//! The input of an analysis: a crate, with every configuration in which some build compiles it.

use std::path::PathBuf;
use std::sync::OnceLock;

use cargo_metadata::Edition;
use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::configs::{ConfigId, ConfigSet};
use crate::project::graph::{DependencyId, FeatureId};
use crate::project::platform::VariantId;
use crate::project::syntax::Name;
use crate::util::index::index_type;

index_type! {
    /// A crate among those of one plan.
    pub CrateId
}

#[derive(Debug)]
pub struct CrateToAnalyze {
    /// The name of the package.
    pub name: String,
    /// A digest of what the crate is, in any configuration.
    pub identity: u64,
    pub root: PathBuf,
    pub edition: Edition,
    /// Whether it comes from a path, and so may be a member.
    pub is_local: bool,
    pub is_proc_macro: bool,
    /// Whether it has `cfg(test)`.
    pub is_test: bool,
    /// Whether its `#[test]` and `#[bench]` functions are compiled.
    pub has_harness: bool,
    /// The build script that configures this crate.
    pub script: Option<BuildScript>,
    /// Every declared feature, sorted by name, and where it is on.
    pub features: TiVec<FeatureId, (String, ConfigSet)>,
    /// Every declaration of its package, and then the package's library if this crate uses it.
    pub externs: TiVec<DependencyId, ExternCrate>,
    pub configs: TiVec<ConfigId, CrateConfig>,
    /// The configurations by their keys.
    pub config_ids: FxHashMap<u64, ConfigId>,
}

#[derive(Debug, Hash)]
pub struct BuildScript {
    pub root: PathBuf,
    pub has_dependencies: bool,
}

/// A dependency, as rustc's `--extern` names it.
#[derive(Debug)]
pub struct ExternCrate {
    /// `None` for a declaration that is for other crates of the package.
    pub name: Option<Name>,
    /// `None` for a procedural macro, whose output is unknown, and for what no configuration has.
    pub crate_id: Option<CrateId>,
    pub is_proc_macro: bool,
    /// For each configuration of the user that has the dependency, the dependency's own.
    pub configs: TiVec<ConfigId, Option<ConfigId>>,
    pub(super) present: OnceLock<ConfigSet>,
}

/// One way to compile a crate. Its features and dependencies are noted in [`CrateToAnalyze`].
#[derive(Clone, Copy, Debug)]
pub struct CrateConfig {
    pub target: VariantId,
    pub host: VariantId,
    /// Whether Cargo's config stands in for the build script.
    pub script_is_replaced: bool,
    /// A digest of all that the configuration stands for, the same in every run.
    pub key: u64,
}

impl CrateToAnalyze {
    pub fn all(&self) -> ConfigSet {
        self.configs.keys().collect()
    }

    pub fn configs_where(&self, wanted: impl Fn(CrateConfig) -> bool) -> ConfigSet {
        self.configs.keys().filter(|&config| wanted(self.configs[config])).collect()
    }

    /// The crates that some configuration depends on directly, and whose source is read.
    pub fn dependencies(&self) -> impl Iterator<Item = CrateId> {
        self.externs.iter().filter_map(|dependency| dependency.crate_id)
    }
}

impl ExternCrate {
    pub fn config(&self, users_config: ConfigId) -> Option<ConfigId> {
        self.configs.get(users_config).copied().flatten()
    }

    /// The configurations of the user that have this dependency.
    pub fn present(&self) -> &ConfigSet {
        let having = self.configs.keys().filter(|&config| self.configs[config].is_some());
        self.present.get_or_init(|| having.collect())
    }
}
