//! The builds that `init` tries for a member, and the targets on which a check of each is silent.

use std::collections::BTreeSet;

use typed_index_collections::{TiVec, ti_vec};

use super::entries::{EntryVocabulary, WEB};
use super::hints::Hints;
use super::optional;
use super::proposal::BuildShape;
use crate::project::graph::{CliFeatures, DependencyKind};
use crate::project::platform::{TargetSet, atoms, is_custom, parts};
use crate::project::scope::{MemberTargets, SelectedId, SelectedMember, SureScope};
use crate::report::{Code, Shell};
use crate::targets::check::{BuildPlanner, Checker, MemberFinding, SourceGoal};

/// Each feature that is tried costs a build of the member.
const MAX_TRIED_FEATURES: usize = 48;
/// How the names of GitHub's runners start, and what those build for.
const RUNNERS: [(&str, &str); 3] = [
    ("ubuntu-", "x86_64-unknown-linux-gnu"),
    ("macos-", "aarch64-apple-darwin"),
    ("windows-", "x86_64-pc-windows-msvc"),
];

/// The builds that are checked: the selected ones, and then every candidate.
pub struct Trials<'a> {
    pub scope: &'a SureScope,
    pub builds: TiVec<SelectedId, SelectedMember>,
    pub checker: Checker,
    pub shell: &'a Shell,
}

pub struct CandidateBuild {
    pub id: SelectedId,
    pub shape: BuildShape,
    /// Whether it adds a feature that nobody asked for. It then serves only targets that are needed.
    pub is_last_resort: bool,
    pub tried: TargetSet,
    /// Those of `tried` on which a check of it is silent.
    pub fit: TargetSet,
    /// Where it would fit too, though the project does not name those targets.
    unnamed: TargetSet,
    /// Where the member's own code is in the way.
    pub own_faults: TargetSet,
    /// Where a `#![cfg]` leaves nothing of the member.
    pub empty: TargetSet,
    /// Where a check notes an empty dependency, though the build fits.
    pub noted: TargetSet,
}

/// A member that declares nothing yet.
pub struct OpenMember {
    pub id: SelectedId,
    /// The fullest build first.
    pub candidates: Vec<CandidateBuild>,
    /// The targets that the project names for it.
    pub named: TargetSet,
    /// The triples in the project's workflows and config, with those of its runners if there are any.
    pub shipped: TargetSet,
    /// Whether the project's config is for bare metal.
    is_embedded: bool,
    /// Whether it is meant for no other targets than the named ones.
    pub is_exclusive: bool,
    /// What its own settings name, and what other members build it for.
    pub needed: TargetSet,
    /// Where each of its `[target]` tables applies.
    pub tables: Vec<TargetSet>,
    /// Where the other members use it, if each does so under a `[target]` table.
    pub used_for: Option<TargetSet>,
    /// Whether it is declared for those targets alone.
    pub is_backend: bool,
    pub has_library: bool,
    pub has_binary: bool,
    /// False for one that builds nothing for a target, until its tests turn out to need one.
    pub needs_declaration: bool,
    /// The features in the order in which they are worth a try, until they have had it.
    untried_features: Vec<String>,
    /// The optional dependencies that its code cannot do without.
    always_used: Vec<String>,
}

impl OpenMember {
    pub fn new(trials: &mut Trials, id: SelectedId, hints: &Hints) -> OpenMember {
        let scope = trials.scope;
        let (selected, words) =
            (&scope.selected[id], EntryVocabulary { universe: &scope.universe, tier: None });
        let package = scope.package(selected);
        let targets = |names: &[String]| -> TargetSet {
            names.iter().fold(TargetSet::default(), |all, name| all | &words.triple(name).claim)
        };
        let (built, documented) = (targets(&hints.build_targets), targets(&hints.docs_targets));
        // Documentation for nothing but bare metal is that of a crate for certain chips.
        let is_for_chips = !documented.is_empty() && documented.is_subset(&words.bare_metal());
        let needed = if built.is_empty() { documented } else { built.clone() };

        let configured: TargetSet = targets(&hints.config_tables);
        let mut shipped =
            words.targets(|it| hints.workflow_words.contains(it.triple())) | &configured;
        for (start, triple) in RUNNERS {
            let mut ends = hints.workflow_words.iter().filter_map(|it| it.strip_prefix(start));
            if !shipped.is_empty()
                && ends.any(|it| it == "latest" || it.starts_with(char::is_numeric))
            {
                shipped |= &words.triple(triple).claim;
            }
        }

        let given = &selected.flags.features;
        let mut features: Vec<String> = package.features.iter().map(|it| it.name.clone()).collect();
        features.retain(|name| name != "default");
        let base = BuildShape {
            no_default_features: given.no_default && !given.all,
            features: if given.all { features.clone() } else { given.features.clone() },
            ..BuildShape::default()
        };
        features.retain(|name| !name.starts_with('_'));
        // A feature that is named after a dependency is seldom the one that is meant for users.
        let is_dependency = |name: &String| package.dependencies.iter().any(|it| it.name == *name);
        features
            .sort_by_key(|it| (it != "std", !hints.docs_features.contains(it), is_dependency(it)));
        features.truncate(MAX_TRIED_FEATURES);

        let has_library = package.library().is_some() && !package.is_proc_macro();
        let has_binary = scope.builds_a_binary(selected, given);
        let needs_declaration = !package.is_proc_macro() && (has_library || has_binary);
        let mut shapes = vec![BuildShape::default()];
        if needs_declaration {
            shapes = shapes_to_try(scope, id, base, has_library, has_binary);
        } else {
            features.clear();
        }
        // A workspace's toolchain file is no reason to build its tools for the web.
        let mut for_toolchain = targets(&hints.toolchain_targets);
        if !has_library && scope.workspace.members.len() > 1 {
            for_toolchain &= &words.bare_metal();
        }
        let has_plain_build = shapes[0] == BuildShape::default();
        let mut member = OpenMember {
            id,
            candidates: Vec::new(),
            named: for_toolchain | &needed,
            shipped: if built.is_empty() { shipped } else { TargetSet::default() },
            is_embedded: configured.intersects(&words.bare_metal()),
            // What a build script uses is compiled for the host as well.
            is_exclusive: (!built.is_empty() || is_for_chips)
                && needs_declaration
                && !scope.is_a_build_tool(selected.package),
            needed,
            tables: tables(scope, id),
            used_for: used_for(scope, id),
            is_backend: false,
            has_library,
            has_binary,
            needs_declaration,
            untried_features: features,
            always_used: if trials.checker.reads_sources {
                optional::always_used(package)
            } else {
                Vec::new()
            },
        };
        shapes.into_iter().for_each(|shape| member.add_candidate(trials, shape, false));
        // Added last, it takes no part in the search for a sibling's feature, which costs a pass.
        if has_plain_build {
            member.add_candidate(trials, BuildShape::supported_targets(), false);
            member.candidates.rotate_right(1);
        }
        member
    }

    /// The build of everything with the features that were asked for, without the tests.
    pub fn usual(&self) -> &CandidateBuild {
        &self.candidates[usize::from(self.candidates[0].shape.with_tests)]
    }

    pub fn candidate(&self, shape: &BuildShape) -> Option<&CandidateBuild> {
        self.candidates.iter().find(|candidate| candidate.shape == *shape)
    }

    /// Whether it has the switch with which a library does without `std`, by convention.
    pub fn has_std_feature(&self) -> bool {
        self.has_library && self.untried_features.iter().any(|feature| feature == "std")
    }

    /// Adds a build for each single feature, once. Returns whether there was any.
    pub fn try_features(&mut self, trials: &mut Trials) -> bool {
        let usual = self.usual().shape.clone();
        let without_std = BuildShape { no_default_features: true, ..usual.clone() };
        let without_std = Some(without_std).filter(|it| self.has_std_feature() && *it != usual);
        let features = std::mem::take(&mut self.untried_features);
        for base in [usual].into_iter().chain(without_std) {
            for feature in &features {
                let features = base.features.iter().chain([feature]).cloned().collect();
                self.add_candidate(trials, BuildShape { features, ..base.clone() }, true);
            }
        }
        !features.is_empty()
    }

    /// Sets aside what a project that names its targets does not name. A program is for those
    /// triples, and a library for their systems. Firmware is for no machine that only builds it.
    pub fn keep_to_shipped(&mut self, words: EntryVocabulary) {
        self.candidates.iter_mut().for_each(|it| it.fit |= &std::mem::take(&mut it.unnamed));
        let fit: TargetSet = self.candidates.iter().map(|it| &it.fit).collect();
        if self.is_exclusive || !self.shipped.intersects(&fit) {
            return;
        }
        let (chips, mut meant) = (words.bare_metal() & &self.shipped, self.shipped.clone());
        let is_firmware: bool = self.has_binary && self.usual().fit.intersects(&chips);
        if is_firmware || self.is_embedded && fit.intersects(&chips) {
            meant = chips;
        } else if !self.has_binary {
            self.shipped
                .iter()
                .filter_map(|it| words.system_of(it))
                .for_each(|it| meant |= &it.claim);
        }
        meant |= &(&self.named | &self.needed);
        for table in &self.tables {
            if !table.intersects(&meant) {
                meant |= &around_best(words, table);
            }
        }
        for candidate in &mut self.candidates {
            (candidate.unnamed, candidate.fit) = (&candidate.fit - &meant, &candidate.fit & &meant);
        }
    }

    /// All that an entry for one of its named or needed targets, or for a table, could claim.
    pub fn targets_of_interest(&self, words: EntryVocabulary) -> TargetSet {
        let mut targets = &self.named | &self.needed | &self.shipped;
        for table in &self.tables {
            targets |= &around_best(words, table);
        }
        targets
    }

    fn add_candidate(&mut self, trials: &mut Trials, shape: BuildShape, is_last_resort: bool) {
        let build = trials.scope.trial_build(self.id, shape.flags(), shape.with_tests);
        let nothing = TargetSet::default;
        self.candidates.push(CandidateBuild {
            id: trials.builds.push_and_get_key(build),
            shape,
            is_last_resort,
            tried: nothing(),
            fit: nothing(),
            unnamed: nothing(),
            own_faults: nothing(),
            empty: nothing(),
            noted: nothing(),
        });
    }
}

/// `base`, then its library alone, and then each of those without default features.
fn shapes_to_try(
    scope: &SureScope,
    id: SelectedId,
    base: BuildShape,
    has_library: bool,
    has_binary: bool,
) -> Vec<BuildShape> {
    let selected = &scope.selected[id];
    let package = scope.package(selected);
    let mut shapes = vec![base.clone()];
    if has_library && has_binary {
        shapes.push(BuildShape { only_lib: true, ..base });
    }
    let has_default =
        package.feature("default").is_some_and(|it| !package.features[it].enables.is_empty());
    let bare = CliFeatures { no_default: true, ..CliFeatures::default() };
    if selected.flags.features.is_default()
        && has_default
        && (has_library || scope.builds_a_binary(selected, &bare))
    {
        let reduced = |it: &BuildShape| BuildShape { no_default_features: true, ..it.clone() };
        shapes.extend(shapes.iter().map(reduced).collect::<Vec<BuildShape>>());
    }
    shapes
}

/// The best supported of `targets`, with the rest of its system.
pub fn around_best(words: EntryVocabulary, targets: &TargetSet) -> TargetSet {
    let Some(&best) = words.preferred(targets).first() else { return TargetSet::default() };
    let triple = words.triple(words.universe.variant(best).triple());
    match words.system_of(best) {
        Some(system) if triple.text != WEB => system.claim | &triple.claim,
        _ => triple.claim,
    }
}

/// The tables that a check calls unreachable if the member supports none of their targets.
fn tables(scope: &SureScope, id: SelectedId) -> Vec<TargetSet> {
    let package = scope.package(&scope.selected[id]);
    let for_target = (package.dependencies.iter())
        .filter(|dependency| dependency.kind != DependencyKind::Build && !package.is_proc_macro());
    let ids: BTreeSet<_> = for_target.filter_map(|dependency| dependency.table).collect();
    (ids.into_iter().map(|table| &scope.graph.tables[table]))
        .filter(|table| atoms(table).iter().all(|(cfg, _)| !is_custom(parts(cfg).0)))
        .map(|table| scope.universe.table_under_any_flags(table) & scope.universe.plain())
        .filter(|targets| !targets.is_empty())
        .collect()
}

fn used_for(scope: &SureScope, id: SelectedId) -> Option<TargetSet> {
    let used = Some(scope.selected[id].package);
    let siblings = scope.selected.iter().map(|member| scope.package(member));
    let declarations = siblings.flat_map(|package| &package.dependencies);
    let uses =
        declarations.filter(|it| it.package == used && it.kind != DependencyKind::Development);
    let tables = uses.map(|it| scope.table(it.table).filter(|_| it.kind == DependencyKind::Normal));
    let tables = tables.map(|table| Some(scope.universe.table_under_any_flags(table?)));
    let targets: TargetSet = tables.collect::<Option<Vec<TargetSet>>>()?.iter().collect();
    (!targets.is_empty()).then_some(targets)
}

/// Tries each candidate on those of its `wanted` targets that are new to it, all in one pass.
pub fn try_out(
    trials: &Trials,
    members: &mut [OpenMember],
    wanted: impl Fn(&OpenMember, &CandidateBuild) -> TargetSet,
) {
    let mut targets: MemberTargets = ti_vec![TargetSet::default(); trials.builds.len()];
    for member in members.iter() {
        for candidate in &member.candidates {
            targets[candidate.id] = wanted(member, candidate) - &candidate.tried;
        }
    }
    if targets.iter().all(TargetSet::is_empty) {
        return;
    }
    let scope = &trials.scope.with_builds(&trials.builds);
    let findings = trials.checker.read(scope, &targets, SourceGoal::Survey, trials.shell).findings;
    let planner = BuildPlanner::new(scope, &targets, false);
    for OpenMember { candidates, named, always_used, .. } in members {
        for candidate in candidates {
            let (id, asked) = (candidate.id, &targets[candidate.id]);
            candidate.tried |= asked;
            candidate.fit |= asked;
            if !always_used.is_empty() && !asked.is_empty() {
                candidate.fit -= &optional::lacking(&planner, id, always_used);
            }
            for finding in findings.iter().filter(|finding| finding.member == id) {
                if finding.code() != Code::UnsupportedAtRunTime {
                    candidate.take(scope, finding, asked);
                } else if finding.is_about_member() {
                    // It is no error, so it does not overrule the project's own word.
                    candidate.fit -= &(&finding.unsupported - named);
                }
            }
        }
    }
}

impl CandidateBuild {
    fn take(&mut self, scope: &SureScope, finding: &MemberFinding, asked: &TargetSet) {
        let targets = affected_targets(finding, asked);
        if finding.code() == Code::EmptyDependency {
            if finding.culprit() == scope.selected[self.id].package {
                self.empty |= &targets;
            } else if targets.iter().any(|it| scope.universe.variant(it).tier() == Some(1)) {
                // A crate for Windows in plain `[dependencies]` is no reason to give up Linux.
                self.noted |= &targets;
                return;
            }
        } else if finding.is_about_member() {
            self.own_faults |= &targets;
        }
        self.fit -= &targets;
    }
}

/// Those of `asked` that a finding of any level is about.
pub fn affected_targets(finding: &MemberFinding, asked: &TargetSet) -> TargetSet {
    let targets = (&finding.rules_out | &finding.unsupported) & asked;
    // A warning about a build tool names only hosts.
    if targets.is_empty() { asked.clone() } else { targets }
}
