//! The proposal that goes into the workspace's table, for the members that then declare nothing.

use super::candidates::OpenMember;
use super::proposal::{BuildShape, Proposal, claim_of};
use crate::project::platform::TargetSet;

/// The one that most members can take, if two can. `proposals` has one for each of `members`.
pub fn most_shared(members: &[OpenMember], proposals: &[Proposal]) -> Option<Proposal> {
    let pairs = || members.iter().zip(proposals);
    let declaring = || pairs().filter(|(member, _)| member.needs_declaration);
    // A member that nothing fits would inherit the table all the same, and fail.
    if declaring().any(|(_, own)| own.builds.is_empty()) {
        return None;
    }
    let takers = |shared: &Proposal| {
        declaring().filter(|(member, own)| can_inherit(member, own, shared)).count()
    };
    let counted = declaring().rev().map(|(_, proposal)| (takers(proposal), proposal));
    let (count, best) = counted.max_by_key(|&(count, _)| count)?;
    (count > 1).then(|| best.clone())
}

/// Whether a check of the member is silent under `shared`, and it loses none of its own builds.
pub fn can_inherit(member: &OpenMember, own: &Proposal, shared: &Proposal) -> bool {
    let fits = |(shape, entries)| {
        let candidate = member.candidate(&shape_for(member, shape));
        candidate.is_some_and(|it| claim_of(entries).is_subset(&it.fit))
    };
    let is_kept = |(shape, entries): (&BuildShape, _)| {
        let alike = [shape, &shape.without_tests()].map(|it| shared.builds.get(it));
        claim_of(entries).is_subset(&claim_of(alike.into_iter().flatten().flatten()))
    };
    let (own_targets, shared_targets) = (own.holds(), shared.holds());
    let reaches =
        |table: &TargetSet| table.intersects(&shared_targets) || !table.intersects(&own_targets);
    // A program is not declared for the web or a chip merely because the libraries beside it are.
    let may_grow = !member.is_exclusive && !member.has_binary;
    shared.builds.iter().all(fits)
        && member.tables.iter().all(reaches)
        && (!member.needs_declaration
            || (own.builds.iter().all(is_kept) && (may_grow || own.claim() == shared.claim())))
}

/// Features and crates make no difference to a member that builds nothing for the target.
pub fn shape_for(member: &OpenMember, shape: &BuildShape) -> BuildShape {
    match member.has_library || member.has_binary {
        true => shape.clone(),
        false => BuildShape { with_tests: shape.with_tests, ..BuildShape::default() },
    }
}
