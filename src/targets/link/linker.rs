//! This program in the linker's place. It leaves no code in the file that rustc expects, so
//! nothing that it links can be taken for a real build.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context as _, Result};
use itertools::Itertools as _;
use serde::{Deserialize, Serialize};

use super::arguments::{self, Arguments};
use super::messages::{self, Reference, Undefined};
use super::objects::{self, References};
use super::{Caller, Flavor, Link, Plan};
use crate::util::files::{dep_info_inputs, read_text};

pub const NAME: &str = "cargo-safe-linker";
/// It names the folder with the [`Request`], in which the [`Link`] is left.
const FLAG: &str = "--cargo-safe=";
const REQUEST: &str = "request.json";
const RESULT: &str = "link.json";

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub lld: PathBuf,
    /// With none, nothing is linked.
    pub plan: Option<Plan>,
}

impl Request {
    /// rustc's flag that passes it on, through an empty `folder`.
    pub fn flag(&self, folder: &Path) -> Result<String> {
        fs_err::write(folder.join(REQUEST), serde_json::to_vec(self)?)?;
        Ok(format!("-Clink-arg={FLAG}{}", folder.display()))
    }
}

/// `None` if rustc linked nothing.
pub fn result(folder: &Path) -> Option<Link> {
    serde_json::from_slice(&std::fs::read(folder.join(RESULT)).ok()?).ok()
}

pub fn run(arguments: &[OsString]) -> Result<ExitCode> {
    let mut words: Vec<String> = Vec::new();
    for word in arguments.iter().map(|it| it.to_string_lossy()) {
        match word.strip_prefix('@').filter(|file| file.ends_with("linker-arguments")) {
            Some(file) => words.extend(read_text(file.as_ref())?.lines().map(unescape)),
            None => words.push(word.into_owned()),
        }
    }
    let flag = words.iter().position(|it| it.starts_with(FLAG)).context("no request is named")?;
    let folder = PathBuf::from(&words.remove(flag)[FLAG.len()..]);
    let Request { lld, plan } = serde_json::from_slice(&fs_err::read(folder.join(REQUEST))?)?;
    // The crates above a `dylib` are compiled against the metadata in it.
    let metadata = words.iter().find(|it| it.ends_with(".rmeta") || it.ends_with("rmeta.o"));
    let content: Vec<u8> = metadata.map(fs_err::read).transpose()?.unwrap_or_default();
    fs_err::write(arguments::output(&words).context("no output is named")?, content)?;
    let link: Link = plan.map_or(Ok(Link::default()), |it| link(&lld, &it, words, &folder))?;
    fs_err::write(folder.join(RESULT), serde_json::to_vec(&link)?)?;
    Ok(ExitCode::SUCCESS)
}

/// One line of the file that rustc writes where a command would be too long.
fn unescape(line: &str) -> String {
    match line.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(quoted) => quoted.replace("\\\"", "\""),
        None => line.split("\\\\").map(|part| part.replace("\\ ", " ")).join("\\"),
    }
}

fn link(lld: &Path, plan: &Plan, words: Vec<String>, folder: &Path) -> Result<Link> {
    let output: PathBuf = folder.join("linked.exe");
    let Arguments { mut words, inputs, mut link } = arguments::for_lld(plan, words, &output);
    let said: String = run_lld(lld, plan, &words, folder)?;
    let (mut undefined, errors) = messages::read(&said);
    link.errors = errors;
    // For Windows, lld names them before it removes unused code. The stubs that stay are the used ones.
    if plan.flavor.is_coff() && !link.is_exact && link.errors.is_empty() && !undefined.is_empty() {
        let file: PathBuf = folder.join("stubs.obj");
        fs_err::write(&file, objects::stubs(undefined.iter().map(|it| it.symbol), &inputs)?)?;
        words.push(file.display().to_string());
        // The C runtime's entry point is named after the function that it calls.
        let mains =
            undefined.iter().filter_map(|it| plan.plain(it.symbol).strip_suffix("CRTStartup"));
        let is_program: bool = plan.flavor == Flavor::Msvc && !link.is_library;
        words.extend(mains.filter(|_| is_program).map(|it| format!("-export:{it}")));
        let said: String = run_lld(lld, plan, &words, folder)?;
        let kept: HashSet<String> = objects::symbols_in(&output);
        link.errors = if kept.is_empty() { vec![said] } else { Vec::new() };
        undefined.retain(|it| kept.contains(it.symbol));
        for one in &mut undefined {
            one.references.sort_by_key(|it| it.function.is_none_or(|name| !kept.contains(name)));
        }
    }
    add_imports(&mut link, plan, &undefined, &inputs);
    let read: String = std::fs::read_to_string(folder.join("linked.exe.d")).unwrap_or_default();
    let is_rustcs = |it: &PathBuf| {
        it.extension().is_some_and(|end| end == "rlib" || end == "o") || !it.exists()
    };
    link.other_inputs = dep_info_inputs(&read).chain(inputs).filter(|it| !is_rustcs(it)).collect();
    Ok(link)
}

/// What it said, with an error of its own if it crashed or failed without one.
fn run_lld(lld: &Path, plan: &Plan, words: &[String], folder: &Path) -> Result<String> {
    let quoted = |word: &String| format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\\""));
    let list: PathBuf = folder.join("arguments");
    fs_err::write(&list, words.iter().map(quoted).join("\n"))?;
    let mut command = Command::new(lld);
    command.args(["-flavor", plan.flavor.names().1]).arg(format!("@{}", list.display()));
    let done = command.output().with_context(|| format!("could not run `{}`", lld.display()))?;
    let said = String::from_utf8_lossy(&done.stderr);
    Ok(
        match done.status.success()
            || (done.status.code() == Some(1) && said.contains("lld: error: "))
        {
            true => said.into_owned(),
            false => format!(
                "lld: error: failed to finish, with {}\n{}",
                done.status,
                said.replace("lld: ", "")
            ),
        },
    )
}

/// Unless the link is exact, only the crates' own Rust code counts. The standard library links on
/// every version that it supports, and C code was compiled with this machine's headers.
fn add_imports(link: &mut Link, plan: &Plan, undefined: &[Undefined], inputs: &[PathBuf]) {
    let has_name = |file: &Path, start: &str| {
        file.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(start.as_bytes()))
    };
    let builtins = inputs.iter().rfind(|it| has_name(it, "libcompiler_builtins-"));
    let sysroot: &Path = builtins.and_then(|it| it.parent()).unwrap_or(Path::new(""));
    let is_std = |file: &PathBuf| {
        file.extension().is_some_and(|it| it == "rlib")
            && ["libstd-", "libpanic_", "libtest-"].iter().any(|it| has_name(file, it))
    };
    let std_files = sysroot.read_dir().into_iter().flatten().flatten().map(|it| it.path());
    let wanted: HashSet<&str> = undefined.iter().map(|it| plan.plain(it.symbol)).collect();
    let of_std = References::of(&Vec::from_iter(std_files.filter(is_std)), &wanted, plan);
    let own = References::of(inputs, &wanted, plan);
    link.libraries.extend(own.libraries.iter().cloned());
    for Undefined { symbol, references } in undefined {
        let name: &str = plan.plain(symbol);
        let is_from_crate = |stem: &str| !sysroot.join(format!("lib{stem}.rlib")).exists();
        let mut references: Vec<Reference> = references.clone();
        if !link.is_exact {
            references.retain(|it| it.stem.is_some_and(is_from_crate));
            // One strong reference, even in unused code, makes those of std strong too.
            if references.is_empty() && plan.flavor == Flavor::Elf && of_std.weak.contains(name) {
                let stem = own.strong.get(name).and_then(Option::as_deref);
                references.extend(stem.map(|stem| Reference { stem: Some(stem), function: None }));
            }
            let is_weak: bool = own.weak.contains(name) && !own.strong.contains_key(name);
            let is_there: bool = of_std.strong.contains_key(name) || own.imported.contains(name);
            if references.is_empty() || is_weak || is_there {
                continue;
            }
        }
        let callers = link.imports.entry(name.to_owned()).or_default();
        callers.extend(references.iter().map(|it| caller(it, plan)));
    }
}

fn caller(Reference { stem, function }: &Reference, plan: &Plan) -> Caller {
    let readable = |name: &str| {
        // A section is named after its function.
        let mut ends = name.match_indices('_').map(|(at, _)| &name[at..]);
        match ends.find_map(|it| rustc_demangle::try_demangle(it).ok()) {
            Some(path) => Some(format!("{path:#}")),
            None => (!name.contains('.')).then(|| plan.plain(name).to_owned()),
        }
    };
    Caller {
        in_crate: stem.and_then(|it| it.split('-').next()).map(str::to_owned),
        function: function.and_then(readable),
    }
}
