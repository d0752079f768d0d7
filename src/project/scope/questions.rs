//! Which targets are worth a call to rustc.
//!
//! A target's specification settles most cfgs. The rest, such as its default target features, cost
//! one call for each target, so rustc is asked only where the answer can change the result.

use std::collections::HashMap;

use cargo_platform::Platform;

use super::inputs::Inputs;
use super::reach;
use crate::project::graph::Certainty;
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
    let mut reaching =
        reach::of_tables(&inputs.graph, universe, &inputs.members.raw, &targets, &hosts);
    // In one build for several targets, each of them turns on features through every table.
    if is_few(&targets) {
        reaching.iter_mut().for_each(|variants| *variants |= &targets);
    }
    let mut targets_reaching_table: HashMap<&Platform, TargetSet> =
        inputs.graph.tables.iter().zip(reaching).collect();
    // A condition that is also declared somewhere matters for every target.
    for condition in inputs.stated_conditions() {
        targets_reaching_table.remove(condition);
    }

    // Sources may test any cfg of a target that is named. A view reads no sources.
    let relevant = targets | &hosts;
    let named = relevant.filter(|variant| universe.variant(variant).named);
    let exact = if C::INCLUDES_DOUBT || !is_few(&named) { TargetSet::default() } else { named };
    builder.finish(&relevant, &exact, &targets_reaching_table)
}
