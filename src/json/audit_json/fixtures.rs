//! The files that a chain's `fixtures` and `rejects` stand for.

use std::collections::HashSet;

use anyhow::Result;
use typed_index_collections::TiVec;

use crate::json::chain_set::Chain;
use crate::json::records::{InputFile, InputId, expand};
use crate::report::Location;

type GlobPatterns = [(String, Location)];

/// The files of one chain. One that is among both the fixtures and the rejects is a reject.
pub struct FixtureFiles<'a> {
    pub fixtures: TiVec<InputId, InputFile>,
    pub rejects: TiVec<InputId, InputFile>,
    /// The patterns that give no file, and whether that is because all their matches are rejects.
    pub unmatched: Vec<(&'a (String, Location), bool)>,
}

impl<'a> FixtureFiles<'a> {
    pub fn of(chain: &'a Chain) -> Result<Self> {
        let mut taken: HashSet<InputFile> = HashSet::new();
        let mut unmatched = Vec::new();
        let mut gather =
            |patterns: &'a GlobPatterns, except: &HashSet<&InputFile>| -> Result<Vec<InputFile>> {
                let mut inputs: Vec<InputFile> = Vec::new();
                for entry @ (pattern, location) in patterns {
                    let mut files: Vec<InputFile> =
                        expand(pattern, location)?.into_iter().map(InputFile::File).collect();
                    if let Some(folder) = &chain.expected {
                        files.retain(|file| !folder.files().holds(file.name()));
                    }
                    let matched = !files.is_empty();
                    files.retain(|file| !except.contains(file));
                    unmatched.extend(files.is_empty().then_some((entry, matched)));
                    inputs.extend(files.into_iter().filter(|file| taken.insert(file.clone())));
                }
                Ok(inputs)
            };
        let rejects = gather(&chain.rejects, &HashSet::new())?;
        let fixtures = gather(&chain.fixtures, &rejects.iter().collect())?;
        Ok(FixtureFiles { fixtures: fixtures.into(), rejects: rejects.into(), unmatched })
    }
}
