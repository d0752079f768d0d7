//! Settings that have no effect, and their absence.

use cargo_metadata::semver::Version;
use itertools::Itertools as _;

use crate::project::scope::SureScope;
use crate::project::workspace::Override;
use crate::report::text::did_you_mean;
use crate::report::{Code, Finding};

pub fn undeclared(scope: &SureScope) -> Option<Finding> {
    if scope.has_stated_targets() {
        return None;
    }
    let manifest = &scope.workspace.root_manifest;
    let table = manifest.at(&["package"]).or_else(|| manifest.at(&["workspace"]));
    let finding = Finding::new(Code::UndeclaredTargets, "no member declares its targets")
        .at(table.map(|table| table.key_location()))
        .note("no source code was read, since that is done only for targets that you declare or pass with `--target`")
        .help("pass `--target`, or declare them with `cargo safe init`");
    Some(finding)
}

pub fn unused_overrides(scope: &SureScope) -> Vec<Finding> {
    let in_graph = scope.graph.packages.iter().map(|it| (it.name.as_str(), &it.version));
    let locked = scope.unread.iter().flat_map(|it| &it.lock.packages);
    let known = in_graph.chain(locked.map(|it| (it.name.as_str(), &it.version))).unique();
    let finding = |unused: &Override| {
        let name = &unused.name;
        let versions: Vec<&Version> =
            known.clone().filter(|it| it.0 == name).map(|it| it.1).collect();
        let why = if scope.workspace.members.iter().any(|it| unused.fits(&it.name, &it.version)) {
            "it is a member, and declares for itself".to_owned()
        } else if versions.iter().any(|version| unused.fits(name, version)) {
            return None;
        } else if versions.is_empty() {
            format!(
                "no dependency has this name{}",
                did_you_mean(name, known.clone().map(|it| it.0))
            )
        } else {
            format!("the lock has version {}", versions.iter().sorted().join(" and "))
        };
        let finding = Finding::new(
            Code::UnusedOverride,
            format!("the override for `{name}` is unused: {why}"),
        )
        .at(unused.key.clone())
        .help("remove it, or mend its key");
        Some(Finding { dependency: Some(name.clone()), ..finding })
    };
    scope.settings.overrides.iter().filter_map(finding).collect()
}
