//! One cause that breaks a member also breaks the members that depend on it.

use std::collections::BTreeMap;

use typed_index_collections::TiSlice;

use super::finding::{Cause, FindingId, MemberFinding};
use crate::project::graph::PackageId;
use crate::project::platform::TargetUniverse;

/// Marks each finding that only repeats one about a member further down its path, and has that
/// one name the members above it.
pub fn fold_consequences(universe: &TargetUniverse, findings: &mut [MemberFinding]) {
    let findings: &mut TiSlice<FindingId, MemberFinding> = TiSlice::from_mut(findings);
    let mut by_member: BTreeMap<PackageId, Vec<FindingId>> = BTreeMap::new();
    let shown = || findings.iter_enumerated().filter(|(_, finding)| !finding.is_consequence);
    for (id, finding) in shown() {
        by_member.entry(finding.route.path.start()).or_default().push(id);
    }
    let mut cause_of: BTreeMap<FindingId, FindingId> = BTreeMap::new();
    for (id, finding) in shown() {
        let below = finding.route.path.packages().skip(1).filter_map(|it| by_member.get(&it));
        let causes =
            below.flatten().filter(|&&other| explains(universe, &findings[other], finding));
        let deepest = causes.min_by_key(|&&other| findings[other].route.path.hops.len());
        cause_of.extend(deepest.map(|&cause| (id, cause)));
    }
    for (&id, &cause) in &cause_of {
        // Each cause has a shorter path than its consequence, so this ends.
        let shown = std::iter::successors(Some(cause), |at| cause_of.get(at).copied()).last();
        findings[id].is_consequence = true;
        let member = findings[id].route.path.start();
        findings[shown.unwrap_or(cause)].also_affects.insert(member);
    }
}

fn explains(universe: &TargetUniverse, cause: &MemberFinding, other: &MemberFinding) -> bool {
    let is_same_fault = match (&cause.cause, &other.cause) {
        // A member's own source fails, at the line that its users' findings quote.
        (Cause::Source(own), Cause::Source(quoted)) if cause.route.path.hops.is_empty() => {
            own.proof.place == quoted.proof.place
        }
        (Cause::Compiler(own), Cause::Compiler(quoted)) => {
            own.error.rendered == quoted.error.rendered
        }
        _ => cause.code() == other.code(),
    };
    let covers_targets = || {
        let names = cause.target_names(universe);
        other.target_names(universe).iter().all(|name| names.contains(name))
    };
    is_same_fault
        && cause.culprit() == other.culprit()
        && cause.level == other.level
        && cause.route.path.hops.len() < other.route.path.hops.len()
        && covers_targets()
}
