//! Folds the findings that only repeat another, for a report. The findings stay as they are.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use itertools::Itertools as _;
use typed_index_collections::TiVec;

use super::finding::{Cause, MemberFinding};
use crate::project::graph::{PackageId, PackageSet};
use crate::project::platform::TargetUniverse;
use crate::project::scope::{SelectedId, SureScope};
use crate::project::workspace::MemberId;
use crate::report::{Code, Level, Location};

/// A finding, and what it stands for in a report.
pub struct Folded<'a> {
    pub finding: &'a MemberFinding,
    /// Its place among the findings of its check.
    pub position: usize,
    /// Whether another finding stands for it in a readable report.
    pub is_consequence: bool,
    /// The members whose findings are consequences of this one.
    pub also_affects: BTreeSet<PackageId>,
    /// The member's other builds that have the same fault.
    pub other_builds: Vec<SelectedId>,
}

pub fn fold<'a>(
    scope: &SureScope,
    findings: impl Iterator<Item = (usize, &'a MemberFinding)>,
) -> Vec<Folded<'a>> {
    let mut folded: Vec<Folded> = fold_builds(scope, findings);
    fold_members(scope, &mut folded);
    folded
}

/// One cause that breaks several builds of a member is one finding, which names the others.
fn fold_builds<'a>(
    scope: &SureScope,
    findings: impl Iterator<Item = (usize, &'a MemberFinding)>,
) -> Vec<Folded<'a>> {
    type Fault<'a> = (MemberId, PackageId, Code, Level, Option<&'a Location>);
    let mut kept: Vec<Folded> = Vec::with_capacity(findings.size_hint().0);
    let mut by_fault: HashMap<Fault, Vec<usize>> = HashMap::new();
    let builds: HashMap<MemberId, usize> = scope.selected.iter().map(|it| it.id).counts();
    let has_several: TiVec<SelectedId, bool> =
        scope.selected.iter().map(|it| builds[&it.id] > 1).collect();
    for (position, finding) in findings {
        let (member, is_consequence) = (scope.selected[finding.member].id, finding.is_consequence);
        let (also_affects, other_builds) = (BTreeSet::new(), Vec::new());
        let folded = Folded { finding, position, is_consequence, also_affects, other_builds };
        if !has_several[finding.member] {
            kept.push(folded);
            continue;
        }
        let fault =
            (member, finding.culprit(), finding.code(), finding.level, finding.cause.place());
        let earlier = by_fault.entry(fault).or_default();
        let stands_for_it = |first: &MemberFinding| {
            first.member != finding.member
                && (is_consequence || !first.is_consequence)
                && covers(&scope.universe, first, finding)
        };
        match earlier.iter().find(|&&at| stands_for_it(kept[at].finding)) {
            Some(&at) => kept[at].other_builds.push(finding.member),
            None => {
                earlier.push(kept.len());
                kept.push(folded);
            }
        }
    }
    kept
}

/// One cause that breaks a member also breaks those that depend on it. The lowest names the others.
fn fold_members(scope: &SureScope, folded: &mut [Folded]) {
    let declared = scope.graph.packages.iter().flat_map(|it| &it.dependencies);
    let used: PackageSet = declared.filter_map(|it| it.package).collect();
    let shown = || (0..folded.len()).filter(|&at| !folded[at].is_consequence);
    let ends = |at: usize| (folded[at].finding.route.path.start(), folded[at].finding.culprit());
    let by_ends = shown().filter(|&at| used.contains(ends(at).0)).into_group_map_by(|&at| ends(at));
    if by_ends.is_empty() {
        return;
    }
    let starts: PackageSet = by_ends.keys().map(|it| it.0).collect();
    let mut cause_of: BTreeMap<usize, usize> = BTreeMap::new();
    for at in shown() {
        let finding: &MemberFinding = folded[at].finding;
        let below = finding.route.path.packages().skip(1).filter(|&it| starts.contains(it));
        let below = below.filter_map(|it| by_ends.get(&(it, finding.culprit()))).flatten();
        let causes = below.filter(|&&it| explains(&scope.universe, folded[it].finding, finding));
        let deepest = causes.min_by_key(|&&it| folded[it].finding.route.path.depth);
        cause_of.extend(deepest.map(|&cause| (at, cause)));
    }
    for (&at, &cause) in &cause_of {
        // Each cause has a shorter path than its consequence, so this ends.
        let lowest = std::iter::successors(Some(cause), |it| cause_of.get(it).copied()).last();
        folded[at].is_consequence = true;
        let member: PackageId = folded[at].finding.route.path.start();
        folded[lowest.unwrap_or(cause)].also_affects.insert(member);
    }
}

fn explains(universe: &TargetUniverse, cause: &MemberFinding, other: &MemberFinding) -> bool {
    let is_same_fault = match (&cause.cause, &other.cause) {
        // A member's own source fails, at the line that its users' findings quote.
        (Cause::Source(own), Cause::Source(quoted)) if cause.route.path.depth == 0 => {
            own.proof.place == quoted.proof.place
        }
        (Cause::Compiler(own), Cause::Compiler(quoted)) => {
            own.error.rendered == quoted.error.rendered
        }
        _ => cause.code() == other.code(),
    };
    is_same_fault
        && cause.level == other.level
        && cause.route.path.depth < other.route.path.depth
        && covers(universe, cause, other)
}

fn covers(universe: &TargetUniverse, wider: &MemberFinding, other: &MemberFinding) -> bool {
    let names = LazyCell::new(|| wider.target_names(universe));
    (wider.unsupported == other.unsupported && !wider.unsupported.is_empty())
        || other.target_names(universe).iter().all(|name| names.contains(name))
}
