//! Where a crate comes from, in the keys of a manifest.

use std::path::MAIN_SEPARATOR;

use crate::project::graph::{Dependency, Graph, Package};
use crate::project::workspace::{CargoConfig, Metadata};
use crate::util::files::relative_path;

/// The keys with which `user` gets the very `package` that `declared` leads to. They ask the source
/// that the declaration asks, so that a `[patch]` of it holds for both.
pub fn source_keys(
    config: &CargoConfig,
    declared: &Dependency,
    package: &Package,
    user: &Package,
) -> Option<Vec<(&'static str, String)>> {
    let Some(source) = &declared.source else {
        let path = relative_path(user.folder(), package.folder());
        return Some(vec![("path", path.to_str()?.replace(MAIN_SEPARATOR, "/"))]);
    };
    let Some(url) = source.strip_prefix("git+") else {
        let version: String = package.version.to_string().split('+').next()?.to_owned();
        let index: &str = source.strip_prefix("registry+").unwrap_or(source);
        let registry = (!declared.is_from_crates_io()).then(|| match config.registry_name(index) {
            Some(name) => ("registry", name),
            None => ("registry-index", index.to_owned()),
        });
        return Some([("version", version)].into_iter().chain(registry).collect());
    };
    let url = url.split('#').next()?;
    let (url, reference) = url.split_once('?').unwrap_or((url, ""));
    let pinned = ["branch", "tag", "rev"].into_iter().find_map(|key| {
        let value = reference.strip_prefix(key)?.strip_prefix('=')?;
        Some((key, percent_encoding::percent_decode_str(value).decode_utf8_lossy().into_owned()))
    });
    Some([("git", url.to_owned())].into_iter().chain(pinned).collect())
}

/// Whether Cargo took a crate of this name from a source that `before` does not have it from.
pub fn has_namesake(before: &Graph, after: &Metadata, name: &str) -> bool {
    let sources = before.packages.iter().filter(|it| it.name == name).map(|it| it.source.as_ref());
    let mut now = after.cargo.packages.iter().filter(|it| *it.name == name);
    now.any(|new| sources.clone().all(|old| old != new.source.as_ref().map(|it| &it.repr)))
}
