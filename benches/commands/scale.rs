//! A made-up workspace of the usual size, and one ten times as large.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;
use tempfile::TempDir;

use crate::measure::{Cache, compare, ours};
use crate::programs::{THREE_TARGETS, cargo, metadata};

const TABLES: [&str; 4] =
    ["cfg(unix)", "cfg(windows)", "cfg(target_os = \"linux\")", "cfg(target_arch = \"wasm32\")"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// No two members give their dependencies the same features, so none shares a build.
    DifferentFeatures,
    /// Three dependencies in four need Unix, as on a first try of a new target.
    MostlyUnix,
}

pub fn workspaces() -> Result<()> {
    for (packages, members) in [(500, 50), (5000, 500)] {
        let folder = workspace(packages, members, Shape::DifferentFeatures)?;
        let root = folder.path().join("members");
        let mut commands = vec![
            "prune-lock --target 'cfg(unix)' --output -".to_owned(),
            format!("check-targets {THREE_TARGETS}"),
        ];
        // Five rounds of the larger survey would take minutes.
        commands.extend((members < 100).then(|| "targets".to_owned()));
        for command in commands {
            let name = command.split(' ').next().unwrap_or_default();
            let label = format!("{name} of {packages} packages, {members} members, cold");
            compare(&label, &root, &ours(&command), &metadata(), Cache::Cold)?;
        }
    }
    Ok(())
}

pub fn failing() -> Result<()> {
    for (packages, members) in [(500, 50), (5000, 500)] {
        let folder = workspace(packages, members, Shape::MostlyUnix)?;
        let command = ours("check-targets --target wasm32-unknown-unknown");
        let label = format!("check-targets of {packages} packages that mostly fail, cold");
        compare(&label, &folder.path().join("members"), &command, &metadata(), Cache::Cold)?;
    }
    Ok(())
}

fn workspace(packages: usize, members: usize, shape: Shape) -> Result<TempDir> {
    let (folder, mut random) = (tempfile::tempdir()?, Rng::with_seed(1));
    for index in 0..packages {
        write_package(folder.path(), index, shape, (packages, members), &mut random)?;
    }
    let root = folder.path().join("members");
    std::fs::write(root.join("Cargo.toml"), "[workspace]\nmembers = [\"p*\"]\nresolver = \"3\"\n")?;
    cargo(&root, &["generate-lockfile", "--offline"])?;
    Ok(folder)
}

/// Each package depends on six later ones, half of them near it, so that graphs are deep and wide.
fn write_package(
    base: &Path,
    index: usize,
    shape: Shape,
    (packages, members): (usize, usize),
    random: &mut Rng,
) -> Result<()> {
    let folder =
        |index: usize| format!("{}/p{index}", if index < members { "members" } else { "others" });
    let mut manifest =
        format!("[package]\nname = \"p{index}\"\nversion = \"1.0.0\"\nedition = \"2021\"\n");
    manifest += "[features]\ndefault = [\"std\"]\nstd = []\nmore = []\n";
    let needs_unix: bool =
        shape == Shape::MostlyUnix && index >= members && !index.is_multiple_of(4);
    let mut source = String::from(if needs_unix { "" } else { "#[cfg(unix)]\n" });
    source += "pub use std::os::unix::io::RawFd;\npub struct Item;\n";
    let reaches = [packages, packages, packages, index + 100, index + 100, index + 100];
    let others: BTreeSet<usize> = reaches
        .into_iter()
        .filter_map(|reach| random.choice(index + 1..reach.min(packages)))
        .collect();
    for other in others {
        match TABLES.get(random.usize(..16)) {
            Some(table) => writeln!(manifest, "[target.'{table}'.dependencies.p{other}]")?,
            None => {
                writeln!(manifest, "[dependencies.p{other}]")?;
                writeln!(source, "pub fn use_{other}() -> p{other}::Item {{ p{other}::Item }}")?;
            }
        }
        writeln!(manifest, "path = \"../../{}\"", folder(other))?;
        let asks_for_more: bool = random.usize(..8) == 0 && shape == Shape::DifferentFeatures;
        manifest += if asks_for_more { "features = [\"more\"]\n" } else { "" };
    }
    let folder = base.join(folder(index));
    std::fs::create_dir_all(folder.join("src"))?;
    std::fs::write(folder.join("Cargo.toml"), manifest)?;
    Ok(std::fs::write(folder.join("src/lib.rs"), source)?)
}
