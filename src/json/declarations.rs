//! Where a TOML file declares chains.

use super::ChainsTable;
use crate::project::workspace::document::Document;

impl<'a> ChainsTable<'a> {
    /// The workspace's table, and the package's.
    pub fn in_manifest(manifest: &'a Document) -> impl Iterator<Item = ChainsTable<'a>> {
        ["workspace", "package"].into_iter().filter_map(|section| {
            let table = manifest.at(&[section, "metadata", "safe", "chains"])?;
            let package = manifest.at(&[section, "name"]).and_then(|name| name.string().ok());
            Some(ChainsTable { table, package })
        })
    }

    /// The table of a file for `--chains`.
    pub fn in_chain_file(file: &'a Document) -> Option<ChainsTable<'a>> {
        file.at(&["chains"]).map(|table| ChainsTable { table, package: None })
    }
}
