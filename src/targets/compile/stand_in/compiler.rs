//! The stand-in for a C or C++ compiler. It passes for Clang, which serves every target.
//!
//! It writes empty objects. Preprocessing goes to the host's `cc`, with the host's headers.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context as _, Result};

use super::call::{Call, Effect, out_dir, real_tool};
use crate::util::process;

const VERSION: &str = "19.0.0";
const SOURCE_EXTENSIONS: [&str; 13] =
    ["c", "cc", "cpp", "cxx", "c++", "C", "m", "mm", "s", "S", "asm", "h", "rc"];
/// The flags that decide what a preprocessor finds. Each takes a value.
const PREPROCESSOR_FLAGS: [&str; 6] = ["-I", "-D", "-U", "-isystem", "-include", "-o"];

pub fn run(call: &Call) -> Result<ExitCode> {
    // Only Microsoft's compiler accepts this.
    if call.has(&["-?", "/?"]) {
        return Ok(ExitCode::FAILURE);
    }
    let sources: Vec<&Path> = call.words.iter().map(Path::new).filter(|it| is_source(it)).collect();
    let output = call.value(&["-o", "-Fo", "/Fo"]).map(PathBuf::from);
    if call.has(&["-E"]) {
        return preprocess(call, &sources);
    }
    if sources.is_empty() && output.is_none() {
        return describe_itself(call);
    }

    let makes_objects = call.has(&["-c", "/c"]);
    if !sources.iter().any(|source| does_nothing(source)) {
        // A script that writes a program, or links one, wants to know whether that works.
        let is_written = |source: &&Path| out_dir().is_some_and(|it| source.starts_with(it));
        let is_probe = !makes_objects || sources.is_empty() || sources.iter().any(is_written);
        call.record(if is_probe { Effect::Answered } else { Effect::Built })?;
    }
    let outputs: Vec<PathBuf> = match output {
        Some(output) => vec![output],
        None if call.has(&["-fsyntax-only"]) => Vec::new(),
        None if makes_objects => {
            let names = sources.iter().filter_map(|source| source.file_name());
            names.map(|name| Path::new(name).with_extension("o")).collect()
        }
        None => vec!["a.out".into()],
    };
    for path in outputs.iter().map(PathBuf::as_path).chain(call.value(&["-MF"]).map(Path::new)) {
        call.write(path, b"")?;
    }
    Ok(ExitCode::SUCCESS)
}

fn is_source(word: &Path) -> bool {
    word.extension().is_some_and(|it| SOURCE_EXTENSIONS.iter().any(|known| it == *known))
        && word.is_file()
}

/// An empty program, with which scripts test whether a flag is accepted. That decides only the
/// flags of later calls.
fn does_nothing(source: &Path) -> bool {
    let is_short = std::fs::metadata(source).is_ok_and(|file| file.len() < 64);
    is_short
        && std::fs::read_to_string(source).is_ok_and(|text| {
            text.replace("void", "").split_whitespace().collect::<String>() == "intmain(){return0;}"
        })
}

fn describe_itself(call: &Call) -> Result<ExitCode> {
    let target = std::env::var("TARGET").unwrap_or_default();
    if call.has(&["-dumpversion"]) {
        call.print(VERSION)
    } else if call.has(&["-dumpmachine"]) {
        call.print(&target)
    } else if call.has(&["--version", "-v"]) {
        call.print(&format!("clang version {VERSION} (cargo-safe's stand-in)\nTarget: {target}"))
    } else {
        // As a compiler answers for a program or a file that it does not have.
        let asked = call.value(&["--print-prog-name", "-print-prog-name", "-print-file-name"]);
        call.print(asked.unwrap_or_default())
    }
}

/// Scripts read versions and options out of headers this way. Only this machine's headers are at
/// hand, so its own preprocessor answers.
fn preprocess(call: &Call, sources: &[&Path]) -> Result<ExitCode> {
    if let [source] = sources {
        // A resource script goes on to the resource compiler, which is a stand-in too.
        if source.extension().is_some_and(|extension| extension == "rc") {
            return call.print("");
        }
        let text = std::fs::read_to_string(source).unwrap_or_default();
        if let Some(answer) = answer_to_which_compiler(&text) {
            return call.print(answer);
        }
    }
    call.record(Effect::Answered)?;
    let mut real = real_tool("cc").context("this machine has no `cc` to preprocess with")?;
    real.arg("-E");
    let mut words = call.words.iter();
    while let Some(word) = words.next() {
        if PREPROCESSOR_FLAGS.contains(&word.as_str()) || word == "-x" {
            real.arg(word).args(words.next());
        } else if ["-I", "-D", "-U", "-x"].iter().any(|flag| word.starts_with(flag))
            || ["-", "-P", "-dM", "-dD"].contains(&word.as_str())
        {
            real.arg(word);
        }
    }
    process::hand_over(real.args(sources))
}

/// What Clang makes of a source that includes nothing and only asks which compiler reads it.
fn answer_to_which_compiler(source: &str) -> Option<&str> {
    if source.contains("#include") {
        return None;
    }
    let (_, rest) = source.split_once("#ifdef __clang__")?;
    let (block, _) = rest.split_once("#endif")?;
    (!block.contains("#if") && !block.contains("#el")).then(|| block.trim())
}
