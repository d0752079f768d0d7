//! The output of `cargo metadata`, with only the packages, features and edges that builds use.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Context as _, Result};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};

use super::{Outline, label};
use crate::lock::view::{LockPlan, PackageUse};
use crate::project::graph::{Dependency, DependencyKind, Graph, PackageId};
use crate::report::without_credentials;

/// Packages are passed on as Cargo printed them, so that no field is lost.
pub fn render(plan: &LockPlan, metadata: &str) -> Result<String> {
    let (graph, uses) = (&plan.scope.graph, plan.uses());
    let kept: HashMap<&str, PackageId> =
        uses.keys().map(|&package| (graph.packages[package].id.as_str(), package)).collect();
    let is_kept = |id: &Value| id.as_str().is_some_and(|id| kept.contains_key(id));
    let mut document: BTreeMap<&str, &RawValue> = serde_json::from_str(metadata)?;
    let field = |key: &str| document.get(key).map(|it| it.get()).context("Cargo left a field out");

    // The graph has Cargo's packages in Cargo's order.
    let all: Vec<&RawValue> = serde_json::from_str(field("packages")?)?;
    let packages = graph.packages.keys().zip(all).filter(|(id, _)| uses.contains_key(id));
    let mut changed = vec![("packages", to_raw_value(&Vec::from_iter(packages.map(|it| it.1)))?)];
    // A member that a root depends on stays a member, since tools have rules for the user's own crates.
    let mut members: Vec<Value> = serde_json::from_str(field("workspace_members")?)?;
    members.retain(is_kept);
    changed.push(("workspace_members", to_raw_value(&members)?));
    let roots: BTreeSet<PackageId> = plan.roots();
    members
        .retain(|id| id.as_str().and_then(|id| kept.get(id)).is_some_and(|it| roots.contains(it)));
    changed.push(("workspace_default_members", to_raw_value(&members)?));
    // Tools start from the root and see nothing beside it. Without one, they start from every member.
    let mut resolve: Value = serde_json::from_str(field("resolve")?)?;
    resolve["root"] = if let [only] = members.as_slice() { only.clone() } else { Value::Null };
    resolve["nodes"].as_array_mut().context("Cargo resolved nothing")?.retain_mut(|node| {
        let package = node["id"].as_str().and_then(|id| kept.get(id));
        package.map(|&package| narrow_node(node, graph, package, &uses[&package], &kept)).is_some()
    });
    changed.push(("resolve", to_raw_value(&resolve)?));
    document.extend(changed.iter().map(|(key, value)| (*key, &**value)));
    Ok(without_credentials(&serde_json::to_string(&document)?) + "\n")
}

fn narrow_node(
    node: &mut Value,
    graph: &Graph,
    package: PackageId,
    used: &PackageUse,
    kept: &HashMap<&str, PackageId>,
) {
    let package = &graph.packages[package];
    let is_described_by = |declared: &Dependency, kind: &Value| {
        let name = match declared.kind {
            DependencyKind::Normal => None,
            DependencyKind::Build => Some("build"),
            DependencyKind::Development => Some("dev"),
        };
        let table = declared.table.map(|table| graph.tables[table].to_string());
        kind["kind"].as_str() == name && kind["target"].as_str() == table.as_deref()
    };
    let mut edges: Vec<Value> = node["deps"].as_array_mut().map(std::mem::take).unwrap_or_default();
    edges.retain_mut(|edge| {
        let Some(&to) = edge["pkg"].as_str().and_then(|id| kept.get(id)) else { return false };
        let declarations = used.dependencies.iter().map(|&it| &package.dependencies[it]);
        let declarations = declarations.filter(|declared| declared.package == Some(to));
        let Some(kinds) = edge["dep_kinds"].as_array_mut() else { return true };
        kinds.retain(|kind| declarations.clone().any(|declared| is_described_by(declared, kind)));
        !kinds.is_empty()
    });
    let ids: BTreeSet<&str> = edges.iter().filter_map(|edge| edge["pkg"].as_str()).collect();
    node["dependencies"] = json!(ids);
    node["deps"] = edges.into();
    node["features"] = used.features.iter().map(|&it| package.features[it].name.as_str()).collect();
}

pub fn outline(document: &Value) -> Option<Outline> {
    let packages = document["packages"].as_array()?.iter();
    let by_id: HashMap<&str, &Value> =
        packages.filter_map(|it| Some((it["id"].as_str()?, it))).collect();
    let mut outline = Outline::new();
    for node in document["resolve"]["nodes"].as_array()? {
        let package = by_id.get(node["id"].as_str()?)?;
        let edge = |edge: &Value| {
            Some(json!([label(by_id.get(edge["pkg"].as_str()?)?), edge["dep_kinds"]]))
        };
        let mut edges: Vec<Value> =
            node["deps"].as_array()?.iter().map(edge).collect::<Option<_>>()?;
        edges.sort_by_cached_key(Value::to_string);
        let is_root: bool = node["id"] == document["resolve"]["root"];
        let facts =
            json!([package["source"], package["license"], node["features"], edges, is_root]);
        outline.entry(label(package)?).or_default().push(facts);
    }
    Some(outline)
}
