//! Turns rustc's arguments for a linker into those that lld can follow on this machine.

use std::path::{Path, PathBuf};

use super::{Flavor, Link, Plan};

/// Flags that start so are for a C compiler as the linker's driver, and decide no symbol.
const FOR_DRIVERS: &str = "--ld-path= --target= -B/ -fapple-link-rtlib -fPI -flto -fuse-ld= -m32 -m64 \
    -march= -mconsole -mcpu= -mfloat-abi= -mfpu= -mmacosx-version-min= -mthumb -municode -mwindows \
    -nodefaultlibs -nostartfiles -pthread -static-lib -static-pie";
/// These write into the project, need more of the SDK, or stop a link for a warning.
const UNWANTED: &str = "--fatal-warnings -fatal_warnings /manifest /map /natvis /pdb /wx";
/// With these, a link leaves its undefined symbols to whatever loads it.
const OPENING: [&str; 9] = [
    "--allow-undefined",
    "--import-undefined",
    "--unresolved-symbols=ignore-all",
    "--unresolved-symbols=ignore-in-object-files",
    "--unresolved-symbols=import-dynamic",
    "--warn-unresolved-symbols",
    "-undefined dynamic_lookup",
    "-undefined suppress",
    "/force:unresolved",
];
/// Each is one argument together with the next word.
const WITH_VALUE: [&str; 9] =
    ["-L", "-Map", "-flavor", "-framework", "-l", "-o", "-undefined", "-weak_framework", "-z"];
const INPUTS: [&str; 6] = [".a", ".lib", ".o", ".obj", ".res", ".rlib"];
/// The size of an archive with nothing in it. A stand-in's file is no larger.
const EMPTY: u64 = 8;

#[derive(Default)]
pub struct Arguments {
    pub words: Vec<String>,
    /// The objects and archives among those.
    pub inputs: Vec<PathBuf>,
    /// With all that the arguments tell.
    pub link: Link,
}

/// The file that rustc expects.
pub fn output(words: &[String]) -> Option<&str> {
    let after_flag = words.iter().skip_while(|word| *word != "-o").nth(1);
    after_flag.map(String::as_str).or_else(|| words.iter().find_map(|it| it.strip_prefix("/OUT:")))
}

/// Whatever lld writes goes to `scratch`.
pub fn for_lld(plan: &Plan, given: Vec<String>, scratch: &Path) -> Arguments {
    let (all, mut result) = (split(given, plan.is_own), Arguments::default());
    let folder = |it: &Vec<String>| {
        let text: String = it.concat();
        let is_for_msvc: bool = text.to_ascii_lowercase().starts_with("/libpath:");
        let folder = if is_for_msvc { text.split_once(':')?.1 } else { text.strip_prefix("-L")? };
        Some(PathBuf::from(folder))
    };
    let folders: Vec<PathBuf> = all.iter().filter_map(folder).collect();
    let (mut forbids_undefined, mut is_whole) = (false, true);
    for argument in all {
        let text: String = spelled(&argument, plan.flavor);
        let starts = |flags: &str| flags.split(' ').any(|flag| text.starts_with(flag));
        forbids_undefined |= ["--no-undefined", "-z defs", "-zdefs"].contains(&text.as_str());
        result.link.is_library |= ["-shared", "--shared", "-dylib", "/dll"].contains(&&*text);
        result.link.is_static |= text == "-static";
        if OPENING.contains(&text.as_str()) {
            result.link.is_open = true;
        } else if let Some(name) = library(&argument, plan.flavor) {
            let file = if plan.covered.contains(&name) { None } else { find(&name, &folders) };
            is_whole &= file.is_some();
            result.link.libraries.extend(file.is_none().then_some(name));
            result.words.extend(file.iter().map(|it| it.display().to_string()));
            result.inputs.extend(file);
        } else if ["-o", "-flavor"].contains(&&*argument[0])
            || starts("/out: -Map --Map")
            || (!plan.is_own && (starts(FOR_DRIVERS) || starts(UNWANTED)))
        {
            continue;
        } else if is_input(&argument) {
            // The start files come with the SDK.
            let size: u64 = std::fs::metadata(&argument[0]).map_or(0, |file| file.len());
            is_whole &= size > EMPTY;
            result.inputs.extend((size > EMPTY).then(|| PathBuf::from(&argument[0])));
            result.words.extend(argument.into_iter().filter(|_| size > 0));
        } else if text == "-rdynamic" && plan.flavor == Flavor::Elf {
            result.words.push("--export-dynamic".to_owned());
        } else {
            result.words.extend(argument);
        }
    }
    let is_shared_object: bool = plan.flavor == Flavor::Elf && result.link.is_library;
    result.link.is_open |= is_shared_object && !forbids_undefined;
    result.link.is_exact = plan.is_own && is_whole;
    result.words.extend(own_words(plan, &result.link, scratch));
    result
}

/// What makes lld name every import in a fixed order, and keep `main` without a start file.
fn own_words(plan: &Plan, link: &Link, scratch: &Path) -> Vec<String> {
    let words: &str = match plan.flavor {
        Flavor::Elf if link.is_exact => "--error-limit=0 --no-demangle --threads=1",
        Flavor::Elf => "--error-limit=0 --no-demangle --threads=1 --no-undefined -u main",
        Flavor::MachO => "--error-limit=0",
        Flavor::Wasm => "--error-limit=0 --no-demangle",
        Flavor::Msvc | Flavor::MinGw => {
            "-errorlimit:0 -demangle:no -debug:symtab -nodefaultlib -safeseh:no -opt:noicf"
        }
    };
    let mut words: Vec<String> = words.split(' ').map(str::to_owned).collect();
    if plan.flavor == Flavor::MinGw && !link.is_library {
        words.push(format!("-include:{}main", if plan.has_underscores { "_" } else { "" }));
    }
    let output: String = scratch.display().to_string();
    match plan.flavor {
        Flavor::Msvc => [words, vec![format!("-out:{output}")]].concat(),
        Flavor::MinGw => {
            words.iter().map(|it| format!("--Xlink={it}")).chain(["-o".into(), output]).collect()
        }
        Flavor::Elf => {
            [words, vec![format!("--dependency-file={output}.d"), "-o".to_owned(), output]].concat()
        }
        _ => [words, vec!["-o".to_owned(), output]].concat(),
    }
}

/// Each argument with its value. lld as the target's own linker gets no `-Wl,` unwrapped either.
fn split(given: Vec<String>, is_own: bool) -> Vec<Vec<String>> {
    let unwrapped = |word: String| match word.strip_prefix("-Wl,") {
        Some(rest) if !is_own => rest.split(',').map(str::to_owned).collect(),
        _ if word == "-Xlinker" && !is_own => Vec::new(),
        _ => vec![word],
    };
    let (mut words, mut all) = (given.into_iter().flat_map(unwrapped), Vec::<Vec<String>>::new());
    while let Some(word) = words.next() {
        let value: Option<String> = WITH_VALUE.contains(&&*word).then(|| words.next()).flatten();
        all.push([word].into_iter().chain(value).collect());
    }
    all
}

/// Microsoft's flags start with `/` or `-`, in any case.
fn spelled(argument: &[String], flavor: Flavor) -> String {
    let text: String = argument.join(" ");
    match text.strip_prefix(['/', '-']) {
        Some(rest) if flavor == Flavor::Msvc && !is_input(argument) && argument.len() == 1 => {
            format!("/{}", rest.to_ascii_lowercase())
        }
        _ => text,
    }
}

fn is_input(argument: &[String]) -> bool {
    let is_flag = |word: &str| word.starts_with('-') || word.find(':').is_some_and(|at| at > 1);
    matches!(argument, [word] if INPUTS.iter().any(|it| word.ends_with(it))
        && (Path::new(word).is_file() || !is_flag(word)))
}

/// The name of the library that an argument asks the linker to look for.
fn library(argument: &[String], flavor: Flavor) -> Option<String> {
    let text: String =
        if flavor == Flavor::Msvc { spelled(argument, flavor) } else { argument.concat() };
    let name: &str = match flavor {
        Flavor::Msvc => match text.strip_prefix("/defaultlib:") {
            Some(name) => name.trim_end_matches(".lib"),
            None => text.strip_suffix(".lib").filter(|it| !it.contains(['/', '\\']))?,
        },
        _ => match text.strip_prefix("-l:") {
            Some(file) => file.trim_start_matches("lib").split('.').next()?,
            None => ["-l", "-weak-l", "-framework", "-weak_framework"]
                .iter()
                .find_map(|flag| text.strip_prefix(flag))?,
        },
    };
    Some(if flavor.is_coff() { name.to_ascii_lowercase() } else { name.to_owned() })
}

/// A static library that the build ships or has made. One beside a shared library is this machine's.
fn find(name: &str, folders: &[PathBuf]) -> Option<PathBuf> {
    let is_shared = |folder: &&PathBuf| {
        ["so", "dylib", "tbd"].iter().any(|end| folder.join(format!("lib{name}.{end}")).exists())
    };
    let names = [format!("lib{name}.a"), format!("{name}.lib"), format!("lib{name}.dll.a")];
    let own = folders.iter().filter(|folder| !is_shared(folder));
    let mut files = own.flat_map(|folder| names.iter().map(|it| folder.join(it)));
    files.find(|file| file.metadata().is_ok_and(|it| it.len() > EMPTY))
}
