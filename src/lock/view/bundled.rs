//! The crates that hand native sources to a build script, which links them into the program.

use std::path::Path;

use rustc_hash::FxHashSet;
use walkdir::WalkDir;

use super::LockPlan;
use crate::project::graph::{CompileKind, DependencyKind, Package, PackageId};
use crate::util::files::without_caches;

const NATIVE: [&str; 10] = ["c", "cc", "cpp", "cxx", "h", "hpp", "m", "s", "S", "asm"];

/// Those among the build-dependencies of what `plan` compiles for a target.
pub fn native_sources(plan: &LockPlan) -> FxHashSet<PackageId> {
    let mut used: FxHashSet<(PackageId, bool)> = FxHashSet::default();
    for (build, _) in &plan.builds {
        for (id, unit) in
            build.units.iter_enumerated().filter(|it| it.1.compile_kind != CompileKind::Host)
        {
            let owner: &Package = build.package(id);
            let for_script = (unit.edges.iter())
                .filter(|it| owner.dependencies[it.dependency].kind == DependencyKind::Build);
            used.extend(for_script.map(|it| (build.units[it.unit].package, owner.links.is_some())));
        }
    }
    let is_bundle = |&(id, owner_links): &(PackageId, bool)| {
        let package: &Package = &plan.scope.graph.packages[id];
        // By this convention a crate may also keep its sources in an archive, or download them.
        (owner_links && package.name.replace('_', "-").ends_with("-src"))
            || is_mostly_native(package.folder())
    };
    used.into_iter().filter(is_bundle).map(|it| it.0).collect()
}

/// A tool for build scripts may have a little C too, with which it probes the compiler.
fn is_mostly_native(folder: &Path) -> bool {
    let (mut native, mut rust): (u64, u64) = (0, 0);
    // What a build leaves in the folder of a path dependency must not count.
    for file in without_caches(WalkDir::new(folder), |_| false) {
        let size = || file.metadata().map_or(0, |it| it.len());
        match file.path().extension().and_then(|it| it.to_str()) {
            Some("rs") => rust += size(),
            Some(other) if NATIVE.contains(&other) => native += size(),
            _ => {}
        }
    }
    native > rust
}
