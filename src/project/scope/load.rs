//! Gathers a [`Scope`] from Cargo, rustc and the manifests.

use std::collections::{BTreeMap, HashMap};
use std::marker::PhantomData;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use cargo_platform::Platform;
use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::declarations::Declarations;
use super::inputs::Inputs;
use super::members;
use super::{
    DeclaredSupport, RequestId, RequestedTarget, Scope, ScopeOptions, questions, requested, unknown,
};
use crate::project::graph::{Certainty, Graph, PackageId, PlatformMatches};
use crate::project::platform::{
    Catalogue, Relations, Rustc, TargetSet, TargetUniverse, UniverseBuilder, VariantId,
};
use crate::project::workspace::{Declaration, Metadata, ResolveConfig};

impl<C: Certainty> Scope<C> {
    /// For a command that looks at no other targets than those of its members' builds.
    pub fn load_needed(options: &ScopeOptions) -> Result<Self> {
        Self::load_with(options, || Self::needed_metadata(options))
    }

    pub fn load(options: &ScopeOptions) -> Result<Self> {
        Self::load_with(options, || options.cargo.everything(&options.features.features))
    }

    /// Asks rustc for its targets while `metadata` runs.
    pub fn load_with(
        options: &ScopeOptions,
        metadata: impl FnOnce() -> Result<Metadata>,
    ) -> Result<Self> {
        let ask_rustc = || -> Result<(Rustc, Catalogue)> {
            if options.toolchain.get().is_none() {
                let rustc = Rustc::new(options.config.rustc()?, options.cargo.shell)?;
                let catalogue: Catalogue = rustc.catalogue()?;
                if !C::INCLUDES_DOUBT {
                    let named = options.targets.iter().filter(|it| catalogue.get(it).is_some());
                    rustc.ask_ahead(named, &options.config.flags("rustflags").unwrap_or_default());
                }
                let _ = options.toolchain.set((catalogue, rustc));
            }
            let (catalogue, rustc) = options.toolchain.wait().clone();
            Ok((rustc.with_shell(options.cargo.shell), catalogue))
        };
        let (compiler, metadata) = std::thread::scope(|threads| {
            let compiler = threads.spawn(ask_rustc);
            let metadata = metadata();
            (compiler.join().unwrap_or_else(|_| Err(anyhow!("could not ask rustc"))), metadata)
        });
        let (rustc, mut catalogue) = compiler?;

        let inputs = Inputs::read::<C>(options, &metadata?, &rustc, &mut catalogue)?;
        Scope::new(options, inputs, rustc, catalogue)
    }

    fn new(
        options: &ScopeOptions,
        inputs: Inputs,
        rustc: Rustc,
        catalogue: Catalogue,
    ) -> Result<Self> {
        // Each entry becomes target variants, which adds to the universe.
        let conditions = inputs.stated_conditions().chain(&inputs.graph.tables).collect();
        let mut builder =
            UniverseBuilder::new(&rustc, catalogue, &inputs.universe_options, conditions)?;
        let (mut selected, always_resolved) = members::select(options, &inputs, &mut builder)?;
        let requested: TiVec<RequestId, RequestedTarget> = (inputs.targets.iter())
            .map(|entry| requested::request(entry, options, &mut builder))
            .collect::<Result<_>>()?;
        for member in &mut selected {
            member.apply_rustflags(requested.iter(), &mut builder);
        }
        if options.relations == Relations::Rfc {
            let declarations = &inputs.declarations.by_package;
            let claimed = selected.iter().filter_map(|member| declarations.get(&member.package));
            let entries = claimed.flat_map(|declaration| &declaration.entries);
            builder.add_overlaps(entries, &inputs.targets)?;
        }
        let hosts = requested::hosts::<C>(&inputs.hosts, &rustc.host, &mut builder)?;
        let may_be_native = options.targets.is_empty()
            && options.config.build_targets()?.is_empty()
            && inputs.config.target_applies_to_host;
        // A view holds for builds with and without `--target`, so it looks at the native ones apart.
        let native_hosts = match may_be_native && !C::INCLUDES_DOUBT {
            true => requested::native_hosts(&hosts, &mut builder),
            false => TargetSet::default(),
        };
        let hosts = builder.with_unknown_version(&hosts, false);
        let mut artifacts: HashMap<String, VariantId> = HashMap::new();
        for entry in &inputs.artifacts {
            let variant = requested::named_in_manifest(entry, &mut builder)?.iter().next();
            artifacts.extend(variant.map(|variant| (entry.to_string(), variant)));
        }

        // rustc tells the cfgs that are still open, and the universe is then fixed.
        let mut targets: TargetSet = match requested.is_empty() {
            true => selected.iter().map(|member| &member.claim.maybe).collect(),
            false => requested.iter().map(|request| &request.claim.maybe).collect(),
        };
        for member in &selected {
            targets |= &member.flagged(&targets);
        }
        targets |= &artifacts.values().copied().collect::<TargetSet>();
        targets |= &selected.iter().filter_map(|it| it.forced_target.as_ref()).collect();
        let universe = questions::ask_rustc::<C>(builder, &inputs, targets, &hosts | &native_hosts);

        let applying = |table: &Platform| {
            let truth = universe.table(table);
            // The check of a symbolic target follows each table's condition itself.
            (&truth.maybe & universe.symbolic_targets()) | C::holding(&truth)
        };
        let tables: Vec<TargetSet> = inputs.graph.tables.raw.par_iter().map(applying).collect();
        let Declarations { by_package, unreadable } = inputs.declarations;
        let support = |(package, declaration): (PackageId, Declaration)| {
            let truth = universe.supported(&declaration.entries);
            (package, DeclaredSupport { truth, declaration })
        };
        let mut scope = Scope {
            runs_cargo: options.runs_cargo,
            follows_builds: options.follows_builds,
            relations: options.relations,
            support: by_package.into_iter().map(support).collect(),
            platforms: PlatformMatches {
                tables: tables.into(),
                artifacts,
                replaced_scripts: replaced_scripts(&inputs.graph, &inputs.config, &universe),
                replaces_host_scripts: inputs.config.target_applies_to_host,
                certainty: PhantomData,
            },
            profile: inputs.profile,
            selects_all_by_default: options.selection.is_implicitly_all(),
            hosts_are_stated: !inputs.hosts.is_empty(),
            tier: inputs.universe_options.tier,
            toolchain: rustc,
            rustflags: inputs.universe_options.rustflags,
            warnings: Vec::new(),
            workspace: inputs.workspace,
            settings: inputs.settings,
            config: inputs.config,
            graph: inputs.graph,
            unread: inputs.unread.map(Arc::new),
            selected,
            requested,
            hosts,
            native_hosts,
            always_resolved,
            universe,
            unreadable,
        };
        scope.warnings = unknown::names(&scope);
        scope.warn_of_limits(options);
        Ok(scope)
    }
}

fn replaced_scripts(
    graph: &Graph,
    config: &ResolveConfig,
    universe: &TargetUniverse,
) -> BTreeMap<PackageId, TargetSet> {
    let mut replaced: BTreeMap<PackageId, TargetSet> = BTreeMap::new();
    for (triple, name) in &config.script_overrides {
        // Cargo allows one package in a graph for each `links` name.
        if let Some(package) = graph.packages.position(|it| it.links.as_ref() == Some(name)) {
            *replaced.entry(package).or_default() |= &universe.with_triple(triple);
        }
    }
    replaced
}
