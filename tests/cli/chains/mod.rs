//! `audit-json` and `migrate-json`.

mod expected;
mod generate;
mod guards;
mod gzip;
mod in_place;
mod library;
mod migrate;
mod reading;
mod records;
mod report;
mod runaways;
mod schemas;
mod settings;
mod since;
mod since_git;
mod since_moves;
mod types;

use std::io::Write as _;
use std::process::Stdio;

use crate::support::{Project, Run};

/// Version 1 calls `a` what version 0 called `b`.
const RENAME: &str = "versions = [{ version = 0 }, { version = 1, migrate = '{b: .a}' }]";

/// A project outside Cargo, whose `chains.toml` starts with the chain `c`. `settings` continues
/// that chain's table, and `records` is its one fixture, `c.jsonl`.
fn chain(settings: &str, records: &str) -> Project {
    let project = Project::new("");
    project.write("chains.toml", format!("[chains.c]\nfixtures = ['c.jsonl']\n{settings}\n"));
    project.write("c.jsonl", lines(records));
    project
}

/// A chain with one step, from version 0 to 1.
fn step(migrate: &str, records: &str) -> Project {
    chain(
        &format!("versions = [{{ version = 0 }}, {{ version = 1, migrate = '{migrate}' }}]"),
        records,
    )
}

/// `text` without its indentation and its first blank line.
fn lines(text: &str) -> String {
    text.trim().lines().map(|line| format!("{}\n", line.trim())).collect()
}

trait Chains {
    /// With JSON output.
    fn audit(&self, arguments: &str) -> Run;
    fn migrate(&self, arguments: &str) -> Run;
    /// Runs `arguments` with `input` on standard input.
    fn pipe(&self, arguments: &str, input: &str) -> Run;
}

impl Chains for Project {
    fn audit(&self, arguments: &str) -> Run {
        self.json(&format!("audit-json --chains chains.toml {arguments}"))
    }

    fn migrate(&self, arguments: &str) -> Run {
        self.run(&format!("migrate-json --chains chains.toml {arguments}"))
    }

    fn pipe(&self, arguments: &str, input: &str) -> Run {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(input.as_bytes()).unwrap();
        drop(writer);
        self.finish(
            self.command(&format!("{arguments} --chains chains.toml -")).stdin(Stdio::from(reader)),
        )
    }
}

/// The errors of a run, each as `LINE CODE` and then its pointer if that is not empty.
fn errors(run: &Run) -> Vec<String> {
    let show = |finding: &serde_json::Value| {
        let text = |key: &str| finding[key].as_str().unwrap_or_default();
        format!("{} {} {}", finding["line"], text("code"), text("pointer")).trim().to_owned()
    };
    run.findings("level=error").iter().map(show).collect()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect()
}
