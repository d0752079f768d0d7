//! Gathers a [`Scope`] from Cargo, rustc and the manifests.

use std::collections::HashMap;

use anyhow::{Context as _, Result, anyhow};
use cargo_platform::Platform;
use rayon::prelude::*;

use super::declarations::Declarations;
use super::members::selected;
use super::requested::{aliases, artifact_entries, flag_entry, hosts, request};
use super::{
    DeclaredSupport, Purpose, RequestedTarget, Scope, ScopeOptions, Toolchain, reach, unknown,
};
use crate::graph::{Graph, PackageId, PlatformMatches};
use crate::platform::{
    Catalogue, Relations, Rustc, TargetEntry, TargetSet, TargetUniverse, UniverseBuilder,
    UniverseOptions, flatten,
};
use crate::workspace::{CargoConfig, Declaration, Metadata, Settings, Workspace};

/// Each exact answer costs a call to rustc, so only this many named targets get one unasked.
const MAX_EXACT_TARGETS: usize = 32;

impl Scope {
    pub fn load(query: &ScopeOptions) -> Result<Scope> {
        Scope::load_with(query, || query.cargo.everything(&query.features.features))
    }

    /// Asks rustc for its targets while `metadata` runs.
    pub fn load_with(
        query: &ScopeOptions,
        metadata: impl FnOnce() -> Result<Metadata>,
    ) -> Result<Scope> {
        let ask_rustc = || -> Result<(CargoConfig, Rustc, Catalogue)> {
            let config = CargoConfig::load(&query.config)?;
            let rustc = Rustc::new(config.rustc()?, query.cargo.shell)?;
            let catalogue = rustc.catalogue()?;
            Ok((config, rustc, catalogue))
        };
        let (compiler, metadata) = std::thread::scope(|threads| {
            let compiler = threads.spawn(ask_rustc);
            let metadata = metadata();
            (compiler.join().unwrap_or_else(|_| Err(anyhow!("could not ask rustc"))), metadata)
        });
        let (config, rustc, catalogue) = compiler?;
        assemble(query, &metadata?, &config, &rustc, catalogue)
    }
}

fn assemble(
    query: &ScopeOptions,
    metadata: &Metadata,
    config: &CargoConfig,
    rustc: &Rustc,
    mut catalogue: Catalogue,
) -> Result<Scope> {
    let workspace = Workspace::new(metadata)?;
    let settings = Settings::read(&workspace)?;
    let graph = Graph::new(metadata, &workspace, &config.replaced_scripts());
    for file in &settings.custom_targets {
        catalogue.insert(rustc.custom_target(file)?);
    }
    let mut entries = |texts: &[String], flag: &str| -> Result<Vec<TargetEntry>> {
        texts.iter().map(|text| flag_entry(text, flag, rustc, &mut catalogue)).collect()
    };
    let mut wanted = entries(&query.targets, "--target")?;
    if wanted.is_empty() && query.purpose == Purpose::Build {
        wanted = entries(&[rustc.host().to_owned()], "--target")?;
    }
    let mut host_entries = entries(&query.hosts, "--host")?;
    if host_entries.is_empty() && query.purpose != Purpose::Build {
        host_entries.clone_from(&settings.hosts);
    }
    let ids: HashMap<&str, PackageId> =
        graph.packages.iter().enumerate().map(|(id, package)| (package.id.as_str(), id)).collect();
    let members: Vec<PackageId> =
        workspace.members.iter().map(|member| ids[member.id.as_str()]).collect();
    let declarations =
        Declarations::read(query, &workspace, &members, &settings, &graph, &catalogue)?;
    let options = UniverseOptions {
        relations: query.relations,
        tier: query.tier.or(settings.tier),
        optional_cfgs: settings.cfgs.clone(),
        aliases: aliases(&settings, &catalogue)?,
        rustflags: config.flags("rustflags")?,
    };
    let artifact_entries = artifact_entries(&graph);
    let stated: Vec<&Platform> = (declarations.entries())
        .chain(wanted.iter().chain(&host_entries).chain(&artifact_entries))
        .map(|entry| &entry.platform)
        .collect();
    let conditions: Vec<&Platform> = stated.iter().copied().chain(&graph.tables).collect();
    if query.relations == Relations::Rfc {
        refuse_unflattenable(&declarations, &graph)?;
    }
    let mut builder = UniverseBuilder::new(rustc, catalogue, &options, conditions)?;

    let (selected, resolver1_root) =
        selected(query, &workspace, &members, &graph, &declarations, &mut builder)?;
    let requested: Vec<RequestedTarget> =
        wanted.iter().map(|entry| request(entry, query, &mut builder)).collect::<Result<_>>()?;
    if query.relations == Relations::Rfc {
        let claimed = selected.iter().filter_map(|one| declarations.by_package.get(&one.package));
        builder.add_overlaps(claimed.flat_map(|declaration| &declaration.entries), &wanted)?;
    }
    let hosts = hosts(&host_entries, query, rustc.host(), &mut builder)?;
    let mut artifacts: HashMap<String, usize> = HashMap::new();
    for entry in &artifact_entries {
        let claim = builder.claim_real(entry)?;
        let machine = builder.with_unknown_version(&builder.as_configured(&claim.sure), true);
        artifacts.extend(
            machine.iter().chain(claim.sure.iter()).take(1).map(|at| (entry.to_string(), at)),
        );
    }

    let claims = requested.iter().map(|one| &one.claim.possible);
    let mut relevant: TargetSet = match requested.is_empty() {
        true => selected.iter().map(|member| &member.claim.possible).collect(),
        false => claims.collect(),
    };
    relevant |= &artifacts.values().copied().collect::<TargetSet>();
    let mut targets_reaching_table =
        reach::of_tables(&graph, builder.universe(), &members, (&relevant, &hosts));
    // In one build for several targets, each of them turns on features through every table.
    if builder.universe().names(&relevant).len() <= MAX_EXACT_TARGETS {
        targets_reaching_table.iter_mut().for_each(|variants| *variants |= &relevant);
    }
    let mut targets_reaching_table: HashMap<&Platform, TargetSet> =
        graph.tables.iter().zip(targets_reaching_table).collect();
    stated.iter().for_each(|entry| drop(targets_reaching_table.remove(entry)));
    relevant |= &hosts;
    let mut exact = relevant.filter(|index| builder.universe().variant(index).named);
    if query.purpose == Purpose::Prune || builder.universe().names(&exact).len() > MAX_EXACT_TARGETS
    {
        exact = TargetSet::default();
    }
    let universe = builder.finish(&relevant, &exact, &targets_reaching_table);

    let tables =
        graph.tables.par_iter().map(|table| applying(table, &universe, query.purpose)).collect();
    let Declarations { by_package, unreadable } = declarations;
    let support = |(package, declaration): (PackageId, Declaration)| {
        (package, DeclaredSupport { truth: universe.supported(&declaration.entries), declaration })
    };
    let mut scope = Scope {
        purpose: query.purpose,
        relations: query.relations,
        support: by_package.into_iter().map(support).collect(),
        platforms: PlatformMatches { tables, artifacts },
        hosts_are_stated: !host_entries.is_empty(),
        tier: options.tier,
        toolchain: Toolchain {
            version: rustc.version().to_owned(),
            host: rustc.host().to_owned(),
            rustflags: options.rustflags.clone(),
        },
        warnings: Vec::new(),
        workspace,
        settings,
        graph,
        universe,
        selected,
        requested,
        hosts,
        resolver1_root,
        unreadable,
    };
    scope.warnings = unknown::names(&scope);
    Ok(scope)
}

fn refuse_unflattenable(declarations: &Declarations, graph: &Graph) -> Result<()> {
    for entry in declarations.entries() {
        flatten(&entry.platform).map_err(|cause| entry.error(cause.to_string()))?;
    }
    for package in &graph.packages {
        for table in package.dependencies.iter().filter_map(|dependency| dependency.table) {
            flatten(&graph.tables[table]).map_err(|cause| anyhow!("{cause}")).with_context(
                || format!("in a `[target]` table of `{}`", package.manifest.display()),
            )?;
        }
    }
    Ok(())
}

fn applying(table: &Platform, universe: &TargetUniverse, purpose: Purpose) -> TargetSet {
    let truth = universe.table(table);
    match purpose {
        Purpose::Prune => truth.possible(universe.all()),
        // The check of a symbolic target follows each table's condition itself.
        Purpose::Check | Purpose::Build => truth.possible(universe.symbolic_targets()) | &truth.yes,
    }
}
