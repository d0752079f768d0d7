//! Which targets are worth a call to rustc.
//!
//! A target's specification settles most cfgs. The rest, such as its default target features, cost
//! one call for each target, so rustc is asked only where the answer can change the result.

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::inputs::Inputs;
use crate::project::graph::{Certainty, DependencyKind, Graph, PackageId, TableId};
use crate::project::platform::{TargetSet, TargetUniverse, UniverseBuilder};

/// Up to this many targets, a call for each is cheap enough to make without a reason.
const MAX_EXACT_TARGETS: usize = 32;

pub fn ask_rustc<C: Certainty>(
    builder: UniverseBuilder,
    inputs: &Inputs,
    targets: TargetSet,
    hosts: TargetSet,
) -> TargetUniverse {
    let universe = builder.universe();
    let is_few = |targets: &TargetSet| universe.names(targets).len() <= MAX_EXACT_TARGETS;
    // Sources may test any cfg of a target that is named. A view reads no sources.
    let relevant = &targets | &hosts;
    let named = relevant.filter(|variant| universe.variant(variant).named);
    let mut wanted =
        if C::INCLUDES_DOUBT || !is_few(&named) { TargetSet::default() } else { named };
    for condition in inputs.stated_conditions() {
        wanted |= &builder.undecided(condition, &relevant);
    }
    // In one build for several targets, each of them turns on features through every table.
    let together: TargetSet = if is_few(&targets) { targets } else { TargetSet::default() };
    let reaching = reaching_tables(&inputs.graph, universe, &relevant, &hosts);
    for (table, reaching) in inputs.graph.tables.iter().zip(reaching) {
        wanted |= &builder.undecided(table, &(reaching | &together));
    }
    builder.finish(wanted)
}

/// For each of [`Graph::tables`], those of `all` variants that some features could bring to it.
fn reaching_tables(
    graph: &Graph,
    universe: &TargetUniverse,
    all: &TargetSet,
    hosts: &TargetSet,
) -> TiVec<TableId, TargetSet> {
    let applying: Vec<TargetSet> =
        graph.tables.raw.par_iter().map(|table| universe.table(table).maybe).collect();
    let mut asked: TiVec<TableId, TargetSet> = ti_vec![TargetSet::default(); graph.tables.len()];
    let mut reached: TiVec<PackageId, TargetSet> =
        ti_vec![TargetSet::default(); graph.packages.len()];
    let mut pending: Vec<(PackageId, TargetSet)> =
        graph.members.iter().map(|&member| (member, all.clone())).collect();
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
                onward &= &applying[usize::from(table)];
            }
            // These may be compiled for something else than their owner is.
            if (dependency.is_proc_macro || dependency.artifact.is_some()) && !onward.is_empty() {
                onward = all.clone();
            }
            pending.push((next, onward));
        }
    }
    asked
}
