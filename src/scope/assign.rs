//! Which members are built for which targets, and which are skipped.

use typed_index_collections::{TiVec, ti_vec};

use super::{MemberTargets, RequestId, RequestedTarget, Scope, SelectedId, SelectedMember};
use crate::graph::{Certainty, PackageId};
use crate::platform::{Relations, TargetSet, Term, VariantId};
use crate::report::text::short_list;
use crate::report::{Code, Finding, Level};
use crate::workspace::names_package;

#[derive(Default)]
pub struct TargetAssignment {
    pub targets: MemberTargets,
    pub skipped: Vec<(SelectedId, RequestId)>,
    /// For each member, the targets that it rules out and cannot be skipped for.
    pub refused: MemberTargets,
    pub findings: Vec<Finding>,
}

impl<C: Certainty> Scope<C> {
    pub fn assign(&self) -> TargetAssignment {
        self.assign_among(&ti_vec![true; self.selected.len()])
    }

    /// Leaves out, without a word, the members that `included` does not mark.
    pub fn assign_among(&self, included: &TiVec<SelectedId, bool>) -> TargetAssignment {
        let nothing: MemberTargets = ti_vec![TargetSet::default(); self.selected.len()];
        let mut assignment = TargetAssignment {
            targets: nothing.clone(),
            refused: nothing,
            ..TargetAssignment::default()
        };
        let selected =
            || self.selected.iter_enumerated().filter(|(position, _)| included[*position]);
        for (request, requested) in self.requested.iter_enumerated() {
            let fits: Vec<TargetSet> =
                selected().map(|(_, member)| self.fit(member, requested)).collect();
            let only_macros = selected().all(|(_, member)| self.package(member).is_proc_macro());
            let none_left = selected().zip(&fits).all(|((_, member), fit)| {
                fit.is_empty() || (!only_macros && self.is_only_a_tool(member, fit))
            });
            for ((position, member), fit) in selected().zip(&fits) {
                if member.must_support_target || none_left {
                    assignment.refused[position] |= &self.missing(requested, fit);
                } else if fit.is_empty() {
                    assignment.skipped.push((position, request));
                }
                assignment.targets[position] |= fit;
            }
        }
        for (position, member) in selected() {
            if self.requested.is_empty() {
                assignment.targets[position] = C::claimed(&member.claim).clone();
            }
            if let Some(forced) = &member.forced_target {
                // Cargo still resolves features for the targets that it was asked for.
                let asked = std::mem::take(&mut assignment.targets[position]);
                assignment.targets[position] =
                    if C::INCLUDES_DOUBT { asked | forced } else { forced.clone() };
            }
            let doubtful = self.needing_a_version(member.package, &assignment.targets[position]);
            assignment.findings.extend(self.unsupported_target(
                member.package,
                &assignment.refused[position],
                Level::Error,
            ));
            assignment.findings.extend(self.unsupported_target(
                member.package,
                &doubtful,
                Level::Warning,
            ));
        }
        assignment
    }

    /// For a `-p` that names a dependency, if that rules out a requested target.
    pub fn refuse_dependency(&self, spec: &str) -> Option<Finding> {
        let packages = self.graph.packages.iter_enumerated();
        let (id, _) = packages
            .filter(|(_, package)| !package.is_proc_macro())
            .find(|(_, package)| names_package(spec, &package.name, &package.version))?;
        let wanted: TargetSet = self.requested.iter().map(|one| &one.claim.sure).collect();
        self.unsupported_target(id, &(wanted & &self.support.get(&id)?.truth.no), Level::Error)
    }

    /// Those of `targets` that a package supports in some versions, where the version is unknown.
    pub fn needing_a_version(&self, package: PackageId, targets: &TargetSet) -> TargetSet {
        let Some(support) = self.support.get(&package) else { return TargetSet::default() };
        support
            .truth
            .unknown(targets)
            .filter(|index| self.universe.variant(index).has_unknown_version())
    }

    /// One line for each request that members are skipped for.
    pub fn describe_skipped(&self, assignment: &TargetAssignment) -> Vec<String> {
        let line = |(request, requested): (RequestId, &RequestedTarget)| {
            let skipped = assignment.skipped.iter().filter(|(_, of)| *of == request);
            let names: Vec<&str> = skipped
                .map(|&(member, _)| self.package(&self.selected[member]).name.as_str())
                .collect();
            let verb = if names.len() == 1 { "does" } else { "do" };
            let listed = short_list(&names, usize::MAX);
            (!names.is_empty())
                .then(|| format!("{listed}, which {verb} not support {}", requested.entry))
        };
        self.requested.iter_enumerated().filter_map(line).collect()
    }

    /// A proc-macro fits any request. One that is declared for none of it shows that nothing was
    /// meant to be checked there; but Cargo may well build and test it.
    fn is_only_a_tool(&self, member: &SelectedMember, fit: &TargetSet) -> bool {
        let support = self.support.get(&member.package);
        !self.runs_cargo
            && self.package(member).is_proc_macro()
            && support.is_some_and(|support| fit.is_subset(&support.truth.no))
    }

    /// The part of a request that a member supports.
    fn fit(&self, member: &SelectedMember, requested: &RequestedTarget) -> TargetSet {
        let wanted = C::claimed(&requested.claim);
        // A proc-macro runs on the host, whatever the target.
        if self.package(member).is_proc_macro() || member.forced_target.is_some() {
            return wanted.clone();
        }
        let Some(support) = self.support.get(&member.package) else { return wanted.clone() };
        let covered = || self.universe.supported(std::slice::from_ref(&requested.entry));
        let mut fit = support.truth.possible(wanted);
        if self.relations == Relations::Rfc {
            // A cfg stands for many targets, so it counts only if all of it is within both.
            let is_cfg = |&at: &VariantId| {
                matches!(self.universe.variant(at).symbolic_target, Some(Term::All(_)))
            };
            let cfgs: TargetSet = self.universe.symbolic_targets().iter().filter(is_cfg).collect();
            let covered = covered();
            fit |= &covered.possible(C::claimed(&member.claim));
            return (fit - &cfgs) | &(cfgs & &covered.yes & &support.truth.yes);
        }
        // A triple to check means that very build. Otherwise `--target` only narrows what the
        // member claims, with whatever features and cfgs it asserts.
        if C::INCLUDES_DOUBT || requested.entry.name().is_none() {
            let asserted = C::claimed(&member.claim) - self.universe.plain();
            let covered = covered();
            fit |= &C::holding(&covered, &asserted);
        }
        fit
    }

    /// The part of a request that counts as ruled out. A plain triple asks for all its versions,
    /// but a `cfg(…)` and a view are content with any part.
    fn missing(&self, requested: &RequestedTarget, fit: &TargetSet) -> TargetSet {
        let wanted = C::claimed(&requested.claim);
        if !fit.is_empty() && (C::INCLUDES_DOUBT || requested.entry.name().is_none()) {
            return TargetSet::default();
        }
        let version = |index: VariantId| self.universe.variant(index).version();
        wanted.filter(|index| fit.iter().all(|fitting| version(fitting) != version(index)))
    }

    fn unsupported_target(
        &self,
        package: PackageId,
        targets: &TargetSet,
        level: Level,
    ) -> Option<Finding> {
        let declaration = self.declaration(package).filter(|_| !targets.is_empty())?;
        let name = &self.graph.packages[package].name;
        let targets = self.universe.names(targets);
        let listed = short_list(&targets, 3);
        let (message, help) = match level {
            Level::Error => (
                format!("`{name}` does not support {listed}"),
                format!("choose a target that it supports: {}", declaration.describe()),
            ),
            _ => (
                format!("`{name}` supports only some versions of {listed}"),
                "name the version in `--target`, or in the `aliases` setting".to_owned(),
            ),
        };
        let place = declaration.location.clone().labelled("it supports these");
        let finding = Finding::new(Code::UnsupportedTarget, message).at(place).help(help);
        Some(Finding { level, package: Some(name.clone()), targets, ..finding })
    }
}
