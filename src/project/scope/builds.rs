//! The builds of one member: those that it declares, as the command line changes them.

use anyhow::Result;

use super::ScopeOptions;
use crate::project::graph::{CliFeatures, Crate, CrateSelection, FeatureId, FeatureValue, Package};
use crate::project::platform::{Catalogue, TargetEntry};
use crate::project::workspace::{CrateGroup, Declaration, DeclaredBuild, Member};
use crate::report::text::did_you_mean;
use crate::report::{InputError, Location};
use crate::util::reachable::reachable;

/// What tells one build of a member from another, apart from its targets.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BuildFlags {
    /// Those that concern this member.
    pub features: CliFeatures,
    pub crates: CrateSelection,
    /// After those that Cargo would use.
    pub rustflags: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BuildOrigin {
    /// `supported-targets`, or no declaration at all.
    Plain,
    /// One of `builds`, whose `targets` are at this place.
    Declared(Location),
    EachFeature,
}

/// Which features `--each-feature` takes.
#[derive(Clone)]
pub struct EachFeature {
    pub excluded: Vec<String>,
    pub with_optional_dependencies: bool,
}

#[derive(Clone)]
pub struct MemberBuild {
    /// Empty for a member that declares nothing.
    pub entries: Vec<TargetEntry>,
    pub flags: BuildFlags,
    pub origin: BuildOrigin,
}

impl BuildFlags {
    /// The words for `cargo check -p MEMBER`. The rustflags are not among them.
    pub fn cargo_arguments(&self) -> Vec<String> {
        [self.features.cargo_arguments(), self.crates.cargo_arguments()].concat()
    }
}

/// The declared builds come first, then `supported-targets`, then those of `--each-feature`.
/// `features` is the part of the command line that reaches this member.
pub fn of_member(
    (member, package): (&Member, &Package),
    declaration: Option<&Declaration>,
    features: CliFeatures,
    options: &ScopeOptions,
) -> Vec<MemberBuild> {
    let given = BuildFlags { features, crates: options.crates.clone(), rustflags: Vec::new() };
    let declared = |build: &DeclaredBuild| {
        let mut flags = BuildFlags { rustflags: build.rustflags.clone(), ..given.clone() };
        if options.follows_builds && options.features.is_default() {
            let names = build.features.iter().map(|(name, _)| name.clone());
            let features = names.filter(|it| CliFeatures::value(it, package).is_some()).collect();
            flags.features =
                CliFeatures { features, all: false, no_default: !build.default_features };
        }
        if options.follows_builds && options.crates.is_default() {
            flags.crates.groups = build.only.iter().map(|(group, _)| *group).collect();
        }
        let origin = BuildOrigin::Declared(build.location.clone());
        MemberBuild { entries: build.entries.clone(), flags, origin }
    };
    let mut builds: Vec<MemberBuild> =
        declaration.iter().flat_map(|it| &it.builds).map(declared).collect();
    let entries = declaration.map_or(Vec::new(), |it| it.supported_targets().to_vec());
    if builds.is_empty() || !entries.is_empty() {
        builds.push(MemberBuild { entries, flags: given.clone(), origin: BuildOrigin::Plain });
    }
    if let Some(each) = options.each_feature.as_ref().filter(|_| !package.features.is_empty()) {
        let sets = single_feature_sets(member, package, &given.features, each);
        let with_each = |build: &MemberBuild| -> Vec<MemberBuild> {
            let with = |features: &CliFeatures| MemberBuild {
                entries: build.entries.clone(),
                flags: BuildFlags { features: features.clone(), ..build.flags.clone() },
                origin: BuildOrigin::EachFeature,
            };
            sets.iter().map(with).collect()
        };
        builds.extend(builds.iter().flat_map(with_each).collect::<Vec<MemberBuild>>());
    }
    // A Cargo command takes the first build for its target, so their order must stay.
    if options.runs_cargo { builds } else { merge_alike(builds) }
}

/// No feature, and then each alone. As in cargo-hack, `--features` is added to each, and the
/// feature that Cargo makes up for an optional dependency is left out unless it is asked for.
fn single_feature_sets(
    member: &Member,
    package: &Package,
    given: &CliFeatures,
    each: &EachFeature,
) -> Vec<CliFeatures> {
    let written = package.features.iter().map(|feature| &feature.name);
    let written = written.filter(|name| {
        !each.excluded.contains(name)
            && (each.with_optional_dependencies
                || member.manifest.at(&["features", name]).is_some())
    });
    let with = |name: Option<&String>| {
        let name = name.filter(|name| !given.features.contains(name));
        let features = given.features.iter().chain(name).cloned().collect();
        CliFeatures { features, all: false, no_default: true }
    };
    std::iter::once(None)
        .chain(written.filter(|name| *name != "default").map(Some))
        .map(with)
        .collect()
}

/// Builds that differ only in their targets are one, so that one cause gives one finding.
fn merge_alike(builds: Vec<MemberBuild>) -> Vec<MemberBuild> {
    let mut merged: Vec<MemberBuild> = Vec::new();
    for build in builds {
        // Only `supported-targets` answers for the dependencies of tests that no flag selects.
        let is_alike = |known: &&mut MemberBuild| {
            known.flags == build.flags
                && (known.origin == BuildOrigin::Plain) == (build.origin == BuildOrigin::Plain)
        };
        match merged.iter_mut().find(is_alike) {
            Some(known) => known.entries.extend(build.entries),
            None => merged.push(build),
        }
    }
    merged
}

/// Refuses a target, a feature or a crate that does not exist. A build that several members
/// inherit is right if it fits one of its `users`.
pub fn refuse_unknown_names(
    build: &DeclaredBuild,
    users: &[&Package],
    catalogue: &Catalogue,
) -> Result<()> {
    for entry in &build.entries {
        if let Some(complaint) = catalogue.unknown_parts(&entry.platform).into_iter().next() {
            return Err(entry.error(complaint));
        }
    }
    let lacks = match users {
        [only] if !build.is_inherited => format!("`{}` has no", only.name),
        _ => "no member that inherits this build has a".to_owned(),
    };
    for (name, place) in build.features.iter().filter(|(name, _)| name != "default") {
        if users.iter().all(|package| CliFeatures::value(name, package).is_none()) {
            let known = users.iter().flat_map(|it| &it.features).map(|it| it.name.as_str());
            let message = format!("{lacks} feature `{name}`{}", did_you_mean(name, known));
            return Err(InputError::new(message, place.clone()).into());
        }
    }
    for (group, place) in &build.only {
        let selection = CrateSelection { groups: [*group].into(), named: Vec::new() };
        if users.iter().all(|package| selection.crates(package, false).is_empty()) {
            let what = match group {
                CrateGroup::Lib => "library",
                CrateGroup::Bins => "binary",
                CrateGroup::Tests => "test",
                CrateGroup::Examples => "crate in `examples`",
                CrateGroup::Benches => "benchmark",
            };
            return Err(InputError::new(format!("{lacks} {what}"), place.clone()).into());
        }
    }
    Ok(())
}

/// A feature that a crate requires, and that is surely off with these `features`.
pub fn lacking_feature<'a>(
    package: &Package,
    one: &'a Crate,
    features: &CliFeatures,
) -> Option<&'a String> {
    // A dev-dependency on the package itself may turn on what a test requires.
    if one.kind.is_development() && package.declarations(&package.name).next().is_some() {
        return None;
    }
    let own = |value: &FeatureValue| match value {
        FeatureValue::Feature(feature) => Some(*feature),
        FeatureValue::DependencyFeature { dependency, weak: false, .. } => {
            package.feature(dependency)
        }
        _ => None,
    };
    let implied = |feature: FeatureId| package.features[feature].enables.iter().filter_map(own);
    let on = reachable(features.values(package).iter().filter_map(own), implied);
    one.required_features
        .iter()
        .find(|name| package.feature(name).is_some_and(|it| !on.contains(&it)))
}
