//! The builds that a check looks at: for each kind of host, the one that was selected, and
//! one with the tests that nobody selected.

use std::sync::Arc;

use crate::project::graph::{
    self, BuildRequest, BuildRoot, CrateKind, DependencyKind, Package, PackageId, PackageSet,
    SureBuild, Surely,
};
use crate::project::platform::TargetSet;
use crate::project::scope::{HostGroup, MemberTargets, SelectedId, SelectedMember, SureScope};

/// A build, and the hosts that it answers for.
pub struct HostedBuild<'a> {
    pub build: SureBuild<'a>,
    pub hosts: TargetSet,
}

/// One member and its builds. Those without tests come first.
pub struct MemberBuilds<'a> {
    pub scope: &'a SureScope,
    pub id: SelectedId,
    pub selected: &'a SelectedMember,
    /// Those of all its builds. One host may build only some of them.
    pub targets: &'a TargetSet,
    pub builds: Arc<[HostedBuild<'a>]>,
}

/// Makes the builds of any of the selected members.
#[derive(Clone)]
pub struct BuildPlanner<'a> {
    pub scope: &'a SureScope,
    pub targets: &'a MemberTargets,
    /// Whether it adds the builds with the tests that nobody selected.
    pub dev: bool,
    host_groups: Vec<HostGroup>,
    only: Option<Arc<PackageSet>>,
}

impl<'a> BuildPlanner<'a> {
    pub fn new(scope: &'a SureScope, targets: &'a MemberTargets, dev: bool) -> Self {
        BuildPlanner { scope, targets, host_groups: scope.host_groups(&[]), dev, only: None }
    }

    /// Makes only that part of each build which leads to `packages`. It is mostly small.
    pub fn leading_to(&self, packages: impl IntoIterator<Item = PackageId>) -> Self {
        let only = Some(Arc::new(PackageSet::deciding(&self.scope.graph, packages)));
        BuildPlanner { only, ..self.clone() }
    }

    /// The members that are built for any target.
    pub fn members(&self) -> Vec<SelectedId> {
        self.targets.keys().filter(|&id| !self.targets[id].is_empty()).collect()
    }

    /// As `cargo build -p MEMBER` plans them.
    pub fn alone(&self, id: SelectedId) -> MemberBuilds<'a> {
        self.within(id, self.together(&[id]))
    }

    /// A member as a part of builds that were made for several.
    pub fn within(&self, id: SelectedId, builds: Arc<[HostedBuild<'a>]>) -> MemberBuilds<'a> {
        let (scope, targets) = (self.scope, &self.targets[id]);
        MemberBuilds { scope, id, selected: &scope.selected[id], targets, builds }
    }

    /// The builds of several members at once, in which their features unify.
    pub fn together(&self, members: &[SelectedId]) -> Arc<[HostedBuild<'a>]> {
        let scope = self.scope;
        let mut builds: Vec<HostedBuild> = Vec::new();
        for dev in [false, true] {
            let alike =
                members.iter().filter(|&&id| scope.selected[id].has_dev_dependencies == dev);
            let roots = alike.map(|&id| scope.selected[id].root(self.targets[id].clone()));
            builds.extend(self.on_each_host(roots.collect(), |it| BuildRequest { dev, ..it }));
        }
        let has_more_with_tests = |&id: &SelectedId| {
            let member = &scope.selected[id];
            self.dev && member.implies_tests() && tests_add_packages(scope.package(member))
        };
        let mut tested: Vec<SelectedId> = members.to_vec();
        // In Cargo's own build, a member without tests still turns features on for the others'.
        if !scope.runs_cargo || !tested.iter().any(has_more_with_tests) {
            tested.retain(has_more_with_tests);
        }
        let root = |id: SelectedId| {
            let member = &scope.selected[id];
            member.root_with_tests(scope.package(member), self.targets[id].clone())
        };
        builds.extend(self.on_each_host(tested.into_iter().map(root).collect(), |request| {
            BuildRequest { dev: true, tests_are_implied: true, ..request }
        }));
        builds.into()
    }

    fn on_each_host(
        &self,
        roots: Vec<BuildRoot>,
        complete: impl Fn(BuildRequest<'a, Surely>) -> BuildRequest<'a, Surely>,
    ) -> Vec<HostedBuild<'a>> {
        let scope = self.scope;
        let roots = scope.with_always_resolved(roots);
        let build = |group: &HostGroup| {
            let roots = Some(group.narrow(&roots)).filter(|roots| !roots.is_empty())?;
            let request = BuildRequest::new(&scope.graph, &scope.platforms, roots, group.best);
            let build =
                graph::resolve(BuildRequest { only: self.only.clone(), ..complete(request) });
            Some(HostedBuild { build, hosts: group.hosts.clone() })
        };
        self.host_groups.iter().filter_map(build).collect()
    }
}

/// A proc-macro's integration tests take its own dependencies to the target as well, and a package
/// without a library may need its dependencies for nothing else.
fn tests_add_packages(package: &Package) -> bool {
    package.dependencies.iter().any(|dependency| dependency.kind == DependencyKind::Development)
        || (package.crate_of(CrateKind::Library).is_none() && package.has_development_crates())
}
