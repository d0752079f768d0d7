//! On which targets a failure is an error, for reading and compiling alike.

use crate::project::platform::{TargetSet, TargetVariant};
use crate::project::scope::{SelectedId, SureScope};

/// A failure on any other target is a note, since a wide `cfg(…)` covers those by accident.
pub fn is_major(variant: &TargetVariant) -> bool {
    variant.named || variant.spec.file.is_some() || variant.tier().is_some_and(|tier| tier <= 2)
}

/// The part of `targets` that each entry covers, of the build's declaration and of `--target`.
pub fn by_entry(scope: &SureScope, id: SelectedId, targets: &TargetSet) -> Vec<TargetSet> {
    let requested = scope.requested.iter().map(|request| &request.entry);
    let entries = scope.selected[id].entries.iter().chain(requested);
    let targets = targets - scope.universe.symbolic_targets();
    entries.map(|it| scope.universe.supported(std::slice::from_ref(it)).yes & &targets).collect()
}

/// The targets of each entry for which nothing that was `tried` works, and on which that would be no
/// error otherwise. Those were not covered by accident.
pub fn of_lost_entries(
    scope: &SureScope,
    id: SelectedId,
    tried: &TargetSet,
    failing: &TargetSet,
) -> TargetSet {
    let is_lost = |entry: &&TargetSet| {
        entry.is_subset(failing) && !entry.iter().any(|it| is_major(scope.universe.variant(it)))
    };
    by_entry(scope, id, tried).iter().filter(is_lost).collect()
}
