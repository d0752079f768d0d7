//! `--since` on records that are made from a type. Both builds are kept, so the time is that of making and trying them.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::measure::{alone, ours};
use crate::programs::published;

const MANIFEST: &str = "[package]\nname = 'wide'\nversion = '0.1.0'\nedition = '2021'\n[workspace]\n\
    [dependencies]\nserde = { version = '1', features = ['derive'] }\n";

pub fn since() -> Result<()> {
    let rustdoc = published("rustdoc-types", "0.55.0")?;
    measure("rustdoc-types", rustdoc.path(), "rustdoc_types::Crate")?;
    for parts in [20, 200] {
        let folder = tempfile::tempdir()?;
        std::fs::create_dir(folder.path().join("src"))?;
        std::fs::write(folder.path().join("Cargo.toml"), MANIFEST)?;
        std::fs::write(folder.path().join("src/lib.rs"), wide_type(parts))?;
        measure(&format!("{} fields and variants", 10 * parts), folder.path(), "wide::Root")?;
    }
    Ok(())
}

/// Each part is a field of the root, with a struct of four fields and a tagged enum of five items.
fn wide_type(parts: usize) -> String {
    let derive: &str = "#[derive(Debug, serde::Serialize, serde::Deserialize)]";
    let part = |n: usize| {
        format!(
            "{derive} struct S{n} {{ id: u32, name: Option<String>, tags: Vec<String>, kind: E{n} }}\n\
             {derive} #[serde(tag = \"t\")] enum E{n} {{ A, B {{ size: u64 }}, C {{ on: bool }} }}\n"
        )
    };
    let fields: String = (0..parts).map(|n| format!("f{n}: S{n}, ")).collect();
    format!("{derive} pub struct Root {{ {fields} }}\n{}", String::from_iter((0..parts).map(part)))
}

fn measure(name: &str, folder: &Path, type_path: &str) -> Result<()> {
    for step in [
        "init -q",
        "add -A",
        "-c user.name=bench -c user.email=bench@example.com commit -qm release",
    ] {
        ensure!(
            Command::new("git").args(step.split(' ')).current_dir(folder).status()?.success(),
            "git {step} failed"
        );
    }
    // The first of the rounds builds, and the median leaves it out.
    let audit = ours(&format!("audit-json --type {type_path} --since HEAD"));
    alone(&format!("audit-json --since of {name}"), folder, &audit)
}
