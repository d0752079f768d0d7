//! The condition of a `[target]` table that parts the failing targets from those that build.

use cargo_platform::{CfgExpr, Platform};

use crate::project::platform::{TargetSet, TargetUniverse, TargetVariant};

/// With more alternatives than this, nobody would commit the table.
const MAX_TERMS: usize = 4;

/// Holds on all of `broken` and on none of `passing`.
pub fn only_for(
    universe: &TargetUniverse,
    broken: &TargetSet,
    passing: &TargetSet,
) -> Option<CfgExpr> {
    let mut terms = cover(universe, broken, passing)?;
    if terms.len() == 1 { terms.pop() } else { Some(CfgExpr::Any(terms)) }
}

/// Holds on all of `passing` and on none of `broken`. It prefers to name what fails, because that
/// leaves the targets that nobody checked as they are.
pub fn except_for(
    universe: &TargetUniverse,
    broken: &TargetSet,
    passing: &TargetSet,
) -> Option<CfgExpr> {
    let family = |name: &str| {
        let term: CfgExpr = name.parse().ok()?;
        parts(universe, &term, passing, broken).then_some(term)
    };
    let families = || family("unix").or(family("windows")).or(family("any(unix, windows)"));
    match only_for(universe, broken, passing) {
        Some(CfgExpr::Not(inner)) => Some(*inner),
        Some(several @ CfgExpr::Any(_)) => {
            families().filter(|_| !passing.is_empty()).or(Some(CfgExpr::Not(Box::new(several))))
        }
        Some(one) => Some(CfgExpr::Not(Box::new(one))),
        None => families().or_else(|| only_for(universe, passing, broken)),
    }
}

/// `condition` within the table that a dependency is in already. `None` for a triple's table.
pub fn within(table: Option<&Platform>, condition: &CfgExpr) -> Option<Platform> {
    Some(Platform::Cfg(match table {
        None => condition.clone(),
        Some(Platform::Cfg(CfgExpr::All(parts))) => {
            CfgExpr::All(parts.iter().chain([condition]).cloned().collect())
        }
        Some(Platform::Cfg(outer)) => CfgExpr::All(vec![outer.clone(), condition.clone()]),
        Some(Platform::Name(_)) => return None,
    }))
}

fn parts(universe: &TargetUniverse, term: &CfgExpr, yes: &TargetSet, no: &TargetSet) -> bool {
    let is = |targets: &TargetSet, answer: bool| {
        targets.iter().all(|target| universe.variant(target).matches(term) == Some(answer))
    };
    is(yes, true) && is(no, false)
}

fn cover(
    universe: &TargetUniverse,
    wanted: &TargetSet,
    others: &TargetSet,
) -> Option<Vec<CfgExpr>> {
    let mut terms: Vec<CfgExpr> = Vec::new();
    for target in universe.ranked(wanted) {
        let variant = universe.variant(target);
        if terms.iter().any(|term| variant.matches(term) == Some(true)) {
            continue;
        }
        let mut own = descriptions(variant).into_iter().filter_map(|text| text.parse().ok());
        terms.push(own.find(|term| parts(universe, term, &TargetSet::single(target), others))?);
    }
    (1..=MAX_TERMS).contains(&terms.len()).then_some(terms)
}

/// Ways to name a target's kind, the commonest in manifests first.
fn descriptions(target: &TargetVariant) -> Vec<String> {
    let pair = |key: &str| format!("{key} = \"{}\"", target.value(key));
    let (os, arch) = (pair("target_os"), pair("target_arch"));
    let mut all = vec!["windows".to_owned(), "target_arch = \"wasm32\"".to_owned()];
    // `unknown` alone says nothing to a reader.
    all.extend((target.value("target_os") != "unknown").then(|| os.clone()));
    all.push("not(target_has_atomic = \"ptr\")".to_owned());
    all.push(format!("all({arch}, {os})"));
    all.extend(["target_env", "target_abi"].map(|key| format!("all({os}, {})", pair(key))));
    all.push(format!("all({arch}, {os}, {})", pair("target_env")));
    all
}
