//! Settings that have no effect, and their absence.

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
    let is_member = |id: &str| scope.workspace.members.iter().any(|member| member.id == id);
    let finding = |unused: &Override| {
        let name = &unused.name;
        let namesakes = || scope.graph.packages.iter().filter(|package| package.name == *name);
        let why = match namesakes().find(|package| unused.fits(name, &package.version)) {
            Some(package) if is_member(&package.id) => {
                "it is a member, and declares for itself".to_owned()
            }
            Some(_) => return None,
            None if namesakes().next().is_some() => {
                let versions: Vec<String> =
                    namesakes().map(|one| one.version.to_string()).collect();
                format!("the lock has version {}", versions.join(" and "))
            }
            None => {
                let known = scope.graph.packages.iter().map(|package| package.name.as_str());
                format!("no dependency has this name{}", did_you_mean(name, known))
            }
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
