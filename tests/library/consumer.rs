//! A new crate outside the checkout uses the library as the manual tells it to.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

const MANUAL: &str = include_str!("../../docs/library.md");
const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

fn first_block(language: &str) -> &'static str {
    let (_, rest) = MANUAL.split_once(&format!("```{language}")).unwrap();
    rest.split_once("```").unwrap().0
}

fn cargo(package: &Path, args: &str) -> String {
    let output: Output = Command::new(env!("CARGO"))
        .args(args.split(' '))
        .args(["--offline", "--quiet"])
        .current_dir(package)
        .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("consumer"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_first_example_runs_with_only_serde_behind_it() {
    let package = tempfile::TempDir::new().unwrap();
    let package: &Path = package.path();
    let dependencies = first_block("toml").replace("\"../cargo-safe\"", &format!("{CHECKOUT:?}"));
    let manifest =
        format!("[workspace]\n[package]\nname = 'consumer'\nedition = '2021'\n{dependencies}");
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    // The versions in this lock are downloaded already.
    fs::copy(Path::new(CHECKOUT).join("Cargo.lock"), package.join("Cargo.lock")).unwrap();
    fs::create_dir(package.join("src")).unwrap();
    fs::write(package.join("src/main.rs"), first_block("rust")).unwrap();

    cargo(package, "run");

    let tree: String = cargo(package, "tree -p cargo-safe -e normal,build --depth 1 --prefix none");
    let direct: BTreeSet<&str> = tree.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(direct, ["cargo-safe", "serde", "serde_json", "serde_path_to_error"].into());
    let features: String = cargo(package, "tree -i serde_json --depth 0 --format {f}");
    assert_eq!(features.trim(), "default,raw_value,std");
}
