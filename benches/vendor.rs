//! Size and time of `cargo safe vendor` beside cargo-vendor-filterer, for this machine's target.
//!
//! `cargo bench --bench vendor -- WORKSPACE...` needs `cargo-vendor-filterer` on the `PATH`, and
//! workspaces that have a lock and whose dependencies are downloaded.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};
use walkdir::WalkDir;

const ROUNDS: usize = 5;
const MIB: f64 = 1024.0 * 1024.0;

struct Tool {
    name: &'static str,
    program: &'static str,
    arguments: String,
    times: Vec<Duration>,
    bytes: u64,
}

impl Tool {
    fn new(name: &'static str, program: &'static str, arguments: String) -> Tool {
        Tool { name, program, arguments, times: Vec::new(), bytes: 0 }
    }

    /// Vendors into a new folder.
    fn measure(&mut self, workspace: &Path) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let folder: PathBuf = scratch.path().join("vendor");
        let mut command = Command::new(self.program);
        command.args(self.arguments.split(' ')).arg("--offline").arg(&folder);
        command.current_dir(workspace).env("CARGO_SAFE_CACHE", scratch.path().join("cache"));
        let start = Instant::now();
        let output = command.output().with_context(|| format!("could not run {}", self.name))?;
        self.times.push(start.elapsed());
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

        self.bytes = 0;
        for entry in WalkDir::new(folder) {
            let metadata = entry?.metadata()?;
            self.bytes += if metadata.is_file() { metadata.len() } else { 0 };
        }
        Ok(())
    }
}

fn tools(host: &str) -> [Tool; 3] {
    [
        Tool::new("cargo vendor", env!("CARGO"), "vendor".into()),
        Tool::new(
            "cargo vendor-filterer",
            "cargo-vendor-filterer",
            format!("--all-features --platform {host}"),
        ),
        Tool::new(
            "cargo safe vendor",
            env!("CARGO_BIN_EXE_cargo-safe"),
            format!("vendor --target {host} --host {host}"),
        ),
    ]
}

fn main() -> Result<()> {
    let host = Command::new("rustc").args(["--print", "host-tuple"]).output()?.stdout;
    let host: &str = str::from_utf8(&host)?.trim();
    let workspaces = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let workspaces: Vec<PathBuf> = workspaces.map(PathBuf::from).collect();
    if workspaces.is_empty() {
        println!("nothing measured: run `cargo bench --bench vendor -- WORKSPACE...`");
    }
    for workspace in workspaces {
        let mut tools: [Tool; 3] = tools(host);
        for _ in 0..ROUNDS {
            tools.iter_mut().try_for_each(|tool| tool.measure(&workspace))?;
        }
        println!("{}, median of {ROUNDS}", workspace.display());
        for Tool { name, mut times, bytes, .. } in tools {
            times.sort();
            let (size, seconds) = (bytes as f64 / MIB, times[ROUNDS / 2].as_secs_f64());
            println!("  {name:<22} {size:>7.2} MiB {seconds:>6.2} s");
        }
    }
    Ok(())
}
