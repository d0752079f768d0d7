//! Which failures of a call of Cargo stand in the way of which attempt, and whose fault they are.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::attempt::Attempt;
use super::symbols::{self, Linked};
use crate::project::graph::{CrateKind, Package, PackageId, UnitId};
use crate::project::platform::TargetSet;
use crate::report::Location;
use crate::targets::check::Clues;
use crate::targets::check::failure::{Failure, runs_on_host};
use crate::targets::check::finding::{Cause, CompilerFailure, Obstacle, UnverifiedBuild};
use crate::targets::compile::{
    CrateName, Diagnostic, JobResult, StandInUse, StepFailure, StepKind,
};
use crate::targets::source::host_dependence;
use crate::util::files::read_text;

/// What came of one attempt.
pub struct AttemptResult<'a> {
    pub attempt: &'a Attempt<'a>,
    pub failures: Vec<Failure<'a>>,
    /// Lints, which have a code, and what build scripts warn of.
    pub warnings: Vec<(PackageId, Diagnostic)>,
    /// The units whose native code was not built.
    pub stand_ins: BTreeMap<UnitId, StandInUse>,
    /// `None` if nothing was linked.
    pub linked: Option<Linked>,
}

/// The attempts are all for one triple, unless the call succeeded.
pub fn attribute<'a>(attempts: &[&'a Attempt], result: &JobResult) -> Vec<AttemptResult<'a>> {
    let blames = || attempts.iter().map(|&attempt| Blame { attempt, result });
    // A failure that fits no attempt may have stopped any of them.
    let mut errors = result
        .errors()
        .filter(|(name, all)| blames().all(|one| one.for_error(name, all[0], 0).is_none()));
    let mut steps = result.failed_steps.iter();
    let step = steps.find(|it| blames().all(|one| one.for_step(it).is_none()));
    let stray: Option<(StepKind, &str)> = match (errors.next(), step) {
        (Some((_, errors)), _) => Some((StepKind::Cargo, &errors[0].rendered)),
        (_, Some(step)) if step.kind == StepKind::Sysroot => Some((step.kind, &step.output)),
        (_, step) => step.map(|step| (StepKind::Cargo, step.output.as_str())),
    };
    blames().map(|blame| blame.result(stray)).collect()
}

pub fn unverified(obstacle: Obstacle, output: &str, place: Option<Location>) -> Cause {
    Cause::Unverified(Box::new(UnverifiedBuild { obstacle, output: output.to_owned(), place }))
}

struct Blame<'a, 'r> {
    attempt: &'a Attempt<'a>,
    result: &'r JobResult,
}

impl<'a> Blame<'a, '_> {
    fn result(&self, stray: Option<(StepKind, &str)>) -> AttemptResult<'a> {
        let Blame { attempt, result } = *self;
        let mut failures: Vec<Failure> =
            result.errors().flat_map(|(name, all)| self.for_errors(name, &all)).collect();
        failures.extend(result.failed_steps.iter().filter_map(|step| self.for_step(step)));
        // A pass rests on Cargo's word that the member was compiled.
        let id: &String = &attempt.scope.package(attempt.selected()).id;
        let is_silent = failures.is_empty()
            && !result.may_be_empty
            && result.artifacts.keys().all(|it| it.0 != *id);
        let silence = (StepKind::Cargo, "Cargo did not say that it compiled this package");
        let own = attempt.units.iter().copied().filter(|&unit| self.is_member(unit));
        let member: Option<UnitId> = own.min_by_key(|&it| attempt.build.units[it].compile_kind);
        if let (Some((kind, output)), Some(unit)) = (stray.or(is_silent.then_some(silence)), member)
        {
            failures.push(attempt.failure(unit, unverified(Obstacle::Step(kind), output, None)));
        }
        let with_use =
            |&unit: &UnitId| Some((unit, result.stand_ins.get(&attempt.name_of(unit))?.clone()));
        let mut all = AttemptResult {
            attempt,
            failures,
            warnings: attempt.units.iter().flat_map(|&unit| self.warnings(unit)).collect(),
            stand_ins: attempt.units.iter().filter_map(with_use).collect(),
            linked: None,
        };
        member.into_iter().for_each(|member| symbols::judge(&mut all, result, member));
        all
    }

    /// Cargo also shows the lints of a path dependency that is no member. Only a denied one matters.
    fn warnings(&self, unit: UnitId) -> Vec<(PackageId, Diagnostic)> {
        let (Blame { attempt, result }, name) = (self, self.attempt.name_of(unit));
        let package: PackageId = attempt.build.units[unit].package;
        let crates = result.diagnostics.iter().filter(|((id, _), _)| *id == name.0);
        let lints = crates.flat_map(|(_, all)| all).filter(|it| {
            (!it.is_error && it.code.is_some())
                && (attempt.scope.is_member(package) || it.is_denied())
                && (it.triple.is_none() || it.triple == name.1 || attempt.spec().file.is_some())
        });
        lints.chain(result.script_warnings.get(&name)).map(|it| (package, it.clone())).collect()
    }

    fn is_member(&self, unit: UnitId) -> bool {
        self.attempt.build.units[unit].package == self.attempt.selected().package
    }

    fn has_library(&self, unit: UnitId) -> bool {
        use TargetKind::{Bench, Bin, Example, Test};
        use cargo_metadata::TargetKind;
        let is_program = |kind: &TargetKind| matches!(kind, Bench | Bin | Example | Test);
        let mut built =
            self.result.artifacts.get(&self.attempt.name_of(unit)).into_iter().flatten();
        built.any(|it| !it.profile.test && !it.target.kind.iter().any(is_program))
    }

    /// The unit that a failure of such a package is about. Cargo does not say whether it was
    /// compiling for the target or for the host, but what did compile shows it. Of a dependency,
    /// only the library counts: its programs and tests are another member's concern.
    fn failing_unit(&self, is_it: impl Fn(&Package) -> bool) -> Option<UnitId> {
        let build = &self.attempt.build;
        let units = self.attempt.units.iter().copied().filter(|&unit| is_it(build.package(unit)));
        units
            .filter(|&unit| self.is_member(unit) || !self.has_library(unit))
            .min_by_key(|&unit| (self.has_library(unit), build.units[unit].compile_kind))
    }

    fn for_step(&self, step: &StepFailure) -> Option<Failure<'a>> {
        let unit = self.failing_unit(|package| {
            step.package_name.as_ref() == Some(&package.name)
                && step.package_version.as_ref().is_none_or(|it| *it == package.version.to_string())
        })?;
        let script = self.attempt.build.package(unit).crate_of(CrateKind::BuildScript);
        let script = script.filter(|_| step.kind == StepKind::BuildScript);
        let place: Option<Location> = script.map(|it| Location::whole_file(&it.root));
        Some(self.attempt.failure(unit, unverified(Obstacle::Step(step.kind), &step.output, place)))
    }

    /// Each error in a member is a failure. A dependency has its first, and so has a crate whose
    /// first error leaves the others in doubt.
    fn for_errors(&self, name: &CrateName, errors: &[&Diagnostic]) -> Vec<Failure<'a>> {
        let is_certain = |it: &Failure| matches!(it.cause, Cause::Compiler(_));
        match self.for_error(name, errors[0], errors.len() - 1) {
            Some(first) if is_certain(&first) && self.attempt.scope.is_member(first.package()) => {
                errors
                    .iter()
                    .filter_map(|it| self.for_error(name, it, 0))
                    .filter(is_certain)
                    .collect()
            }
            first => Vec::from_iter(first),
        }
    }

    fn for_error(
        &self,
        (id, target): &CrateName,
        error: &Diagnostic,
        further_errors: usize,
    ) -> Option<Failure<'a>> {
        let build = &self.attempt.build;
        let unit = self.failing_unit(|package| package.id == *id)?;
        let package = build.package(unit);
        let (crate_index, one) = (package.crates.iter_enumerated()).find(|(_, one)| {
            one.target_name == target.name && one.root == target.src_path.as_std_path()
        })?;
        if !self.is_member(unit) && !one.kind.is_library() && one.kind != CrateKind::BuildScript {
            return None;
        }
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
            Some(obstacle) => unverified(obstacle, &error.rendered, place),
            None => Cause::Compiler(Box::new(CompilerFailure {
                error: error.clone(),
                place,
                further_errors,
                crate_index,
                // A library that compiled and has errors all the same has them in its unit tests.
                crate_kind: match one.kind.is_library() && self.has_library(unit) {
                    true => CrateKind::Test,
                    false => one.kind,
                },
                features: self.attempt.features_of(unit),
            })),
        };
        let is_on_host =
            matches!(&cause, Cause::Compiler(it) if runs_on_host(build, unit, it.crate_kind));
        let hosts = is_on_host.then(|| TargetSet::single(build.request.host));
        Some(Failure { hosts, ..self.attempt.failure(unit, cause) })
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
        let clues = Clues::of_error(error);
        let is_mentioned = |&unit: &UnitId| {
            let package = build.package(unit);
            clues.point_into(package)
                || package.library().is_some_and(|it| clues.name_crate(&it.name))
        };
        let below = build.units_below(failing, *target).into_iter().filter(is_mentioned);
        let (unit, stand_in) = std::iter::once(failing).chain(below).find_map(|unit| {
            // The script of a package that has `links` passes what it learnt to those of its users.
            let has_script = build.package(unit).crate_of(CrateKind::BuildScript).is_some();
            let linked = build.units[unit].edges.iter().map(|edge| edge.unit);
            let linked = linked.filter(|&it| has_script && build.package(it).links.is_some());
            std::iter::once(unit).chain(linked).find_map(|source| {
                let stand_in = self.result.stand_ins.get(&self.attempt.name_of(source))?;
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
