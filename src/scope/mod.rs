//! Everything that one run of a command about targets knows: the workspace, its graph, the
//! targets in question, and what each package declares.

mod assign;
mod declarations;
mod load;
mod members;
mod platforms;
mod reach;
mod unknown;

use std::collections::HashMap;

use cargo_platform::Platform;

pub use assign::Assignment;

use crate::graph::{FeatureRequest, FeatureValue, Graph, Package, PackageId, Platforms, Root};
use crate::report::Finding;
use crate::targets::{Claim, Entry, Relations, Rustflags, Space, TargetSet, Truth};
use crate::workspace::{Cargo, Declaration, Layout, Member, Selection, Settings};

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
pub struct Query {
    pub purpose: Purpose,
    pub cargo: Cargo,
    /// The values of `--config`.
    pub config: Vec<String>,
    pub selection: Selection,
    pub features: FeatureRequest,
    pub targets: Vec<String>,
    pub hosts: Vec<String>,
    pub tier: Option<u8>,
    pub relations: Relations,
}

pub struct Scope {
    pub purpose: Purpose,
    pub relations: Relations,
    pub layout: Layout,
    pub settings: Settings,
    pub graph: Graph,
    pub space: Space,
    pub platforms: Platforms,
    /// The selected members.
    pub subjects: Vec<Subject>,
    /// The `--target` flags.
    pub requested: Vec<Requested>,
    pub hosts: TargetSet,
    /// Whether the user said what the hosts are.
    pub hosts_are_stated: bool,
    pub tier: Option<u8>,
    /// The packages that declare their targets, or have them declared.
    pub support: HashMap<PackageId, Support>,
    /// Under resolver 1, the current package turns features on even where it is not selected.
    pub bystander: Option<(PackageId, Vec<FeatureValue>)>,
    pub toolchain: Toolchain,
    /// Names that match nothing.
    pub warnings: Vec<Finding>,
    /// The dependencies whose declarations could not be read, and why.
    pub unreadable: HashMap<PackageId, Finding>,
}

pub struct Subject {
    pub package: PackageId,
    /// A position in [`Layout::members`].
    pub member: usize,
    pub features: Vec<FeatureValue>,
    /// What it declares, or else every target.
    pub claim: Claim,
    /// Whether it is an error, and not a reason to skip it, that it rules a target out.
    pub is_insisted_on: bool,
}

pub struct Requested {
    pub entry: Entry,
    pub claim: Claim,
}

pub struct Support {
    pub declaration: Declaration,
    pub truth: Truth,
}

pub struct Toolchain {
    /// The first line of `rustc -vV`.
    pub version: String,
    pub host: String,
    pub rustflags: Rustflags,
}

impl Subject {
    pub fn root(&self, targets: TargetSet) -> Root {
        Root { package: self.package, targets, features: self.features.clone() }
    }
}

impl Scope {
    pub fn package(&self, subject: &Subject) -> &Package {
        &self.graph.packages[subject.package]
    }

    pub fn member(&self, subject: &Subject) -> &Member {
        &self.layout.members[subject.member]
    }

    pub fn declaration(&self, package: PackageId) -> Option<&Declaration> {
        self.support.get(&package).map(|support| &support.declaration)
    }

    pub fn table(&self, table: Option<usize>) -> Option<&Platform> {
        table.map(|table| &self.graph.tables[table])
    }

    /// Whether a build script or a proc-macro may depend on `package`, on any host.
    pub fn is_a_build_tool(&self, package: PackageId) -> bool {
        reach::at_build_time(&self.graph, &self.platforms, self.space.all(), &[]).packages[package]
    }

    /// Groups the hosts by the tables that apply to them: one build answers for a whole group.
    /// Each group comes with its best supported host.
    pub fn alike_hosts(&self, bystanders: &[PackageId]) -> Vec<(usize, TargetSet)> {
        let tables =
            reach::at_build_time(&self.graph, &self.platforms, &self.hosts, bystanders).tables;
        let agree =
            |one: usize, other: usize| self.platforms.agree_on(tables.iter().copied(), one, other);
        let mut groups: Vec<(usize, TargetSet)> = Vec::new();
        for host in self.space.ranked(&self.hosts) {
            match groups.iter_mut().find(|(first, _)| agree(*first, host)) {
                Some((_, group)) => group.insert(host),
                None => groups.push((host, TargetSet::single(host))),
            }
        }
        groups
    }
}
