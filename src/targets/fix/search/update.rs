//! The search for another release of a crate that cures a finding.

use std::path::Path;

use anyhow::Result;

use super::CureSearch;
use crate::project::graph::PackageId;
use crate::project::workspace::LOCK;
use crate::targets::fix::change::{Change, Update};
use crate::targets::fix::edits::EditPlanner;
use crate::targets::fix::trial::{Goal, SearchState, TrialResult};
use crate::targets::fix::updates;

impl CureSearch<'_> {
    /// The smallest update that works. All packages are first updated together, because that one
    /// trial shows for most findings that no update helps.
    pub(super) fn update(&mut self, goal: &Goal) -> Result<Option<SearchState>> {
        let packages = updates::packages_to_update(&goal.checked.scope, goal.finding);
        if packages.is_empty() || !self.tries_updates {
            return Ok(None);
        }
        let together: TrialResult = self.try_update(goal, &packages)?;
        let after = match &together {
            TrialResult::Works(state) => state.checked.as_ref().map(|it| &it.scope.graph),
            TrialResult::Harms => None,
            TrialResult::DoesNotHelp => return Ok(None),
        };
        let before = &goal.checked.scope.graph;
        let mut singles = if packages.len() > 1 { packages } else { Vec::new() };
        singles.retain(|&it| {
            after.is_none_or(|after| updates::new_version(before, it, after).is_some())
        });
        for single in singles {
            if let TrialResult::Works(state) = self.try_update(goal, &[single])? {
                return Ok(Some(*state));
            }
        }
        Ok(match together {
            TrialResult::Works(state) => Some(*state),
            _ => None,
        })
    }

    /// The next incompatible release of the direct dependency, or else its latest.
    pub(super) fn upgrade(
        &mut self,
        goal: &Goal,
        planner: &EditPlanner,
    ) -> Result<Option<SearchState>> {
        let (scope, before) = (&goal.checked.scope, &goal.state.overlay);
        let may_try: bool = self.tries_updates && self.trials_left > 0;
        let (true, Some((package, next))) = (may_try, updates::next_series(scope, goal.finding))
        else {
            return Ok(None);
        };
        let (old, mut tried) = (&scope.graph.packages[package], None::<String>);
        for requirement in [next.clone(), format!(">={next}")] {
            let Some(probe) = planner.requirement(package, &requirement) else { break };
            let metadata = match self.runner()?.make(before, &probe) {
                Ok((_, metadata)) => metadata,
                // There is no such release, or it lacks a feature that the manifest asks for.
                Err(error) if error.to_string().contains("failed to select a version") => continue,
                Err(error) => {
                    self.give_up(&format!("no later release of `{}` was tried", old.name), &error);
                    break;
                }
            };
            let namesakes = metadata.cargo.packages.iter().filter(|it| *it.name == old.name);
            let Some(newest) = namesakes.map(|it| &it.version).max() else { break };
            let version: String = format!("{}.{}.{}", newest.major, newest.minor, newest.patch);
            let Some(change) = planner.requirement(package, &version) else { break };
            if tried.replace(version.clone()) == Some(version) {
                break;
            }
            if let TrialResult::Works(state) = self.try_out(goal, change, None)? {
                return Ok(Some(*state));
            }
        }
        Ok(None)
    }

    fn try_update(&mut self, goal: &Goal, packages: &[PackageId]) -> Result<TrialResult> {
        let (scope, before) = (&goal.checked.scope, &goal.state.overlay);
        let lock = self.runner()?.text(before, Path::new(LOCK))?.to_owned();
        // The second round is for a newest release that this Rust cannot build.
        for heeds_rust_version in [false, true] {
            let packages = packages.iter().map(|&it| (it, updates::spec(&scope.graph, it, &lock)));
            let update = Some(Update { packages: packages.collect(), heeds_rust_version });
            let (change, runner) = (Change { update, ..Change::default() }, self.runner()?);
            let updated = runner.apply(before, &change).and_then(|after| {
                let is_new = runner.text(&after, Path::new(LOCK))? != lock;
                is_new.then(|| runner.resolve(after)).transpose()
            });
            match updated {
                Ok(None) => break,
                Ok(Some((_, metadata))) if updates::needs_newer_rust(scope, &metadata) => {}
                Ok(made) => return self.try_out(goal, change, made),
                Err(error) => {
                    // Most likely there is no network, and every further attempt would wait for it.
                    runner.go_offline();
                    self.tries_updates = false;
                    self.give_up("updates were not tried, since `cargo update` failed", &error);
                    break;
                }
            }
        }
        Ok(TrialResult::DoesNotHelp)
    }
}
