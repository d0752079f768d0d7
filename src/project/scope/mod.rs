//! Everything that one run of a command about targets knows: the workspace, its graph, the
//! targets in question, and what each package declares.

mod assign;
mod builds;
mod declarations;
mod hosts;
mod inputs;
mod limits;
mod load;
mod members;
mod questions;
mod requested;
#[cfg(test)]
mod tests;
mod trial_builds;
mod unknown;
mod unread;
mod versioned;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use cargo_platform::Platform;
use typed_index_collections::TiVec;

pub use assign::TargetAssignment;
pub use builds::{BuildFlags, BuildOrigin, EachFeature};
pub use hosts::HostGroup;
pub use members::SelectedMember;
pub use unread::Unread;
pub use versioned::Environment;

use crate::project::graph::{
    BuildRoot, Certainty, CliFeatures, CrateSelection, Graph, Maybe, Package, PackageId,
    PlatformMatches, Surely, TableId,
};
use crate::project::platform::{
    Catalogue, Relations, Rustc, Rustflags, TargetEntry, TargetSet, TargetTruth, TargetUniverse,
};
use crate::project::workspace::{
    Cargo, CargoConfig, Declaration, DeclarationOrigin, FeatureUnification, LockSnapshot, Member,
    PackageSelection, Profile, ResolveConfig, Settings, Workspace,
};
use crate::report::{Finding, Verbosity};
use crate::util::index::index_type;

index_type! {
    /// A position in [`Scope::selected`].
    pub SelectedId
}
index_type! {
    /// A position in [`Scope::requested`].
    pub RequestId
}

/// The scope of a check, which holds nothing against a package that may not be compiled.
pub type SureScope = Scope<Surely>;
/// The scope of a lock view, which keeps every package that may be compiled.
pub type MaybeScope = Scope<Maybe>;

/// The targets that each selected member is built for. A member that is left out has none.
pub type MemberTargets = TiVec<SelectedId, TargetSet>;

/// What the command line asks for.
#[derive(Clone, Default)]
pub struct ScopeOptions {
    /// Whether Cargo is about to make this very build, as for `cargo safe build`.
    pub runs_cargo: bool,
    pub cargo: Cargo,
    pub config: CargoConfig,
    pub lock_before: LockSnapshot,
    /// What rustc said to the first scope of these options, or of a copy of them.
    pub toolchain: Arc<OnceLock<(Catalogue, Rustc)>>,
    pub selection: PackageSelection,
    pub features: CliFeatures,
    pub crates: CrateSelection,
    pub each_feature: Option<EachFeature>,
    pub profile: Option<String>,
    /// Whether every selected crate is compiled as a test, as by `cargo check --profile test`.
    pub as_tests: bool,
    /// Whether declared builds bring their features and crates, and not only their targets.
    pub follows_builds: bool,
    pub targets: Vec<String>,
    /// Whether the targets that the project names to Cargo or rustup count, if nothing else names any.
    pub falls_back_on_project_targets: bool,
    pub hosts: Vec<String>,
    pub tier: Option<u8>,
    pub relations: Relations,
    /// For each triple, flags that are tried after those that Cargo would use.
    pub trial_rustflags: BTreeMap<String, Vec<String>>,
}

impl ScopeOptions {
    /// For the whole workspace, with no flags yet. Call it before anything can change the lock.
    pub fn new(cargo: Cargo) -> Result<ScopeOptions> {
        ScopeOptions { follows_builds: true, ..ScopeOptions::default() }.with_cargo(cargo)
    }

    /// For a further scope of one run, which must not repeat the warnings of the first.
    pub fn quiet(&self) -> ScopeOptions {
        let mut quiet: ScopeOptions = self.clone();
        quiet.cargo.shell.verbosity = Verbosity::Quiet;
        quiet
    }

    /// The same flags, for a Cargo that may be pointed at another manifest.
    pub fn with_cargo(&self, cargo: Cargo) -> Result<ScopeOptions> {
        let config = CargoConfig::load(&cargo)?;
        let lock_before = LockSnapshot::take(&cargo, &config)?;
        Ok(ScopeOptions { cargo, config, lock_before, ..self.clone() })
    }
}

#[derive(Clone)]
pub struct Scope<C> {
    pub runs_cargo: bool,
    pub follows_builds: bool,
    pub relations: Relations,
    pub workspace: Workspace,
    pub settings: Settings,
    pub config: ResolveConfig,
    pub graph: Graph,
    /// The dependencies of other platforms that the graph lacks, if any.
    pub unread: Option<Arc<Unread>>,
    pub universe: TargetUniverse,
    pub platforms: PlatformMatches<C>,
    /// The selected members, once for each of their builds.
    pub selected: TiVec<SelectedId, SelectedMember>,
    /// The `--target` flags.
    pub requested: TiVec<RequestId, RequestedTarget>,
    /// The hosts as they are in a build with `--target`, which gives them no rustflags.
    pub hosts: TargetSet,
    /// The hosts whose rustflags set cfgs, as they are when they build for themselves.
    native_hosts: TargetSet,
    /// Whether the user said what the hosts are.
    pub hosts_are_stated: bool,
    pub tier: Option<u8>,
    /// From `--release` or `--profile`.
    pub profile: Option<Profile>,
    /// Whether all members are selected because no flag selects any.
    pub selects_all_by_default: bool,
    /// The packages that declare their targets, or have them declared.
    pub support: HashMap<PackageId, DeclaredSupport>,
    /// The members that turn features on in every build, whether or not it compiles them.
    always_resolved: Vec<BuildRoot>,
    pub toolchain: Rustc,
    pub rustflags: Rustflags,
    /// Names that match nothing.
    pub warnings: Vec<Finding>,
    /// The dependencies whose declarations could not be read, and why.
    pub unreadable: HashMap<PackageId, Finding>,
}

#[derive(Clone)]
pub struct RequestedTarget {
    pub entry: TargetEntry,
    pub claim: TargetTruth,
}

#[derive(Clone)]
pub struct DeclaredSupport {
    pub declaration: Declaration,
    pub truth: TargetTruth,
}

impl<C: Certainty> Scope<C> {
    pub fn package(&self, member: &SelectedMember) -> &Package {
        &self.graph.packages[member.package]
    }

    pub fn member(&self, member: &SelectedMember) -> &Member {
        &self.workspace.members[member.id]
    }

    pub fn is_member(&self, package: PackageId) -> bool {
        self.graph.members.contains(&package)
    }

    /// The builds of each selected member.
    pub fn builds_by_member(&self) -> Vec<Vec<SelectedId>> {
        let ids: Vec<SelectedId> = self.selected.keys().collect();
        let is_same_member =
            |a: &SelectedId, b: &SelectedId| self.selected[*a].id == self.selected[*b].id;
        ids.chunk_by(is_same_member).map(<[SelectedId]>::to_vec).collect()
    }

    /// A build as the flags that make it, unless the member's name says it all.
    pub fn describe_build(&self, member: &SelectedMember) -> Option<String> {
        if member.origin == BuildOrigin::Plain {
            return None;
        }
        let mut words = vec![format!("-p {}", self.package(member).name)];
        words.extend(member.flags.cargo_arguments());
        if let Some(profile) = &self.profile
            && !self.runs_cargo
        {
            words.push(format!("--profile {}", profile.name));
        }
        let flags = format!("`{}`", words.join(" "));
        Some(match member.flags.rustflags.as_slice() {
            [] => flags,
            rustflags => format!("{flags} with the rustflags `{}`", rustflags.join(" ")),
        })
    }

    pub fn declaration(&self, package: PackageId) -> Option<&Declaration> {
        self.support.get(&package).map(|support| &support.declaration)
    }

    /// Whether the workspace's word replaces what the package declares and its source shows.
    pub fn is_overridden(&self, package: PackageId) -> bool {
        self.declaration(package)
            .is_some_and(|it| matches!(it.origin, DeclarationOrigin::Override { .. }))
    }

    pub fn table(&self, table: Option<TableId>) -> Option<&Platform> {
        table.map(|table| &self.graph.tables[table])
    }

    /// `roots`, and the members that Cargo resolves beside them.
    pub fn with_always_resolved(&self, mut roots: Vec<BuildRoot>) -> Vec<BuildRoot> {
        let targets: TargetSet = roots.iter().map(|root| &root.targets).collect();
        for other in &self.always_resolved {
            let own = roots.iter().filter(|root| root.package == other.package);
            let targets = &targets - &own.map(|root| &root.targets).collect();
            if !targets.is_empty() {
                roots.push(BuildRoot { targets, ..other.clone() });
            }
        }
        roots
    }

    /// Whether `--target` or the member itself names its targets.
    pub fn states_targets(&self, id: SelectedId) -> bool {
        !self.requested.is_empty() || self.declaration(self.selected[id].package).is_some()
    }

    /// Whether `--target` or any selected member names targets. If not, no sources are read.
    pub fn has_stated_targets(&self) -> bool {
        !self.requested.is_empty() || self.selected.keys().any(|id| self.states_targets(id))
    }

    pub fn has_always_resolved(&self) -> bool {
        !self.always_resolved.is_empty()
    }

    /// Whether one `cargo build` of several members gives them the same features.
    pub fn unifies_features(&self) -> bool {
        self.config.feature_unification != FeatureUnification::Package
    }
}
