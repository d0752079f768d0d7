//! Questions to the user's rustc. This is the only I/O in `targets`.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context as _, Result, anyhow, bail};
use rayon::prelude::*;

use super::catalogue::{CfgKnowledge, TargetMetadata};
use super::cfgs::Cfgs;
use super::{Catalogue, TargetSpec};
use crate::files::{Cache, read_text};
use crate::report::{InputError, Location, Shell};

pub struct Rustc {
    program: PathBuf,
    /// The whole of `rustc -vV`.
    identity: String,
    bootstrap: Option<OsString>,
    cache: Cache,
    shell: Shell,
}

impl Rustc {
    pub fn new(program: PathBuf, shell: Shell) -> Result<Rustc> {
        let identity = output(Command::new(&program).arg("-vV")).with_context(|| {
            format!("could not run `{} -vV`; install Rust, or set RUSTC", program.display())
        })?;
        let bootstrap = std::env::var_os("RUSTC_BOOTSTRAP");
        let rustc = Rustc { program, identity, bootstrap, cache: Cache::from_environment(), shell };
        if rustc.host().is_empty() {
            bail!("`{} -vV` names no host: is it rustc?", rustc.program.display());
        }
        Ok(rustc)
    }

    #[cfg(test)]
    pub(super) fn without_cache(self) -> Rustc {
        Rustc { cache: Cache::default(), ..self }
    }

    pub fn version(&self) -> &str {
        self.identity.lines().next().unwrap_or_default()
    }

    pub fn host(&self) -> &str {
        self.identity.lines().find_map(|line| line.strip_prefix("host: ")).unwrap_or_default()
    }

    /// Whether it sets the unstable cfgs too.
    pub(super) fn is_nightly(&self) -> bool {
        let version = self.version();
        version.contains("-nightly") || version.contains("-dev") || self.bootstrap.is_some()
    }

    /// All targets in one quick call where rustc allows it, else with a call for each.
    pub fn catalogue(&self) -> Result<Catalogue> {
        let quick = self
            .print(&["--print", "all-target-specs-json"].map(OsStr::new), true, true)
            .and_then(|json| Ok(Catalogue::from_specifications(&json)?));
        match quick {
            Ok(catalogue) if catalogue.get(self.host()).is_some() => Ok(catalogue),
            _ => self.catalogue_one_by_one(),
        }
    }

    pub(super) fn catalogue_one_by_one(&self) -> Result<Catalogue> {
        self.shell.detail("Asking", "rustc about each target, as it gives no specifications");
        let list = self
            .print(&["--print", "target-list"].map(OsStr::new), false, true)
            .context("`rustc --print target-list` failed")?;
        let mut names: Vec<&str> = list.lines().filter(|name| *name != self.host()).collect();
        names.push(self.host());
        let progress = self.shell.progress("Asking rustc", names.len() as u64);
        let ask = |name: &str| {
            let blank = TargetSpec::new(
                name.into(),
                TargetMetadata::default(),
                Cfgs::default(),
                CfgKnowledge::Missing,
            );
            let cfgs = self.cfgs(&blank, &[]);
            progress.advance(1);
            cfgs.map_or(blank, |cfgs| {
                TargetSpec::new(name.into(), TargetMetadata::default(), cfgs, CfgKnowledge::Exact)
            })
        };
        let specs: Vec<TargetSpec> = names.into_par_iter().map(ask).collect();
        let mut catalogue = Catalogue::default();
        specs.into_iter().for_each(|spec| catalogue.insert(spec));
        Ok(catalogue)
    }

    /// The target that a JSON file describes. Its name is the file's stem, as in Cargo.
    pub fn custom_target(&self, file: &Path) -> Result<TargetSpec> {
        let text = read_text(file)?;
        let json: serde_json::Value = serde_json::from_str(&text).map_err(|error| {
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let place = Location::in_text(file, &text, at..at + 1);
            InputError::new(format!("the target file is not JSON: {error}"), place)
        })?;
        let metadata: TargetMetadata =
            serde_json::from_value(json["metadata"].clone()).unwrap_or_default();
        let cfgs = self.print_cfg(file.as_os_str(), true, &[]).map_err(|error| {
            InputError::new(
                format!("rustc refuses this target: {error}"),
                Location::whole_file(file),
            )
        })?;
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        // A tier that the file states was copied from a built-in target.
        let spec = TargetSpec::new(
            name,
            TargetMetadata { tier: None, ..metadata },
            cfgs,
            CfgKnowledge::Exact,
        );
        Ok(TargetSpec { file: Some(file.to_owned()), ..spec })
    }

    /// The cfgs of a target under `flags`. A failure is reported, and leaves them unknown.
    pub(super) fn cfgs(&self, spec: &TargetSpec, flags: &[String]) -> Option<Cfgs> {
        let target = spec.file.as_deref().map_or(OsStr::new(&spec.name), Path::as_os_str);
        let failed = |error: &anyhow::Error| {
            let name = &spec.name;
            self.shell
                .warn(format!("rustc fails for {name}, so nothing is assumed of it: {error}"));
        };
        self.print_cfg(target, spec.file.is_some(), flags).inspect_err(failed).ok()
    }

    fn print_cfg(&self, target: &OsStr, custom: bool, flags: &[String]) -> Result<Cfgs> {
        let mut arguments: Vec<&OsStr> = ["--print", "cfg", "--target"].map(OsStr::new).into();
        arguments.push(target);
        arguments.extend(flags.iter().map(OsStr::new));
        // A file's content and this machine's CPU are not in the cache's key.
        let lasting = !custom && !flags.iter().any(|flag| flag.ends_with("=native"));
        Ok(Cfgs::parse(&self.print(&arguments, custom, lasting)?))
    }

    fn print(&self, arguments: &[&OsStr], unstable: bool, lasting: bool) -> Result<String> {
        let key = (&self.program, &self.identity, &self.bootstrap, arguments);
        if let Some(text) = self.cache.get("rustc", &key).and_then(|b| String::from_utf8(b).ok()) {
            return Ok(text);
        }
        let mut command = Command::new(&self.program);
        if unstable {
            command.env("RUSTC_BOOTSTRAP", "1").arg("-Zunstable-options");
        }
        let text = output(command.args(arguments))?;
        if lasting {
            self.cache.put("rustc", &key, text.as_bytes());
        }
        Ok(text)
    }
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output()?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let cause = said.lines().find_map(|line| line.strip_prefix("error: ")).or(said.lines().next());
    Err(cause.map_or_else(|| anyhow!("{}", output.status), |cause| anyhow!("{cause}")))
}
