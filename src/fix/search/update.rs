//! The search for a `cargo update` that cures a finding.

use std::path::Path;

use anyhow::Result;

use super::Search;
use crate::fix::change::{Change, Update};
use crate::fix::copy::LOCK;
use crate::fix::trial::{Goal, State, TrialResult};
use crate::fix::{updates, wording};
use crate::graph::PackageId;

impl Search<'_> {
    /// The smallest update that works. One trial of all the subjects rules most findings out.
    pub(super) fn update(&mut self, goal: &Goal) -> Result<Option<(Change, State)>> {
        let subjects = updates::subjects(&goal.checked.scope, goal.finding);
        if subjects.is_empty() || !self.tries_updates {
            return Ok(None);
        }
        let (change, together) = self.try_update(goal, &subjects)?;
        let after = match &together {
            TrialResult::Works(state) => state.checked.as_ref().map(|it| &it.scope.graph),
            TrialResult::Harms => None,
            TrialResult::DoesNotHelp | TrialResult::Unknown => return Ok(None),
        };
        let before = &goal.checked.scope.graph;
        let mut singles = if subjects.len() > 1 { subjects } else { Vec::new() };
        singles.retain(|&it| {
            after.is_none_or(|after| updates::new_version(before, it, after).is_some())
        });
        for single in singles {
            if let (change, TrialResult::Works(state)) = self.try_update(goal, &[single])? {
                return Ok(Some((change, *state)));
            }
        }
        Ok(match together {
            TrialResult::Works(state) => Some((change, *state)),
            _ => None,
        })
    }

    fn try_update(&mut self, goal: &Goal, subjects: &[PackageId]) -> Result<(Change, TrialResult)> {
        let (scope, before) = (&goal.checked.scope, &goal.state.variation);
        let lock = self.bench()?.text(before, Path::new(LOCK))?.to_owned();
        let packages: Vec<String> =
            subjects.iter().map(|&it| updates::spec(&scope.graph, it, &lock)).collect();
        let mut change = Change::default();
        for heeds_rust_version in [false, true] {
            change.update = Some(Update { packages: packages.clone(), heeds_rust_version });
            let bench = self.bench()?;
            let updated = bench.apply(before, &change).and_then(|mut after| {
                let is_new = bench.text(&after, Path::new(LOCK))? != lock;
                Ok((is_new.then(|| bench.resolve(&mut after)).transpose()?, after))
            });
            match updated {
                Ok((None, _)) => return Ok((change, TrialResult::DoesNotHelp)),
                Ok((Some(metadata), _)) if updates::needs_newer_rust(scope, &metadata) => {}
                Ok((Some(_), after)) => {
                    let result = self.try_out(goal, &change.clone().into(), after)?;
                    return Ok((change, result));
                }
                Err(error) => {
                    // Most likely there is no network, and every further attempt would wait for it.
                    bench.go_offline();
                    self.tries_updates = false;
                    self.found.remarks.push(format!(
                        "updates were not tried, since `cargo update` failed: {}",
                        wording::cause(&error)
                    ));
                    break;
                }
            }
        }
        Ok((change, TrialResult::Unknown))
    }
}
