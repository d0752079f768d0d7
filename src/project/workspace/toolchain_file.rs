//! The targets that a project names to rustup.

use anyhow::Result;

use super::Workspace;
use super::document::Document;

/// rustup takes the nearest file, and of two in one folder the one without an extension.
pub fn toolchain_targets(workspace: &Workspace) -> Result<Vec<String>> {
    let current = workspace.members.iter().find(|member| member.is_current);
    let start = current.and_then(|it| it.manifest.path.parent()).unwrap_or(&workspace.root);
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
