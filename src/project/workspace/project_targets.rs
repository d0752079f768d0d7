//! The targets that a project already names to Cargo or to rustup.

use std::path::Path;

use anyhow::Result;

use super::document::Document;
use super::{CargoConfig, Workspace};

pub struct ProjectTargets {
    /// Triples, and paths of target files. There is at least one.
    pub names: Vec<String>,
    pub source: TargetSource,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetSource {
    BuildTarget,
    ToolchainFile,
}

impl ProjectTargets {
    /// Those of `build.target`, else those of the toolchain file.
    pub fn find(config: &CargoConfig, workspace: &Workspace) -> Result<Option<ProjectTargets>> {
        let names = config.build_targets()?;
        if !names.is_empty() {
            return Ok(Some(ProjectTargets { names, source: TargetSource::BuildTarget }));
        }
        let current = workspace.members.iter().find(|member| member.is_current);
        let start = current.and_then(|it| it.manifest.path.parent()).unwrap_or(&workspace.root);
        let names = of_toolchain_file(start)?;
        Ok((!names.is_empty())
            .then_some(ProjectTargets { names, source: TargetSource::ToolchainFile }))
    }
}

impl TargetSource {
    pub fn describe(self) -> &'static str {
        match self {
            TargetSource::BuildTarget => "Cargo's `build.target`",
            TargetSource::ToolchainFile => "the toolchain file",
        }
    }
}

/// rustup takes the nearest file, and of two in one folder the one without an extension.
fn of_toolchain_file(start: &Path) -> Result<Vec<String>> {
    let names = ["rust-toolchain", "rust-toolchain.toml"];
    let mut paths = start.ancestors().flat_map(|folder| names.map(|name| folder.join(name)));
    let Some(path) = paths.find(|path| path.is_file()) else { return Ok(Vec::new()) };
    let text = crate::util::files::read_text(&path)?;
    // The oldest form is a channel's name alone.
    if !text.contains('=') {
        return Ok(Vec::new());
    }
    let document = Document::parse(&path, text)?;
    let list = document.at(&["toolchain", "targets"]).map_or(Ok(Vec::new()), |it| it.elements())?;
    list.iter().map(|name| Ok(name.string()?.to_owned())).collect()
}
