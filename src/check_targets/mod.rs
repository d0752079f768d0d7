//! The rules of `check-targets`.

mod consequences;
mod declared;
mod inferred;
mod rfc;
mod settings;
mod symbolic;
mod tables;
mod trail;

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

pub use consequences::fold_consequences;
pub use inferred::{Inference, infer};

use crate::graph::{
    self, Build, BuildRequest, BuildRoot, CrateKind, Dependency, DependencyKind, Package, PackageId,
};
use crate::platform::{Relations, TargetSet};
use crate::report::Finding;
use crate::scope::{Purpose, Scope, SelectedMember, TargetAssignment};

#[derive(Clone, Copy, Debug)]
pub struct CheckOptions {
    /// Whether tests, benchmarks and examples count.
    pub dev: bool,
}

/// A finding about one member's builds.
pub struct MemberFinding {
    /// A position in [`Scope::selected`].
    pub member: usize,
    /// The member's targets whose builds it breaks. Empty for one that only warns.
    pub rules_out: TargetSet,
    pub finding: Finding,
}

/// One member, with its build for each kind of host: first without its tests, then with them.
pub struct MemberBuilds<'a> {
    pub scope: &'a Scope,
    pub position: usize,
    pub member: &'a SelectedMember,
    pub builds: Builds<'a>,
}

/// Each with the hosts that it answers for.
type Builds<'a> = Arc<[(Build<'a>, &'a TargetSet)]>;

pub struct Examination {
    pub findings: Vec<MemberFinding>,
    /// Every package that the members compile together.
    pub compiled: BTreeSet<PackageId>,
}

/// Holds each member's builds for its `targets` against what their packages support.
pub fn examine(scope: &Scope, targets: &[TargetSet], options: CheckOptions) -> Examination {
    let hosts = scope.host_groups(&[]);
    let mut positions: Vec<usize> =
        (0..targets.len()).filter(|&at| !targets[at].is_empty()).collect();
    // Features only add, so a member alone compiles nothing that all of them together do not.
    let joint = joint_builds(scope, &positions, targets, &hosts, options);
    // Before a build, Cargo is about to unify the features of all these members.
    let shares_builds = scope.purpose == Purpose::Build || positions.len() == 1;
    let compiled =
        joint.iter().flat_map(|(build, _)| &build.units).map(|unit| unit.package).collect();
    if scope.relations != Relations::Rfc {
        let above = |(build, hosts): &(Build, &TargetSet)| {
            build.roots_above(declared::suspects(scope, build, hosts))
        };
        let doubtful: BTreeSet<PackageId> = joint.iter().flat_map(above).collect();
        positions.retain(|&at| doubtful.contains(&scope.selected[at].package));
    }
    let examine_one = |position: usize| {
        let builds = match shares_builds {
            true => Arc::clone(&joint),
            false => joint_builds(scope, &[position], targets, &hosts, options),
        };
        let case = MemberBuilds::new(scope, position, builds);
        let mut findings = declared::examine(&case);
        if scope.relations == Relations::Rfc {
            findings.extend(rfc::examine(&case));
        }
        findings
    };
    let mut findings: Vec<MemberFinding> =
        positions.into_par_iter().flat_map_iter(examine_one).collect();
    if scope.relations == Relations::Rfc {
        rfc::drop_repeats(&mut findings);
    }
    Examination { findings, compiled }
}

/// The warnings about the workspace's own manifests and about declarations that cannot be read.
pub fn warnings(
    scope: &Scope,
    assignment: &TargetAssignment,
    compiled: &BTreeSet<PackageId>,
) -> Vec<Finding> {
    let mut findings = scope.warnings.clone();
    findings.extend(settings::undeclared(scope));
    findings.extend(settings::unused_overrides(scope));
    for (member, targets) in scope.selected.iter().zip(&assignment.targets) {
        if !targets.is_empty() {
            findings.extend(tables::unreachable(scope, member));
        }
    }
    findings.extend(compiled.iter().filter_map(|package| scope.unreadable.get(package)).cloned());
    findings
}

/// The builds of the members at `positions` together: for each kind of host, first without their
/// tests and then with them.
fn joint_builds<'a>(
    scope: &'a Scope,
    positions: &[usize],
    targets: &[TargetSet],
    hosts: &'a [(usize, TargetSet)],
    options: CheckOptions,
) -> Builds<'a> {
    let mut roots: Vec<BuildRoot> =
        positions.iter().map(|&at| scope.selected[at].root(targets[at].clone())).collect();
    let mut builds: Vec<(Build, &TargetSet)> = Vec::new();
    for dev in [false, true] {
        if dev {
            let is_dev = |dependency: &Dependency| dependency.kind == DependencyKind::Development;
            // A proc-macro's integration tests take its dependencies to the target as well.
            let adds_to_it = |package: &Package| {
                package.dependencies.iter().any(is_dev)
                    || (package.is_proc_macro()
                        && package.crate_of(CrateKind::Development).is_some())
            };
            let adds =
                |root: &BuildRoot| options.dev && adds_to_it(&scope.graph.packages[root.package]);
            // In Cargo's own build, a member without tests still turns features on for the others'.
            if scope.purpose != Purpose::Build || !roots.iter().any(adds) {
                roots.retain(adds);
            }
        }
        for (host, alike) in hosts.iter().filter(|_| !roots.is_empty()) {
            let request = BuildRequest::new(&scope.graph, &scope.platforms, roots.clone(), *host);
            builds.push((graph::resolve(BuildRequest { dev, ..request }), alike));
        }
    }
    builds.into()
}

impl<'a> MemberBuilds<'a> {
    fn new(scope: &'a Scope, position: usize, builds: Builds<'a>) -> Self {
        MemberBuilds { scope, position, member: &scope.selected[position], builds }
    }

    fn host_remedy(&self) -> String {
        match self.scope.purpose {
            Purpose::Build => "build on another host".to_owned(),
            _ => "build on another host, and say which in the `hosts` setting".to_owned(),
        }
    }

    pub fn name(&self) -> &'a str {
        &self.scope.package(self.member).name
    }
}
