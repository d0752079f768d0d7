//! The workspace's settings for targets, validated once.

use std::path::PathBuf;

use cargo_metadata::semver::{Version, VersionReq};
use cargo_platform::Cfg;

use super::builds::{self, DeclaredBuild};
use super::declaration::{SPELLINGS, declared, entries, spellings};
use super::document::TomlNode;
use super::selection::has_prefix;
use super::{Declaration, DeclarationOrigin, Workspace};
use crate::project::platform::{TargetEntry, is_custom, parts};
use crate::report::{InputError, Location};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub hosts: Vec<TargetEntry>,
    pub tier: Option<u8>,
    pub cfgs: Vec<Cfg>,
    pub custom_targets: Vec<PathBuf>,
    /// Plain triples, each with the versioned name that it stands for.
    pub aliases: Vec<(TargetEntry, TargetEntry)>,
    pub overrides: Vec<Override>,
}

/// What the workspace declares on a dependency's behalf.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    /// What follows `@` in the key.
    pub version: Option<String>,
    pub key: Location,
    pub declaration: Declaration,
}

impl Settings {
    pub fn read(workspace: &Workspace) -> Result<Settings, InputError> {
        let mut settings = Settings::default();
        for node in workspace.settings().map_or(Ok(Vec::new()), |table| table.entries())? {
            match node.key() {
                "hosts" => settings.hosts = entries(node)?,
                "tier" => settings.tier = Some(tier(node)?),
                "cfgs" => settings.cfgs = each(node.one_or_many(), optional_cfg)?,
                "custom-targets" => {
                    settings.custom_targets =
                        each(node.one_or_many(), |one| target_file(one, workspace))?;
                }
                "aliases" => settings.aliases = each(node.entries()?, alias)?,
                "dependencies" => settings.overrides = each(node.entries()?, Override::parse)?,
                // Members read it for themselves, but it must be right even if none does.
                builds::KEY if workspace.workspace_table().is_some() => {
                    DeclaredBuild::parse_all(node, true)?;
                }
                _ => {}
            }
        }
        Ok(settings)
    }

    /// The override that fits a package most closely.
    pub fn override_for(&self, name: &str, version: &Version) -> Option<&Override> {
        let fitting = self.overrides.iter().filter(|one| one.fits(name, version));
        fitting.max_by_key(|one| one.version.as_ref().map(String::len))
    }
}

impl Override {
    fn parse(node: TomlNode) -> Result<Override, InputError> {
        node.allow_keys(&[SPELLINGS[0], SPELLINGS[1], "reason"])?;
        let (name, version) = match node.key().split_once('@') {
            Some((name, version)) => (name, Some(version)),
            None => (node.key(), None),
        };
        if let Some(version) = version.filter(|version| VersionReq::parse(version).is_err()) {
            let message = format!("`{version}` is not a version, such as `0.2` or `1.4.3`");
            return Err(InputError::new(message, node.key_location()));
        }
        let reason = node.get("reason").map(|reason| reason.string()).transpose()?;
        let origin = DeclarationOrigin::Override { reason: reason.map(str::to_owned) };
        let declaration = declared(spellings(Some(node)), Vec::new(), origin)?
            .ok_or_else(|| node.error(format!("`{name}` needs `supported-targets`")))?;
        let (name, version) = (name.to_owned(), version.map(str::to_owned));
        Ok(Override { name, version, key: node.key_location(), declaration })
    }

    pub fn fits(&self, name: &str, version: &Version) -> bool {
        let fits = |wanted: &String| match wanted.starts_with(|c: char| c.is_ascii_digit()) {
            true => has_prefix(version, wanted),
            false => VersionReq::parse(wanted).is_ok_and(|range| range.matches(version)),
        };
        self.name == name && self.version.as_ref().is_none_or(fits)
    }
}

fn each<'a, T>(
    nodes: Vec<TomlNode<'a>>,
    read: impl Fn(TomlNode<'a>) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    nodes.into_iter().map(read).collect()
}

fn tier(node: TomlNode) -> Result<u8, InputError> {
    let tier = node.integer().ok().and_then(|tier| u8::try_from(tier).ok());
    tier.filter(|tier| (1..=3).contains(tier)).ok_or_else(|| node.expected("1, 2 or 3"))
}

fn optional_cfg(node: TomlNode) -> Result<Cfg, InputError> {
    let cfg: Cfg = node.string()?.parse().map_err(|error| {
        node.error(format!("{error}")).help("write a name, or `key = \"value\"`, without `cfg(…)`")
    })?;
    match parts(&cfg) {
        (key, _) if is_custom(key) => Ok(cfg),
        ("target_feature", Some(_)) => Ok(cfg),
        (key, _) => {
            Err(node.error(format!("`{key}` is fixed by the target, so it cannot be in `cfgs`")))
        }
    }
}

fn target_file(node: TomlNode, workspace: &Workspace) -> Result<PathBuf, InputError> {
    let path = workspace.root.join(node.string()?);
    if path.extension().is_none_or(|extension| extension != "json") {
        return Err(node.error("a target file's name must end in `.json`"));
    }
    if !path.is_file() {
        return Err(node.error(format!("there is no target file at `{}`", path.display())));
    }
    Ok(path)
}

fn alias(node: TomlNode) -> Result<(TargetEntry, TargetEntry), InputError> {
    let name = |text: &str, place: Location| match TargetEntry::parse(text, Some(place.clone())) {
        Ok(entry) if entry.name().is_some() => Ok(entry),
        Ok(_) => Err(InputError::new(
            "both sides of an alias must be target names, not a `cfg(…)`",
            place,
        )),
        Err(cause) => Err(InputError::new(cause, place)),
    };
    Ok((name(node.key(), node.key_location())?, name(node.string()?, node.location())?))
}
