//! An answer about many targets in a few lines: what is left, and then a line for each cause.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools as _;

use super::answer::{Answer, system_label};
use super::report::wrap;
use crate::project::platform::{TargetSet, TargetUniverse};

const LEFT: &str = "  not ruled out  ";
const RULED_OUT: &str = "  ruled out      ";
/// Up to this many targets of a system that is split are named.
const NAMED_TARGETS: usize = 2;

pub fn overview(universe: &TargetUniverse, answer: &Answer, most_culprits: usize) -> Vec<String> {
    let mut left: Vec<String> = Vec::new();
    // The platforms that have the same package most in their way share a line.
    let mut causes: IndexMap<Option<&str>, Vec<(String, TargetSet)>> = IndexMap::new();
    for (name, system) in answer.platforms(universe, system_label) {
        let (kept, lost) = (&system & &answer.left, &system - &answer.left);
        if !kept.is_empty() {
            left.push(describe_part(universe, &name, &kept, &lost));
        }
        if !lost.is_empty() {
            let label: String = describe_part(universe, &name, &lost, &kept);
            causes.entry(answer.main_culprit(&lost)).or_default().push((label, lost));
        }
    }
    let mut lines = wrap(LEFT, &left.join(", "), None);
    for platforms in causes.values() {
        let sets: Vec<&TargetSet> = platforms.iter().map(|(_, targets)| targets).collect();
        let blame: String = format!("(by {})", answer.blame(&sets, most_culprits));
        let labels: String = platforms.iter().map(|(label, _)| label).join(", ");
        lines.extend(wrap(RULED_OUT, &labels, Some(&blame)));
    }
    lines
}

/// `part` and `rest` are the targets of the `system`.
fn describe_part(
    universe: &TargetUniverse,
    system: &str,
    part: &TargetSet,
    rest: &TargetSet,
) -> String {
    let (names, all) = (universe.names(part), universe.names(&(part | rest)).len());
    if rest.is_empty() {
        system.to_owned()
    } else if let Some(kind) = kind_of(universe, part, rest) {
        format!("{kind} {system}")
    } else if let Some(kind) = kind_of(universe, rest, part) {
        format!("{system} except {kind}")
    } else if names.len() <= NAMED_TARGETS {
        names.join(", ")
    } else if names.len() >= all {
        // Every triple is there, but not in every version.
        format!("{system} in part")
    } else {
        format!("{} of {all} {system}", names.len())
    }
}

/// The one processor, environment or pointer width that sets `part` apart from the rest of its system.
fn kind_of(universe: &TargetUniverse, part: &TargetSet, rest: &TargetSet) -> Option<String> {
    let keys = [("target_arch", ""), ("target_env", ""), ("target_pointer_width", "-bit")];
    keys.into_iter().find_map(|(key, suffix)| {
        let values = |set: &TargetSet| -> BTreeSet<&str> {
            set.iter().map(|index| universe.variant(index).value(key)).collect()
        };
        let ours = values(part);
        let value = ours.first().filter(|value| !value.is_empty())?;
        (ours.len() == 1 && !values(rest).contains(value)).then(|| format!("{value}{suffix}"))
    })
}
