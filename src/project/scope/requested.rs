//! The targets, hosts and aliases that the command line and the settings name.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, bail};

use super::{RequestedTarget, ScopeOptions};
use crate::project::graph::{ArtifactTarget, Certainty, Graph};
use crate::project::platform::{
    Catalogue, Rustc, TargetEntry, TargetSet, TargetTruth, UniverseBuilder,
};
use crate::project::workspace::{Settings, Workspace, toolchain_targets};
use crate::report::text::short_list;

/// The entry for a `--target` or `--host`. A target file joins the catalogue.
pub fn flag_entry(
    text: &str,
    flag: &str,
    rustc: &Rustc,
    catalogue: &mut Catalogue,
) -> Result<TargetEntry> {
    let mut name = if text == "host-tuple" { rustc.host.clone() } else { text.to_owned() };
    let search_path =
        rustc.command.variable("RUST_TARGET_PATH").filter(|_| catalogue.get(&name).is_none());
    let mut on_search_path = search_path
        .iter()
        .flat_map(std::env::split_paths)
        .map(|folder| folder.join(format!("{text}.json")));
    let file = text
        .ends_with(".json")
        .then(|| text.into())
        .or_else(|| on_search_path.find(|file| file.is_file()));
    if let Some(file) = file {
        let spec = rustc.custom_target(&std::path::absolute(file)?)?;
        name.clone_from(&spec.name);
        catalogue.insert(spec);
    }
    let entry =
        TargetEntry::parse(&name, None).map_err(|cause| anyhow!("invalid `{flag}`: {cause}"))?;
    entry.name().map(|name| catalogue.resolve(name)).transpose().map_err(anyhow::Error::msg)?;
    match catalogue.unknown_parts(&entry.platform).first() {
        Some(complaint) => bail!("invalid `{flag}`: {complaint}"),
        None => Ok(entry),
    }
}

/// The targets that the project names to Cargo or to rustup. A status line says which they are.
pub fn project_entries(
    options: &ScopeOptions,
    workspace: &Workspace,
    rustc: &Rustc,
    catalogue: &mut Catalogue,
) -> Result<Vec<TargetEntry>> {
    let shell = options.cargo.shell;
    let (mut names, mut from) = (options.config.build_targets()?, "Cargo's `build.target`");
    if names.is_empty() {
        (names, from) = (toolchain_targets(workspace)?, "the toolchain file");
        // The file may pin another toolchain than the one that runs here.
        for name in names.extract_if(.., |name| catalogue.get(name).is_none()) {
            shell.warn(format!("{from} names `{name}`, which {} does not know", rustc.version));
        }
    }
    let entries = names.iter().map(|name| flag_entry(name, "build.target", rustc, catalogue));
    let entries: Vec<TargetEntry> = entries.collect::<Result<_>>()?;
    if !entries.is_empty() {
        let names: Vec<String> = entries.iter().map(ToString::to_string).collect();
        let names = short_list(&names, 4);
        shell.status("Using", format!("{names} from {from}, since no member declares its targets"));
    }
    Ok(entries)
}

pub fn aliases(settings: &Settings, catalogue: &Catalogue) -> Result<BTreeMap<String, String>> {
    let mut aliases: BTreeMap<String, String> = BTreeMap::new();
    for (plain, versioned) in &settings.aliases {
        let (from, to) = (plain.to_string(), versioned.to_string());
        if catalogue.get(&from).is_none() {
            return Err(plain.error(catalogue.unknown_name(&from)));
        }
        match catalogue.resolve(&to).map_err(|cause| versioned.error(cause))? {
            Some(named) if named.spec.name == from && named.version.is_some() => {}
            _ => return Err(versioned.error(format!("`{to}` is not a version of `{from}`"))),
        }
        aliases.insert(from, to);
    }
    Ok(aliases)
}

pub fn artifact_entries(graph: &Graph) -> Vec<TargetEntry> {
    let dependencies = graph.packages.iter().flat_map(|package| &package.dependencies);
    let entry = |target: &ArtifactTarget| match target {
        ArtifactTarget::ResolvedName(name) => Some(TargetEntry::named(name)),
        ArtifactTarget::Usual | ArtifactTarget::OfBuild => None,
    };
    dependencies.filter_map(|dependency| entry(dependency.artifact.as_ref()?)).collect()
}

pub fn request(
    entry: &TargetEntry,
    options: &ScopeOptions,
    builder: &mut UniverseBuilder,
) -> Result<RequestedTarget> {
    let mut claim = builder.claim(entry)?;
    if builder.is_unmatched(entry, &claim) {
        bail!("invalid `--target`: no known target satisfies `{entry}`");
    }
    if options.runs_cargo {
        let mut variants = builder.as_configured(&claim.surely);
        if !builder.picks_a_version(entry) {
            variants = builder.with_unknown_version(&variants, true);
        }
        claim = TargetTruth::exactly(variants);
    }
    Ok(RequestedTarget { entry: entry.clone(), claim })
}

/// The machines that run the build, still with the rustflags of their triples.
pub fn hosts<C: Certainty>(
    entries: &[TargetEntry],
    this: &str,
    builder: &mut UniverseBuilder,
) -> Result<TargetSet> {
    let has_tools = |builder: &UniverseBuilder, set: &TargetSet| {
        set.filter(|index| {
            builder.universe().variant(index).spec.metadata.host_tools != Some(false)
        })
    };
    let mut hosts = TargetSet::default();
    for entry in entries {
        let claim = builder.claim_real(entry)?;
        if entry.location.is_none() && claim.surely.is_subset(builder.universe().symbolic_targets())
        {
            bail!("invalid `--host`: no known target satisfies `{entry}`");
        }
        let mut set = C::holding(&claim).clone();
        if !C::INCLUDES_DOUBT {
            set -= builder.universe().symbolic_targets();
        }
        let able = has_tools(builder, &set);
        hosts |= if able.is_empty() { &set } else { &able };
    }
    if hosts.is_empty() {
        hosts = builder.claim_real(&TargetEntry::named(this))?.surely;
        // A view holds for any machine that could run the build.
        if C::INCLUDES_DOUBT {
            hosts |= &has_tools(builder, builder.universe().plain());
        }
        hosts = builder.as_configured(&hosts);
    }
    Ok(hosts)
}

/// Those of `hosts` whose rustflags set cfgs, as they are in a build without `--target`. Of the many
/// hosts that a `cfg(…)` covers, the well supported ones stand for the rest.
pub fn native_hosts(hosts: &TargetSet, builder: &mut UniverseBuilder) -> TargetSet {
    let flagged = builder.as_configured(hosts).filter(|host| {
        let variant = builder.universe().variant(host);
        variant.flags_affect_cfgs() && (variant.named || variant.tier() == Some(1))
    });
    builder.with_unknown_version(&flagged, true)
}

/// The variant for which Cargo builds when a manifest names this target.
pub fn named_in_manifest(entry: &TargetEntry, builder: &mut UniverseBuilder) -> Result<TargetSet> {
    let claim = builder.claim_real(entry)?;
    let built = builder.with_unknown_version(&builder.as_configured(&claim.surely), true);
    Ok(built.iter().chain(claim.surely.iter()).take(1).collect())
}
