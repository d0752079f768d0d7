//! The rules of `check-targets`.

mod declared;
mod inferred;
mod rfc;
mod settings;
mod sketch;
mod tables;
mod trail;

use std::collections::BTreeSet;

use rayon::prelude::*;

pub use inferred::{Inference, infer};

use crate::graph::{self, Build, DependencyKind, PackageId, Request};
use crate::report::Finding;
use crate::scope::{Assignment, Scope, Subject};
use crate::targets::{Relations, TargetSet};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether tests, benchmarks and examples count.
    pub dev: bool,
}

/// A finding about one member's builds.
pub struct Verdict {
    /// A position in [`Scope::subjects`].
    pub subject: usize,
    /// The member's targets whose builds it breaks. Empty for one that only warns.
    pub rules_out: TargetSet,
    pub finding: Finding,
}

/// One member, with its build for each kind of host: first without its tests, then with them.
pub struct Case<'a> {
    pub scope: &'a Scope,
    pub position: usize,
    pub subject: &'a Subject,
    /// Each with the hosts that it answers for.
    pub builds: Vec<(Build<'a>, &'a TargetSet)>,
}

#[derive(Default)]
pub struct Examination {
    pub verdicts: Vec<Verdict>,
    /// Every package that some build compiles.
    pub compiled: BTreeSet<PackageId>,
}

/// Holds each member's builds for its `targets` against what their packages support.
pub fn examine(scope: &Scope, targets: &[TargetSet], options: Options) -> Examination {
    let hosts = scope.alike(&scope.hosts);
    let examine_one = |(position, targets): (usize, &TargetSet)| {
        let case = Case::new(scope, position, targets, &hosts, options);
        let units = case.builds.iter().flat_map(|(build, _)| &build.units);
        let mut verdicts = declared::examine(&case);
        if scope.relations == Relations::Rfc {
            verdicts.extend(rfc::examine(&case));
        }
        Examination { verdicts, compiled: units.map(|unit| unit.package).collect() }
    };
    let cases = targets.par_iter().enumerate().filter(|(_, targets)| !targets.is_empty());
    let mut all = cases.map(examine_one).reduce(Examination::default, |mut all, mut next| {
        all.verdicts.append(&mut next.verdicts);
        all.compiled.extend(next.compiled);
        all
    });
    if scope.relations == Relations::Rfc {
        rfc::drop_repeats(&mut all.verdicts);
    }
    all
}

/// The warnings about the workspace's own manifests and about declarations that cannot be read.
pub fn warnings(
    scope: &Scope,
    assignment: &Assignment,
    compiled: &BTreeSet<PackageId>,
) -> Vec<Finding> {
    let mut findings = scope.warnings.clone();
    findings.extend(settings::undeclared(scope));
    findings.extend(settings::unused_overrides(scope));
    for (subject, targets) in scope.subjects.iter().zip(&assignment.targets) {
        if !targets.is_empty() {
            findings.extend(tables::unreachable(scope, subject));
        }
    }
    findings.extend(compiled.iter().filter_map(|package| scope.unreadable.get(package)).cloned());
    findings
}

impl<'a> Case<'a> {
    fn new(
        scope: &'a Scope,
        position: usize,
        targets: &TargetSet,
        hosts: &'a [(usize, TargetSet)],
        options: Options,
    ) -> Self {
        let subject = &scope.subjects[position];
        let has_dev_dependencies = (scope.package(subject).dependencies.iter())
            .any(|dependency| dependency.kind == DependencyKind::Development);
        let mut builds: Vec<(Build, &TargetSet)> = Vec::new();
        for dev in
            [false, true].into_iter().filter(|&dev| !dev || (options.dev && has_dev_dependencies))
        {
            for (host, alike) in hosts {
                let roots = vec![subject.root(targets.clone())];
                let request = Request::new(&scope.graph, &scope.platforms, roots, *host);
                builds.push((graph::resolve(Request { dev, ..request }), alike));
            }
        }
        Case { scope, position, subject, builds }
    }

    pub fn name(&self) -> &'a str {
        &self.scope.package(self.subject).name
    }
}
