//! Whole-process time and memory of the commands, beside the tool that each must be measured by.
//!
//! `cargo bench --bench commands` runs every job; `-- JOB…` picks some. `docs/measurements.md`
//! says what each needs.

mod made;
mod measure;
mod programs;
mod records;
mod scale;
mod types;

use anyhow::{Result, bail};

type Job = fn() -> Result<()>;

const JOBS: &[(&str, Job)] = &[
    ("prune", programs::prune),
    ("check", programs::check),
    ("large", programs::large),
    ("each-feature", programs::each_feature),
    ("compile", programs::compile),
    ("clippy", programs::clippy),
    ("link", programs::link),
    ("scale", scale::workspaces),
    ("failing", scale::failing),
    ("json", records::usual),
    ("json-type", types::orders),
    ("json-made", made::since),
    ("json-scale", records::larger),
];

fn main() -> Result<()> {
    // Cargo adds `--bench`.
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names: Vec<&str> = JOBS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        bail!("there is no job `{unknown}`; the jobs are {}", names.join(", "));
    }
    for (name, job) in JOBS {
        if wanted.is_empty() || wanted.iter().any(|one| one == name) {
            job()?;
        }
    }
    Ok(())
}
