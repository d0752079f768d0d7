//! One build of one member for one target, as Cargo is expected to make it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::Result;
use itertools::Itertools as _;

use crate::project::graph::{
    self, BuildRequest, CompileKind, CrateSelection, FeatureId, Package, PackageId, SureBuild,
    UnitId,
};
use crate::project::platform::{Rustflags, SystemVersion, TargetSet, TargetSpec, VariantId};
use crate::project::scope::{SelectedId, SelectedMember, SureScope};
use crate::project::workspace::CrateGroup;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;
use crate::targets::check::versions;
use crate::targets::compile::{Job, Setup, Tool, UnitName};

pub struct Attempt<'a> {
    pub scope: &'a SureScope,
    pub member: SelectedId,
    pub target: VariantId,
    pub setup: Setup,
    pub build: Arc<SureBuild<'a>>,
    /// The units of `build` that the member needs.
    pub units: Vec<UnitId>,
}

/// The features of each package, for the target and for the host.
pub type FeatureMap = BTreeMap<(PackageId, CompileKind), Vec<FeatureId>>;

impl<'a> Attempt<'a> {
    /// As `cargo check -p MEMBER` makes it. `None` if that has no crate to compile.
    pub fn alone(
        scope: &'a SureScope,
        member: SelectedId,
        target: VariantId,
        rustdocflags: &Rustflags,
    ) -> Result<Option<Self>> {
        let selected = &scope.selected[member];
        let variant = scope.universe.variant(target);
        // A version that only stands for others is no flag of the user's: the triple is compiled.
        let (mut environment, version_flags) = match variant.has_exact_version() {
            true => scope.version_settings(variant)?,
            false => Default::default(),
        };
        let rustflags: Vec<String> = [variant.flags.clone(), version_flags].concat();
        // What the build and the version add is for rustdoc too.
        if let Some(added @ [_, ..]) =
            rustflags.strip_prefix(&scope.rustflags.configured_for(variant)[..])
        {
            let flags: String =
                [&rustdocflags.configured_for(variant), added].concat().join("\x1f");
            environment.push(("CARGO_ENCODED_RUSTDOCFLAGS".to_owned(), flags));
        }
        let build = resolve(scope, &[member], target);
        let resolves_others = build.request.roots.len() > 1;
        let has_own_folder =
            scope.graph.is_resolver1 && !(resolves_others && selected.flags.features.is_default());
        let setup = Setup {
            features: selected.flags.features.clone(),
            crates: crates_of(scope.package(selected), &selected.flags.crates),
            rustflags,
            environment,
            is_native: scope.this_machine(target).1,
            manifest: has_own_folder.then(|| scope.package(selected).manifest.clone()),
        };
        let attempt = Attempt::within(scope, member, target, setup, Arc::new(build));
        Ok(Some(attempt).filter(|attempt| !attempt.units.is_empty()))
    }

    /// The member's part of a build that may have other members too.
    pub fn within(
        scope: &'a SureScope,
        member: SelectedId,
        target: VariantId,
        setup: Setup,
        build: Arc<SureBuild<'a>>,
    ) -> Self {
        let package = scope.selected[member].package;
        let roots = build.roots.iter().copied().filter(|&it| build.units[it].package == package);
        let units: BTreeSet<UnitId> = roots
            .flat_map(|root| build.units_below(root, target).into_iter().chain([root]))
            .collect();
        Attempt { scope, member, target, setup, build, units: Vec::from_iter(units) }
    }

    pub fn selected(&self) -> &'a SelectedMember {
        &self.scope.selected[self.member]
    }

    pub fn stated_version(&self) -> Option<&'a SystemVersion> {
        versions::stated(self.scope, self.member, self.target)
    }

    /// Whether Cargo would come to its rustflags unaided.
    pub fn has_configured_rustflags(&self) -> bool {
        self.scope.rustflags.configured_for(self.scope.universe.variant(self.target))
            == self.setup.rustflags
    }

    pub fn spec(&self) -> &'a Arc<TargetSpec> {
        &self.scope.universe.variant(self.target).spec
    }

    /// What Cargo's messages call a unit.
    pub fn name_of(&self, unit: UnitId) -> UnitName {
        let triple: Option<&str> = match self.build.units[unit].compile_kind {
            _ if self.setup.is_native => None,
            CompileKind::Host => None,
            CompileKind::Target => Some(&self.spec().name),
            CompileKind::Artifact(target) => Some(self.scope.universe.variant(target).triple()),
        };
        (self.build.package(unit).id.clone(), triple.map(str::to_owned))
    }

    pub fn failure(&self, unit: UnitId, cause: Cause) -> Failure<'_> {
        Failure::new(&self.build, unit, TargetSet::single(self.target), cause)
    }

    pub fn features_of(&self, unit: UnitId) -> Vec<FeatureId> {
        let all = self.build.package(unit).features.keys();
        all.filter(|&feature| self.build.feature(unit, feature).contains(self.target)).collect()
    }

    pub fn features(&self) -> FeatureMap {
        let entry = |&id: &UnitId| {
            let unit = &self.build.units[id];
            ((unit.package, unit.compile_kind), self.features_of(id))
        };
        self.units.iter().map(entry).collect()
    }
}

/// The one call of Cargo that makes these attempts, of which there is at least one.
pub fn job_for(attempts: &[&Attempt], tool: &Tool) -> Job {
    let setup: Setup = attempts[0].setup.clone();
    let targets = attempts.iter().map(|it| it.spec()).unique_by(|it| &it.name);
    let units = attempts.iter().flat_map(|one| one.units.iter().map(|&it| one.name_of(it)));
    Job {
        tool: tool.clone(),
        targets: targets.sorted_by_key(|it| &it.name).cloned().collect(),
        packages: attempts.iter().map(|it| it.selected().package).collect(),
        keeps_rustflags: attempts.iter().any(|it| it.setup.rustflags != setup.rustflags),
        setup,
        with_shipped_bindings: Vec::new(),
        expected_crates: units.unique().count() as u64,
    }
}

/// One `cargo check` of `members` on this machine.
pub fn resolve<'a>(
    scope: &'a SureScope,
    members: &[SelectedId],
    target: VariantId,
) -> SureBuild<'a> {
    let roots = members.iter().map(|&id| scope.selected[id].root(TargetSet::single(target)));
    let roots = scope.with_always_resolved(roots.collect());
    let request =
        BuildRequest::new(&scope.graph, &scope.platforms, roots, scope.this_machine(target).0);
    let dev = members.iter().any(|&id| scope.selected[id].has_dev_dependencies);
    graph::resolve(BuildRequest { dev, ..request })
}

/// Cargo refuses a `--lib` or a name that none of the packages of one call has.
fn crates_of(package: &Package, selection: &CrateSelection) -> CrateSelection {
    let mut own = selection.clone();
    own.named.retain(|named| {
        let alone = CrateSelection { named: vec![named.clone()], ..CrateSelection::default() };
        package.crates.iter().any(|one| alone.names(one))
    });
    if package.library().is_none() && own.groups.len() < CrateGroup::ALL.len() {
        own.groups.remove(&CrateGroup::Lib);
    }
    own
}
