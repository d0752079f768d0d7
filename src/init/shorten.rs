//! A short list of entries for what a survey leaves.

use std::collections::BTreeSet;

use crate::platform::{TargetSet, TargetUniverse, VariantId};
use crate::targets::Survey;

const KEYS: [&str; 6] = [
    "target_os",
    "target_family",
    "target_arch",
    "target_pointer_width",
    "target_has_atomic",
    "target_env",
];

/// Past this many entries, no more are added for tier 3.
const ENOUGH_ENTRIES: usize = 4;

struct CandidateCfg {
    text: String,
    negated: bool,
    holds: TargetSet,
}

/// Entries that cover every target of tiers 1 and 2 that is left and none that is ruled out. Of
/// tier 3 they may cover some that only earn a note, and leave out some that are left.
/// What lies beyond `tier` is covered by no `cfg(…)`, and so does not matter.
pub fn shorten(universe: &TargetUniverse, survey: &Survey, tier: Option<u8>) -> Vec<String> {
    let is_major = |index: VariantId| universe.variant(index).tier() != Some(3);
    let is_within =
        |index: VariantId| tier.is_none_or(|worst| universe.variant(index).is_within_tier(worst));
    let excluded = universe.plain().filter(is_within) - &survey.left;
    let forbidden = excluded.filter(is_major) | &survey.failing;
    let conditions = conditions(universe);
    let mut entries: Vec<String> = Vec::new();
    let mut uncovered = survey.left.clone();
    while let Some(&seed) = universe.ranked(&uncovered).first() {
        if !is_major(seed) && entries.len() >= ENOUGH_ENTRIES {
            break;
        }
        let (entry, covered) = grow(universe, &conditions, seed, &uncovered, &forbidden)
            .unwrap_or_else(|| {
                let name = universe
                    .names(&(universe.variants_of(universe.variant(seed).triple()) & &survey.left))
                    .remove(0);
                let covered = universe.variants_of(&name);
                (name, covered)
            });
        // An entry for tier 3 alone must be right about all that it covers.
        let is_fair = is_major(seed) || !covered.intersects(&excluded);
        uncovered -= &(covered | &TargetSet::single(seed));
        entries.extend((is_fair || entries.is_empty()).then_some(entry));
    }
    entries
}

/// Narrows everything, a condition at a time, until it holds `seed` and nothing forbidden.
fn grow(
    universe: &TargetUniverse,
    conditions: &[CandidateCfg],
    seed: VariantId,
    wanted: &TargetSet,
    forbidden: &TargetSet,
) -> Option<(String, TargetSet)> {
    let weight = |set: TargetSet| -> f64 {
        set.iter()
            .map(|index| if universe.variant(index).tier() == Some(3) { 1.0 } else { 20.0 })
            .sum()
    };
    let mut chosen: Vec<&CandidateCfg> = Vec::new();
    let mut covered = universe.plain().clone();
    while covered.intersects(forbidden) {
        let (good, bad) = (weight(&covered & wanted), weight(&covered & forbidden));
        let merit = |condition: &CandidateCfg| {
            let narrowed = &covered & &condition.holds;
            let (kept, shed) =
                (weight(&narrowed & wanted) / good, 1.0 - weight(narrowed & forbidden) / bad);
            // A named system says more than the absence of others.
            kept * kept * shed * if condition.negated { 1.0 } else { 1.15 }
        };
        let helpful =
            conditions.iter().rev().filter(|one| one.holds.contains(seed) && merit(one) > 0.0);
        let best = helpful.max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
        covered &= &best.holds;
        chosen.push(best);
    }
    let cover = |chosen: &[&CandidateCfg]| {
        chosen.iter().fold(universe.plain().clone(), |all, one| all & &one.holds)
    };
    // A later condition may have made an earlier one needless.
    for position in (0..chosen.len()).rev() {
        let fewer = [&chosen[..position], &chosen[position + 1..]].concat();
        if !cover(&fewer).intersects(forbidden) {
            chosen = fewer;
        }
    }
    Some((spell(&chosen), cover(&chosen)))
}

fn conditions(universe: &TargetUniverse) -> Vec<CandidateCfg> {
    let mut cfgs: Vec<(&str, Option<&str>)> = vec![("unix", None), ("windows", None)];
    for key in KEYS {
        let all = universe.catalogue.specs().iter().flat_map(|spec| spec.cfgs.iter());
        cfgs.extend(
            all.filter(|&(name, value)| name == key && value != Some(""))
                .collect::<BTreeSet<(&str, Option<&str>)>>(),
        );
    }
    let both = |(key, value): (&str, Option<&str>)| {
        let text = value.map_or_else(|| key.to_owned(), |value| format!("{key} = \"{value}\""));
        let truth = universe.atom(key, value);
        [(false, truth.yes), (true, truth.no)].map(|(negated, holds)| CandidateCfg {
            text: text.clone(),
            negated,
            holds,
        })
    };
    cfgs.into_iter().flat_map(both).collect()
}

fn spell(conditions: &[&CandidateCfg]) -> String {
    let texts = |negated: bool| -> Vec<String> {
        conditions.iter().filter(|one| one.negated == negated).map(|one| one.text.clone()).collect()
    };
    let join = |operator: &str, parts: Vec<String>| match parts.as_slice() {
        [only] => only.clone(),
        _ => format!("{operator}({})", parts.join(", ")),
    };
    let (mut all, none) = (texts(false), texts(true));
    all.extend((!none.is_empty()).then(|| format!("not({})", join("any", none))));
    // `all()` is `true` in every version of Cargo.
    format!("cfg({})", join("all", all))
}
