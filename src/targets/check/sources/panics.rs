//! Calls that compile and can only panic: a warning for each member, and one note for all the rest.

use std::collections::{BTreeMap, BTreeSet};

use super::failures;
use super::reading::ReadBuild;
use crate::project::graph::{CompileKind, PackageId};
use crate::project::platform::TargetSet;
use crate::project::scope::SelectedId;
use crate::report::Level;
use crate::targets::check::builds::MemberBuilds;
use crate::targets::check::finding::{Cause, MemberFinding, Route, RunTimePanics};
use crate::targets::source::Found;

#[derive(Default)]
pub struct PanicSearch {
    warnings: BTreeMap<SelectedId, MemberFinding>,
    /// One for each dependency, in the first member that reaches it.
    notes: BTreeMap<PackageId, MemberFinding>,
}

impl PanicSearch {
    pub fn consider(&mut self, member: &MemberBuilds, builds: &[ReadBuild]) {
        let scope = member.scope;
        for ReadBuild { position, findings, .. } in builds {
            let build = &member.builds[*position].build;
            if build.request.tests_are_implied || findings.panics.is_empty() {
                continue;
            }
            // What does not build never runs.
            let failures = failures::root_failures(scope, build, findings.failures.clone());
            let failing: TargetSet = failures.iter().map(|failure| &failure.targets).collect();
            for &Found { unit, what: call, ref targets, .. } in &findings.panics {
                let (package, targets) = (build.units[unit].package, targets - &failing);
                let Some(target) = scope.universe.best(&targets) else { continue };
                if build.units[unit].compile_kind != CompileKind::Target
                    || scope.is_overridden(package)
                {
                    continue;
                }
                let new = |level: Level| {
                    let route = Route::find(&scope.universe, build, unit, target, &targets);
                    let cause = Cause::Panics(RunTimePanics::default());
                    MemberFinding::new(member.id, level, cause, route)
                };
                let finding = if package == member.selected.package {
                    self.warnings.entry(member.id).or_insert_with(|| new(Level::Warning))
                } else {
                    self.notes.entry(package).or_insert_with(|| new(Level::Note))
                };
                finding.unsupported |= &targets;
                if let Cause::Panics(panics) = &mut finding.cause
                    && panics.calls.iter().all(|known| known.function != call.function)
                {
                    panics.calls.push(call.clone());
                }
            }
        }
    }

    /// The first note stands for the others.
    pub fn finish(mut self) -> Vec<MemberFinding> {
        for warning in self.warnings.values() {
            self.notes.remove(&warning.culprit());
        }
        let mut notes: Vec<MemberFinding> = self.notes.into_values().collect();
        // The nearest dependency is the one whose calls the user most likely reaches.
        notes.sort_by_key(|note| note.route.path.depth);
        if let Some((first, others)) = notes.split_first_mut()
            && let Cause::Panics(panics) = &mut first.cause
        {
            panics.other_packages = BTreeSet::from_iter(others.iter().map(MemberFinding::culprit));
            others.iter_mut().for_each(|note| note.is_consequence = true);
        }
        self.warnings.into_values().chain(notes).collect()
    }
}
