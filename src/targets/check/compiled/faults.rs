//! Which failures of a call of Cargo stand in the way of which attempt, and whose fault they are.

use std::path::PathBuf;

use super::attempt::Attempt;
use crate::project::graph::{CrateKind, Package, UnitId};
use crate::project::platform::TargetSet;
use crate::report::Location;
use crate::targets::check::failure::{Failure, runs_on_host};
use crate::targets::check::finding::{Cause, CompilerFailure, Obstacle, UnverifiedBuild};
use crate::targets::compile::{CrateDiagnostics, Diagnostic, JobResult, StepFailure, StepKind};
use crate::targets::source::host_dependence;
use crate::util::files::read_text;

pub struct AttemptFault {
    pub unit: UnitId,
    /// [`Cause::Compiler`] or [`Cause::Unverified`].
    pub cause: Cause,
}

impl AttemptFault {
    pub fn failure<'a>(&self, Attempt { build, target, .. }: &'a Attempt) -> Failure<'a> {
        let is_on_host = matches!(&self.cause, Cause::Compiler(it) if runs_on_host(build, self.unit, it.crate_kind));
        Failure {
            hosts: is_on_host.then(|| TargetSet::single(build.request.host)),
            ..Failure::new(build, self.unit, TargetSet::single(*target), self.cause.clone())
        }
    }
}

/// The faults of each attempt. All are for one triple, unless the call succeeded.
pub fn attribute(attempts: &[Attempt], result: &JobResult) -> Vec<Vec<AttemptFault>> {
    let blames: Vec<Blame> = attempts.iter().map(|attempt| Blame { attempt, result }).collect();
    let mut faults: Vec<Vec<AttemptFault>> = attempts.iter().map(|_| Vec::new()).collect();
    // A failure that fits no attempt may have stopped any of them.
    let mut strays: Vec<UnverifiedBuild> = Vec::new();
    let mut hand_out = |found: Vec<Option<AttemptFault>>, stray: UnverifiedBuild| {
        if found.iter().all(Option::is_none) {
            strays.push(stray);
        }
        faults.iter_mut().zip(found).for_each(|(faults, fault)| faults.extend(fault));
    };
    for said in &result.diagnostics {
        let Some(first) = said.errors().next() else { continue };
        let found = blames.iter().map(|blame| blame.for_errors(said)).collect();
        hand_out(found, unverified(Obstacle::Step(StepKind::Cargo), &first.rendered));
    }
    for step in &result.failed_steps {
        let found = blames.iter().map(|blame| blame.for_step(step)).collect();
        let kind = if step.kind == StepKind::Sysroot { step.kind } else { StepKind::Cargo };
        hand_out(found, unverified(Obstacle::Step(kind), &step.output));
    }
    for (blame, faults) in blames.iter().zip(&mut faults) {
        let Some(unit) = blame.member_units().next() else { continue };
        let mut stray = strays.first().cloned();
        // A pass rests on Cargo's word that the member was compiled.
        if stray.is_none() && faults.is_empty() && !blame.has_compiled_member() {
            let output = "Cargo did not say that it compiled this package";
            stray = Some(unverified(Obstacle::Step(StepKind::Cargo), output));
        }
        faults
            .extend(stray.map(|it| AttemptFault { unit, cause: Cause::Unverified(Box::new(it)) }));
    }
    faults
}

fn unverified(obstacle: Obstacle, output: &str) -> UnverifiedBuild {
    UnverifiedBuild { obstacle, output: output.to_owned(), place: None }
}

struct Blame<'a> {
    attempt: &'a Attempt<'a>,
    result: &'a JobResult,
}

impl Blame<'_> {
    fn member_units(&self) -> impl Iterator<Item = UnitId> {
        let Attempt { build, units, .. } = self.attempt;
        let package = self.attempt.selected().package;
        units.iter().copied().filter(move |&unit| build.units[unit].package == package)
    }

    fn has_compiled_member(&self) -> bool {
        let id = &self.attempt.scope.package(self.attempt.selected()).id;
        self.result.artifacts.iter().any(|artifact| artifact.package == *id)
    }

    fn has_library(&self, unit: UnitId) -> bool {
        let (id, triple) = (&self.attempt.build.package(unit).id, self.attempt.triple_of(unit));
        let mut libraries = self.result.artifacts.iter().filter(|it| it.is_library);
        libraries.any(|it| it.package == *id && it.triple.as_deref() == triple)
    }

    /// The unit that a failure of such a package is about. Cargo does not say whether it was
    /// compiling for the target or for the host, but what did compile shows it. Of a dependency,
    /// only the library counts: its programs and tests are another member's concern.
    fn failing_unit(&self, is_it: impl Fn(&Package) -> bool) -> Option<UnitId> {
        let build = &self.attempt.build;
        let is_member = |unit: UnitId| build.units[unit].package == self.attempt.selected().package;
        let units = self.attempt.units.iter().copied().filter(|&unit| is_it(build.package(unit)));
        units
            .filter(|&unit| is_member(unit) || !self.has_library(unit))
            .min_by_key(|&unit| (self.has_library(unit), build.units[unit].compile_kind))
    }

    fn for_step(&self, step: &StepFailure) -> Option<AttemptFault> {
        let unit = self.failing_unit(|package| {
            step.package_name.as_ref() == Some(&package.name)
                && step.package_version.as_ref().is_none_or(|it| *it == package.version.to_string())
        })?;
        let script = self.attempt.build.package(unit).crate_of(CrateKind::BuildScript);
        let mut build = unverified(Obstacle::Step(step.kind), &step.output);
        if let (StepKind::BuildScript, Some(script)) = (step.kind, script) {
            build.place = Some(Location::whole_file(&script.root));
        }
        Some(AttemptFault { unit, cause: Cause::Unverified(Box::new(build)) })
    }

    fn for_errors(&self, errors: &CrateDiagnostics) -> Option<AttemptFault> {
        let build = &self.attempt.build;
        let unit = self.failing_unit(|package| package.id == errors.package)?;
        let package = build.package(unit);
        let (crate_index, one) = (package.crates.iter_enumerated()).find(|(_, one)| {
            one.target_name == errors.crate_name && one.root == errors.crate_root
        })?;
        let is_member = build.units[unit].package == self.attempt.selected().package;
        if !is_member && !one.kind.is_library() && one.kind != CrateKind::BuildScript {
            return None;
        }
        let error = errors.errors().next()?;
        // An error in the expansion of a foreign macro is shown where the package calls it.
        let own = error.places.iter().find(|place| package.contains(&place.file));
        let place = own.or(error.places.first()).cloned();

        let obstacle = match error.may_be_environmental {
            true => Some(Obstacle::Environment),
            false if runs_on_host(build, unit, one.kind) => None,
            false if self.script_needs_its_own_host(unit, error) => {
                Some(Obstacle::ScriptForOtherHost)
            }
            false => self.misleading_stand_in(unit, error),
        };
        let cause = match obstacle {
            Some(obstacle) => {
                let output = error.rendered.clone();
                Cause::Unverified(Box::new(UnverifiedBuild { obstacle, output, place }))
            }
            None => Cause::Compiler(Box::new(CompilerFailure {
                error: error.clone(),
                place,
                further_errors: errors.errors().count() - 1,
                crate_index,
                // A library that compiled and has errors all the same has them in its unit tests.
                crate_kind: match one.kind.is_library() && self.has_library(unit) {
                    true => CrateKind::Test,
                    false => one.kind,
                },
                features: self.attempt.features_of(unit),
            })),
        };
        Some(AttemptFault { unit, cause })
    }

    /// In a build script, `cfg` is about the host. One that writes its bindings only under
    /// `#[cfg(target_os = "macos")]` leaves its crate broken here, and whole on a Mac.
    fn script_needs_its_own_host(&self, unit: UnitId, error: &Diagnostic) -> bool {
        let Attempt { scope, build, target, .. } = self.attempt;
        let Some(script) = build.package(unit).crate_of(CrateKind::BuildScript) else {
            return false;
        };
        let is_generated =
            |file: &PathBuf| scope.graph.packages.iter().all(|it| !it.contains(file));
        let may_be_the_cause = error.rendered.contains("OUT_DIR")
            || error.places.first().is_some_and(|place| is_generated(&place.file))
            || read_text(&script.root).is_ok_and(|text| text.contains("rustc-cfg"));
        scope.universe.variant(*target).spec.metadata.host_tools != Some(false)
            && may_be_the_cause
            && host_dependence(script, &scope.universe, [build.request.host, *target]).is_some()
    }

    /// A stand-in whose answers may have caused an error: they reached the failing package itself,
    /// or a package that the error is about.
    fn misleading_stand_in(&self, failing: UnitId, error: &Diagnostic) -> Option<Obstacle> {
        let Attempt { build, target, .. } = self.attempt;
        let is_mentioned = |unit: &UnitId| {
            let package = build.package(*unit);
            let is_named = |name: &str| {
                let mut words = error.rendered.split(|c: char| !c.is_alphanumeric() && c != '_');
                words.any(|word| word == name)
            };
            error.files.iter().any(|file| package.contains(file))
                || package.library().is_some_and(|library| is_named(&library.name))
        };
        let below = build.units_below(failing, *target).into_iter().filter(is_mentioned);
        let (unit, stand_in) = std::iter::once(failing).chain(below).find_map(|unit| {
            // The script of a package that has `links` passes what it learnt to those of its users.
            let has_script = build.package(unit).crate_of(CrateKind::BuildScript).is_some();
            let linked = build.units[unit].edges.iter().map(|edge| edge.unit);
            let linked = linked.filter(|&it| has_script && build.package(it).links.is_some());
            std::iter::once(unit).chain(linked).find_map(|source| {
                let stand_in = self.attempt.stand_in_of(source, self.result)?;
                let is_generated = || {
                    error.files.iter().any(|file| file.starts_with(&stand_in.out_dir))
                        || error.message.contains(&*stand_in.out_dir.to_string_lossy())
                };
                (stand_in.may_have_misled || is_generated()).then_some((source, stand_in))
            })
        })?;
        Some(Obstacle::StandIn {
            package: build.units[unit].package,
            tools: stand_in.tools.clone(),
        })
    }
}
