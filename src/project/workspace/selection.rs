//! Which members `-p`, `--workspace` and `--exclude` select.

use anyhow::{Result, bail};
use cargo_metadata::semver::Version;

use super::{Member, MemberId, Workspace};
use crate::report::text::did_you_mean;
use crate::util::pattern::Pattern;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Packages")]
pub struct PackageSelection {
    /// Select this member. It may be a glob pattern, and may be repeated
    #[arg(id = "package", short, long, value_name = "SPEC")]
    pub packages: Vec<String>,
    /// Select every member of the workspace
    #[arg(long, alias = "all")]
    pub workspace: bool,
    /// Leave this member out
    #[arg(long, value_name = "SPEC")]
    pub exclude: Vec<String>,
    #[arg(skip)]
    pub by_default: DefaultSelection,
}

/// Which members are selected when no flag names any.
#[derive(Clone, Copy, Debug, Default)]
pub enum DefaultSelection {
    #[default]
    Workspace,
    /// Cargo's default members.
    AsCargo,
    /// In the folder of a member below the root, that member. Elsewhere all.
    MemberOfFolder,
}

impl PackageSelection {
    /// A name that matches nothing is an error.
    pub fn members(&self, workspace: &Workspace) -> Result<Vec<MemberId>> {
        let named = matching(workspace, &self.packages)?;
        let excluded = matching(workspace, &self.exclude)?;
        let is_below_root = |member: &&Member| member.manifest.path != workspace.root_manifest.path;
        let in_a_member = workspace.members.iter().filter(is_below_root).any(|it| it.is_current);
        let is_default = |member: &Member| match self.by_default {
            DefaultSelection::Workspace => true,
            DefaultSelection::AsCargo => member.is_default,
            DefaultSelection::MemberOfFolder => member.is_current || !in_a_member,
        };
        let chosen = |&position: &MemberId| match self.packages.is_empty() {
            _ if excluded.contains(&position) => false,
            _ if self.workspace => true,
            true => is_default(&workspace.members[position]),
            false => named.contains(&position),
        };
        let members: Vec<MemberId> = workspace.members.keys().filter(chosen).collect();
        if members.is_empty() {
            bail!("no package of the workspace is selected");
        }
        Ok(members)
    }

    /// Whether it takes the whole workspace only because no flag says otherwise.
    pub fn is_implicitly_all(&self) -> bool {
        !matches!(self.by_default, DefaultSelection::AsCargo)
            && !self.workspace
            && self.packages.is_empty()
    }

    /// Whether the user asked for this member by name, and so must not see it skipped.
    pub fn names(&self, member: &Member) -> bool {
        !self.workspace && self.packages.iter().any(|spec| is_spec_of(spec, member))
    }

    /// Whether a `-p` names something other than members, which Cargo allows for a build.
    pub fn is_foreign(workspace: &Workspace, spec: &str) -> bool {
        matching(workspace, &[spec.to_owned()]).is_err()
    }
}

fn matching(workspace: &Workspace, specs: &[String]) -> Result<Vec<MemberId>> {
    let mut positions: Vec<MemberId> = Vec::new();
    for spec in specs {
        // A package id may have any character in its path.
        let pattern = (!spec.contains("://")).then(|| Pattern::valid(spec)).transpose()?;
        let matches = |&position: &MemberId| {
            let member: &Member = &workspace.members[position];
            is_spec_of(spec, member) || pattern.as_ref().is_some_and(|it| it.matches(&member.name))
        };
        let before = positions.len();
        positions.extend(workspace.members.keys().filter(matches));
        if positions.len() == before {
            let hint =
                did_you_mean(spec, workspace.members.iter().map(|member| member.name.as_str()));
            bail!("no member of the workspace matches `{spec}`{hint}");
        }
    }
    Ok(positions)
}

/// `name`, `name@1.2` or a package id.
fn is_spec_of(spec: &str, member: &Member) -> bool {
    if spec.contains("://") {
        let location = |spec: &str| spec.split('#').next().unwrap_or_default().to_owned();
        return location(&member.id).ends_with(&location(spec));
    }
    names_package(spec, &member.name, &member.version)
}

/// Whether `spec` is this `name`, or `name@1.2`.
pub fn names_package(spec: &str, name: &str, version: &Version) -> bool {
    match spec.split_once(['@', ':']) {
        Some((wanted, prefix)) => wanted == name && has_prefix(version, prefix),
        None => spec == name,
    }
}

/// Whether `version` starts with the whole parts of `prefix`: `0.2` fits 0.2.7 and not 0.21.0.
pub(super) fn has_prefix(version: &Version, prefix: &str) -> bool {
    let version = version.to_string();
    version
        .strip_prefix(prefix)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '-', '+']))
}
