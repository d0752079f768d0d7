//! Build scripts, read and never run: the cfgs that one may set, and the targets that it refuses.

mod emitted;
mod expressions;
mod interpreter;
mod values;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cases::{Cases, Holds};
use super::cfg::{self, Configuration};
use super::proof::Verdict;
use super::sources::{File, Reader};
use super::syntax::{Kind, Name, Token, Trees as _, lexer, word};
pub use emitted::Emitted;
use interpreter::{Program, Run};

const MAX_FILES: usize = 100;

/// Gives `configuration` what the crate's build script may add to it.
pub fn analyze(
    configuration: &mut Configuration<'_>,
    reader: &mut Reader<'_>,
    verdict: &mut Verdict,
) {
    let subject = configuration.subject;
    let Some(script) = &subject.script else { return };
    let files = if script.is_replaced { None } else { read_all(&script.root, reader) };
    let Some(files) = files else {
        let why = if script.is_replaced {
            "is replaced by Cargo's config"
        } else {
            "could not be read in full"
        };
        verdict.unknowns.push(format!("`{}` {why}", script.root.display()));
        configuration.emitted = Emitted::unread(subject.all());
        return;
    };
    let program = Program::new(&files);
    let runs: Vec<Run> =
        (0..subject.cases.len()).map(|case| program.run(configuration, case)).collect();
    configuration.emitted = Emitted::new(&files, &runs, script.has_dependencies);
    let (root, tokens) = &files[0];
    for call in (0..tokens.len()).filter(|_| script.has_dependencies) {
        add_aliases(configuration, root, tokens, call, &runs);
    }
    for (case, run) in runs.iter().enumerate() {
        let Some(proof) = &run.failure else { continue };
        let alike = (case..runs.len()).filter(|&other| runs[other].failure.as_ref() == Some(proof));
        if verdict.failures[case].is_none() {
            verdict.record(proof.clone(), alike);
        }
    }
}

/// The script's root file, then its modules and what it includes.
fn read_all(root: &Path, reader: &mut Reader<'_>) -> Option<Vec<(Arc<File>, Vec<Token>)>> {
    let mut files: Vec<(Arc<File>, Vec<Token>)> = Vec::new();
    let mut waiting: Vec<Vec<PathBuf>> = vec![vec![root.to_owned()]];
    while let Some(candidates) = waiting.pop() {
        let file = candidates.iter().find_map(|path| reader.open(path).ok())?;
        let tokens =
            lexer::lex(&file.text, file.start, false).ok().filter(|_| files.len() < MAX_FILES)?;
        waiting.extend(further_files(&file, &tokens));
        files.push((file, tokens));
    }
    Some(files)
}

/// For each file that this one brings in, where it may lie.
fn further_files(file: &File, tokens: &[Token]) -> Vec<Vec<PathBuf>> {
    const INCLUDE: Name = Name::of("include");
    const PATH: Name = Name::of("path");
    let folder = file.path.parent().unwrap_or(&file.path);
    let named_by = |token: Token| folder.join(lexer::unquote(file.token(token.at)));
    let (mut found, mut has_path) = (Vec::new(), false);
    for (index, token) in tokens.iter().enumerate() {
        match (token.name, tokens.name(index + 1)) {
            (INCLUDE, word::BANG) => found.push(vec![named_by(tokens.at(index + 3))]),
            (PATH, word::EQUALS) if file.token(tokens.at(index + 2).at).ends_with(".rs\"") => {
                has_path = true;
                found.push(vec![named_by(tokens.at(index + 2))]);
            }
            (word::MOD, _)
                if tokens.name(index + 2) == word::SEMICOLON && !std::mem::take(&mut has_path) =>
            {
                let name = file.token(tokens.at(index + 1).at).trim_start_matches("r#");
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
    configuration: &mut Configuration<'_>,
    file: &File,
    tokens: &[Token],
    call: usize,
    runs: &[Run],
) {
    if tokens.name(call + 1) != word::BANG || !tokens.at(call + 2).is_delimited() {
        return;
    }
    let entries: Vec<&[Token]> = tokens.inside(call + 2).comma_separated().collect();
    let is_alias = |entry: &&[Token]| {
        (entry.name(1), entry.at(2).kind, entry.after(2))
            == (word::COLON, Kind::Braces, entry.len())
            && entry.at(0).kind == Kind::Word
    };
    if !entries.iter().all(is_alias) {
        return;
    }
    let all = configuration.all.clone();
    let reached: Cases =
        all.iter().filter(|&case| runs[case].calls.contains(&tokens[call].at)).collect();
    for entry in entries {
        let holds = cfg::evaluate(entry.inside(2), &all, &mut |name, value| {
            let value = value.map(|value| lexer::unquote(file.token(value.at)));
            configuration.atom(file.token(name.at), value.as_deref())
        });
        let holds = Holds { surely: &holds.surely & &reached, maybe: holds.maybe };
        configuration.emitted.add_alias(file.token(entry[0].at), holds);
    }
}
