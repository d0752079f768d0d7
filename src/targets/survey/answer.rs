//! The targets that are left for a group of members, and the packages that rule out the rest.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::Survey;
use crate::project::platform::{TargetSet, TargetUniverse, TargetVariant};
use crate::project::scope::SureScope;
use crate::report::text::count;

/// Stands for the member itself, so that members which each rule a target out read alike.
const OWN_CODE: &str = "own code";

pub struct Answer<'a> {
    /// The heading of each, with the shown targets that each package rules out for it.
    pub members: Vec<(String, BTreeMap<&'a str, TargetSet>)>,
    /// The targets that the report speaks of.
    pub shown: TargetSet,
    pub left: TargetSet,
    pub hides_tier_3: bool,
}

impl<'a> Answer<'a> {
    pub fn new(scope: &SureScope, survey: &'a Survey, heading: String, shown: TargetSet) -> Self {
        let own = &scope.package(&scope.selected[survey.member]).name;
        let ruled_out = (survey.ruled_out.iter())
            .map(|(name, targets)| (if name == own { OWN_CODE } else { name }, targets & &shown))
            .collect();
        Answer {
            members: vec![(heading, ruled_out)],
            left: &survey.left & &shown,
            hides_tier_3: shown != survey.asked,
            shown,
        }
    }

    pub fn agrees_with(&self, other: &Answer) -> bool {
        (&self.shown, &self.left, self.hides_tier_3)
            == (&other.shown, &other.left, other.hides_tier_3)
    }

    /// The shown targets by `label`, best tier first.
    pub fn platforms(
        &self,
        universe: &TargetUniverse,
        label: fn(&TargetVariant) -> String,
    ) -> IndexMap<String, TargetSet> {
        let mut rows: IndexMap<String, TargetSet> = IndexMap::new();
        for index in universe.ranked(&self.shown) {
            rows.entry(label(universe.variant(index))).or_default().insert(index);
        }
        rows
    }

    /// The packages that rule out any of `targets` for any member. Those that rule out most of them
    /// come first, and among equals those that rule out most elsewhere.
    fn culprits(&self, targets: &TargetSet) -> Vec<&'a str> {
        let mut hits: BTreeMap<&str, (usize, usize)> = BTreeMap::new();
        for (name, ruled_out) in self.members.iter().flat_map(|(_, ruled_out)| ruled_out) {
            let (here, anywhere) = hits.entry(name).or_default();
            *here += (ruled_out & targets).iter().count();
            *anywhere += ruled_out.iter().count();
        }
        let mut hits: Vec<_> = hits.into_iter().filter(|&(_, (here, _))| here > 0).collect();
        hits.sort_by_key(|&(name, (here, anywhere))| Reverse((here, name == OWN_CODE, anywhere)));
        hits.into_iter().map(|(name, _)| name).collect()
    }

    /// The package that rules out most of `targets`, among those that stop every member there.
    pub fn main_culprit(&self, targets: &TargetSet) -> Option<&'a str> {
        self.culprits(targets).into_iter().find(|name| self.stops_all(name, targets))
    }

    fn stops_all(&self, package: &str, targets: &TargetSet) -> bool {
        let mut ruled_out = self.members.iter().map(|(_, ruled_out)| ruled_out.get(package));
        ruled_out.all(|set| set.is_some_and(|set| set.intersects(targets)))
    }

    /// What rules out `platforms`, naming at most `most` packages. A package is named only if it is
    /// in the way of every member on every one of them; where none is, the names are joined by "or".
    pub fn blame(&self, platforms: &[&TargetSet], most: usize) -> String {
        let all = self.culprits(&platforms.iter().copied().collect());
        let shared: Vec<&str> = all
            .iter()
            .copied()
            .filter(|name| platforms.iter().all(|it| self.stops_all(name, it)))
            .collect();
        let (names, joint) = if shared.is_empty() { (&all, "or") } else { (&shared, "and") };
        let mut items: Vec<String> = names.iter().take(most).map(|&name| name.to_owned()).collect();
        if all.len() > items.len() {
            items.push(count(all.len() - items.len(), "more crate"));
        }
        match items.as_slice() {
            [first @ .., last] if !first.is_empty() => {
                format!("{} {joint} {last}", first.join(", "))
            }
            _ => items.concat(),
        }
    }
}

pub fn triple_label(target: &TargetVariant) -> String {
    match target.symbolic_target {
        Some(_) => format!("{} (unknown)", target.triple()),
        None => target.triple().to_owned(),
    }
}

pub fn system_label(target: &TargetVariant) -> String {
    match target.value("target_os") {
        "unknown" if !target.value("target_env").is_empty() => {
            target.value("target_env").to_owned()
        }
        "" | "unknown" => triple_label(target),
        "none" => "bare metal".to_owned(),
        system => system.to_owned(),
    }
}
