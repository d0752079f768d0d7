//! Makes a change in the copy of the workspace, and runs checks on the result.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::change::{Change, Update};
use super::checked::Checked;
use super::copy::{Files, LOCK, WorkspaceCopy};
use super::edits::presumed_targets;
use super::failures::Failures;
use super::manifest;
use crate::check_targets::{Checker, SourceGoal};
use crate::files::relative_path;
use crate::graph::CliFeatures;
use crate::platform::TargetSet;
use crate::report::{Shell, Verbosity};
use crate::scope::{MemberTargets, ScopeOptions, SelectedId, SelectedMember, SureScope};
use crate::workspace::{Cargo, Metadata};

/// Without the network, a trial must fail at once.
const NO_RETRIES: [&str; 2] = ["net.retry=0", "http.timeout=10"];
const HEED_RUST_VERSION: &str = "resolver.incompatible-rust-versions=\"fallback\"";

/// How the workspace and its flags differ from the real ones after some changes.
#[derive(Clone, Default)]
pub struct Overlay {
    pub files: Files,
    features: BTreeMap<SelectedId, CliFeatures>,
    rustflags: BTreeMap<String, Vec<String>>,
}

pub struct TrialRunner<'a> {
    original: &'a Checked,
    checker: Checker,
    pub copy: WorkspaceCopy,
    /// It is quiet, and pointed at the copy.
    cargo: Cargo,
    /// What fails in all the builds that the real workspace claims, once that has been needed.
    claimed_before: Option<Failures>,
}

impl<'a> TrialRunner<'a> {
    pub fn new(original: &'a Checked, checker: Checker) -> Result<Self> {
        let Checked { scope, options, .. } = original;
        ensure!(options.config.lock_path()?.is_none(), "`resolver.lockfile-path` is set");
        let mut copy = WorkspaceCopy::new(scope)?;
        copy.set(&Files::new())?;
        let current = scope.workspace.members.iter().find(|member| member.is_current);
        let manifest = &current.map_or(&scope.workspace.root_manifest, |it| &it.manifest).path;
        let cargo = Cargo {
            manifest_path: Some(copy.path(&relative_path(&scope.workspace.root, manifest))),
            flags: Vec::from_iter(options.cargo.is_offline().then(|| "--offline".into())),
            config: options
                .cargo
                .config
                .iter()
                .cloned()
                .chain(NO_RETRIES.map(String::from))
                .collect(),
            shell: Shell { verbosity: Verbosity::Quiet, ..options.cargo.shell },
            ..options.cargo.clone()
        };
        // An absolute path in `package.workspace` would lead Cargo back to the real lock.
        let root = cargo
            .output("locate-project", &["--workspace".into(), "--message-format=plain".into()])?;
        ensure!(
            Path::new(root.trim()) == copy.path(Path::new("Cargo.toml")),
            "a manifest names its workspace by an absolute path"
        );
        Ok(TrialRunner { original, checker, copy, cargo, claimed_before: None })
    }

    pub fn is_offline(&self) -> bool {
        self.cargo.is_offline()
    }

    pub fn go_offline(&mut self) {
        self.cargo.flags = vec!["--offline".into()];
    }

    pub fn text<'b>(&'b mut self, overlay: &'b Overlay, file: &Path) -> Result<&'b str> {
        let original = self.copy.original(file)?;
        Ok(overlay.files.get(file).map_or(original, String::as_str))
    }

    /// Leaves the copy with the result.
    pub fn apply(&mut self, before: &Overlay, change: &Change) -> Result<Overlay> {
        let mut after = before.clone();
        for edit in &change.edits {
            let text = manifest::apply(self.text(&after, &edit.entry.manifest)?, edit)?;
            after.files.insert(edit.entry.manifest.clone(), text);
        }
        after.features.extend(change.flags.clone());
        if let Some((cfg, triples)) = &change.cfg {
            for triple in triples {
                let flag = format!("--cfg={}", cfg.to_string().replacen(" = ", "=", 1));
                after.rustflags.entry(triple.clone()).or_default().push(flag);
            }
        }
        self.copy.set(&after.files)?;
        if let Some(Update { packages, heeds_rust_version }) = &change.update {
            let mut cargo = self.cargo.clone();
            cargo.config.extend(heeds_rust_version.then(|| HEED_RUST_VERSION.to_owned()));
            let specs = packages.iter().map(|spec| OsString::from(format!("--package={spec}")));
            cargo.output("update", &Vec::from_iter(specs))?;
            self.take_lock(&mut after)?;
        }
        Ok(after)
    }

    /// Has Cargo resolve the copy, which brings the lock of `overlay` up to date.
    pub fn resolve(&mut self, overlay: &mut Overlay) -> Result<Metadata> {
        let metadata = self.cargo.everything(&self.original.options.features.features)?;
        self.take_lock(overlay)?;
        Ok(metadata)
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
        Checked::read(scope, options, &self.checker)
    }

    /// Whether the copy fails a build that the workspace claims and passes. The user's own check
    /// may be of one member or one target, but the manifests and the lock are for all.
    pub fn breaks_a_claimed_build(&mut self, metadata: &Metadata) -> Result<bool> {
        let Checked { scope, options, .. } = self.original;
        let is_declared = |it: &SelectedMember| scope.declaration(it.package).is_some();
        // A check of every declared build has seen all that there is to break.
        if scope.requested.is_empty()
            && options.features.is_default()
            && options.crates.is_default()
            && scope.builds_by_member().len() == scope.workspace.members.len()
            && scope.selected.iter().all(is_declared)
        {
            return Ok(false);
        }
        let after = self.claimed_failures(self.cargo.clone(), || Ok(metadata.clone()))?;
        if after.is_empty() {
            return Ok(false);
        }
        let before = match self.claimed_before.take() {
            Some(before) => before,
            None => {
                let cargo = Cargo { shell: self.cargo.shell, ..options.cargo.clone() };
                self.claimed_failures(cargo.clone(), || cargo.everything(&[]))?
            }
        };
        let before = self.claimed_before.insert(before);
        Ok(after.is_worse_than(before, |build, triple| !before.fails(build, triple), |_| false))
    }

    /// What fails when every member is checked for its own targets, whatever the flags select.
    fn claimed_failures(
        &self,
        cargo: Cargo,
        metadata: impl FnOnce() -> Result<Metadata>,
    ) -> Result<Failures> {
        let own = &self.original.options;
        let options =
            ScopeOptions { hosts: own.hosts.clone(), tier: own.tier, ..ScopeOptions::new(cargo)? };
        let scope = SureScope::load_with(&options, metadata)?;
        let (presumed, mut targets) = (presumed_targets(&scope), scope.assign().targets);
        let mut named: MemberTargets = MemberTargets::new();
        for (build, targets) in scope.selected.iter().zip(&mut targets) {
            if scope.declaration(build.package).is_none() {
                *targets &= &presumed;
            }
            // To compile all that a `cfg(…)` covers, or other members, would take too long.
            let is_selected = self.original.scope.selected.iter().any(|it| it.id == build.id);
            let is_named = |target| is_selected && scope.universe.variant(target).named;
            named.push(targets.filter(is_named));
        }
        let mut result =
            self.checker.read(&scope, &targets, SourceGoal::SurveyInFull, &options.cargo.shell)?;
        if !named.iter().all(TargetSet::is_empty) {
            // A target with no standard library here has been read, which is all that can be done.
            let _ = self.checker.compile(&scope, &options, &named, &mut result);
        }
        Ok(Failures::new(&scope, &result))
    }

    fn take_lock(&self, overlay: &mut Overlay) -> Result<()> {
        let text = fs_err::read_to_string(self.copy.path(Path::new(LOCK)))?;
        overlay.files.insert(PathBuf::from(LOCK), text);
        Ok(())
    }
}
