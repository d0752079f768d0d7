//! Everything that one run of a command about targets knows: the workspace, its graph, the
//! targets in question, and what each package declares.

mod assign;
mod declarations;
mod inputs;
mod load;
mod members;
mod questions;
mod reach;
mod requested;
mod unknown;

use std::collections::HashMap;

use cargo_platform::Platform;
use typed_index_collections::TiVec;

pub use assign::TargetAssignment;

use crate::graph::{
    BuildRoot, Certainty, CliFeatures, FeatureValue, Graph, Maybe, Package, PackageId,
    PlatformMatches, Surely, TableId,
};
use crate::index::index_type;
use crate::platform::{
    Claim, Relations, Rustflags, TargetEntry, TargetSet, TargetTruth, TargetUniverse, VariantId,
};
use crate::report::Finding;
use crate::workspace::{
    Cargo, Declaration, DeclarationOrigin, Member, MemberId, PackageSelection, Settings, Workspace,
};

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
pub struct ScopeOptions {
    /// Whether Cargo is about to make this very build, as for `cargo safe build`.
    pub runs_cargo: bool,
    pub cargo: Cargo,
    /// The values of `--config`.
    pub config: Vec<String>,
    pub selection: PackageSelection,
    pub features: CliFeatures,
    pub targets: Vec<String>,
    pub hosts: Vec<String>,
    pub tier: Option<u8>,
    pub relations: Relations,
}

pub struct Scope<C> {
    pub runs_cargo: bool,
    pub relations: Relations,
    pub workspace: Workspace,
    pub settings: Settings,
    pub graph: Graph,
    pub universe: TargetUniverse,
    pub platforms: PlatformMatches<C>,
    /// The selected members.
    pub selected: TiVec<SelectedId, SelectedMember>,
    /// The `--target` flags.
    pub requested: TiVec<RequestId, RequestedTarget>,
    pub hosts: TargetSet,
    /// Whether the user said what the hosts are.
    pub hosts_are_stated: bool,
    pub tier: Option<u8>,
    /// The packages that declare their targets, or have them declared.
    pub support: HashMap<PackageId, DeclaredSupport>,
    /// Under resolver 1, the current package turns features on even where it is not selected.
    pub resolver1_root: Option<(PackageId, Vec<FeatureValue>)>,
    pub toolchain: Toolchain,
    /// Names that match nothing.
    pub warnings: Vec<Finding>,
    /// The dependencies whose declarations could not be read, and why.
    pub unreadable: HashMap<PackageId, Finding>,
}

pub struct SelectedMember {
    pub package: PackageId,
    pub id: MemberId,
    pub features: Vec<FeatureValue>,
    /// What it declares, or else every target.
    pub claim: Claim,
    /// Whether it is an error, and not a reason to skip it, that it rules a target out.
    pub must_support_target: bool,
}

pub struct RequestedTarget {
    pub entry: TargetEntry,
    pub claim: Claim,
}

pub struct DeclaredSupport {
    pub declaration: Declaration,
    pub truth: TargetTruth,
}

/// Hosts on which the same `[target]` tables apply.
#[derive(Clone, Debug)]
pub struct HostGroup {
    /// The best supported of them, for which the build is resolved.
    pub best: VariantId,
    pub hosts: TargetSet,
}

pub struct Toolchain {
    /// The first line of `rustc -vV`.
    pub version: String,
    pub host: String,
    pub rustflags: Rustflags,
}

impl SelectedMember {
    pub fn root(&self, targets: TargetSet) -> BuildRoot {
        BuildRoot { package: self.package, targets, features: self.features.clone() }
    }
}

impl<C: Certainty> Scope<C> {
    pub fn package(&self, member: &SelectedMember) -> &Package {
        &self.graph.packages[member.package]
    }

    pub fn member(&self, member: &SelectedMember) -> &Member {
        &self.workspace.members[member.id]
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

    /// Whether a build script or a proc-macro may depend on `package`, on any host.
    pub fn is_a_build_tool(&self, package: PackageId) -> bool {
        reach::at_build_time(&self.graph, &self.platforms, self.universe.all(), &[]).packages
            [package]
    }

    /// Groups the hosts by the tables that apply to them: one build answers for a whole group.
    pub fn host_groups(&self, unbuilt_roots: &[PackageId]) -> Vec<HostGroup> {
        let tables =
            reach::at_build_time(&self.graph, &self.platforms, &self.hosts, unbuilt_roots).tables;
        let agree = |one: VariantId, other: VariantId| {
            self.platforms.agree_on(tables.iter().copied(), one, other)
        };
        let mut groups: Vec<HostGroup> = Vec::new();
        for host in self.universe.ranked(&self.hosts) {
            match groups.iter_mut().find(|group| agree(group.best, host)) {
                Some(group) => group.hosts.insert(host),
                None => groups.push(HostGroup { best: host, hosts: TargetSet::single(host) }),
            }
        }
        groups
    }
}
