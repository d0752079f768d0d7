//! One cause that breaks several builds of a member is one finding.

use std::collections::HashMap;

use super::finding::MemberFinding;
use crate::project::graph::PackageId;
use crate::project::scope::SureScope;
use crate::project::workspace::MemberId;
use crate::report::{Code, Level, Location};

type Fault = (MemberId, PackageId, Code, Level, Option<Location>);

/// Drops each finding that one about an earlier build covers, and has that one name its build.
pub fn fold_repeats(scope: &SureScope, findings: Vec<MemberFinding>) -> Vec<MemberFinding> {
    let mut kept: Vec<MemberFinding> = Vec::new();
    let mut positions: HashMap<Fault, Vec<usize>> = HashMap::new();
    for finding in findings {
        let place = finding.cause.place().cloned();
        let member = scope.selected[finding.member].id;
        let fault: Fault = (member, finding.culprit(), finding.code(), finding.level, place);
        let earlier = positions.entry(fault).or_default();
        let covers = |first: &MemberFinding| {
            let names = first.target_names(&scope.universe);
            first.member != finding.member
                && (finding.is_consequence || !first.is_consequence)
                && finding.target_names(&scope.universe).iter().all(|name| names.contains(name))
        };
        match earlier.iter().find(|&&at| covers(&kept[at])) {
            Some(&at) => kept[at].other_builds.push(finding.member),
            None => {
                earlier.push(kept.len());
                kept.push(finding);
            }
        }
    }
    kept
}
