//! Gathers a [`Scope`] from Cargo, rustc and the manifests.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context as _, Result, anyhow, bail};
use cargo_platform::Platform;

use super::declarations::Declarations;
use super::{Purpose, Query, Requested, Scope, Subject, Support, Toolchain, unknown};
use crate::graph::{ArtifactTarget, FeatureRequest, FeatureValue, Graph, PackageId, Platforms};
use crate::report::text::did_you_mean;
use crate::targets::{
    Catalogue, Claim, Entry, Options, Relations, Rustc, Space, SpaceBuilder, TargetSet, flatten,
};
use crate::workspace::{Config, Layout, Metadata, Settings};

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
    let graph = Graph::new(metadata, &layout);
    for file in &settings.custom_targets {
        catalogue.insert(rustc.custom_target(file)?);
    }
    let mut entries = |texts: &[String], flag: &str| -> Result<Vec<Entry>> {
        texts.iter().map(|text| flag_entry(text, flag, rustc, &mut catalogue)).collect()
    };
    let wanted = entries(&query.targets, "--target")?;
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
    let conditions: Vec<&Platform> = (declarations.entries())
        .chain(wanted.iter().chain(&host_entries).chain(&artifact_entries))
        .map(|entry| &entry.platform)
        .chain(&graph.tables)
        .collect();
    if query.relations == Relations::Rfc {
        refuse_unflattenable(&declarations, &graph)?;
    }
    let mut builder = SpaceBuilder::new(rustc, catalogue, &options, conditions)?;

    let current = metadata.cargo.root_package().map(|package| ids[package.id.repr.as_str()]);
    let (subjects, bystander) =
        subjects(query, &layout, &members, &graph, current, &declarations, &mut builder)?;
    let requested: Vec<Requested> =
        wanted.iter().map(|entry| request(entry, query, &mut builder)).collect::<Result<_>>()?;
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
    relevant |= &(artifacts.values().copied().collect::<TargetSet>() | &hosts);
    let mut exact = relevant.filter(|index| builder.space().target(index).named);
    if query.purpose == Purpose::Prune || builder.space().names(&exact).len() > MOST_EXACT_TARGETS {
        exact = TargetSet::default();
    }
    let space = builder.finish(&relevant, &exact);

    let tables = graph.tables.iter().map(|table| applying(table, &space, query.purpose)).collect();
    let Declarations { by_package, unreadable } = declarations;
    let support = |(package, declaration): (PackageId, crate::workspace::Declaration)| {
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

/// The entry for a `--target` or `--host`. A target file joins the catalogue.
fn flag_entry(text: &str, flag: &str, rustc: &Rustc, catalogue: &mut Catalogue) -> Result<Entry> {
    let mut name = if text == "host-tuple" { rustc.host().to_owned() } else { text.to_owned() };
    if text.ends_with(".json") {
        let spec = rustc.custom_target(&std::path::absolute(Path::new(text))?)?;
        name.clone_from(&spec.name);
        catalogue.insert(spec);
    }
    let entry = Entry::parse(&name, None).map_err(|cause| anyhow!("invalid `{flag}`: {cause}"))?;
    let complaints =
        catalogue.resolve_all(&entry.platform).map(|()| catalogue.unknown_parts(&entry.platform));
    match complaints.map_err(anyhow::Error::msg)?.first() {
        Some(complaint) => bail!("invalid `{flag}`: {complaint}"),
        None => Ok(entry),
    }
}

fn aliases(settings: &Settings, catalogue: &Catalogue) -> Result<BTreeMap<String, String>> {
    let mut aliases: BTreeMap<String, String> = BTreeMap::new();
    for (plain, versioned) in &settings.aliases {
        let (from, to) = (plain.to_string(), versioned.to_string());
        if catalogue.get(&from).is_none() {
            return Err(plain.refuse(catalogue.unknown_name(&from)));
        }
        match catalogue.resolve(&to).map_err(|cause| versioned.refuse(cause))? {
            Some(named) if named.spec.name == from && named.version.is_some() => {}
            _ => return Err(versioned.refuse(format!("`{to}` is not a version of `{from}`"))),
        }
        aliases.insert(from, to);
    }
    Ok(aliases)
}

fn artifact_entries(graph: &Graph) -> Vec<Entry> {
    let dependencies = graph.packages.iter().flat_map(|package| &package.dependencies);
    let entry = |target: &ArtifactTarget| match target {
        ArtifactTarget::Named(name) => {
            Some(Entry { platform: Platform::Name(name.clone()), location: None })
        }
        ArtifactTarget::Usual | ArtifactTarget::OfBuild => None,
    };
    dependencies.filter_map(|dependency| entry(dependency.artifact.as_ref()?)).collect()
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

type Bystander = Option<(PackageId, Vec<FeatureValue>)>;

fn subjects(
    query: &Query,
    layout: &Layout,
    members: &[PackageId],
    graph: &Graph,
    current: Option<PackageId>,
    declarations: &Declarations,
    builder: &mut SpaceBuilder,
) -> Result<(Vec<Subject>, Bystander)> {
    let selected = query.selection.members(layout)?;
    // Under resolver 1 with a root package, `--no-default-features` reaches the current one only.
    let old_flags = graph.unifies_everything && layout.root_manifest.at(&["package"]).is_some();
    let features = |package: PackageId| {
        let no_default = query.features.no_default && (!old_flags || current == Some(package));
        FeatureRequest { no_default, ..query.features.clone() }.values(&graph.packages[package])
    };
    let mut concerned: Vec<PackageId> = selected.iter().map(|&member| members[member]).collect();
    let bystander = current.filter(|current| old_flags && !concerned.contains(current));
    concerned.extend(bystander);
    refuse_unknown_features(&query.features, &concerned, graph)?;

    let mut claims: HashMap<Platform, Claim> = HashMap::new();
    let everything = [Entry::everything()];
    let mut subjects: Vec<Subject> = Vec::new();
    for member in selected {
        let package = members[member];
        let declared = declarations.by_package.get(&package);
        let mut claim = Claim::default();
        for entry in declared.map_or(&everything[..], |declaration| &declaration.entries) {
            if !claims.contains_key(&entry.platform) {
                claims.insert(entry.platform.clone(), builder.claim(entry)?);
            }
            claim.extend(&claims[&entry.platform]);
        }
        let is_insisted_on = members.len() == 1 || query.selection.names(&layout.members[member]);
        subjects.push(Subject {
            package,
            member,
            features: features(package),
            claim,
            is_insisted_on,
        });
    }
    Ok((subjects, bystander.map(|package| (package, features(package)))))
}

fn refuse_unknown_features(
    request: &FeatureRequest,
    members: &[PackageId],
    graph: &Graph,
) -> Result<()> {
    let members = || members.iter().map(|&member| &graph.packages[member]);
    for text in request.features.iter().filter(|text| *text != "default") {
        if members().all(|member| FeatureRequest::value(text, member).is_none()) {
            let known = members().flat_map(|member| &member.features).map(|one| one.name.as_str());
            bail!("no selected package has the feature `{text}`{}", did_you_mean(text, known));
        }
    }
    Ok(())
}

fn request(entry: &Entry, query: &Query, builder: &mut SpaceBuilder) -> Result<Requested> {
    let mut claim = builder.claim(entry)?;
    if !claim.unmatched.is_empty() {
        bail!("invalid `--target`: no known target satisfies `{entry}`");
    }
    if query.purpose == Purpose::Build {
        let mut points = builder.as_configured(&claim.sure);
        if !builder.picks_a_version(entry) {
            points = builder.as_machines(&points, true);
        }
        claim = Claim::exactly(points);
    }
    Ok(Requested { entry: entry.clone(), claim })
}

fn hosts(
    entries: &[Entry],
    query: &Query,
    this: &str,
    builder: &mut SpaceBuilder,
) -> Result<TargetSet> {
    let has_tools = |builder: &SpaceBuilder, set: &TargetSet| {
        set.filter(|index| builder.space().target(index).spec.facts.host_tools != Some(false))
    };
    let mut hosts = TargetSet::default();
    for entry in entries {
        let claim = builder.claim_real(entry)?;
        if entry.location.is_none() && !claim.unmatched.is_empty() {
            bail!("invalid `--host`: no known target satisfies `{entry}`");
        }
        let set = match query.purpose {
            Purpose::Prune => claim.possible,
            Purpose::Check | Purpose::Build => claim.sure - builder.space().sketches(),
        };
        let able = has_tools(builder, &set);
        hosts |= if able.is_empty() { &set } else { &able };
    }
    if hosts.is_empty() {
        let this = Entry { platform: Platform::Name(this.to_owned()), location: None };
        hosts = builder.claim_real(&this)?.sure;
        if query.purpose == Purpose::Prune {
            hosts |= &has_tools(builder, builder.space().plain());
        }
        hosts = builder.as_configured(&hosts);
    }
    // A native build gives build scripts the rustflags; a view looks at those builds apart.
    let native =
        query.purpose != Purpose::Prune && query.targets.iter().all(|name| name == "host-tuple");
    Ok(builder.as_machines(&hosts, native))
}

fn applying(table: &Platform, space: &Space, purpose: Purpose) -> TargetSet {
    let truth = space.table(table);
    match purpose {
        Purpose::Prune => truth.possible(space.all()),
        // The check of a sketch follows each table's condition itself.
        Purpose::Check | Purpose::Build => truth.possible(space.sketches()) | &truth.yes,
    }
}
