//! All that is written down about a scope, before any target is looked up.

use anyhow::{Context as _, Result};
use cargo_platform::Platform;

use super::declarations::Declarations;
use super::requested::{aliases, artifact_entries, flag_entry, project_entries};
use super::{ScopeOptions, Unread};
use crate::project::graph::{Certainty, Graph};
use crate::project::platform::{
    Catalogue, Relations, Rustc, Rustflags, TargetEntry, UniverseOptions, flatten,
};
use crate::project::workspace::{
    LockFile, MemberId, Metadata, Profile, ResolveConfig, Settings, Workspace,
};

pub struct Inputs {
    pub workspace: Workspace,
    pub settings: Settings,
    pub config: ResolveConfig,
    pub graph: Graph,
    pub unread: Option<Unread>,
    pub selected: Vec<MemberId>,
    pub declarations: Declarations,
    pub profile: Option<Profile>,
    /// From `--target`, else perhaps from the project's own files.
    pub targets: Vec<TargetEntry>,
    /// From `--host`, else from the settings.
    pub hosts: Vec<TargetEntry>,
    /// The targets that artifact dependencies name.
    pub artifacts: Vec<TargetEntry>,
    pub universe_options: UniverseOptions,
}

impl Inputs {
    /// Target files join the `catalogue` on the way.
    pub fn read<C: Certainty>(
        options: &ScopeOptions,
        metadata: &Metadata,
        rustc: &Rustc,
        catalogue: &mut Catalogue,
    ) -> Result<Inputs> {
        let workspace = Workspace::new(metadata)?;
        let settings = Settings::read(&workspace)?;
        let graph = Graph::new(metadata, &workspace);
        let config = options.config.resolve(&options.cargo, &workspace)?;
        let lock = metadata.is_filtered.then(|| LockFile::read(&config.lock_path)).transpose()?;
        let unread = lock.and_then(|lock| Unread::find(&graph, metadata, lock));
        for file in &settings.custom_targets {
            catalogue.insert(rustc.custom_target(file)?);
        }
        let mut entries = |texts: &[String], flag: &str| -> Result<Vec<TargetEntry>> {
            texts.iter().map(|text| flag_entry(text, flag, rustc, catalogue)).collect()
        };
        let mut targets = entries(&options.targets, "--target")?;
        if targets.is_empty() && options.runs_cargo {
            targets = entries(std::slice::from_ref(&rustc.host), "--target")?;
        }
        let mut hosts = entries(&options.hosts, "--host")?;
        // A build that is about to start runs on this machine, whatever the settings allow.
        if hosts.is_empty() && !options.runs_cargo {
            hosts.clone_from(&settings.hosts);
        }
        let declarations = Declarations::read::<C>(&workspace, &settings, &graph, catalogue)?;
        let selected = options.selection.members(&workspace)?;
        let declares =
            selected.iter().any(|&id| declarations.by_package.contains_key(&graph.members[id]));
        if targets.is_empty() && !declares && options.falls_back_on_project_targets {
            targets = project_entries(options, &workspace, rustc, catalogue)?;
        }
        let profile = options.profile.as_ref().map(|name| options.config.profile(name, &workspace));
        let profile = profile.transpose()?;
        let universe_options = UniverseOptions {
            debug_assertions: profile.as_ref().and_then(|profile| profile.debug_assertions),
            overrides_hosts: profile.as_ref().is_some_and(|profile| profile.overrides_hosts),
            relations: options.relations,
            tier: options.tier.or(settings.tier),
            optional_cfgs: settings.cfgs.clone(),
            aliases: aliases(&settings, catalogue)?,
            rustflags: Rustflags {
                appended: options.trial_rustflags.clone(),
                ..options.config.flags("rustflags")?
            },
            has_hidden_flags: config.has_profile_rustflags || !config.unmodelled.is_empty(),
        };
        if options.relations == Relations::Rfc {
            refuse_unflattenable(&declarations, &graph)?;
        }
        let artifacts = artifact_entries(&graph);
        Ok(Inputs {
            workspace,
            settings,
            config,
            graph,
            unread,
            selected,
            declarations,
            profile,
            targets,
            hosts,
            artifacts,
            universe_options,
        })
    }

    /// The conditions of every declaration and flag. The `[target]` tables are not among them.
    pub fn stated_conditions(&self) -> impl Iterator<Item = &Platform> {
        let flags = self.targets.iter().chain(&self.hosts).chain(&self.artifacts);
        self.declarations.entries().chain(flags).map(|entry| &entry.platform)
    }
}

fn refuse_unflattenable(declarations: &Declarations, graph: &Graph) -> Result<()> {
    for entry in declarations.entries() {
        flatten(&entry.platform).map_err(|cause| entry.error(cause))?;
    }
    for package in &graph.packages {
        for table in package.dependencies.iter().filter_map(|dependency| dependency.table) {
            flatten(&graph.tables[table]).map_err(anyhow::Error::msg).with_context(|| {
                format!("in a `[target]` table of `{}`", package.manifest.display())
            })?;
        }
    }
    Ok(())
}
