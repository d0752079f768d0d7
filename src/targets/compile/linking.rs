//! Gives the target's crates our linker. The wrapper adds the flags, since rustflags would reach
//! the build scripts of a native job too.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context as _, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tempfile::TempDir;

use super::{Job, links, shim, stand_in};
use crate::targets::link::linker::{self, Request};
use crate::targets::link::{Flavor, Link, Plan};

const VARIABLE: &str = "CARGO_SAFE_LINKING";
/// How the note with a [`Built`] starts. Cargo repeats a note for a crate that is fresh.
pub const BUILT_NOTE: &str = "cargo-safe: built ";

#[derive(Serialize, Deserialize)]
struct Linking {
    lld: PathBuf,
    program: PathBuf,
    dlltool_flag: String,
    /// By triple. That of a native job is empty.
    plans: BTreeMap<String, Option<Plan>>,
}

/// What rustc made of one crate. Cargo names only its own copies of the files.
#[derive(Serialize, Deserialize)]
pub struct Built {
    pub triple: Option<String>,
    pub files: Vec<PathBuf>,
    pub link: Option<Link>,
}

/// One call of rustc that has our linker.
pub struct LinkedCall {
    triple: Option<String>,
    folder: TempDir,
    is_only_static: bool,
}

/// The links go below `folder`.
pub fn install(cargo: &mut Command, job: &Job, lld: PathBuf, folder: &Path) -> Result<()> {
    let key = |name: &String| if job.setup.is_native { String::new() } else { name.clone() };
    let linking = Linking {
        lld,
        program: links::program(folder, linker::NAME)?,
        dlltool_flag: stand_in::for_dlltool(cargo, folder)?,
        plans: job.targets.iter().map(|it| (key(&it.name), Plan::of(it))).collect(),
    };
    cargo.env(VARIABLE, serde_json::to_string(&linking).context("a path is not UTF-8")?);
    Ok(())
}

impl LinkedCall {
    /// Adds the flags to a call of rustc. `None` if the job does not link, or the crate has to run here.
    pub fn prepare(words: &mut Vec<OsString>) -> Result<Option<LinkedCall>> {
        let Ok(text) = std::env::var(VARIABLE) else { return Ok(None) };
        let Linking { lld, program, dlltool_flag, mut plans } = serde_json::from_str(&text)?;
        let values = |flag| shim::values(words, flag);
        let file_stem =
            |it: &str| Some(Path::new(it.strip_suffix(".json")?).file_name()?.to_str()?.to_owned());
        let triple = values("--target").next().map(|it| file_stem(it).unwrap_or(it.to_owned()));
        let has_type = |name: &str| values("--crate-type").any(|it| it == name);
        let runs_here: bool = has_type("proc-macro")
            || values("--crate-name").any(|it| it.starts_with("build_script_"));
        let (Some(mut plan), false) = (plans.remove(triple.as_deref().unwrap_or("")), runs_here)
        else {
            return Ok(None);
        };
        let names_linker = |word: &OsString| {
            let value =
                word.to_str().and_then(|it| it.trim_start_matches("-C").strip_prefix("linker="));
            value.is_some_and(|it| Path::new(it).file_stem() != Some(OsStr::new("rust-lld")))
        };
        let mut flags: Vec<String> = vec![format!("-Clinker={}", program.display())];
        flags.extend(["-Cdebuginfo=0", "-Cstrip=none"].map(String::from));
        flags.extend(triple.is_some().then_some(dlltool_flag));
        if let Some(plan) = &mut plan {
            plan.is_own &= !words.iter().any(names_linker);
            // There only a whole object can go unused. A real debug build has one for each module.
            let is_set = |word: &OsString| {
                ["opt-level=", "codegen-units="]
                    .iter()
                    .any(|it| word.to_string_lossy().contains(it))
            };
            let is_split: bool = plan.flavor == Flavor::MinGw && !words.iter().any(is_set);
            flags.extend(is_split.then(|| "-Ccodegen-units=256".to_owned()));
            flags.push(format!("-Clinker-flavor={}", plan.flavor.names().0));
        }
        // A program takes from a static library what a dynamic one would export.
        let is_only_static: bool = has_type("staticlib") && !has_type("cdylib");
        if is_only_static {
            flags.push("--crate-type=cdylib".to_owned());
            let is_musl: bool = triple.as_ref().is_some_and(|it| it.contains("musl"));
            flags.extend(is_musl.then(|| "-Ctarget-feature=-crt-static".to_owned()));
        }
        let folder: TempDir = tempfile::tempdir()?;
        let statics =
            values("-l").filter_map(|it| it.strip_prefix("static")?.rsplit([':', '=']).next());
        flags.extend(stand_in::for_static_libraries(statics, folder.path())?);
        flags.push(Request { lld, plan }.flag(folder.path())?);
        words.extend(flags.into_iter().map(OsString::from));
        Ok(Some(LinkedCall { triple, folder, is_only_static }))
    }

    /// The note that tells of a call which succeeded. `said` are rustc's lines.
    pub fn note(self, said: &[Value]) -> Result<String> {
        let files = said.iter().filter_map(|it| it["artifact"].as_str()).map(PathBuf::from);
        let link = linker::result(self.folder.path());
        let link = link.map(|it| Link { is_open: it.is_open || self.is_only_static, ..it });
        let built = Built { triple: self.triple, files: files.collect(), link };
        Ok(format!("{BUILT_NOTE}{}", serde_json::to_string(&built)?))
    }
}
