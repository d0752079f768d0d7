//! Everything that one run of a command about targets knows: the workspace, its graph, the
//! targets in question, and what each package declares.

mod assign;
mod declarations;
mod load;
mod members;
mod reach;
mod requested;
mod unknown;

use std::collections::HashMap;

use cargo_platform::Platform;

pub use assign::TargetAssignment;

use crate::graph::{
    BuildRoot, CliFeatures, FeatureValue, Graph, Package, PackageId, PlatformMatches,
};
use crate::platform::{
    Claim, Relations, Rustflags, TargetEntry, TargetSet, TargetTruth, TargetUniverse,
};
use crate::report::Finding;
use crate::workspace::{Cargo, Declaration, Member, PackageSelection, Settings, Workspace};

/// The purpose decides which way doubt falls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// What may or may not be compiled is not held against anyone.
    Check,
    /// What may or may not be compiled is kept.
    Prune,
    /// As for a check, but of the very build that Cargo is about to make.
    Build,
}

/// What the command line asks for.
pub struct ScopeOptions {
    pub purpose: Purpose,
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

pub struct Scope {
    pub purpose: Purpose,
    pub relations: Relations,
    pub workspace: Workspace,
    pub settings: Settings,
    pub graph: Graph,
    pub universe: TargetUniverse,
    pub platforms: PlatformMatches,
    /// The selected members.
    pub selected: Vec<SelectedMember>,
    /// The `--target` flags.
    pub requested: Vec<RequestedTarget>,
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
    /// A position in [`Workspace::members`].
    pub position: usize,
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

impl Scope {
    pub fn package(&self, member: &SelectedMember) -> &Package {
        &self.graph.packages[member.package]
    }

    pub fn member(&self, member: &SelectedMember) -> &Member {
        &self.workspace.members[member.position]
    }

    pub fn declaration(&self, package: PackageId) -> Option<&Declaration> {
        self.support.get(&package).map(|support| &support.declaration)
    }

    pub fn table(&self, table: Option<usize>) -> Option<&Platform> {
        table.map(|table| &self.graph.tables[table])
    }

    /// Whether a build script or a proc-macro may depend on `package`, on any host.
    pub fn is_a_build_tool(&self, package: PackageId) -> bool {
        reach::at_build_time(&self.graph, &self.platforms, self.universe.all(), &[]).packages
            [package]
    }

    /// Groups the hosts by the tables that apply to them: one build answers for a whole group.
    /// Each group comes with its best supported host.
    pub fn host_groups(&self, unbuilt_roots: &[PackageId]) -> Vec<(usize, TargetSet)> {
        let tables =
            reach::at_build_time(&self.graph, &self.platforms, &self.hosts, unbuilt_roots).tables;
        let agree =
            |one: usize, other: usize| self.platforms.agree_on(tables.iter().copied(), one, other);
        let mut groups: Vec<(usize, TargetSet)> = Vec::new();
        for host in self.universe.ranked(&self.hosts) {
            match groups.iter_mut().find(|(first, _)| agree(*first, host)) {
                Some((_, group)) => group.insert(host),
                None => groups.push((host, TargetSet::single(host))),
            }
        }
        groups
    }
}
