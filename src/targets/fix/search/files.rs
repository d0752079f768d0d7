//! From the cures to the text of files.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::CureSearch;
use crate::project::workspace::Files;
use crate::report::TextEdit;
use crate::targets::fix::change::Change;
use crate::targets::fix::claims::Claims;
use crate::targets::fix::failures::Failures;
use crate::targets::fix::manifest;
use crate::targets::fix::runner::{Overlay, TrialRunner};
use crate::targets::fix::trial::SearchState;
use crate::util::files::resolve_path;

impl CureSearch<'_> {
    /// Works out what `--fix` writes. Without the cures that are left to the user, the others are
    /// in a state that has not been tried yet.
    pub(super) fn settle_files(&mut self, state: SearchState, at_first: &Failures) -> Result<()> {
        let automatic = self.found.cures.iter().filter(|cure| cure.suggestion.is_automatic);
        let changes: Vec<Change> = automatic.map(|cure| cure.change.clone()).collect();
        if changes.is_empty() {
            return Ok(());
        }
        let (checker, is_tried) = (self.options.checker, changes.len() == self.found.cures.len());
        let original = self.original;
        let runner = self.runner()?;
        let mut overlay = state.overlay;
        if !is_tried {
            overlay = changes
                .iter()
                .try_fold(Overlay::default(), |before, it| runner.apply(&before, it))?;
            let metadata = runner.resolve(&mut overlay)?;
            let mut checked = runner.read(&overlay, &metadata)?;
            checked.compile(&checker)?;
            let claims: Claims = runner.claims(&metadata)?;
            let passed = |build, triple: &str| !at_first.fails(build, triple);
            if checked.failures().is_worse_than(at_first, passed, |_| false)
                || runner.breaks_a_claimed_build(&claims)?
                || !runner.claims_before()?.deprived_in(&claims, original)?.is_empty()
            {
                self.found.remarks.push(
                    "`--fix` makes none of the changes, because they are safe only together with those that you must make by hand"
                        .to_owned(),
                );
                return Ok(());
            }
        }
        runner.copy.set(&overlay.files)?;
        self.found.files = runner.copy.changed_files()?;
        Ok(())
    }
}

/// The edits of one change on its own, in the manifests as they are.
pub fn text_edits(runner: &mut TrialRunner, root: &Path, change: &Change) -> Result<Vec<TextEdit>> {
    let mut files = Files::new();
    for edit in &change.edits {
        let path = &edit.entry.manifest;
        let before = files.get(path).map_or(runner.copy.original(path), |text| Ok(text))?;
        files.insert(path.clone(), manifest::apply(before, edit)?);
    }
    let edit = |(path, after): (&PathBuf, &String)| {
        Ok(TextEdit::between(resolve_path(root, path), runner.copy.original(path)?, after))
    };
    files.iter().map(edit).collect()
}
