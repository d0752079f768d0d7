//! An answer about many targets in a few lines: what is left, and then a line for each cause.

use std::collections::BTreeSet;

use super::answer::{Answer, PlatformRow, system_label};
use super::report::wrap;
use crate::project::platform::{TargetSet, TargetUniverse};

const LEFT: &str = "  not ruled out  ";
const RULED_OUT: &str = "  ruled out      ";
/// Up to this many targets of a system that is split are named.
const NAMED_TARGETS: usize = 2;

/// Platforms that have the same package most in their way.
struct SharedCause<'a> {
    culprit: Option<&'a str>,
    platforms: Vec<PlatformRow>,
}

pub fn overview(universe: &TargetUniverse, answer: &Answer, most_culprits: usize) -> Vec<String> {
    let mut left: Vec<String> = Vec::new();
    let mut causes: Vec<SharedCause> = Vec::new();
    for system in answer.platforms(universe, system_label) {
        let (kept, lost) = (&system.targets & &answer.left, &system.targets - &answer.left);
        if !kept.is_empty() {
            left.push(describe_part(universe, &system, &kept));
        }
        if !lost.is_empty() {
            let culprit = answer.main_culprit(&lost);
            let platform =
                PlatformRow { label: describe_part(universe, &system, &lost), targets: lost };
            match causes.iter_mut().find(|cause| cause.culprit == culprit) {
                Some(cause) => cause.platforms.push(platform),
                None => causes.push(SharedCause { culprit, platforms: vec![platform] }),
            }
        }
    }
    let mut lines = wrap(LEFT, with_commas(&left));
    for cause in &causes {
        let labels: Vec<String> = cause.platforms.iter().map(|it| it.label.clone()).collect();
        let sets: Vec<&TargetSet> = cause.platforms.iter().map(|it| &it.targets).collect();
        let mut items = with_commas(&labels);
        items.push(format!("(by {})", answer.blame(&sets, most_culprits)));
        lines.extend(wrap(RULED_OUT, items));
    }
    lines
}

fn describe_part(universe: &TargetUniverse, system: &PlatformRow, part: &TargetSet) -> String {
    if *part == system.targets {
        return system.label.clone();
    }
    let (names, all) = (universe.names(part), universe.names(&system.targets).len());
    if let Some(kind) = kind_of(universe, system, part) {
        format!("{kind} {}", system.label)
    } else if let Some(kind) = kind_of(universe, system, &(&system.targets - part)) {
        format!("{} except {kind}", system.label)
    } else if names.len() <= NAMED_TARGETS {
        names.join(", ")
    } else if names.len() >= all {
        // Every triple is there, but not in every version.
        format!("{} in part", system.label)
    } else {
        format!("{} of {all} {}", names.len(), system.label)
    }
}

/// The one processor, environment or pointer width that sets `part` apart from the rest of its system.
fn kind_of(universe: &TargetUniverse, system: &PlatformRow, part: &TargetSet) -> Option<String> {
    let rest = &system.targets - part;
    let keys = [("target_arch", ""), ("target_env", ""), ("target_pointer_width", "-bit")];
    keys.into_iter().find_map(|(key, suffix)| {
        let values = |set: &TargetSet| -> BTreeSet<&str> {
            set.iter().map(|index| universe.variant(index).value(key)).collect()
        };
        let ours = values(part);
        let value = ours.first().filter(|value| !value.is_empty())?;
        (ours.len() == 1 && !values(&rest).contains(value)).then(|| format!("{value}{suffix}"))
    })
}

fn with_commas(items: &[String]) -> Vec<String> {
    let Some((last, first)) = items.split_last() else { return Vec::new() };
    first.iter().map(|item| format!("{item},")).chain([last.clone()]).collect()
}
