//! Edits a manifest's text, and keeps what `toml_edit` alone would change.

use anyhow::Result;
use toml_edit::DocumentMut;

/// The text after `edit`, with its byte order mark and its line ends.
pub fn edit_manifest(
    manifest: &str,
    edit: impl FnOnce(&mut DocumentMut) -> Result<()>,
) -> Result<String> {
    let body = manifest.trim_start_matches('\u{feff}');
    let mut document: DocumentMut = body.parse()?;
    edit(&mut document)?;
    let mut text = document.to_string();
    if body.contains("\r\n") {
        text = text.replace("\r\n", "\n").replace('\n', "\r\n");
    }
    Ok(format!("{}{text}", &manifest[..manifest.len() - body.len()]))
}
