//! Gathers a [`Scope`] from Cargo, rustc and the manifests.

use std::collections::HashMap;

use anyhow::{Context as _, Result, anyhow};
use cargo_platform::Platform;
use rayon::prelude::*;

use super::declarations::Declarations;
use super::members::subjects;
use super::platforms::{aliases, artifact_entries, flag_entry, hosts, request};
use super::{Purpose, Query, Requested, Scope, Support, Toolchain, reach, unknown};
use crate::graph::{Graph, PackageId, Platforms};
use crate::targets::{
    Catalogue, Entry, Options, Relations, Rustc, Space, SpaceBuilder, TargetSet, flatten,
};
use crate::workspace::{Config, Declaration, Layout, Metadata, Settings};

/// Each exact answer costs a call to rustc, so only this many named targets get one unasked.
const MOST_EXACT_TARGETS: usize = 32;

impl Scope {
    pub fn load(query: &Query) -> Result<Scope> {
        Scope::load_with(query, || query.cargo.everything(&query.features.features))
    }

    /// Asks rustc for its targets while `metadata` runs.
    pub fn load_with(query: &Query, metadata: impl FnOnce() -> Result<Metadata>) -> Result<Scope> {
        let ask_rustc = || -> Result<(Config, Rustc, Catalogue)> {
            let config = Config::load(&query.config)?;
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
    query: &Query,
    metadata: &Metadata,
    config: &Config,
    rustc: &Rustc,
    mut catalogue: Catalogue,
) -> Result<Scope> {
    let layout = Layout::new(metadata)?;
    let settings = Settings::read(&layout)?;
    let graph = Graph::new(metadata, &layout, &config.replaced_scripts());
    for file in &settings.custom_targets {
        catalogue.insert(rustc.custom_target(file)?);
    }
    let mut entries = |texts: &[String], flag: &str| -> Result<Vec<Entry>> {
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
        layout.members.iter().map(|member| ids[member.id.as_str()]).collect();
    let declarations = Declarations::read(query, &layout, &members, &settings, &graph, &catalogue)?;
    let options = Options {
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
    let mut builder = SpaceBuilder::new(rustc, catalogue, &options, conditions)?;

    let (subjects, bystander) =
        subjects(query, &layout, &members, &graph, &declarations, &mut builder)?;
    let requested: Vec<Requested> =
        wanted.iter().map(|entry| request(entry, query, &mut builder)).collect::<Result<_>>()?;
    if query.relations == Relations::Rfc {
        let claimed = subjects.iter().filter_map(|one| declarations.by_package.get(&one.package));
        builder.add_overlaps(claimed.flat_map(|declaration| &declaration.entries), &wanted)?;
    }
    let hosts = hosts(&host_entries, query, rustc.host(), &mut builder)?;
    let mut artifacts: HashMap<String, usize> = HashMap::new();
    for entry in &artifact_entries {
        let claim = builder.claim_real(entry)?;
        let machine = builder.as_machines(&builder.as_configured(&claim.sure), true);
        artifacts.extend(
            machine.iter().chain(claim.sure.iter()).take(1).map(|at| (entry.to_string(), at)),
        );
    }

    let claims = requested.iter().map(|one| &one.claim.possible);
    let mut relevant: TargetSet = match requested.is_empty() {
        true => subjects.iter().map(|subject| &subject.claim.possible).collect(),
        false => claims.collect(),
    };
    relevant |= &artifacts.values().copied().collect::<TargetSet>();
    let mut meeting = reach::of_tables(&graph, builder.space(), &members, (&relevant, &hosts));
    // In one build for several targets, each of them turns on features through every table.
    if builder.space().names(&relevant).len() <= MOST_EXACT_TARGETS {
        meeting.iter_mut().for_each(|points| *points |= &relevant);
    }
    let mut meeting: HashMap<&Platform, TargetSet> = graph.tables.iter().zip(meeting).collect();
    stated.iter().for_each(|entry| drop(meeting.remove(entry)));
    relevant |= &hosts;
    let mut exact = relevant.filter(|index| builder.space().target(index).named);
    if query.purpose == Purpose::Prune || builder.space().names(&exact).len() > MOST_EXACT_TARGETS {
        exact = TargetSet::default();
    }
    let space = builder.finish(&relevant, &exact, &meeting);

    let tables =
        graph.tables.par_iter().map(|table| applying(table, &space, query.purpose)).collect();
    let Declarations { by_package, unreadable } = declarations;
    let support = |(package, declaration): (PackageId, Declaration)| {
        (package, Support { truth: space.supported(&declaration.entries), declaration })
    };
    let mut scope = Scope {
        purpose: query.purpose,
        relations: query.relations,
        support: by_package.into_iter().map(support).collect(),
        platforms: Platforms { tables, artifacts },
        hosts_are_stated: !host_entries.is_empty(),
        tier: options.tier,
        toolchain: Toolchain {
            version: rustc.version().to_owned(),
            host: rustc.host().to_owned(),
            rustflags: options.rustflags.clone(),
        },
        warnings: Vec::new(),
        layout,
        settings,
        graph,
        space,
        subjects,
        requested,
        hosts,
        bystander,
        unreadable,
    };
    scope.warnings = unknown::names(&scope);
    Ok(scope)
}

fn refuse_unflattenable(declarations: &Declarations, graph: &Graph) -> Result<()> {
    for entry in declarations.entries() {
        flatten(&entry.platform).map_err(|cause| entry.refuse(cause.to_string()))?;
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

fn applying(table: &Platform, space: &Space, purpose: Purpose) -> TargetSet {
    let truth = space.table(table);
    match purpose {
        Purpose::Prune => truth.possible(space.all()),
        // The check of a sketch follows each table's condition itself.
        Purpose::Check | Purpose::Build => truth.possible(space.sketches()) | &truth.yes,
    }
}
