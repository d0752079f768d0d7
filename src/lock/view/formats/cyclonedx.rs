//! A CycloneDX 1.6 bill of materials. It has no absolute path, and no time unless one is given, so
//! that every run gives the same bytes.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::Result;
use indexmap::IndexMap;
use itertools::Itertools as _;
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::{Digest as _, Sha256};
use typed_index_collections::TiVec;

use super::component::{self, About, property, without_empty};
use super::{Outline, label};
use crate::lock::view::{LockPlan, PackageUse};
use crate::lock::{hex, source_date};
use crate::project::graph::PackageId;
use crate::project::platform::TargetSet;

#[derive(Deserialize)]
struct Metadata {
    /// The graph has Cargo's packages in Cargo's order.
    packages: TiVec<PackageId, About>,
}

pub fn render(plan: &LockPlan, metadata: &str) -> Result<String> {
    let (scope, uses, roles) = (plan.scope, plan.uses(), plan.roles()?);
    let about: TiVec<PackageId, About> = serde_json::from_str::<Metadata>(metadata)?.packages;
    let mut components: IndexMap<PackageId, Value> = IndexMap::new();
    let mut seen: HashMap<String, usize> = HashMap::new();
    for (locked, id) in plan.kept_packages() {
        let (package, checksum) = (&scope.graph.packages[id], &plan.lock.packages[locked].checksum);
        let purl = component::purl(package, &scope.workspace.root);
        // Two branches of one repository may be at the same commit.
        let reference = match *seen.entry(purl.clone()).and_modify(|it| *it += 1).or_default() {
            0 => purl.clone(),
            repeats => format!("{purl}#{repeats}"),
        };
        let mut one = component::describe(package, &about[id], roles[&locked], checksum.as_deref());
        (one["purl"], one["bom-ref"]) = (purl.into(), reference.into());
        components.insert(id, one);
    }
    let entry = |(&id, one): (&PackageId, &Value)| {
        let declared = &scope.graph.packages[id].dependencies;
        let used = uses[&id].dependencies.iter().filter_map(|&it| declared[it].package);
        let used =
            used.filter(|&it| it != id).filter_map(|it| components.get(&it)?["bom-ref"].as_str());
        json!({ "ref": one["bom-ref"], "dependsOn": used.collect::<BTreeSet<&str>>() })
    };
    let dependencies: Vec<Value> = components.iter().map(entry).collect();

    let subject: Value = subject(plan).and_then(|it| components.shift_remove(&it)).into();
    let tool = |name: &str, version: &str| json!({ "type": "application", "name": name, "version": version });
    let rustc: &str = scope.toolchain.version.split(' ').nth(1).unwrap_or_default();
    let metadata = json!({
        "lifecycles": [{ "phase": "pre-build" }],
        "tools": { "components": [tool("cargo-safe", env!("CARGO_PKG_VERSION")), tool("rustc", rustc)] },
        "authors": subject["authors"],
        "supplier": subject["supplier"],
        "component": subject,
        "properties": build_properties(plan, &uses),
    });
    let mut bill = json!({
        "bomFormat": "CycloneDX", "specVersion": "1.6", "version": 1, "metadata": without_empty(metadata),
        "components": Vec::from_iter(components.into_values()), "dependencies": dependencies,
    });
    bill["serialNumber"] = serial_number(&bill).into();
    if let Some(time) = source_date()? {
        bill["metadata"]["timestamp"] = time.to_string().into();
    }
    Ok(serde_json::to_string_pretty(&bill)? + "\n")
}

/// The one selected member, or else the root package if it is among several. A virtual workspace has
/// no name but its folder's, which differs from one checkout to the next.
pub fn subject(plan: &LockPlan) -> Option<PackageId> {
    let (scope, roots) = (plan.scope, plan.roots());
    let is_top =
        |id: PackageId| scope.graph.packages[id].manifest == scope.workspace.root_manifest.path;
    roots.iter().copied().find(|&id| roots.len() == 1 || is_top(id))
}

/// The targets, the hosts if they are stated, and the features of the selected members.
fn build_properties(plan: &LockPlan, uses: &BTreeMap<PackageId, PackageUse>) -> Vec<Value> {
    let (scope, targets) = (plan.scope, plan.targets.iter().collect::<TargetSet>());
    let names = |set: &TargetSet| scope.universe.names(set).into_iter().sorted();
    let mut properties: Vec<Value> = names(&targets).map(|it| property("target", it)).collect();
    if scope.hosts_are_stated {
        properties.extend(names(&scope.hosts).map(|it| property("host", it)));
    }
    let features = plan.roots().into_iter().flat_map(|id| {
        let (package, on) =
            (&scope.graph.packages[id], uses.get(&id).into_iter().flat_map(|it| &it.features));
        on.map(move |&it| format!("{}/{}", package.name, package.features[it].name))
    });
    properties.extend(features.sorted().map(|it| property("feature", it)));
    properties
}

/// A UUID of version 5's form, which every reader takes, from the hash of all else but the time.
fn serial_number(bill: &Value) -> String {
    let mut hash = Sha256::digest(bill.to_string());
    (hash[6], hash[8]) = (hash[6] & 0x0f | 0x50, hash[8] & 0x3f | 0x80);
    let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|it| hex(&hash[it]));
    format!("urn:uuid:{}", groups.join("-"))
}

pub fn outline(document: &Value) -> Option<Outline> {
    let mut bill: Value = document.clone();
    let serial: Option<Value> = bill.as_object_mut()?.remove("serialNumber");
    bill.get_mut("metadata")?.as_object_mut()?.remove("timestamp");
    let has_its_serial: bool = serial == Some(serial_number(&bill).into());
    let mut outline =
        Outline::from([("the serial number".to_owned(), vec![has_its_serial.into()])]);

    let entries = bill["dependencies"].as_array()?.iter();
    let edges: HashMap<&str, &Value> =
        entries.filter_map(|entry| Some((entry["ref"].as_str()?, &entry["dependsOn"]))).collect();
    let metadata: &Value = &bill["metadata"];
    for component in bill["components"].as_array()?.iter().chain(metadata.get("component")) {
        let used = edges.get(component["bom-ref"].as_str()?);
        outline.entry(label(component)?).or_default().push(json!([component, used]));
    }
    for tool in metadata["tools"]["components"].as_array().into_iter().flatten() {
        outline.insert(format!("the version of {}", tool["name"].as_str()?), vec![tool.clone()]);
    }
    for one in metadata["properties"].as_array().into_iter().flatten() {
        let name: &str = one["name"].as_str()?.trim_start_matches("cargo-safe:");
        outline.insert(format!("the {name} {}", one["value"].as_str()?), Vec::new());
    }
    outline.insert("the subject".to_owned(), vec![metadata["component"]["name"].clone()]);
    Some(outline)
}
