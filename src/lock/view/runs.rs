//! The runs of Cargo that a view has to cover.

use crate::project::graph::{BuildRoot, RootCrates};
use crate::project::platform::TargetSet;
use crate::project::scope::{MaybeScope, MemberTargets};

/// Members that are built together, and so share their features.
pub struct CoveredRun {
    pub roots: Vec<BuildRoot>,
    pub dev: bool,
    /// Whether all targets may be in one `cargo build`.
    pub shares_features: bool,
}

/// Features only add, so one run of all members covers the runs of each. With `--builds`, two builds
/// of one member for one target are never in the same run.
pub fn to_cover(scope: &MaybeScope, targets: &MemberTargets, dev: bool) -> Vec<CoveredRun> {
    let mut runs: Vec<CoveredRun> = Vec::new();
    for (member, targets) in scope.selected.iter().zip(targets).filter(|(_, it)| !it.is_empty()) {
        let (mut root, mut has_dev) = (member.root(targets.clone()), member.has_dev_dependencies);
        let names_crates: bool = !member.flags.crates.named.is_empty();
        if !(scope.follows_builds || names_crates) || member.implies_tests() {
            (root.crates, has_dev) = (RootCrates::Any, dev);
        } else if let RootCrates::These(crates) = &mut root.crates
            && !dev
        {
            crates.retain(|krate| !krate.uses_dev_dependencies(scope.package(member)));
            has_dev = false;
        }
        let has_room = |run: &&mut CoveredRun| {
            let own = run.roots.iter().filter(|other| other.package == root.package);
            let is_taken = own.map(|it| &it.targets).collect::<TargetSet>().intersects(targets);
            scope.unifies_features() && run.dev == has_dev && !(scope.follows_builds && is_taken)
        };
        match runs.iter_mut().find(has_room) {
            Some(run) => run.roots.push(root),
            None => runs.push(CoveredRun {
                roots: vec![root],
                dev: has_dev,
                shares_features: !scope.follows_builds,
            }),
        }
    }
    for run in &mut runs {
        run.roots = scope.with_always_resolved(std::mem::take(&mut run.roots));
    }
    runs
}
