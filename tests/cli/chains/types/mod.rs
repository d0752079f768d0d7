//! Chains with a Rust `type`, in packages that the real Cargo builds.

mod breaks;
mod builds;
mod fields;
mod loaders;
mod made;
mod made_properties;
mod meanings;
mod migrate;
mod properties;
mod reading;
mod runaways;
mod since;

use super::lines;
use crate::support::{Project, Run, SHARED_TARGET};

/// Version 1 counted seconds, and version 2 counts milliseconds.
const TIMER: &str = r#"
    #[derive(Deserialize)]
    #[serde(tag = "version")]
    enum Stored {
        #[serde(rename = "1")]
        Old { secs: u64, label: Option<String> },
        #[serde(rename = "2")]
        New { millis: u64, label: Option<String> },
    }
    #[derive(Serialize, Deserialize)]
    #[serde(from = "Stored")]
    pub struct T { version: String, millis: u64, label: Option<String> }
    impl From<Stored> for T {
        fn from(stored: Stored) -> T {
            let (millis, label) = match stored {
                Stored::Old { secs, label } => (secs * 1000, label),
                Stored::New { millis, label } => (millis, label),
            };
            T { version: "2".into(), millis, label }
        }
    }"#;
const TIMERS: &str = r#"
    {"version": "1", "secs": 3, "label": "tea"}
    {"version": "2", "millis": 40, "label": "blink"}"#;

/// The package `app`, whose chain `c` has the type `app::T` and the fixture `c.jsonl`. `settings`
/// continues that chain's table.
fn package(settings: &str, source: &str, records: &str) -> Project {
    let project = Project::new("");
    let manifest = format!(
        "[package]\nname = 'app'\nversion = '0.1.0'\nedition = '2021'\n\
         [dependencies]\nserde = {{ version = '1', features = ['derive'] }}\nserde_json = '1'\n\
         [package.metadata.safe.chains.c]\ntype = 'app::T'\nfixtures = ['c.jsonl']\n{settings}\n"
    );
    project.write("Cargo.toml", manifest);
    project.write("src/lib.rs", format!("use serde::{{Deserialize, Serialize}};\n{source}"));
    project.write("c.jsonl", lines(records));
    let config = format!(
        "profile.dev = {{ debug = false, incremental = false }}\nbuild.target-dir = '{}'\n",
        SHARED_TARGET.display()
    );
    project.write("../.cargo/config.toml", config);
    project
}

/// The program `app`, with no fixtures. It has a private module and a chain for each type `T`, in which `D` stands
/// for serde's two derives.
fn write_program(project: &Project, types: &[(&str, &str)]) {
    let module = |(name, source): &(&str, &str)| {
        let source = format!(" {source}").replace(" D ", " #[derive(Serialize, Deserialize)] ");
        format!("mod {name} {{ use serde::*; use std::collections::*; {source} }}\n")
    };
    project.write(
        "src/main.rs",
        format!(
            "#![allow(unused)] fn main() {{}}\n{}",
            String::from_iter(types.iter().map(module))
        ),
    );
    let manifest = project.read("Cargo.toml");
    let chains = types.iter().map(|(name, _)| {
        format!("[package.metadata.safe.chains.{name}]\ntype = 'app::{name}::T'\n")
    });
    project.write(
        "Cargo.toml",
        manifest.split("[package.metadata").next().unwrap().to_owned() + &String::from_iter(chains),
    );
}

fn program(types: &[(&str, &str)]) -> Project {
    let project = package("", "", "");
    std::fs::remove_file(project.app().join("src/lib.rs")).unwrap();
    write_program(&project, types);
    project
}

/// The errors and warnings of one chain, each as its code and its pointer.
fn said_of(run: &Run, chain: &str) -> Vec<String> {
    let findings = run.findings(&format!("chain={chain}"));
    let show = |it: &serde_json::Value| {
        format!("{} {}", it["code"].as_str().unwrap(), it["pointer"].as_str().unwrap_or(""))
    };
    findings
        .iter()
        .filter(|it| it["level"] != "note")
        .map(|it| show(it).trim().to_owned())
        .collect()
}

fn timers(settings: &str) -> Project {
    package(&format!("tag = '/version'\n{settings}"), TIMER, TIMERS)
}

fn audit(project: &Project, arguments: &str) -> Run {
    project.json(&format!("audit-json {arguments}"))
}

/// The pointers of the findings with this code, in order.
fn pointers(run: &Run, code: &str) -> Vec<String> {
    let findings = run.findings(&format!("code={code}"));
    findings.iter().map(|finding| finding["pointer"].as_str().unwrap().to_owned()).collect()
}
