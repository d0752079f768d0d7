//! One cause that breaks a member also breaks the members that depend on it.

use std::collections::{BTreeMap, BTreeSet};

use super::MemberFinding;
use crate::report::Finding;
use crate::report::text::short_list;

/// Marks each finding that only repeats one about a member further down its path, and has that
/// one name the members above it.
pub fn fold_consequences(findings: &mut [MemberFinding]) {
    let mut by_member: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (position, MemberFinding { finding, .. }) in findings.iter().enumerate() {
        by_member.entry(finding.package.as_deref().unwrap_or_default()).or_default().push(position);
    }
    let mut cause_of: BTreeMap<usize, usize> = BTreeMap::new();
    for (position, MemberFinding { finding, .. }) in findings.iter().enumerate() {
        let below = finding.path.iter().skip(1).filter_map(|name| by_member.get(name.as_str()));
        let causes = below.flatten().filter(|&&other| explains(&findings[other].finding, finding));
        let deepest = causes.min_by_key(|&&other| findings[other].finding.path.len());
        cause_of.extend(deepest.map(|&cause| (position, cause)));
    }
    let mut above: BTreeMap<usize, BTreeSet<String>> = BTreeMap::new();
    for (&position, &cause) in &cause_of {
        let shown = std::iter::successors(Some(cause), |at| cause_of.get(at).copied()).last();
        let finding = &mut findings[position].finding;
        finding.is_consequence = true;
        let members = above.entry(shown.unwrap_or(cause)).or_default();
        members.extend(finding.package.iter().map(|name| format!("`{name}`")));
    }
    for (cause, members) in above {
        let members = short_list(&Vec::from_iter(members), 6);
        findings[cause].finding.notes.push(format!("through it, this also affects {members}"));
    }
}

fn explains(cause: &Finding, other: &Finding) -> bool {
    let same_dependency = (cause.code, &cause.dependency) == (other.code, &other.dependency);
    // A member's own source fails, at the line that its users' findings quote.
    let same_line = cause.dependency.is_none()
        && cause.location.as_ref().is_some_and(|line| other.related.first() == Some(line));
    (same_dependency || same_line)
        && cause.level == other.level
        && cause.path.len() < other.path.len()
        && other.targets.iter().all(|target| cause.targets.contains(target))
}
