//! The selected members, with their features and claims.

use std::collections::HashMap;

use anyhow::{Result, bail};
use cargo_platform::Platform;

use super::declarations::Declarations;
use super::{Query, Subject};
use crate::graph::{FeatureRequest, FeatureValue, Graph, PackageId};
use crate::report::text::did_you_mean;
use crate::targets::{Claim, Entry, SpaceBuilder};
use crate::workspace::Layout;

type Bystander = Option<(PackageId, Vec<FeatureValue>)>;

pub fn subjects(
    query: &Query,
    layout: &Layout,
    members: &[PackageId],
    graph: &Graph,
    declarations: &Declarations,
    builder: &mut SpaceBuilder,
) -> Result<(Vec<Subject>, Bystander)> {
    let current = layout.members.iter().position(|member| member.is_current).map(|at| members[at]);
    let selected = query.selection.members(layout)?;
    // Under resolver 1 with a root package, `--no-default-features` reaches the current one only.
    let old_flags = graph.unifies_everything && layout.root_manifest.at(&["package"]).is_some();
    let features = |package: PackageId| {
        let no_default = query.features.no_default && (!old_flags || current == Some(package));
        FeatureRequest { no_default, ..query.features.clone() }.values(&graph.packages[package])
    };
    let mut concerned: Vec<PackageId> = selected.iter().map(|&member| members[member]).collect();
    let bystander = current.filter(|current| old_flags && !concerned.contains(current));
    concerned.extend(bystander);
    refuse_unknown_features(&query.features, &concerned, graph)?;

    let mut claims: HashMap<Platform, Claim> = HashMap::new();
    let everything = [Entry::everything()];
    let mut subjects: Vec<Subject> = Vec::new();
    for member in selected {
        let package = members[member];
        let declared = declarations.by_package.get(&package);
        let mut claim = Claim::default();
        for entry in declared.map_or(&everything[..], |declaration| &declaration.entries) {
            if !claims.contains_key(&entry.platform) {
                claims.insert(entry.platform.clone(), builder.claim(entry)?);
            }
            claim.extend(&claims[&entry.platform]);
        }
        let is_insisted_on = members.len() == 1 || query.selection.names(&layout.members[member]);
        subjects.push(Subject {
            package,
            member,
            features: features(package),
            claim,
            is_insisted_on,
        });
    }
    Ok((subjects, bystander.map(|package| (package, features(package)))))
}

fn refuse_unknown_features(
    request: &FeatureRequest,
    members: &[PackageId],
    graph: &Graph,
) -> Result<()> {
    let members = || members.iter().map(|&member| &graph.packages[member]);
    for text in request.features.iter().filter(|text| *text != "default") {
        if members().all(|member| FeatureRequest::value(text, member).is_none()) {
            let known = members().flat_map(|member| &member.features).map(|one| one.name.as_str());
            bail!("no selected package has the feature `{text}`{}", did_you_mean(text, known));
        }
    }
    Ok(())
}
