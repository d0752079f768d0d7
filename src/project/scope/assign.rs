//! Which members are built for which targets, and which are skipped.

use anyhow::Result;
use serde_json::json;
use typed_index_collections::{TiVec, ti_vec};

use super::{MemberTargets, RequestId, RequestedTarget, Scope, SelectedId, SelectedMember};
use crate::project::graph::{Certainty, PackageId};
use crate::project::platform::{Relations, TargetSet, Term, VariantId};
use crate::project::workspace::names_package;
use crate::report::text::short_list;
use crate::report::{Code, Evidence, Finding, Level, Reporter, Shell};

#[derive(Default)]
pub struct TargetAssignment {
    pub targets: MemberTargets,
    /// In the order of the requests.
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
        let mut members: Vec<Vec<SelectedId>> = self.builds_by_member();
        members.retain(|builds| included[builds[0]]);
        let first = |builds: &[SelectedId]| &self.selected[builds[0]];
        let only_macros = members.iter().all(|builds| self.package(first(builds)).is_proc_macro());
        for (request, requested) in self.requested.iter_enumerated() {
            // A member is skipped or refused as a whole, which is noted for its first build.
            let fits: Vec<TargetSet> = (members.iter())
                .map(|builds| self.share_out(builds, requested, &mut assignment.targets))
                .collect();
            let none_left = members.iter().zip(&fits).all(|(builds, fit)| {
                fit.is_empty() || (!only_macros && self.is_only_a_tool(first(builds), fit))
            });
            for (builds, fit) in members.iter().zip(&fits) {
                if first(builds).must_support_target || none_left {
                    assignment.refused[builds[0]] |= &self.missing(requested, fit);
                } else if fit.is_empty() {
                    assignment.skipped.push((builds[0], request));
                }
            }
        }
        for builds in &members {
            for &id in builds {
                let asked = std::mem::take(&mut assignment.targets[id]);
                assignment.targets[id] = self.as_compiled(&self.selected[id], asked);
            }
            let package = first(builds).package;
            let built: TargetSet = builds.iter().map(|&id| &assignment.targets[id]).collect();
            let doubtful = self.needing_a_version(package, &built);
            let refused =
                self.unsupported_target(package, &assignment.refused[builds[0]], Level::Error);
            assignment.findings.extend(refused);
            assignment.findings.extend(self.unsupported_target(package, &doubtful, Level::Warning));
        }
        assignment
    }

    /// Gives each build of one member its part of a request, and returns all that they took.
    fn share_out(
        &self,
        builds: &[SelectedId],
        requested: &RequestedTarget,
        targets: &mut MemberTargets,
    ) -> TargetSet {
        let mut taken = TargetSet::default();
        for &id in builds {
            let mut fit = self.fit(&self.selected[id], requested);
            // A Cargo command makes the first build for its target, and no other.
            if self.runs_cargo {
                fit -= &taken;
            }
            taken |= &fit;
            targets[id] |= &fit;
        }
        // These are compiled for the host, or for their own target, whichever is asked for.
        let member = &self.selected[builds[0]];
        if self.package(member).is_proc_macro() || member.forced_target.is_some() {
            targets[builds[0]] |= &(C::holding(&requested.claim) - &taken);
            taken |= C::holding(&requested.claim);
        }
        taken
    }

    /// The variants that Cargo compiles in a build that was `asked` for some, or for none.
    fn as_compiled(&self, member: &SelectedMember, mut asked: TargetSet) -> TargetSet {
        if self.requested.is_empty() {
            asked = C::holding(&member.claim).clone();
        }
        match &member.forced_target {
            // Cargo still resolves features for the targets that it was asked for.
            Some(forced) if C::INCLUDES_DOUBT => member.flagged(&asked) | forced,
            Some(forced) if !asked.is_empty() => forced.clone(),
            // A view of all features is as wide in the matter of rustflags.
            _ if !self.follows_builds => member.flagged(&asked) | &asked,
            _ => member.flagged(&asked),
        }
    }

    /// For a `-p` that names a dependency, if that rules out a requested target.
    pub fn refuse_dependency(&self, spec: &str) -> Option<Finding> {
        let packages = self.graph.packages.iter_enumerated();
        let (id, _) = packages
            .filter(|(_, package)| !package.is_proc_macro())
            .find(|(_, package)| names_package(spec, &package.name, &package.version))?;
        let wanted: TargetSet = self.requested.iter().map(|one| &one.claim.surely).collect();
        self.unsupported_target(id, &(wanted - &self.support.get(&id)?.truth.maybe), Level::Error)
    }

    /// Those of `targets` that a package supports in some versions, where the version is unknown.
    pub fn needing_a_version(&self, package: PackageId, targets: &TargetSet) -> TargetSet {
        let Some(support) = self.support.get(&package) else { return TargetSet::default() };
        (support.truth.unknown() & targets)
            .filter(|index| self.universe.variant(index).has_unknown_version())
    }

    /// Names the members that are skipped, and reports those that cannot be.
    pub fn report_assignment(
        &self,
        assignment: &TargetAssignment,
        shell: &Shell,
        reporter: &mut Reporter,
    ) -> Result<()> {
        for skipped in assignment.skipped.chunk_by(|one, next| one.1 == next.1) {
            let target: String = self.requested[skipped[0].1].entry.to_string();
            let members = skipped.iter().map(|&(member, _)| &self.selected[member]);
            let names: Vec<&str> = members.map(|it| self.package(it).name.as_str()).collect();
            let verb = if names.len() == 1 { "does" } else { "do" };
            let listed = short_list(&names, usize::MAX);
            shell.status("Skipping", format!("{listed}, which {verb} not support {target}"));
            for package in names {
                reporter.data("skipped", &json!({ "package": package, "target": target }))?;
            }
        }
        assignment.findings.iter().try_for_each(|finding| reporter.finding(finding.clone()))
    }

    /// A proc-macro fits any request. One that is declared for none of it shows that nothing was
    /// meant to be checked there; but Cargo may well build and test it.
    fn is_only_a_tool(&self, member: &SelectedMember, fit: &TargetSet) -> bool {
        let support = self.support.get(&member.package);
        !self.runs_cargo
            && self.package(member).is_proc_macro()
            && support.is_some_and(|support| !fit.intersects(&support.truth.maybe))
    }

    /// The part of a request that one build holds.
    fn fit(&self, member: &SelectedMember, requested: &RequestedTarget) -> TargetSet {
        let wanted = C::holding(&requested.claim);
        let Some(whole) = self.support.get(&member.package) else { return wanted.clone() };
        let support = match whole.declaration.builds.is_empty() {
            true => &whole.truth,
            false => &self.universe.supported(&member.entries),
        };
        let covered = || self.universe.supported(std::slice::from_ref(&requested.entry));
        let mut fit = &support.maybe & wanted;
        if self.relations == Relations::Rfc {
            // A cfg stands for many targets, so it counts only if all of it is within both.
            let is_cfg = |&at: &VariantId| {
                matches!(self.universe.variant(at).symbolic_target, Some(Term::All(_)))
            };
            let cfgs: TargetSet = self.universe.symbolic_targets().iter().filter(is_cfg).collect();
            let covered = covered();
            fit |= &(&covered.maybe & C::holding(&member.claim));
            return (fit - &cfgs) | &(cfgs & &covered.surely & &support.surely);
        }
        // A triple to check means that very build. Otherwise `--target` only narrows what the
        // member claims, with whatever features and cfgs it asserts.
        if C::INCLUDES_DOUBT || requested.entry.name().is_none() {
            let asserted = C::holding(&member.claim) - self.universe.plain();
            fit |= &(asserted & C::holding(&covered()));
        }
        fit
    }

    /// The part of a request that counts as ruled out. A plain triple asks for all its versions,
    /// but a `cfg(…)` and a view are content with any part.
    fn missing(&self, requested: &RequestedTarget, fit: &TargetSet) -> TargetSet {
        let wanted = C::holding(&requested.claim);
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
                format!(
                    "choose a target that it supports: {}; to check another, add it to that list first",
                    declaration.describe()
                ),
            ),
            _ => (
                format!("`{name}` supports only some versions of {listed}"),
                "name the version in `--target`, or in the `aliases` setting".to_owned(),
            ),
        };
        let place = declaration.location.clone().labelled("it supports these");
        let mut finding = Finding::new(Code::UnsupportedTarget, message).at(place).help(help);
        finding.evidence = Some(Evidence::Declaration);
        Some(Finding { level, package: Some(name.clone()), targets, ..finding })
    }
}
