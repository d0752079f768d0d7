//! The units with which a build starts, from the crates that each root is asked for.

use super::features::{Activation, Activations, unified};
use super::{
    BuildRequest, BuildRoot, Certainty, CompileKind, Crate, CrateKind, Package, PackageId,
    RootCrate, RootCrates,
};
use crate::project::platform::TargetSet;

/// One reason to compile a root's package.
pub struct RootPart {
    pub compile_kind: CompileKind,
    pub targets: TargetSet,
    /// `None` for the library as other crates use it.
    pub krate: Option<RootCrate>,
    pub has_dev_dependencies: bool,
}

pub fn parts<C: Certainty>(
    request: &BuildRequest<'_, C>,
    activations: &Activations,
    root: &BuildRoot,
) -> Vec<RootPart> {
    let package = &request.graph.packages[root.package];
    let library_kind =
        if package.is_proc_macro() { CompileKind::Host } else { CompileKind::Target };
    let library = |targets: &TargetSet| RootPart {
        compile_kind: library_kind,
        targets: targets.clone(),
        krate: None,
        has_dev_dependencies: false,
    };
    let RootCrates::These(crates) = &root.crates else {
        let part = |compile_kind: CompileKind| RootPart {
            compile_kind,
            has_dev_dependencies: request.dev,
            ..library(&root.targets)
        };
        return any_compile_kinds(package, request.dev).into_iter().map(part).collect();
    };
    let mut parts: Vec<RootPart> = Vec::new();
    for &krate in crates {
        let one = &package.crates[krate.index];
        if one.kind.is_library() && !krate.is_test {
            parts.push(library(&root.targets));
            continue;
        }
        let targets = with_required_features(request, activations, root, one);
        if !one.kind.is_library() && package.has_linkable_library() {
            parts.push(library(&targets));
        }
        parts.push(RootPart {
            compile_kind: if one.kind.is_library() { library_kind } else { CompileKind::Target },
            targets,
            krate: Some(krate),
            has_dev_dependencies: krate.uses_dev_dependencies(package),
        });
    }
    parts.retain(|part| !part.targets.is_empty());
    parts
}

/// A proc-macro is built for the host, but its binaries and integration tests are not.
fn any_compile_kinds(package: &Package, dev: bool) -> Vec<CompileKind> {
    let has_binary = package.crate_of(CrateKind::Binary).is_some();
    match package.is_proc_macro() {
        true if has_binary || (dev && package.has_development_crates()) => {
            vec![CompileKind::Host, CompileKind::Target]
        }
        true => vec![CompileKind::Host],
        false => vec![CompileKind::Target],
    }
}

/// Those of the root's targets for which Cargo does not skip the crate.
fn with_required_features<C: Certainty>(
    request: &BuildRequest<'_, C>,
    activations: &Activations,
    root: &BuildRoot,
    one: &Crate,
) -> TargetSet {
    let packages = &request.graph.packages;
    let on = |package: PackageId, compile_kind: CompileKind, name: &str| {
        let feature = packages[package].feature(name)?;
        Some(
            activations
                .targets(Activation::Feature(unified(request, (package, compile_kind)), feature)),
        )
    };
    let mut targets = root.targets.clone();
    for required in one.required_features.iter().filter(|_| !one.kind.is_library()) {
        let enabled: TargetSet = match required.split_once('/') {
            None => on(root.package, CompileKind::Target, required).into_iter().collect(),
            Some((name, feature)) => (packages[root.package].declarations(name))
                .flat_map(|(_, dependency)| request.children(CompileKind::Target, dependency))
                .filter_map(|(package, compile_kind)| on(package, compile_kind, feature))
                .collect(),
        };
        targets &= &enabled;
    }
    targets
}
