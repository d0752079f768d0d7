//! Warnings about the user's entries that match nothing.

use std::collections::HashSet;

use super::Scope;
use crate::project::graph::Certainty;
use crate::project::platform::TargetEntry;
use crate::report::{Code, Finding, Location};

pub fn names<C: Certainty>(scope: &Scope<C>) -> Vec<Finding> {
    let mut findings: Vec<Finding> = Vec::new();
    for member in &scope.selected {
        for entry in &member.entries {
            let unmatched = member.unmatched.contains(&entry.platform);
            let package = Some(scope.package(member).name.clone());
            let about = |finding: Finding| Finding { package: package.clone(), ..finding };
            findings.extend(complaints(scope, entry, unmatched).into_iter().map(about));
        }
    }
    let overrides = scope.settings.overrides.iter().flat_map(|one| &one.declaration.entries);
    for entry in scope.settings.hosts.iter().chain(overrides) {
        findings.extend(complaints(scope, entry, false));
    }
    // Members share the entries that they inherit.
    let mut seen: HashSet<(Option<Location>, String)> = HashSet::new();
    findings.retain(|finding| seen.insert((finding.location.clone(), finding.message.clone())));
    findings
}

fn complaints<C: Certainty>(
    scope: &Scope<C>,
    entry: &TargetEntry,
    unmatched: bool,
) -> Vec<Finding> {
    let mut complaints = scope.universe.catalogue.unknown_parts(&entry.platform);
    if complaints.is_empty() && unmatched {
        complaints.push(format!("no known target satisfies `{entry}`"));
    }
    let finding = |complaint: String| {
        Finding::new(Code::UnknownTarget, complaint)
            .at(entry.location.clone())
            .note(format!("the known targets are those of {}", scope.toolchain.version))
            .help("mend the name, or list a target of your own under `custom-targets`")
    };
    complaints.into_iter().map(finding).collect()
}
