//! The selected members in each of their builds, with their features and claims.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, bail};
use cargo_platform::Platform;
use typed_index_collections::TiVec;

use super::builds::{self, BuildFlags, BuildOrigin, MemberBuild};
use super::inputs::Inputs;
use super::{RequestedTarget, ScopeOptions, SelectedId, requested};
use crate::project::graph::{
    BuildRoot, CliFeatures, CrateSelection, FeatureValue, Package, PackageId, RootCrate, RootCrates,
};
use crate::project::platform::{TargetEntry, TargetSet, TargetTruth, UniverseBuilder, VariantId};
use crate::project::workspace::{FeatureUnification, Member, MemberId};
use crate::report::text::did_you_mean;

/// A selected member in one of its builds. The builds of a member stand next to each other.
#[derive(Clone)]
pub struct SelectedMember {
    pub package: PackageId,
    pub id: MemberId,
    pub flags: BuildFlags,
    pub origin: BuildOrigin,
    /// What `flags` turns on and selects.
    pub features: Vec<FeatureValue>,
    pub crates: Vec<RootCrate>,
    /// Whether Cargo resolves this build with the dev-dependencies.
    pub has_dev_dependencies: bool,
    /// The targets of this build, as written. Empty for a member that declares nothing.
    pub entries: Vec<TargetEntry>,
    /// What those stand for, or else every target. It is without the build's own rustflags.
    pub claim: TargetTruth,
    /// The entries that match no known target.
    pub unmatched: Vec<Platform>,
    /// Each claimed or requested variant, and the same with the build's own rustflags.
    pub(super) with_rustflags: BTreeMap<VariantId, VariantId>,
    /// Whether it is an error, and not a reason to skip it, that it rules a target out.
    pub must_support_target: bool,
    /// The target that its manifest has Cargo build it for, whichever is asked for.
    pub forced_target: Option<TargetSet>,
}

impl SelectedMember {
    pub fn root(&self, targets: TargetSet) -> BuildRoot {
        let (features, crates) = (self.features.clone(), RootCrates::These(self.crates.clone()));
        BuildRoot { package: self.package, targets, features, crates }
    }

    /// Whether nothing says which crates are meant, so that the dependencies of its tests count too.
    pub fn implies_tests(&self) -> bool {
        self.origin == BuildOrigin::Plain
            && self.flags.crates.is_default()
            && !self.has_dev_dependencies
    }

    /// The same with all that `cargo test` and `cargo bench` add.
    pub fn root_with_tests(&self, package: &Package, targets: TargetSet) -> BuildRoot {
        let mut crates = CrateSelection::all_targets().crates(package, false);
        let documented = package.crates.position(|one| one.doctest && !one.test && !one.bench);
        crates.extend(documented.map(|index| RootCrate { index, is_test: true }));
        BuildRoot { crates: RootCrates::These(crates), ..self.root(targets) }
    }

    /// Adds the variants that the build's own rustflags make of its targets and the requested ones.
    pub(super) fn apply_rustflags<'a>(
        &mut self,
        requested: impl Iterator<Item = &'a RequestedTarget>,
        builder: &mut UniverseBuilder,
    ) {
        if self.flags.rustflags.is_empty() {
            return;
        }
        let asked: TargetSet = requested.map(|one| &one.claim.maybe).collect();
        let universe = builder.universe();
        let held = universe.supported(&self.entries).maybe & &asked;
        for variant in (held | &self.claim.maybe).iter() {
            let flagged = builder.with_more_flags(variant, &self.flags.rustflags);
            self.with_rustflags.insert(variant, flagged);
        }
    }

    /// `targets` as this build compiles them.
    pub(super) fn flagged(&self, targets: &TargetSet) -> TargetSet {
        targets.iter().map(|it| self.with_rustflags.get(&it).copied().unwrap_or(it)).collect()
    }
}

/// The selected members, and those that turn features on in every build.
pub fn select(
    options: &ScopeOptions,
    inputs: &Inputs,
    builder: &mut UniverseBuilder,
) -> Result<(TiVec<SelectedId, SelectedMember>, Vec<BuildRoot>)> {
    let Inputs { workspace, graph, declarations, selected: ids, .. } = inputs;
    let members = &graph.members;
    let packages: Vec<PackageId> = ids.iter().map(|&id| members[id]).collect();
    let current = workspace.members.position(|member| member.is_current).map(|at| members[at]);
    let resolver1_root = if graph.is_resolver1 { current } else { None };
    let features_of = |package: PackageId| {
        let current = resolver1_root.filter(|&current| current != package);
        options.features.reaching(&graph.packages[package], current.map(|it| &graph.packages[it]))
    };
    let always_resolved: Vec<PackageId> = match inputs.config.feature_unification {
        FeatureUnification::Workspace => members.raw.clone(),
        // Resolver 1 resolves the current package even if it is not selected. If it is, the other
        // members are still checked as they build from their own folders.
        _ => Vec::from_iter(resolver1_root.filter(|current| !packages.contains(current))),
    };
    let concerned: Vec<&Package> =
        packages.iter().chain(&always_resolved).map(|&it| &graph.packages[it]).collect();
    refuse_unknown_features(&options.features, &concerned)?;
    if let Some(each) = &options.each_feature {
        refuse_unknown_features(&CliFeatures::new(&each.excluded, false, false), &concerned)?;
    }
    // Before a build, Cargo has the better words for a crate that does not exist.
    if !options.runs_cargo {
        options.crates.refuse_missing(&concerned[..packages.len()])?;
    }

    let mut claims: HashMap<Platform, TargetTruth> = HashMap::new();
    let mut selected: TiVec<SelectedId, SelectedMember> = TiVec::new();
    for &id in ids {
        let (member, package) = (&workspace.members[id], &graph.packages[members[id]]);
        let declaration = declarations.by_package.get(&members[id]);
        let features = features_of(members[id]);
        for build in builds::of_member((member, package), declaration, features, options) {
            let MemberBuild { entries, flags, origin } = build;
            // With more members, one of the others may turn the feature on.
            let can_tell: bool = ids.len() == 1
                && origin == BuildOrigin::Plain
                && !options.runs_cargo
                && options.each_feature.is_none();
            for one in package.crates.iter().filter(|it| can_tell && flags.crates.names(it)) {
                if let Some(feature) = builds::lacking_feature(package, one, &flags.features) {
                    let name = &one.target_name;
                    bail!("`{name}` requires the feature `{feature}`; pass `--features {feature}`");
                }
            }
            let claim = claim(&entries, &mut claims, builder)?;
            let unmatched =
                entries.iter().filter(|it| builder.is_unmatched(it, &claims[&it.platform]));
            selected.push(SelectedMember {
                package: members[id],
                id,
                features: flags.features.values(package),
                crates: flags.crates.crates(package, options.as_tests),
                has_dev_dependencies: flags.crates.needs_dev_dependencies() || options.as_tests,
                claim,
                unmatched: unmatched.map(|entry| entry.platform.clone()).collect(),
                with_rustflags: BTreeMap::new(),
                must_support_target: members.len() == 1 || options.selection.names(member),
                forced_target: forced_target(member, options, builder)?,
                entries,
                flags,
                origin,
            });
        }
    }
    let unbuilt = |package: PackageId| BuildRoot {
        package,
        targets: TargetSet::default(),
        features: features_of(package).values(&graph.packages[package]),
        crates: RootCrates::These(Vec::new()),
    };
    Ok((selected, always_resolved.into_iter().map(unbuilt).collect()))
}

/// Members mostly share their entries, so the claim of each is `known` after the first.
fn claim(
    entries: &[TargetEntry],
    known: &mut HashMap<Platform, TargetTruth>,
    builder: &mut UniverseBuilder,
) -> Result<TargetTruth> {
    let everything = [TargetEntry::everything()];
    let mut claim = TargetTruth::default();
    for entry in if entries.is_empty() { &everything } else { entries } {
        if !known.contains_key(&entry.platform) {
            known.insert(entry.platform.clone(), builder.claim(entry)?);
        }
        claim = claim.or(&known[&entry.platform]);
    }
    Ok(claim)
}

/// A nightly Cargo's `forced-target`, or its `default-target` where Cargo is given none.
fn forced_target(
    member: &Member,
    options: &ScopeOptions,
    builder: &mut UniverseBuilder,
) -> Result<Option<TargetSet>> {
    let mut node = member.manifest.at(&["package", "forced-target"]);
    if options.runs_cargo && options.targets.is_empty() {
        node = node.or_else(|| member.manifest.at(&["package", "default-target"]));
    }
    let Some(node) = node else { return Ok(None) };
    requested::named_in_manifest(&TargetEntry::named(node.string()?), builder).map(Some)
}

fn refuse_unknown_features(request: &CliFeatures, members: &[&Package]) -> Result<()> {
    for text in request.features.iter().filter(|text| *text != "default") {
        if members.iter().all(|member| CliFeatures::value(text, member).is_none()) {
            let known = members.iter().flat_map(|it| &it.features).map(|one| one.name.as_str());
            bail!("no selected package has the feature `{text}`{}", did_you_mean(text, known));
        }
    }
    Ok(())
}
