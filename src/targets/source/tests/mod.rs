//! Unit tests of the analysis: a small crate's source in, a dump of what it proves out.
//!
//! The source starts with `lib.rs`, and a line `--- PATH` starts another file. `build.rs` is the
//! crate's build script, and `NAME/lib.rs` is the root of a dependency. No Cargo runs.
//! `SNAPSHOTS=overwrite` records new dumps.

mod associated;
mod build_scripts;
mod macros;
mod names;
mod no_std;
mod panics;
mod targets;

use std::fmt::Write as _;
use std::path::Path;
use std::sync::LazyLock;

use cargo_metadata::Edition;
use snapbox::IntoData;
use typed_index_collections::TiVec;

use super::analysis::CrateAnalysis;
use super::analyzer;
use super::configs::ConfigSet;
use super::crates::{BuildScript, CrateConfig, CrateId, CrateToAnalyze, ExternCrate};
use crate::project::platform::{
    Rustc, TargetSet, TargetUniverse, UniverseBuilder, UniverseOptions,
};
use crate::project::syntax::Name;
use crate::report::{Shell, Verbosity};
use crate::util::files::Cache;

/// The name of each target in a dump, and its triple. The first is also the host.
type NamedTargets = &'static [(&'static str, &'static str)];

const LINUX: (&str, &str) = ("linux", "x86_64-unknown-linux-gnu");
const WITH_STD: NamedTargets =
    &[LINUX, ("windows", "x86_64-pc-windows-msvc"), ("macos", "aarch64-apple-darwin")];
const BARE_METAL: NamedTargets =
    &[LINUX, ("v7", "thumbv7em-none-eabihf"), ("v6", "thumbv6m-none-eabi")];

const SHELL: Shell = Shell { verbosity: Verbosity::Quiet, color: anstream::ColorChoice::Never };

static UNIVERSE: LazyLock<TargetUniverse> = LazyLock::new(|| {
    let rustc = Rustc::new(Default::default(), SHELL).unwrap();
    let (options, none) = (UniverseOptions::default(), TargetSet::default());
    let builder = UniverseBuilder::new(&rustc, rustc.catalogue().unwrap(), &options, Vec::new());
    builder.unwrap().finish(none)
});

/// Analyzes the crate for Linux, Windows and macOS.
#[track_caller]
fn check(source: &str, expected: impl IntoData) {
    check_on(WITH_STD, source, expected);
}

#[track_caller]
fn check_on(targets: NamedTargets, source: &str, expected: impl IntoData) {
    let folder = tempfile::tempdir().unwrap();
    let paths = write_files(folder.path(), source);
    let mut crates: TiVec<CrateId, CrateToAnalyze> = TiVec::new();
    let mut root = new_crate("root", &folder.path().join("lib.rs"), targets);
    for path in paths {
        let file = folder.path().join(path);
        if path == "build.rs" {
            root.script = Some(BuildScript { root: file, has_dependencies: false });
        } else if let Some(name) = path.strip_suffix("/lib.rs") {
            let crate_id = Some(crates.push_and_get_key(new_crate(name, &file, targets)));
            let configs = root.configs.keys().map(Some).collect();
            let name = Some(Name::identifier(name));
            root.externs.push(ExternCrate {
                name,
                crate_id,
                is_proc_macro: false,
                configs,
                present: Default::default(),
            });
        }
    }
    let root = crates.push_and_get_key(root);
    let analyses = analyzer::analyze(&UNIVERSE, &crates, Cache::default(), &SHELL);
    let prefix = format!("{}{}", folder.path().display(), std::path::MAIN_SEPARATOR);
    snapbox::assert_data_eq!(dump(&analyses[root], targets).replace(&prefix, ""), expected);
}

/// Gives the paths of the files after the first.
fn write_files<'a>(folder: &Path, source: &'a str) -> Vec<&'a str> {
    let mut parts = source.split("--- ");
    std::fs::write(folder.join("lib.rs"), parts.next().unwrap().trim_start()).unwrap();
    let write = |part: &'a str| {
        let (path, text) = part.split_once('\n').unwrap();
        let file = folder.join(path);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, text).unwrap();
        path
    };
    parts.map(write).collect()
}

fn new_crate(name: &str, root: &Path, targets: NamedTargets) -> CrateToAnalyze {
    let variant = |triple: &str| UNIVERSE.variants_of(triple).iter().next().unwrap();
    let config = |(_, triple): &(&str, &str)| CrateConfig {
        target: variant(triple),
        host: variant(targets[0].1),
        script_is_replaced: false,
        key: 0,
    };
    CrateToAnalyze {
        name: name.to_owned(),
        identity: 0,
        root: root.to_owned(),
        edition: Edition::E2021,
        is_local: false,
        is_proc_macro: false,
        is_test: false,
        has_harness: false,
        script: None,
        features: TiVec::new(),
        externs: TiVec::new(),
        configs: targets.iter().map(config).collect(),
        config_ids: Default::default(),
    }
}

/// A line for each proof, with the targets that it rules out, then one for each call that can only
/// panic and for each unknown.
fn dump(analysis: &CrateAnalysis, targets: NamedTargets) -> String {
    let mut text = String::new();
    let names = |configs: &ConfigSet| {
        configs.iter().map(|it| targets[usize::from(it)].0).collect::<Vec<_>>().join(" ")
    };
    for (proof, configs) in &analysis.proofs {
        let (names, file, line) = (names(configs), proof.place.file.display(), proof.place.line);
        writeln!(text, "{names}: {:?} at {file}:{line}: {}", proof.kind, proof.reason).unwrap();
    }
    if text.is_empty() {
        text += "no proof\n";
    }
    for (call, configs) in &analysis.panicking_calls {
        let (file, line) = (call.place.file.display(), call.place.line);
        let function = &call.function;
        writeln!(text, "{}: {function} panics at {file}:{line}", names(configs)).unwrap();
    }
    for unknown in &analysis.unknowns {
        writeln!(text, "unknown: {unknown}").unwrap();
    }
    text.trim_end().to_owned()
}
