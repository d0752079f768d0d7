//! The declaration in force for each package of the graph.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use indexmap::IndexMap;
use rayon::prelude::*;

use super::builds::refuse_unknown_names;
use crate::project::graph::{Certainty, Graph, Package, PackageId};
use crate::project::platform::{Catalogue, TargetEntry};
use crate::project::workspace::{Declaration, DeclaredBuild, Settings, Workspace};
use crate::report::{Code, Finding, InputError, Location};

#[derive(Default)]
pub struct Declarations {
    pub by_package: BTreeMap<PackageId, Declaration>,
    pub unreadable: HashMap<PackageId, Finding>,
}

impl Declarations {
    /// Only the members' declarations decide a view, so it reads no others.
    pub fn read<C: Certainty>(
        workspace: &Workspace,
        settings: &Settings,
        graph: &Graph,
        catalogue: &Catalogue,
    ) -> Result<Declarations> {
        let mut all = Declarations::default();
        for (member, &package) in workspace.members.iter().zip(&graph.members) {
            if let Some(declaration) = Declaration::of_member(member, workspace)? {
                check_names(&declaration, catalogue)?;
                all.by_package.insert(package, declaration);
            }
        }
        // Members that inherit a build share its place.
        let mut builds: IndexMap<&Location, (&DeclaredBuild, Vec<&Package>)> = IndexMap::new();
        for (&package, declaration) in &all.by_package {
            for build in &declaration.builds {
                let (_, users) = builds.entry(&build.location).or_insert((build, Vec::new()));
                users.push(&graph.packages[package]);
            }
        }
        builds
            .values()
            .try_for_each(|(build, users)| refuse_unknown_names(build, users, catalogue))?;
        for one in &settings.overrides {
            check_names(&one.declaration, catalogue)?;
        }
        if C::INCLUDES_DOUBT {
            return Ok(all);
        }
        let read = |package: &Package| -> Result<Option<Declaration>, InputError> {
            if let Some(one) = settings.override_for(&package.name, &package.version) {
                return Ok(Some(one.declaration.clone()));
            }
            let own = Declaration::of_dependency(&package.manifest, package.is_published())?;
            own.iter().try_for_each(|declaration| check_names(declaration, catalogue))?;
            Ok(own)
        };
        let others = graph.packages.iter_enumerated().filter(|(id, _)| !graph.members.contains(id));
        let results = Vec::from_iter(others).into_par_iter().map(|(id, it)| (id, it, read(it)));
        for (id, package, result) in results.collect::<Vec<_>>() {
            match result {
                Ok(declaration) => all.by_package.extend(declaration.map(|one| (id, one))),
                Err(refusal) => drop(all.unreadable.insert(id, unreadable(package, refusal))),
            }
        }
        Ok(all)
    }

    pub fn entries(&self) -> impl Iterator<Item = &TargetEntry> {
        self.by_package.values().flat_map(|declaration| &declaration.entries)
    }
}

/// Refuses a name with a version that makes no sense.
fn check_names(declaration: &Declaration, catalogue: &Catalogue) -> Result<(), InputError> {
    for entry in &declaration.entries {
        let place: &Location = entry.location.as_ref().unwrap_or(&declaration.location);
        let named = entry.name().map(|name| catalogue.resolve(name)).transpose();
        named.map_err(|cause| InputError::new(cause, place.clone()))?;
    }
    Ok(())
}

fn unreadable(package: &Package, refusal: InputError) -> Finding {
    let name = &package.name;
    let message = format!("the targets that `{name}` declares cannot be read: {}", refusal.message);
    let finding = Finding::new(Code::UnreadableDeclaration, message)
        .at(*refusal.location)
        .note("it is checked as if it declared nothing")
        .help(format!("declare for it: add `{name}` to `[workspace.metadata.safe.dependencies]`"));
    Finding { dependency: Some(name.clone()), ..finding }
}
