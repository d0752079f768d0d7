//! One package as a component of a bill of materials.

use std::path::Path;

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::lock::view::{License, Role};
use crate::project::graph::{CrateKind, Package};
use crate::report::{file_name, without_credentials};
use crate::util::files::relative_path;

/// What a package URL leaves as it is.
const ENCODED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');
/// What no URL may hold.
const NOT_IN_URLS: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// The keys of a manifest that only a bill needs, from Cargo's metadata.
#[derive(Deserialize)]
pub struct About {
    authors: Vec<String>,
    description: Option<String>,
    repository: Option<String>,
    homepage: Option<String>,
    documentation: Option<String>,
}

/// All but its references. What the manifest does not state is left out.
pub fn describe(package: &Package, about: &About, role: Role, checksum: Option<&str>) -> Value {
    let mut properties = vec![property("role", role)];
    if let Some(file) = &package.license_file {
        // A workspace's file is named by a path that depends on the machine.
        let folder: &Path = package.folder();
        let file: String = file_name(&relative_path(folder, &folder.join(file)), Path::new(""));
        properties.push(property("license-file", file));
    }
    let license = License::of(package).map(|license| match license {
        License::Spdx(expression) => json!([{ "expression": expression }]),
        License::Text(name) => json!([{ "license": { "name": name } }]),
    });
    let is_sha256 = |it: &&str| it.len() == 64 && it.bytes().all(|it| it.is_ascii_hexdigit());
    let authors: Vec<Value> = about.authors.iter().filter_map(|it| contact(it)).collect();
    let names: Vec<&str> = authors.iter().filter_map(|it| it["name"].as_str()).collect();
    let links = [
        ("vcs", &about.repository),
        ("website", &about.homepage),
        ("documentation", &about.documentation),
    ];
    let links = links.into_iter().filter_map(|(kind, url)| {
        let url: String = stated(url)?;
        Some(json!({ "type": kind, "url": utf8_percent_encode(&url, NOT_IN_URLS).to_string() }))
    });
    let is_program = package.source.is_none() && package.crate_of(CrateKind::Binary).is_some();
    without_empty(json!({
        "type": if is_program { "application" } else { "library" },
        "name": package.name,
        "version": package.version.to_string(),
        "description": stated(&about.description),
        // A manifest names nobody else who could have supplied the package.
        "supplier": (!names.is_empty()).then(|| json!({ "name": names.join(", ") })),
        "authors": authors,
        "scope": if role == Role::Shipped { "required" } else { "excluded" },
        "licenses": license,
        "hashes": checksum.filter(is_sha256).map(|it| json!([{ "alg": "SHA-256", "content": it }])),
        "externalReferences": Vec::from_iter(links),
        "properties": properties,
    }))
}

pub fn property(name: &str, value: impl serde::Serialize) -> Value {
    json!({ "name": format!("cargo-safe:{name}"), "value": value })
}

/// An object without the members that are `null` or `[]`.
pub fn without_empty(mut object: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, it| !it.is_null() && it.as_array().is_none_or(|it| !it.is_empty()));
    }
    object
}

fn stated(text: &Option<String>) -> Option<String> {
    text.as_deref().map(str::trim).filter(|it| !it.is_empty()).map(without_credentials)
}

/// An author is usually `Name <address>`, but may be any text.
fn contact(author: &str) -> Option<Value> {
    let author: String = without_credentials(author.trim());
    let is_plain = |part: &str| {
        part.split('.').all(|it| {
            !it.is_empty() && it.chars().all(|it| it.is_ascii_alphanumeric() || "+-_".contains(it))
        })
    };
    let is_address = |text: &str| {
        text.split_once('@').is_some_and(|(user, host)| {
            is_plain(user) && is_plain(host) && !host.contains(['+', '_'])
        })
    };
    match author.strip_suffix('>').and_then(|it| it.rsplit_once('<')) {
        Some((name, email)) if is_address(email) && !name.is_empty() => {
            Some(json!({ "name": name.trim(), "email": email }))
        }
        _ => (!author.is_empty()).then(|| json!({ "name": author })),
    }
}

/// With no qualifier, a package URL means the crate of that name on crates.io.
pub fn purl(package: &Package, workspace_root: &Path) -> String {
    let qualifier = match package.source.as_deref().map(without_credentials) {
        None => {
            let folder = relative_path(workspace_root, package.folder());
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
