//! The selected members, with their features and claims.

use std::collections::HashMap;

use anyhow::{Result, bail};
use cargo_platform::Platform;
use typed_index_collections::TiVec;

use super::inputs::Inputs;
use super::{ScopeOptions, SelectedId, SelectedMember, requested};
use crate::graph::{BuildRoot, CliFeatures, Graph, PackageId};
use crate::platform::{Claim, TargetEntry, TargetSet, UniverseBuilder};
use crate::report::text::did_you_mean;
use crate::workspace::{FeatureUnification, Member};

/// The selected members, and those that turn features on in every build.
pub fn select(
    options: &ScopeOptions,
    inputs: &Inputs,
    builder: &mut UniverseBuilder,
) -> Result<(TiVec<SelectedId, SelectedMember>, Vec<BuildRoot>)> {
    let Inputs { workspace, members, graph, declarations, .. } = inputs;
    let positions = options.selection.members(workspace)?;
    let mut concerned: Vec<PackageId> =
        positions.iter().map(|&position| members[position]).collect();
    let current = workspace.members.position(|member| member.is_current).map(|at| members[at]);
    let resolver1_root = if graph.is_resolver1 { current } else { None };
    let features = |package: PackageId| match resolver1_root {
        Some(current) if current != package => {
            options.features.beside_current(&graph.packages[current], &graph.packages[package])
        }
        _ => options.features.values(&graph.packages[package]),
    };
    let always_resolved: Vec<PackageId> = match inputs.config.feature_unification {
        FeatureUnification::Workspace => members.raw.clone(),
        // Resolver 1 resolves the current package even if it is not selected. If it is, the other
        // members are still checked as they build from their own folders.
        _ => Vec::from_iter(resolver1_root.filter(|current| !concerned.contains(current))),
    };
    concerned.extend(&always_resolved);
    refuse_unknown_features(&options.features, &concerned, graph)?;

    let mut claims: HashMap<Platform, Claim> = HashMap::new();
    let everything = [TargetEntry::everything()];
    let mut selected: TiVec<SelectedId, SelectedMember> = TiVec::new();
    for position in positions {
        let package = members[position];
        let declared = declarations.by_package.get(&package);
        let mut claim = Claim::default();
        for entry in declared.map_or(&everything[..], |declaration| &declaration.entries) {
            if !claims.contains_key(&entry.platform) {
                claims.insert(entry.platform.clone(), builder.claim(entry)?);
            }
            claim.extend(&claims[&entry.platform]);
        }
        let must_support_target =
            members.len() == 1 || options.selection.names(&workspace.members[position]);
        selected.push(SelectedMember {
            package,
            id: position,
            features: features(package),
            claim,
            must_support_target,
            forced_target: forced_target(&workspace.members[position], options, builder)?,
        });
    }
    let unbuilt = |package: PackageId| BuildRoot {
        package,
        targets: TargetSet::default(),
        features: features(package),
        is_built: false,
    };
    Ok((selected, always_resolved.into_iter().map(unbuilt).collect()))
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
    let platform = Platform::Name(node.string()?.to_owned());
    requested::named_in_manifest(&TargetEntry { platform, location: None }, builder).map(Some)
}

fn refuse_unknown_features(
    request: &CliFeatures,
    members: &[PackageId],
    graph: &Graph,
) -> Result<()> {
    let members = || members.iter().map(|&member| &graph.packages[member]);
    for text in request.features.iter().filter(|text| *text != "default") {
        if members().all(|member| CliFeatures::value(text, member).is_none()) {
            let known = members().flat_map(|member| &member.features).map(|one| one.name.as_str());
            bail!("no selected package has the feature `{text}`{}", did_you_mean(text, known));
        }
    }
    Ok(())
}
