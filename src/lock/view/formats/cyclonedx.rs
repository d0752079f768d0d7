//! A CycloneDX 1.6 bill of materials. It has no time, serial number or absolute path, so that every
//! run gives the same bytes.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::Result;
use indexmap::IndexMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{Outline, label};
use crate::lock::view::{License, LockPlan, Role};
use crate::project::graph::{CrateKind, Package, PackageId};
use crate::report::{file_name, without_credentials};
use crate::util::files::relative_path;

/// What a package URL leaves as it is.
const ENCODED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');
/// The reference of what the bill is about.
const SUBJECT: &str = "workspace";

pub fn render(plan: &LockPlan) -> Result<String> {
    let (scope, uses, roles) = (plan.scope, plan.uses(), plan.roles()?);
    let mut components: Vec<Value> = Vec::new();
    let mut references: IndexMap<PackageId, String> = IndexMap::new();
    let mut seen: HashMap<String, usize> = HashMap::new();
    for (locked, id) in plan.kept_packages() {
        let package = &scope.graph.packages[id];
        let purl = purl(package, &scope.workspace.root);
        // Two branches of one repository may be at the same commit.
        let reference = match *seen.entry(purl.clone()).and_modify(|it| *it += 1).or_default() {
            0 => purl.clone(),
            repeats => format!("{purl}#{repeats}"),
        };
        let mut component = component(package, roles[&locked]);
        (component["purl"], component["bom-ref"]) = (purl.into(), reference.clone().into());
        let checksum = plan.lock.packages[locked].checksum.as_ref();
        let is_sha256 =
            |it: &&String| it.len() == 64 && it.bytes().all(|it| it.is_ascii_hexdigit());
        if let Some(checksum) = checksum.filter(is_sha256) {
            component["hashes"] = json!([{ "alg": "SHA-256", "content": checksum }]);
        }
        components.push(component);
        references.insert(id, reference);
    }

    let entry = |reference: &str, used: &mut dyn Iterator<Item = PackageId>| {
        let used = used.filter_map(|id| references.get(&id)).filter(|it| *it != reference);
        json!({ "ref": reference, "dependsOn": used.collect::<BTreeSet<&String>>() })
    };
    let mut dependencies: Vec<Value> = Vec::new();
    let tool = json!({ "type": "application", "name": "cargo-safe", "version": env!("CARGO_PKG_VERSION") });
    let mut metadata = json!({ "tools": { "components": [tool] } });
    let members: BTreeSet<PackageId> =
        plan.roots().into_iter().filter(|it| references.contains_key(it)).collect();
    // A virtual workspace has no name but its folder's, which differs from one checkout to the next.
    let is_subject =
        |it: &&Package| members.len() == 1 || it.manifest == scope.workspace.root_manifest.path;
    if let Some(subject) = members.iter().map(|&id| &scope.graph.packages[id]).find(is_subject) {
        metadata["component"] = json!({
            "type": kind(subject), "bom-ref": SUBJECT, "name": subject.name, "version": subject.version.to_string(),
        });
        dependencies.push(entry(SUBJECT, &mut members.iter().copied()));
    }
    for (id, reference) in &references {
        let declared = &scope.graph.packages[*id].dependencies;
        let mut used = uses[id].dependencies.iter().filter_map(|&it| declared[it].package);
        dependencies.push(entry(reference, &mut used));
    }
    let bill = json!({
        "bomFormat": "CycloneDX", "specVersion": "1.6", "version": 1,
        "metadata": metadata, "components": components, "dependencies": dependencies,
    });
    Ok(serde_json::to_string_pretty(&bill)? + "\n")
}

fn kind(package: &Package) -> &'static str {
    let is_program = package.source.is_none() && package.crate_of(CrateKind::Binary).is_some();
    if is_program { "application" } else { "library" }
}

fn component(package: &Package, role: Role) -> Value {
    let mut properties = vec![json!({ "name": "cargo-safe:role", "value": role })];
    if let Some(file) = &package.license_file {
        // A workspace's file is named by a path that depends on the machine.
        let folder: &Path = package.manifest.parent().unwrap_or(Path::new(""));
        let file: String = file_name(&relative_path(folder, &folder.join(file)), Path::new(""));
        properties.push(json!({ "name": "cargo-safe:license-file", "value": file }));
    }
    let mut component = json!({
        "type": kind(package),
        "name": package.name,
        "version": package.version.to_string(),
        "scope": if role == Role::Shipped { "required" } else { "excluded" },
        "properties": properties,
    });
    match License::of(package) {
        Some(License::Spdx(expression)) => {
            component["licenses"] = json!([{ "expression": expression }])
        }
        Some(License::Text(name)) => {
            component["licenses"] = json!([{ "license": { "name": name } }])
        }
        None => {}
    }
    component
}

/// With no qualifier, a package URL means the crate of that name on crates.io.
fn purl(package: &Package, workspace_root: &Path) -> String {
    let qualifier = match package.source.as_deref().map(without_credentials) {
        None => {
            let folder =
                relative_path(workspace_root, package.manifest.parent().unwrap_or(workspace_root));
            let folder = Some(file_name(&folder, Path::new(""))).filter(|it| !it.is_empty());
            Some(("download_url", format!("file://{}", folder.as_deref().unwrap_or("."))))
        }
        Some(source) if source.starts_with("git+") => {
            let url = source.split(['?', '#']).next().unwrap_or_default();
            let commit = source.rsplit_once('#').map(|(_, commit)| format!("@{commit}"));
            Some(("vcs_url", format!("{url}{}", commit.unwrap_or_default())))
        }
        Some(repr) if (cargo_metadata::Source { repr: repr.clone() }).is_crates_io() => None,
        Some(source) => {
            let url = source.split_once('+').map_or(source.as_str(), |(_, url)| url);
            Some(("repository_url", url.to_owned()))
        }
    };
    let encode = |text: &str| utf8_percent_encode(text, ENCODED).to_string();
    let qualifier = qualifier.map(|(key, value)| format!("?{key}={}", encode(&value)));
    let (name, version) = (encode(&package.name), encode(&package.version.to_string()));
    format!("pkg:cargo/{name}@{version}{}", qualifier.unwrap_or_default())
}

pub fn outline(document: &Value) -> Option<Outline> {
    let entries = document["dependencies"].as_array()?.iter();
    let edges: HashMap<&str, &Value> =
        entries.filter_map(|entry| Some((entry["ref"].as_str()?, &entry["dependsOn"]))).collect();
    let mut outline = Outline::new();
    for component in document["components"].as_array()? {
        let used = edges.get(component["bom-ref"].as_str()?);
        outline.entry(label(component)?).or_default().push(json!([component, used]));
    }
    Some(outline)
}
