//! A scratch project described in a few lines of text, and the result of running the binary in it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::layout;

pub const LINUX: &str = "x86_64-unknown-linux-gnu";
pub const WINDOWS: &str = "x86_64-pc-windows-msvc";
pub const MACOS: &str = "aarch64-apple-darwin";
pub const WASM: &str = "wasm32-unknown-unknown";

/// Makes a stable Cargo and rustc behave as nightly ones.
pub const NIGHTLY: (&str, &str) = ("RUSTC_BOOTSTRAP", "1");

/// All tests of chains with a Rust type build in one folder, so that serde is compiled once. Each run adds its own
/// packages, so the folder starts afresh every few hours.
pub static SHARED_TARGET: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("chain-types");
    let made = folder.join("CACHEDIR.TAG").metadata().and_then(|tag| tag.modified());
    if made.is_ok_and(|made| made.elapsed().is_ok_and(|age| age > Duration::from_secs(6 * 3600))) {
        let _ = std::fs::remove_dir_all(&folder);
    }
    folder
});

/// The seeds of a property test. `CARGO_SAFE_SEEDS` is another count, or a range such as `70..71`.
#[cfg(unix)]
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let text = std::env::var("CARGO_SAFE_SEEDS").unwrap_or_else(|_| usual.to_string());
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

pub struct Project {
    folder: TempDir,
}

impl Project {
    /// [`layout::write`] describes the text. Commands run in the folder `app`.
    pub fn new(text: &str) -> Project {
        let project = Project { folder: tempfile::tempdir().unwrap() };
        fs::create_dir_all(project.app()).unwrap();
        layout::write(project.folder.path(), text);
        project
    }

    pub fn app(&self) -> PathBuf {
        self.folder.path().join("app")
    }

    /// Paths are relative to `app`, here and below.
    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.app().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.app().join(path)).unwrap()
    }

    #[track_caller]
    pub fn edit(&self, path: &str, from: &str, to: &str) {
        let text = self.read(path);
        assert!(text.contains(from), "`{from}` is not in {path}");
        self.write(path, text.replace(from, to));
    }

    /// Writes a shell script that can be run, and returns its absolute path.
    #[cfg(unix)]
    pub fn script(&self, path: &str, body: &str) -> PathBuf {
        // A file that this process wrote may be "busy" while another test's child starts.
        self.write("../script.txt", format!("#!/bin/sh\n{body}\n"));
        self.finish(self.program("install").args(["../script.txt", path])).exits(0);
        self.app().join(path)
    }

    /// Any program, in `app`, with none of the caller's build settings.
    pub fn program(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.app()).env("CARGO_SAFE_CACHE", self.folder.path().join("cache"));
        command.env("CARGO_NET_OFFLINE", "true").env("CARGO_TERM_COLOR", "never");
        for name in [
            "RUSTFLAGS",
            "RUSTDOCFLAGS",
            "CARGO_ENCODED_RUSTFLAGS",
            "CARGO_BUILD_RUSTFLAGS",
            "CARGO_BUILD_TARGET",
            "CARGO_TARGET_DIR",
            "RUSTC_BOOTSTRAP",
            "RUSTC_WRAPPER",
            "RUSTC_WORKSPACE_WRAPPER",
            "SOURCE_DATE_EPOCH",
        ] {
            command.env_remove(name);
        }
        command
    }

    /// `cargo safe ARGUMENTS`, not yet started. Arguments are split as a shell splits them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_cargo-safe"));
        command.arg("safe").args(shlex::split(arguments).unwrap());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.finish(&mut self.command(arguments))
    }

    /// Runs with `--message-format json`.
    pub fn json(&self, arguments: &str) -> Run {
        self.run(&format!("{arguments} --message-format json"))
    }

    pub fn cargo(&self, arguments: &str) -> Run {
        self.finish(self.program(env!("CARGO")).args(shlex::split(arguments).unwrap()))
    }

    /// Runs with one more variable in the environment.
    pub fn run_with(&self, (name, value): (&str, &str), arguments: &str) -> Run {
        self.finish(self.command(arguments).env(name, value))
    }

    /// Runs a line of shell, with Cargo's nightly features at hand.
    #[cfg(unix)]
    #[track_caller]
    pub fn shell(&self, line: &str) {
        self.finish(self.program("sh").args(["-c", line]).env(NIGHTLY.0, NIGHTLY.1)).exits(0);
    }

    /// Runs a command to its end. The scratch folder reads `[ROOT]` in its output.
    pub fn finish(&self, command: &mut Command) -> Run {
        let Output { status, stdout, stderr } = command.output().unwrap();
        let root = self.folder.path().to_str().unwrap();
        // Findings name their files with `/` on Windows too.
        let with_slashes: String = root.replace('\\', "/");
        let text = |bytes: &[u8]| {
            String::from_utf8_lossy(bytes).replace(root, "[ROOT]").replace(&with_slashes, "[ROOT]")
        };
        Run { code: status.code(), stdout: text(&stdout), stderr: text(&stderr) }
    }
}

/// Each assertion returns the run, so that they chain.
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    fn holds(&self, condition: bool, wanted: String) -> &Self {
        let Run { code, stdout, stderr } = self;
        assert!(condition, "wanted {wanted}\nexit: {code:?}\n--- out\n{stdout}--- err\n{stderr}");
        self
    }

    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        self.holds(self.code == Some(code), format!("exit {code}"))
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        self.holds(self.stdout.contains(text) || self.stderr.contains(text), format!("`{text}`"))
    }

    #[track_caller]
    pub fn never_says(&self, text: &str) -> &Self {
        let said = self.stdout.contains(text) || self.stderr.contains(text);
        self.holds(!said, format!("no `{text}`"))
    }

    /// The JSON lines with this `reason`.
    #[track_caller]
    pub fn lines(&self, reason: &str) -> Vec<Value> {
        let parse = |line: &str| serde_json::from_str::<Value>(line).unwrap_or_default();
        let lines: Vec<Value> = self.stdout.lines().map(parse).collect();
        let ended = lines.last().is_some_and(|last| last["reason"] == "summary");
        self.holds(ended && lines.iter().all(Value::is_object), "JSON lines and a summary".into());
        lines.into_iter().filter(|line| line["reason"] == reason).collect()
    }

    /// The findings that have all of `fields`, written `key=value key=value`. The key `target`
    /// looks among the finding's targets.
    #[track_caller]
    pub fn findings(&self, fields: &str) -> Vec<Value> {
        let has = |finding: &Value, field: &str| match field.split_once('=').unwrap() {
            ("target", name) => {
                finding["targets"].as_array().is_some_and(|all| all.contains(&name.into()))
            }
            (key, value) => match &finding[key] {
                Value::String(text) => text == value,
                other => serde_json::from_str::<Value>(value).is_ok_and(|value| value == *other),
            },
        };
        let mut findings = self.lines("finding");
        findings.retain(|finding| fields.split_whitespace().all(|field| has(finding, field)));
        findings
    }

    #[track_caller]
    pub fn finds(&self, fields: &str) -> &Self {
        self.holds(!self.findings(fields).is_empty(), format!("a finding with {fields}"))
    }

    #[track_caller]
    pub fn finds_no(&self, fields: &str) -> &Self {
        self.holds(self.findings(fields).is_empty(), format!("no finding with {fields}"))
    }

    /// Standard output is a lock file of exactly these packages.
    #[track_caller]
    pub fn keeps(&self, names: &str) -> &Self {
        let lock: cargo_lock::Lockfile =
            self.exits(0).stdout.replace("[ROOT]", "/root").parse().unwrap();
        lock.dependency_tree().unwrap();
        let kept: BTreeSet<&str> = lock.packages.iter().map(|p| p.name.as_str()).collect();
        self.holds(kept == names.split_whitespace().collect(), format!("a view of {names}"))
    }
}
