//! From the cures to the text of files.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::CureSearch;
use crate::project::workspace::{Files, Metadata};
use crate::report::TextEdit;
use crate::targets::fix::change::Change;
use crate::targets::fix::claims::Claims;
use crate::targets::fix::runner::{Overlay, StateClaims, TrialRunner};
use crate::util::files::resolve_path;

impl CureSearch<'_> {
    /// Works out what `--fix` writes. Without the cures that are left to the user, the others are
    /// in a state that has not been tried yet.
    pub(super) fn settle_files(&mut self, mut overlay: Overlay, real: &StateClaims) -> Result<()> {
        let automatic = self.found.cures.iter().filter(|cure| cure.suggestion.is_automatic);
        let changes: Vec<Change> = automatic.map(|cure| cure.change.clone()).collect();
        let Some(runner) = self.runner.as_mut().filter(|_| !changes.is_empty()) else {
            return Ok(());
        };
        if changes.len() < self.found.cures.len() {
            let applied = changes
                .iter()
                .try_fold(Overlay::default(), |before, it| runner.apply(&before, it))?;
            let metadata: Metadata;
            (overlay, metadata) = runner.resolve(applied)?;
            let checked = runner.read(&overlay, &metadata)?.compile()?;
            let claims: Claims = runner.claims(metadata)?;
            if checked.failures().breaks_what_passed(&self.original.failures())
                || runner.breaks_a_claimed_build(real, &claims)?
                || !runner.claims_of(real)?.deprived_in(&claims, self.original)?.is_empty()
            {
                let remark = "`--fix` makes none of the changes, because they are safe only together with those that you must make by hand";
                self.found.remarks.insert(remark.to_owned());
                return Ok(());
            }
        }
        runner.copy.set(&overlay.files)?;
        self.found.files = runner.copy.changed_files()?;
        Ok(())
    }
}

/// The manifests that a change edits, as the workspace has them.
pub fn originals(runner: &mut TrialRunner, change: &Change) -> Result<Files> {
    let paths = change.edits.iter().map(|edit| &edit.entry.manifest);
    paths.map(|path| Ok((path.clone(), runner.copy.original(path)?.to_owned()))).collect()
}

/// The edits of one change on its own, in the manifests as they are.
pub fn text_edits(runner: &mut TrialRunner, root: &Path, change: &Change) -> Result<Vec<TextEdit>> {
    let files: Files = runner.edited(Overlay::default(), change)?.files;
    let edit = |(path, after): (&PathBuf, &String)| {
        Ok(TextEdit::between(resolve_path(root, path), runner.copy.original(path)?, after))
    };
    files.iter().map(edit).collect()
}
