//! Makes a change in the copy of the workspace, and runs checks on the result.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Result, ensure};

use super::change::{Change, Update};
use super::checked::Checked;
use super::claims::Claims;
use super::manifest;
use crate::project::graph::CliFeatures;
use crate::project::scope::{SelectedId, SureScope};
use crate::project::workspace::{Cargo, Files, LOCK, Metadata, WorkspaceCopy};
use crate::report::{Shell, Verbosity};

/// Without the network, a trial must fail at once.
const NO_RETRIES: [&str; 2] = ["net.retry=0", "http.timeout=10"];
pub const HEED_RUST_VERSION: &str = "resolver.incompatible-rust-versions=\"fallback\"";

/// How the workspace and its flags differ from the real ones after some changes.
#[derive(Clone, Default)]
pub struct Overlay {
    pub files: Files,
    features: BTreeMap<SelectedId, CliFeatures>,
    rustflags: BTreeMap<String, Vec<String>>,
}

/// The [`Claims`] of a state. Those of the real workspace are read only once they are needed.
pub type StateClaims = Rc<OnceCell<Claims>>;

pub struct TrialRunner<'a> {
    original: &'a Checked,
    pub copy: WorkspaceCopy,
    /// It is quiet, and pointed at the copy.
    pub cargo: Cargo,
}

impl<'a> TrialRunner<'a> {
    pub fn new(original: &'a Checked) -> Result<Self> {
        let Checked { scope, options, .. } = original;
        let shell = Shell { verbosity: Verbosity::Quiet, ..options.cargo.shell };
        let copy =
            WorkspaceCopy::new(&scope.workspace, &Cargo { shell, ..options.cargo.clone() }, &[])?;
        let mut cargo: Cargo = copy.cargo.clone();
        cargo.flags = Vec::from_iter(cargo.is_offline().then(|| "--offline".into()));
        cargo.config.extend(NO_RETRIES.map(String::from));
        Ok(TrialRunner { original, copy, cargo })
    }

    pub fn go_offline(&mut self) {
        self.cargo.flags = vec!["--offline".into()];
    }

    pub fn text<'b>(&'b mut self, overlay: &'b Overlay, file: &Path) -> Result<&'b str> {
        let original = self.copy.original(file)?;
        Ok(overlay.files.get(file).map_or(original, String::as_str))
    }

    /// `overlay` after the edits of a change.
    pub fn edited(&mut self, mut overlay: Overlay, change: &Change) -> Result<Overlay> {
        for edit in &change.edits {
            let text = manifest::apply(self.text(&overlay, &edit.entry.manifest)?, edit)?;
            overlay.files.insert(edit.entry.manifest.clone(), text);
        }
        Ok(overlay)
    }

    /// Leaves the copy with the result.
    pub fn apply(&mut self, before: &Overlay, change: &Change) -> Result<Overlay> {
        let mut after: Overlay = self.edited(before.clone(), change)?;
        after.features.extend(change.flags.clone());
        if let Some((cfg, triples)) = &change.cfg {
            for triple in triples {
                after.rustflags.entry(triple.clone()).or_default().push(format!("--cfg={cfg}"));
            }
        }
        self.copy.set(&after.files)?;
        if let Some(Update { packages, heeds_rust_version }) = &change.update {
            let mut cargo = self.cargo.clone();
            cargo.config.extend(heeds_rust_version.then(|| HEED_RUST_VERSION.to_owned()));
            let specs =
                packages.iter().map(|(_, spec)| OsString::from(format!("--package={spec}")));
            cargo.output("update", &Vec::from_iter(specs))?;
            self.take_lock(&mut after)?;
        }
        Ok(after)
    }

    /// Has Cargo resolve the copy, which brings the lock of `overlay` up to date.
    pub fn resolve(&self, mut overlay: Overlay) -> Result<(Overlay, Metadata)> {
        let metadata = self.cargo.everything(&self.original.options.features.features)?;
        self.take_lock(&mut overlay)?;
        Ok((overlay, metadata))
    }

    pub fn make(&mut self, before: &Overlay, change: &Change) -> Result<(Overlay, Metadata)> {
        self.apply(before, change).and_then(|after| self.resolve(after))
    }

    /// The user's own check, up to the compiler.
    pub fn read(&self, overlay: &Overlay, metadata: &Metadata) -> Result<Checked> {
        let mut options = self.original.options.with_cargo(self.cargo.clone())?;
        options.trial_rustflags.clone_from(&overlay.rustflags);
        let mut scope = SureScope::load_with(&options, || Ok(metadata.clone()))?;
        ensure!(
            scope.selected.len() == self.original.scope.selected.len(),
            "the copy has other members"
        );
        for (&build, features) in &overlay.features {
            scope.replace_features(build, features.clone());
        }
        Ok(Checked::read(scope, options, self.original.checker))
    }

    /// The builds of the copy, as `metadata` describes it.
    pub fn claims(&self, metadata: Metadata) -> Result<Claims> {
        Claims::read(self.original, self.cargo.clone(), metadata)
    }

    pub fn claims_of<'b>(&self, state: &'b StateClaims) -> Result<&'b Claims> {
        if let Some(claims) = state.get() {
            return Ok(claims);
        }
        let cargo = Cargo { shell: self.cargo.shell, ..self.original.options.cargo.clone() };
        let claims = Claims::read(self.original, cargo.clone(), cargo.everything(&[])?)?;
        Ok(state.get_or_init(|| claims))
    }

    /// Whether the copy fails a claimed build that passed `before`. The user's own check may be of
    /// one member or one target, but the manifests and the lock are for all.
    pub fn breaks_a_claimed_build(&self, before: &StateClaims, after: &Claims) -> Result<bool> {
        let (own, after) = (self.original, after.failures(self.original));
        Ok(!after.is_empty() && after.breaks_what_passed(self.claims_of(before)?.failures(own)))
    }

    fn take_lock(&self, overlay: &mut Overlay) -> Result<()> {
        let text = fs_err::read_to_string(self.copy.path(Path::new(LOCK)))?;
        overlay.files.insert(PathBuf::from(LOCK), text);
        Ok(())
    }
}
