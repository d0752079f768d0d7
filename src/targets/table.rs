//! A survey as a table by platform.

use std::collections::BTreeSet;

use super::Survey;
use crate::platform::{TargetSet, TargetUniverse};
use crate::report::text::short_list;

/// Up to this many targets get a row each.
const FEW_TARGETS: usize = 12;

pub fn table(universe: &TargetUniverse, survey: &Survey) -> Vec<String> {
    let size = |set: &TargetSet| universe.names(set).len();
    let mut rows = vec![["platform", "not ruled out", "ruled out by"].map(str::to_owned)];
    for (label, targets) in platforms(universe, survey) {
        let left = &targets & &survey.left;
        let share = match (size(&left), size(&targets)) {
            (_, 1) if left == targets => "yes".to_owned(),
            (0, 1) => "no".to_owned(),
            (_, all) if left == targets => format!("all {all}"),
            (0, all) => format!("none of {all}"),
            (_, 1) => "in part".to_owned(),
            (some, all) => format!("{some} of {all}"),
        };
        rows.push([label, share, short_list(&culprits(survey, &targets), 3)]);
    }
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let (first, second) = (width(0), width(1));
    let line = |[label, share, names]: &[String; 3]| {
        format!("  {label:first$}  {share:second$}  {names}").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// The packages that rule out any of `targets`, those that rule out most first.
fn culprits<'a>(survey: &'a Survey, targets: &TargetSet) -> Vec<&'a str> {
    let hits =
        survey.ruled_out.iter().map(|(name, set)| (name.as_str(), (set & targets).iter().count()));
    let mut hits: Vec<(&str, usize)> = hits.filter(|&(_, hit)| hit > 0).collect();
    hits.sort_by_key(|&(_, hit)| std::cmp::Reverse(hit));
    hits.into_iter().map(|(name, _)| name).collect()
}

/// A row for each system, best tier first. Systems of tier 3 share a row by their fate.
fn platforms(universe: &TargetUniverse, survey: &Survey) -> Vec<(String, TargetSet)> {
    let by_triple = universe.names(&survey.asked).len() <= FEW_TARGETS;
    let mut rows: Vec<(String, TargetSet)> = Vec::new();
    for index in universe.ranked(&survey.asked) {
        let target = universe.variant(index);
        let label = match (target.value("target_os"), target.value("target_arch")) {
            (os, _) if by_triple || os.is_empty() => target.triple().to_owned(),
            ("none", _) => "bare metal".to_owned(),
            ("unknown", arch) => format!("{arch}, no OS"),
            (os, _) => os.to_owned(),
        };
        match rows.iter_mut().find(|(known, _)| *known == label) {
            Some((_, targets)) => targets.insert(index),
            None => rows.push((label, TargetSet::single(index))),
        }
    }
    if by_triple {
        return rows;
    }
    let is_minor =
        |targets: &TargetSet| targets.iter().all(|index| universe.variant(index).tier() == Some(3));
    let minor: Vec<(String, TargetSet)> =
        rows.extract_if(.., |(_, targets)| is_minor(targets)).collect();
    for untouched in [true, false] {
        let alike =
            minor.iter().filter(|(_, targets)| targets.is_subset(&survey.left) == untouched);
        let labels: BTreeSet<&String> = alike.clone().map(|(label, _)| label).collect();
        if !labels.is_empty() {
            let label = format!("tier 3: {}", short_list(&Vec::from_iter(labels), 2));
            rows.push((label, alike.map(|(_, targets)| targets).collect()));
        }
    }
    rows
}
