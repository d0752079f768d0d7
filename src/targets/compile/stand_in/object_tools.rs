//! The stand-ins for assemblers, archivers and Windows resource compilers.

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;

use super::call::{Call, Effect};

const EMPTY_ARCHIVE: &[u8] = b"!<arch>\n";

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
