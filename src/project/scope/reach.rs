//! Where each `[target]` table can matter, whatever the features. Some tables take a call to rustc
//! for each target, and each that tells hosts apart takes another resolution.

use std::collections::BTreeSet;

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use crate::project::graph::{DependencyKind, Graph, PackageId, PlatformMatches, TableId};
use crate::project::platform::{TargetSet, TargetUniverse};

/// For each of [`Graph::tables`], the `targets` and `hosts` that some features could bring to it.
pub fn of_tables(
    graph: &Graph,
    universe: &TargetUniverse,
    members: &[PackageId],
    targets: &TargetSet,
    hosts: &TargetSet,
) -> TiVec<TableId, TargetSet> {
    let applying: Vec<TargetSet> =
        graph.tables.raw.par_iter().map(|table| universe.table(table).maybe).collect();
    let applying: TiVec<TableId, TargetSet> = applying.into();
    let everything = targets | hosts;
    let mut asked: TiVec<TableId, TargetSet> = ti_vec![TargetSet::default(); graph.tables.len()];
    let mut reached: TiVec<PackageId, TargetSet> =
        ti_vec![TargetSet::default(); graph.packages.len()];
    let mut pending: Vec<(PackageId, TargetSet)> =
        members.iter().map(|&member| (member, everything.clone())).collect();
    while let Some((package, variants)) = pending.pop() {
        let fresh = variants - &reached[package];
        if fresh.is_empty() {
            continue;
        }
        reached[package] |= &fresh;
        for dependency in &graph.packages[package].dependencies {
            // Metadata resolves the dev-dependencies of members only.
            let Some(next) = dependency.package else { continue };
            let mut onward =
                if dependency.kind == DependencyKind::Build { hosts } else { &fresh }.clone();
            if let Some(table) = dependency.table {
                asked[table] |= &onward;
                onward &= &applying[table];
            }
            let changes_compile_kind = dependency.is_proc_macro || dependency.artifact.is_some();
            pending.push((
                next,
                if changes_compile_kind && !onward.is_empty() {
                    everything.clone()
                } else {
                    onward
                },
            ));
        }
    }
    asked
}

pub struct AtBuildTime {
    pub tables: BTreeSet<TableId>,
    /// For each package, whether a build script or a proc-macro may depend on it.
    pub packages: TiVec<PackageId, bool>,
}

/// What any of `hosts` may meet at build time, also below the packages of `also`.
pub fn at_build_time<C>(
    graph: &Graph,
    platforms: &PlatformMatches<C>,
    hosts: &TargetSet,
    also: &[PackageId],
) -> AtBuildTime {
    let all = || graph.packages.iter();
    let own = all().flat_map(|package| &package.dependencies);
    let mut pending: Vec<_> = own.filter(|it| it.kind == DependencyKind::Build).collect();
    let tools = all().filter(|package| package.is_proc_macro());
    let starts = tools.chain(also.iter().map(|&id| &graph.packages[id]));
    pending.extend(starts.flat_map(|package| &package.dependencies));
    let mut tables: BTreeSet<TableId> = BTreeSet::new();
    let mut seen: TiVec<PackageId, bool> = ti_vec![false; graph.packages.len()];
    while let Some(dependency) = pending.pop() {
        let Some(next) = dependency.package else { continue };
        tables.extend(dependency.table);
        let applies = dependency.table.is_none_or(|at| platforms.tables[at].intersects(hosts));
        if applies && !std::mem::replace(&mut seen[next], true) {
            pending.extend(&graph.packages[next].dependencies);
        }
    }
    AtBuildTime { tables, packages: seen }
}
