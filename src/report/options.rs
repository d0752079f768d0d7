//! What the command line says about a report.

use std::io::Write;
use std::path::Path;

use super::{LintLevel, Lints, MessageFormat, Reporter};

#[derive(Default)]
pub struct ReportOptions {
    pub format: MessageFormat,
    /// By a code's name, or `warnings`. A later one wins.
    pub levels: Vec<(String, LintLevel)>,
}

impl ReportOptions {
    /// `settings`, overruled by the flags.
    pub fn lints(&self, settings: &Lints) -> Lints {
        let mut lints: Lints = settings.clone();
        for (name, level) in &self.levels {
            // The flag's parser has checked the name.
            let _ = lints.set(name, *level);
        }
        lints
    }

    /// A report into `out` that names files relative to `root`.
    pub fn reporter(&self, out: Box<dyn Write>, settings: &Lints, root: &Path) -> Reporter {
        let checkout: &Path = root.ancestors().find(|it| it.join(".git").exists()).unwrap_or(root);
        Reporter::new(out, self.format, self.lints(settings), root.to_owned(), checkout.to_owned())
    }
}
