//! A scope that does without the crates of other platforms, so that nobody has to download them.
//!
//! `cargo metadata` reads every locked crate, unless it is filtered by triples. A dependency that
//! the filter leaves out is called unread, and only the lock says where it leads. Cargo filters by
//! its own rustflags, which may not be those of every build here. So a filtered graph is used only
//! if no unread dependency can change a build.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};
use cargo_metadata::semver::{Version, VersionReq};
use itertools::Itertools as _;

use super::{Scope, ScopeOptions};
use crate::project::graph::{
    Certainty, Dependency, DependencyId, DependencyKind, FeatureValue, Graph, Package, PackageId,
};
use crate::project::platform::{Relations, TargetSet};
use crate::project::workspace::{Cargo, LockFile, LockedId, Metadata, NotDownloaded};

pub struct Unread {
    pub lock: LockFile,
    /// Each declaration of a package, and where it leads.
    pub dependencies: Vec<(PackageId, DependencyId, LockedId)>,
}

impl Unread {
    /// `None` if the filter left nothing out.
    pub(super) fn find(graph: &Graph, metadata: &Metadata, lock: LockFile) -> Option<Unread> {
        let mut dependencies: Vec<(PackageId, DependencyId, LockedId)> = Vec::new();
        for ((id, owner), raw) in graph.packages.iter_enumerated().zip(&metadata.cargo.packages) {
            let locked = lock.find(&owner.name, Some(&owner.version), owner.source.as_deref());
            let edges: Vec<LockedId> = locked.into_iter().flat_map(|it| lock.used_by(it)).collect();
            for ((position, one), raw) in
                owner.dependencies.iter_enumerated().zip(&raw.dependencies)
            {
                let is_resolved: bool =
                    one.kind != DependencyKind::Development || graph.members.contains(&id);
                if one.package.is_none() && is_resolved && may_be_on(owner, one) {
                    let fits = |at: &&LockedId| {
                        let to = &lock.packages[**at];
                        // A path or a repository needs no version, and may have a pre-release.
                        to.name == raw.name
                            && (raw.req == VersionReq::STAR || raw.req.matches(&to.version))
                    };
                    dependencies.extend(edges.iter().filter(fits).map(|&at| (id, position, at)));
                }
            }
        }
        (!dependencies.is_empty()).then_some(Unread { lock, dependencies })
    }
}

fn may_be_on(owner: &Package, dependency: &Dependency) -> bool {
    let mut values = owner.possible_features.iter().flat_map(|&it| &owner.features[it].enables);
    !dependency.optional
        || values.any(|value| match value {
            FeatureValue::Dependency(name)
            | FeatureValue::DependencyFeature { dependency: name, .. } => *name == dependency.name,
            FeatureValue::Feature(_) => false,
        })
}

impl<C: Certainty> Scope<C> {
    /// All packages, if Cargo has them at hand. If not, those of the run's triples where they suffice.
    pub fn needed_metadata(options: &ScopeOptions) -> Result<Metadata> {
        let (cargo, features) = (&options.cargo, &options.features.features);
        let is_offline: bool = cargo.is_offline() || options.config.is_offline();
        // Offline and unlocked, Cargo would resolve to the versions that happen to be here.
        let mut at_hand: Cargo = cargo.clone();
        at_hand.flags.extend((!is_offline).then(|| "--frozen".into()));
        match at_hand.everything(features) {
            Err(error) if !is_offline || error.is::<NotDownloaded>() => {}
            other => return other,
        }
        let why: anyhow::Error = match Self::filtered_metadata(options) {
            Err(why) if !why.is::<NotDownloaded>() => why,
            other => return other,
        };
        cargo.everything(features).map_err(|mut error| {
            // Cargo names whichever crate it missed first, which has nothing to do with the cause.
            if let Some(missing) = error.downcast_mut::<NotDownloaded>() {
                missing.cause = format!(
                    "the crates of every platform are needed, and some are not downloaded\n\
                     They are needed since {why}"
                );
            }
            error
        })
    }

    fn filtered_metadata(options: &ScopeOptions) -> Result<Metadata> {
        let quiet: ScopeOptions = options.quiet();
        let triples: Vec<String> = Self::load_with(&quiet, || quiet.cargo.members())?.triples()?;
        let metadata: Metadata =
            options.cargo.for_platforms(&options.features.features, &triples)?;
        Self::load_with(&quiet, || Ok(metadata.clone()))?.refuse_unread()?;
        Ok(metadata)
    }

    /// All that something is compiled for.
    fn platforms_in_use(&self) -> TargetSet {
        let mut all: TargetSet = self.assign().targets.iter().collect();
        all |= &self.platforms.artifacts.values().copied().collect::<TargetSet>();
        all | &self.hosts | &self.native_hosts
    }

    fn triples(&self) -> Result<Vec<String>> {
        ensure!(self.relations != Relations::Rfc, "the RFC's rules follow every table");
        let (all, universe) = (self.platforms_in_use(), &self.universe);
        let are_named = |set: &TargetSet| set.iter().all(|it| universe.variant(it).named);
        ensure!(
            are_named(&self.hosts),
            "neither `--host` nor `hosts` names the hosts by their triples"
        );
        ensure!(are_named(&all), "the targets are not all named by their triples");
        Ok(all.iter().map(|it| universe.variant(it).triple().to_owned()).unique().collect())
    }

    fn refuse_unread(&self) -> Result<()> {
        let Some(Unread { lock, dependencies }) = self.unread.as_deref() else { return Ok(()) };
        ensure!(
            self.config.unmodelled.is_empty() && !self.config.has_path_overrides,
            "Cargo's config may bring any of them in"
        );
        let (packages, in_use) = (&self.graph.packages, self.platforms_in_use());
        let read: HashMap<(&str, &Version), &Package> =
            packages.iter().map(|it| ((it.name.as_str(), &it.version), it)).collect();
        let with_features = |at: LockedId| {
            let package =
                read.get(&(lock.packages[at].name.as_str(), &lock.packages[at].version))?;
            (!package.possible_features.is_empty()).then_some(&package.name)
        };
        for &(owner, position, at) in dependencies {
            let (owner, wanted) = (&packages[owner], lock.packages[at].label());
            let table = owner.dependencies[position].table;
            let Some(table) = table.filter(|&it| !self.platforms.tables[it].intersects(&in_use))
            else {
                bail!("`{}` may need {wanted} in one of these builds", owner.name);
            };
            if self.graph.is_resolver1
                && let Some(name) = lock.reachable([at]).into_iter().filter_map(with_features).min()
            {
                bail!(
                    "under resolver 1, which this workspace uses, Cargo shares features among all \
                     platforms: `{}` needs {wanted} only for {}, yet that may turn on features of \
                     `{name}` for your targets too. `resolver = \"2\"` would keep them apart",
                    owner.name,
                    self.graph.tables[table]
                );
            }
        }
        Ok(())
    }
}
