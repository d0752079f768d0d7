//! Questions to the user's rustc. This is the only I/O in `platform`.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use anyhow::{Context as _, Result, anyhow};
use itertools::Itertools as _;
use rayon::prelude::*;

use super::catalogue::TargetMetadata;
use super::cfgs::{Cfgs, is_set_by_rustc};
use super::rustflags::cfg_changing_flags;
use super::{Catalogue, Rustflags, TargetSpec};
use crate::report::{InputError, Location, Shell};
use crate::util::files::{Cache, read_text};
use crate::util::process;

/// Wrappers that only cache what rustc makes, and so pass every command line on unchanged.
const COMPILE_CACHES: [&str; 4] = ["cachepot", "ccache", "kache", "sccache"];

/// The oldest Rust that a project may use. It is the first to tell its targets' tiers.
const OLDEST_RUST: [u64; 2] = [1, 81];

/// The refusal of a `tool` from before the oldest Rust.
pub fn too_old(tool: &str) -> anyhow::Error {
    let [major, minor] = OLDEST_RUST;
    anyhow!("{tool} is too old: cargo-safe needs the project to use Rust {major}.{minor} or later")
}

/// How Cargo's config says to start rustc.
#[derive(Clone, Debug, Default, Hash)]
pub struct RustcCommand {
    /// `None` for the `rustc` in `PATH`.
    pub program: Option<PathBuf>,
    /// The outermost first.
    pub wrappers: Vec<PathBuf>,
    pub environment: BTreeMap<String, OsString>,
}

impl RustcCommand {
    /// The program that Cargo starts. If `[env]` replaces `PATH`, Cargo looks there only when rustup
    /// does not supply the compiler.
    pub fn program(&self) -> PathBuf {
        let replaced = || -> Option<PathBuf> {
            let configured = self.environment.get("PATH")?;
            let own = process::find("rustc", &std::env::var_os("PATH")?)?;
            match process::program_in(own.parent()?, "rustup") {
                Some(_) => Some(own),
                None => process::find("rustc", configured).or(Some(own)),
            }
        };
        self.program.clone().or_else(replaced).unwrap_or_else(|| "rustc".into())
    }

    /// A variable as rustc and build scripts see it when Cargo starts them.
    pub fn variable(&self, name: &str) -> Option<OsString> {
        self.environment.get(name).cloned().or_else(|| std::env::var_os(name))
    }

    fn under(&self, wrappers: &[PathBuf]) -> Command {
        let program = self.program();
        let mut words = wrappers.iter().chain([&program]);
        let mut command = process::command(words.next().unwrap_or(&program));
        command.args(words).envs(&self.environment);
        command
    }

    pub fn is_cache(wrapper: &Path) -> bool {
        wrapper.file_stem().is_some_and(|name| COMPILE_CACHES.iter().any(|it| name == *it))
    }
}

#[derive(Clone)]
pub struct Rustc {
    pub command: RustcCommand,
    /// The first line of `rustc -vV`.
    pub version: String,
    /// The 95 of 1.95.0.
    pub minor: u64,
    pub host: String,
    /// The whole of `rustc -vV`.
    identity: String,
    /// The size and age of a configured program, which may be a script that somebody edits.
    stamp: Option<(u64, SystemTime)>,
    /// A wrapper, or a script in rustc's place, that may set cfgs which no rustflags show.
    pub cfg_adder: Option<PathBuf>,
    cache: Cache,
    shell: Shell,
}

impl Rustc {
    pub fn new(mut command: RustcCommand, shell: Shell) -> Result<Rustc> {
        command.wrappers.retain(|wrapper| !RustcCommand::is_cache(wrapper));
        let file = command.program.as_ref().and_then(|program| std::fs::metadata(program).ok());
        let program = command.program().display().to_string();
        let identity: String = output(command.under(&[]).arg("-vV")).map_err(|error| {
            anyhow!(
                "could not run `{program} -vV`; install Rust, or set RUSTC: {}",
                error.root_cause()
            )
        })?;
        let field = |name: &str| identity.lines().find_map(|line| line.strip_prefix(name));
        let host: &str = field("host: ")
            .with_context(|| format!("`{program} -vV` names no host: is it rustc?"))?;
        let version: &str = identity.lines().next().unwrap_or_default();
        let release = field("release: ").unwrap_or_default().split('.');
        let release: Vec<u64> = release.map_while(|it| it.parse().ok()).collect();
        if release.first_chunk().is_some_and(|release| *release < OLDEST_RUST) {
            return Err(too_old(version));
        }
        let mut rustc = Rustc {
            version: version.to_owned(),
            minor: release.get(1).copied().unwrap_or(u64::MAX),
            host: host.to_owned(),
            identity,
            stamp: file.and_then(|file| Some((file.len(), file.modified().ok()?))),
            cfg_adder: command.wrappers.first().cloned(),
            command,
            cache: Cache::from_environment(),
            shell,
        };
        if rustc.cfg_adder.is_none() && rustc.command.program.is_some() && rustc.sets_custom_cfg() {
            rustc.cfg_adder.clone_from(&rustc.command.program);
        }
        Ok(rustc)
    }

    pub fn with_shell(self, shell: Shell) -> Rustc {
        Rustc { shell, ..self }
    }

    /// Whether it sets the unstable cfgs too.
    pub(super) fn is_nightly(&self) -> bool {
        self.version.contains("-nightly")
            || self.version.contains("-dev")
            || self.command.variable("RUSTC_BOOTSTRAP").is_some()
    }

    /// All targets, from one call.
    pub fn catalogue(&self) -> Result<Catalogue> {
        self.cached(
            unstable(&mut self.command.under(&[])).args(["--print", "all-target-specs-json"]),
        )
        .and_then(|json| Catalogue::from_specifications(&json))
        .with_context(|| format!("could not learn the targets of {}", self.version))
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
        let metadata = TargetMetadata { tier: None, ..metadata };
        let spec = TargetSpec::new(name, cfgs);
        let linking = serde_json::from_value(json).ok();
        Ok(TargetSpec { file: Some(file.to_owned()), metadata, linking, ..spec })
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

    /// Fills the cache with the cfgs of these triples and of the host, which a check will want.
    pub fn ask_ahead<'a>(&self, triples: impl Iterator<Item = &'a String>, rustflags: &Rustflags) {
        if self.command.wrappers.is_empty() {
            let mut questions: Vec<(&String, Vec<String>)> = vec![(&self.host, Vec::new())];
            let flags = |triple: &str| cfg_changing_flags(&rustflags.for_target(triple, |_| false));
            questions.extend(triples.map(|triple| (triple, flags(triple))));
            questions.into_iter().unique().par_bridge().for_each(|(triple, flags)| {
                let _ = self.print_cfg(triple.as_ref(), false, &flags);
            });
        }
    }

    fn print_cfg(&self, target: &OsStr, custom: bool, flags: &[String]) -> Result<Cfgs> {
        let mut command: Command = self.command.under(&self.command.wrappers);
        if custom {
            unstable(&mut command);
        }
        command.args(["--print", "cfg", "--target"]).arg(target).args(flags);
        // A file's content, this machine's CPU and a wrapper's doings are not in the cache's key.
        let is_native: bool = flags.iter().any(|flag| flag.ends_with("=native"));
        Ok(Cfgs::parse(&match custom || is_native || !self.command.wrappers.is_empty() {
            true => output(&mut command)?,
            false => self.cached(&mut command)?,
        }))
    }

    fn sets_custom_cfg(&self) -> bool {
        let printed = self.cached(self.command.under(&[]).args(["--print", "cfg"]));
        Cfgs::parse(&printed.unwrap_or_default()).iter().any(|(key, _)| !is_set_by_rustc(key))
    }

    fn cached(&self, command: &mut Command) -> Result<String> {
        let bootstrap = self.command.variable("RUSTC_BOOTSTRAP");
        let arguments: Vec<OsString> = command.get_args().map(OsStr::to_owned).collect();
        let key = (&self.command, &self.identity, self.stamp, bootstrap, arguments);
        if let Some(text) = self.cache.get("rustc", &key).and_then(|b| String::from_utf8(b).ok()) {
            return Ok(text);
        }
        output(command).inspect(|text| self.cache.put("rustc", &key, text.as_bytes()))
    }
}

fn unstable(command: &mut Command) -> &mut Command {
    command.env("RUSTC_BOOTSTRAP", "1").arg("-Zunstable-options")
}

fn output(command: &mut Command) -> Result<String> {
    process::output(command)?.map_err(|said: String| {
        let error: Option<&str> = said.lines().find_map(|line| line.strip_prefix("error: "));
        anyhow!("{}", error.or(said.lines().next()).unwrap_or_default())
    })
}
