//! Build scripts, read and never run: the cfgs that one may set, and the targets that it refuses.
//!
//! 1. All files of the script are read. If one cannot be, the script may set any custom cfg.
//! 2. [`interpreter`] follows `main` once for each configuration. It notes the lines that are
//!    surely printed, code that surely does not run, and a failure that is surely reached.
//! 3. [`cfgs`] takes a cfg as set where its line is surely printed, and as unknown where a string
//!    that could set it stands in code that may run.
//!
//! In `if target.contains("linux") { println!("cargo:rustc-cfg=epoll") }`, `epoll` is true on Linux
//! and false elsewhere if `target` is Cargo's `TARGET`. Otherwise it is unknown everywhere.
//!
//! A script that writes its cfgs as literals may set only those. It may set any custom cfg if it
//! prints computed lines, lets a child process print, has build-dependencies, or is replaced in
//! Cargo's config. A call of the form `m! { name: { predicate }, ... }` defines cfg aliases.

mod cfgs;
mod expressions;
mod host;
mod interpreter;
mod values;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cargo_metadata::Edition;
use itertools::Itertools as _;
use typed_index_collections::{TiSlice, TiVec};

use super::analysis::CrateAnalysis;
use super::cfg::{self, CrateCfgs};
use super::conditions::CfgTruth;
use super::configs::{ConfigId, ConfigSet};
use super::source_map::{SourceFile, SourceMap};
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _, lexer, word};
use crate::util::files::SeenFile;
pub use cfgs::ScriptCfgs;
pub use host::host_dependence;
use interpreter::{ParsedScript, ScriptRun};

const MAX_FILES: usize = 100;

/// Gives `crate_cfgs` what the crate's build script may add to it.
pub fn analyze(crate_cfgs: &mut CrateCfgs<'_>, analysis: &mut CrateAnalysis) {
    let krate = crate_cfgs.krate;
    let Some(script) = &krate.script else { return };
    let replaced = krate.configs_where(|config| config.script_is_replaced);
    if !replaced.is_empty() {
        let script = script.root.display();
        analysis.unknowns.push(format!("`{script}` is replaced by Cargo's config"));
    }
    let files = read_all(&script.root, krate.edition, crate_cfgs.source_map, &mut analysis.files);
    let Some(files) = files else {
        analysis.unknowns.push(format!("`{}` could not be read in full", script.root.display()));
        crate_cfgs.script_cfgs = ScriptCfgs::unread(krate.all());
        return;
    };
    let parsed = ParsedScript::new(&files);
    let run = |config: ConfigId| match replaced.contains(config) {
        true => ScriptRun::default(),
        false => parsed.run(crate_cfgs, config),
    };
    let runs: TiVec<ConfigId, ScriptRun> = krate.configs.keys().map(run).collect();
    crate_cfgs.script_cfgs = ScriptCfgs::new(&files, &runs, script.has_dependencies, replaced);
    let (root, tokens) = &files[0];
    if script.has_dependencies {
        for call in 0..tokens.len() {
            add_aliases(crate_cfgs, root, tokens, call, &runs);
        }
    }
    // Configurations that fail alike share one proof, and so one finding.
    for proof in runs.iter().filter_map(|run| run.failure.as_ref()).unique() {
        let alike = runs.keys().filter(|&config| runs[config].failure.as_ref() == Some(proof));
        analysis.record(proof.clone(), &alike.collect());
    }
}

/// Whether a predicate in `file` holds on one machine, given the value of each cfg there.
fn holds(
    file: &SourceFile,
    predicate: &[Token],
    atom: impl Fn(&str, Option<&str>) -> Option<bool>,
) -> Option<bool> {
    let only = ConfigSet::single(0.into());
    let truth = cfg::evaluate(predicate, &only, &mut |name, value| {
        let value: Option<String> = value.map(|value| file.string(value.at));
        CfgTruth::of(&only, |_| atom(file.identifier(name.at), value.as_deref()))
    });
    truth.at(0.into())
}

/// The script's root file, then its modules and what it includes.
fn read_all(
    root: &Path,
    edition: Edition,
    source_map: &SourceMap,
    seen: &mut Vec<SeenFile>,
) -> Option<Vec<(Arc<SourceFile>, Vec<Token>)>> {
    let mut files: Vec<(Arc<SourceFile>, Vec<Token>)> = Vec::new();
    let mut waiting: Vec<Vec<PathBuf>> = vec![vec![root.to_owned()]];
    while let Some(candidates) = waiting.pop() {
        let file = candidates.iter().find_map(|path| source_map.load(path, seen).ok())?;
        if files.len() >= MAX_FILES {
            return None;
        }
        let tokens = lexer::lex(&file.text, file.start, edition).ok()?;
        waiting.extend(further_files(&file, &tokens));
        files.push((file, tokens));
    }
    Some(files)
}

/// For each file that this one brings in, where it may lie.
fn further_files(file: &SourceFile, tokens: &[Token]) -> Vec<Vec<PathBuf>> {
    const INCLUDE: Name = Name::of("include");
    const PATH: Name = Name::of("path");
    let folder = file.path.parent().unwrap_or(&file.path);
    let named_by = |token: Token| folder.join(file.string(token.at));
    let (mut found, mut has_path) = (Vec::new(), false);
    for (index, token) in tokens.iter().enumerate() {
        match (token.name, tokens.name(index + 1)) {
            (INCLUDE, word::BANG) => found.push(vec![named_by(tokens.at(index + 3))]),
            (PATH, word::EQUALS) if file.string(tokens.at(index + 2).at).ends_with(".rs") => {
                has_path = true;
                found.push(vec![named_by(tokens.at(index + 2))]);
            }
            (word::MOD, _)
                if tokens.name(index + 2) == word::SEMICOLON && !std::mem::take(&mut has_path) =>
            {
                let name = file.identifier(tokens.at(index + 1).at);
                let folders = [folder.to_owned(), file.path.with_extension("")];
                let files = |folder: &PathBuf| {
                    [folder.join(format!("{name}.rs")), folder.join(name).join("mod.rs")]
                };
                found.push(folders.iter().flat_map(files).collect());
            }
            _ => {}
        }
    }
    found
}

/// A build dependency's macro that is called as `m! { name: { predicate }, ... }` sets each name
/// where its predicate holds.
fn add_aliases(
    crate_cfgs: &mut CrateCfgs<'_>,
    file: &SourceFile,
    tokens: &[Token],
    call: usize,
    runs: &TiSlice<ConfigId, ScriptRun>,
) {
    if tokens.name(call + 1) != word::BANG || !tokens.at(call + 2).is_delimited() {
        return;
    }
    let entries: Vec<&[Token]> = tokens.inside(call + 2).comma_separated().collect();
    let is_alias = |entry: &&[Token]| {
        (entry.name(1), entry.at(2).kind, entry.after(2))
            == (word::COLON, TokenKind::Braces, entry.len())
            && entry.at(0).kind == TokenKind::Ident
    };
    if !entries.iter().all(is_alias) {
        return;
    }
    let all = crate_cfgs.all.clone();
    let reached: ConfigSet =
        all.iter().filter(|&config| runs[config].calls.contains(&tokens[call].at)).collect();
    for entry in entries {
        let truth = cfg::evaluate(entry.inside(2), &all, &mut |name, value| {
            let value = value.map(|value| file.string(value.at));
            crate_cfgs.atom(file.identifier(name.at), value.as_deref())
        });
        let truth = CfgTruth { surely: &truth.surely & &reached, maybe: truth.maybe };
        crate_cfgs.script_cfgs.aliases.push((file.identifier(entry[0].at).to_owned(), truth));
    }
}
