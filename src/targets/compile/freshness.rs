//! Notices the edits that Cargo does not.
//!
//! Cargo goes by times of modification, which archives and copying tools set as they like, and never
//! looks at a downloaded or vendored crate again. So a stale result in our cache would pass for
//! today's. Each output gets a record of what its inputs held, and goes when they hold something else.

use std::path::{Path, PathBuf};

use cargo_metadata::{Artifact, BuildScript};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use walkdir::{DirEntry, WalkDir};

use super::Compiler;
use super::diagnostics::instructions;
use crate::targets::link::Link;
use crate::util::files::store::short_digest;
use crate::util::files::{SeenFile, dep_info_inputs, is_folder_with, without_caches};

const RECORDS: &str = "inputs";

#[derive(Serialize, Deserialize)]
struct Record {
    /// Cargo does its work again if these files or folders are gone.
    outputs: Vec<PathBuf>,
    /// With none, the outputs serve only the run that made them.
    inputs: Option<Vec<SeenFile>>,
}

impl Compiler<'_> {
    pub fn remove_stale_outputs(&self) {
        let entries =
            std::fs::read_dir(self.target_folder.path.join(RECORDS)).into_iter().flatten();
        let paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        paths.par_iter().for_each(|path| confirm(path));
    }

    pub fn note_crate(&self, built: &Artifact) {
        let Some(output) = built.filenames.first().map(AsRef::<Path>::as_ref) else { return };
        if !built.fresh || !self.record_path(output).exists() {
            self.write(output, outputs_of(built), Some(self.sources_of(built)));
        }
    }

    /// For a crate whose [`Artifact`] names only Cargo's copies of these.
    pub fn note_files(&self, files: Vec<PathBuf>, link: Option<&Link>) {
        let (lists, outputs): (Vec<PathBuf>, Vec<PathBuf>) =
            files.into_iter().partition(|it| it.extension().is_some_and(|end| end == "d"));
        let Some(list) = lists.first() else { return };
        let mut inputs: Vec<PathBuf> = self.listed_in(list);
        inputs.extend(
            link.iter()
                .flat_map(|it| &it.other_inputs)
                .map(|it| self.scope.workspace.root.join(it)),
        );
        // Our linker never fails, so Cargo would not try again after an error.
        let has_failed: bool = link.is_some_and(|it| !it.errors.is_empty());
        // Nothing here says whether Cargo has linked again, perhaps with other inputs.
        let key = PathBuf::from(short_digest(&(list, &inputs, has_failed)));
        if !self.record_path(&key).exists() {
            self.write(&key, outputs, (!has_failed).then_some(inputs));
        }
    }

    /// `script` is the program that made the `run`.
    pub fn note_run(&self, run: &BuildScript, script: &Artifact) {
        let out_dir: &Path = run.out_dir.as_ref();
        if let Some(package) = script.manifest_path.parent()
            && !self.record_path(out_dir).exists()
        {
            let mut inputs: Vec<PathBuf> = self.sources_of(script);
            // Nobody edits the hundreds of C files of a published crate.
            if run.package_id.repr.starts_with("path+") {
                inputs.extend(watched_files(out_dir, package.as_ref()));
            }
            self.write(out_dir, outputs_of(script), Some(inputs));
        }
    }

    /// From the list that rustc leaves beside its output. rustdoc leaves none.
    fn sources_of(&self, built: &Artifact) -> Vec<PathBuf> {
        if built.filenames.iter().any(|it| it.extension() == Some("html")) {
            return files_below(built.manifest_path.parent().map(PathBuf::from));
        }
        let list = || -> Option<PathBuf> {
            let output = built.filenames.first()?;
            if built.target.is_custom_build() {
                let files = output.parent()?.read_dir().ok()?.flatten().map(|it| it.path());
                return files.into_iter().find(|it| it.extension().is_some_and(|end| end == "d"));
            }
            let stem = output.file_stem()?;
            let stems = stem.strip_prefix("lib").into_iter().chain([stem]);
            stems
                .map(|it| output.with_file_name(format!("{it}.d")).into())
                .find(|it: &PathBuf| it.exists())
        };
        list().map(|it| self.listed_in(&it)).unwrap_or_default()
    }

    fn listed_in(&self, list: &Path) -> Vec<PathBuf> {
        let text: String = std::fs::read_to_string(list).unwrap_or_default();
        dep_info_inputs(&text).map(|it| self.scope.workspace.root.join(it)).collect()
    }

    fn write(&self, key: &Path, outputs: Vec<PathBuf>, inputs: Option<Vec<PathBuf>>) {
        let see = |path: &PathBuf| {
            (!path.starts_with(&self.target_folder.path)).then(|| SeenFile::read(path).0)
        };
        let inputs: Option<Vec<SeenFile>> = inputs.map(|all| all.iter().filter_map(see).collect());
        let _ = std::fs::create_dir_all(self.target_folder.path.join(RECORDS));
        if let Ok(bytes) = serde_json::to_vec(&Record { outputs, inputs }) {
            let _ = std::fs::write(self.record_path(key), bytes);
        }
    }

    fn record_path(&self, key: &Path) -> PathBuf {
        self.target_folder.path.join(RECORDS).join(short_digest(&key))
    }
}

fn confirm(path: &Path) {
    let bytes: Vec<u8> = std::fs::read(path).unwrap_or_default();
    let Ok(Record { outputs, inputs }) = serde_json::from_slice(&bytes) else {
        return drop(std::fs::remove_file(path));
    };
    if !inputs.is_some_and(|all| all.iter().all(SeenFile::reads_the_same)) {
        for output in outputs.iter().map(PathBuf::as_path).chain([path]) {
            let _ = std::fs::remove_file(output).or_else(|_| std::fs::remove_dir_all(output));
        }
    }
}

/// Cargo names a second link to a build script, which it would only make again.
fn outputs_of(built: &Artifact) -> Vec<PathBuf> {
    let files = built.filenames.iter().map(|file| file.as_std_path());
    match built.target.is_custom_build() {
        true => files.filter_map(Path::parent).map(Path::to_owned).collect(),
        false => files.map(Path::to_owned).collect(),
    }
}

/// What a script names with `rerun-if-changed`. If it names nothing, that is its whole package.
fn watched_files(out_dir: &Path, package: &Path) -> Vec<PathBuf> {
    let asked: Vec<String> = instructions(out_dir, "rerun-if-");
    let named = asked.iter().filter_map(|it| it.strip_prefix("changed="));
    let whole = asked.is_empty().then(|| package.to_owned());
    files_below(named.map(|path| package.join(path)).chain(whole))
}

/// Without hidden files, other packages and target folders.
pub fn files_below(roots: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    let is_other = |it: &DirEntry| {
        it.file_name().as_encoded_bytes().starts_with(b".") || is_folder_with(it, "Cargo.toml")
    };
    let entries = roots.into_iter().flat_map(|root| without_caches(WalkDir::new(root), is_other));
    entries.filter(|it| !it.file_type().is_dir()).map(DirEntry::into_path).collect()
}
