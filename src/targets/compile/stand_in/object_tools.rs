//! The stand-ins for assemblers, archivers, dlltool and Windows resource compilers.
//!
//! NASM, YASM, MASM, archivers, strip, `llvm-rc` and `windres` write empty files. dlltool writes
//! the list of symbols, which the link of `--link` reads.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context as _, Result};

use super::call::{Call, Effect};

pub const EMPTY_ARCHIVE: &[u8] = b"!<arch>\n";

pub fn assemble(call: &Call) -> Result<ExitCode> {
    match call.value(&["-o", "-Fo", "/Fo"]) {
        Some(output) => produce(call, output, b""),
        None => call.print("NASM version 2.16.03 (cargo-safe's stand-in)"),
    }
}

/// Takes both `ar crs LIBRARY OBJECTS` and `lib -out:LIBRARY OBJECTS`.
pub fn archive(call: &Call) -> Result<ExitCode> {
    let is_library = |word: &&str| word.ends_with(".a") || word.ends_with(".lib");
    let named = || call.words.iter().map(String::as_str).find(is_library);
    match call.value(&["-out:", "/out:", "-OUT:", "/OUT:"]).or_else(named) {
        // It may be a real library that the package ships, and is only to be listed or indexed.
        Some(library) if Path::new(library).exists() => Ok(ExitCode::SUCCESS),
        Some(library) => produce(call, library, EMPTY_ARCHIVE),
        None => call.print("LLVM archiver (cargo-safe's stand-in)"),
    }
}

/// The archive holds the list of a `raw-dylib`'s symbols. rustc carries it along to our linker.
pub fn import_library(call: &Call) -> Result<ExitCode> {
    let (list, output) =
        call.value(&["-d"]).zip(call.value(&["-l"])).context("no files are named")?;
    let mut list: String = fs_err::read_to_string(list)?;
    list += if list.len().is_multiple_of(2) { "" } else { "\n" };
    let header =
        format!("{:<16}{:<12}{:<6}{:<6}{:<8}{:<10}`\n", "imports.def/", 0, 0, 0, 644, list.len());
    call.write(Path::new(output), &[EMPTY_ARCHIVE, header.as_bytes(), list.as_bytes()].concat())?;
    Ok(ExitCode::SUCCESS)
}

pub fn resources(call: &Call) -> Result<ExitCode> {
    let is_windres = call.name.ends_with("windres");
    let output = if is_windres {
        // Without a flag for it, the output is the last word.
        let is_output =
            |word: &&str| [".o", ".obj", ".res", ".lib"].iter().any(|it| word.ends_with(it));
        let last = || call.words.last().map(String::as_str).filter(is_output);
        call.value(&["--output=", "-o"]).or_else(last)
    } else {
        call.value(&["/fo", "/FO", "-fo", "-FO"])
    };
    match output {
        Some(output) => produce(call, output, b""),
        None if is_windres => call.print("GNU windres (cargo-safe's stand-in)"),
        None => call.print("OVERVIEW: Resource Converter (cargo-safe's stand-in)"),
    }
}

fn produce(call: &Call, output: &str, content: &[u8]) -> Result<ExitCode> {
    call.write(Path::new(output), content)?;
    call.record(Effect::Built)?;
    Ok(ExitCode::SUCCESS)
}
