//! The selected members, with their features and claims.

use std::collections::HashMap;

use anyhow::{Result, bail};
use cargo_platform::Platform;
use typed_index_collections::TiVec;

use super::inputs::Inputs;
use super::{ScopeOptions, SelectedId, SelectedMember};
use crate::graph::{CliFeatures, FeatureValue, Graph, PackageId};
use crate::platform::{Claim, TargetEntry, UniverseBuilder};
use crate::report::text::did_you_mean;

pub type Resolver1Root = Option<(PackageId, Vec<FeatureValue>)>;

pub fn select(
    options: &ScopeOptions,
    inputs: &Inputs,
    builder: &mut UniverseBuilder,
) -> Result<(TiVec<SelectedId, SelectedMember>, Resolver1Root)> {
    let Inputs { workspace, members, graph, declarations, .. } = inputs;
    let current = workspace.members.position(|member| member.is_current).map(|at| members[at]);
    let positions = options.selection.members(workspace)?;
    // Under resolver 1 with a root package, `--no-default-features` reaches the current one only.
    let old_flags = graph.is_resolver1 && workspace.root_manifest.at(&["package"]).is_some();
    let features = |package: PackageId| {
        let no_default = options.features.no_default && (!old_flags || current == Some(package));
        CliFeatures { no_default, ..options.features.clone() }.values(&graph.packages[package])
    };
    let mut concerned: Vec<PackageId> =
        positions.iter().map(|&position| members[position]).collect();
    let resolver1_root = current.filter(|current| old_flags && !concerned.contains(current));
    concerned.extend(resolver1_root);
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
        });
    }
    Ok((selected, resolver1_root.map(|package| (package, features(package)))))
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
