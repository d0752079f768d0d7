//! The *shadow* of a crate: its own sources with a few items added, compiled as a program of its package.
//!
//! Each type and each loader is named in a new module inside its own, where it is visible however private it
//! is. The modules around that one pass the new one on to the root. No line of the user's code moves.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use cargo_metadata::diagnostic::Diagnostic;
use toml_edit::{ArrayOfTables, DocumentMut, InlineTable, Item, Table, TableLike, value};

use super::definitions::CrateSource;
use super::support::{EMPTY_FILE, NAME};

/// The name of the package's library while its source is the program's.
const EMPTY_LIBRARY: &str = "cargo_safe_empty";
/// These comments stand around what is added for a chain, so that an error there is known for its own.
const OPENS: &str = "/*<";
const CLOSES: &str = "/*>*/";

/// A type or a function as the crate itself writes it, and a module from which it can be seen.
pub struct Named {
    pub code: String,
    pub module: Vec<String>,
}

/// The files of the crate that differ in its shadow. Each chain has a type, and perhaps a loader.
pub fn sources(
    source: &CrateSource,
    chains: &[(Named, Option<Named>)],
    is_library: bool,
) -> Vec<(PathBuf, String)> {
    let mut added: Vec<(usize, usize, String)> = Vec::new();
    let mut add = |path: &[String], text: String| {
        let modules = source.modules.iter().filter(|module| module.path == path);
        added.extend(modules.map(|module| (module.file, module.opening, text.clone())));
    };
    let mut expose = |number: usize, Named { code, module }: &Named, [kind, maker]: [&str; 2]| {
        let own: String = format!("__cargo_safe_{number}");
        let marked = |text: String| format!("{OPENS}{number}*/ {text} {CLOSES}");
        add(
            module,
            marked(format!(
                "pub(crate) mod {own} {{ extern crate std; extern crate cargo_safe_reader as reader; \
             use self::std::prelude::v1::*; use self::reader::serde_json; \
             pub(crate) fn get() -> reader::glue::{kind} {{ reader::{maker}!({code}) }} }}"
            )),
        );
        for (depth, inner) in module.iter().enumerate() {
            add(&module[..depth], marked(format!("pub(crate) use self::r#{inner}::{own};")));
        }
        marked(format!("crate::{own}::get()"))
    };
    let mut list: String = String::new();
    for (position, (own, loader)) in chains.iter().enumerate() {
        let own: String = expose(2 * position, own, ["Type", "of_type"]);
        let loader =
            loader.as_ref().map(|it| expose(2 * position + 1, it, ["Loader", "of_loader"]));
        list += &format!(
            "\n({own}, {}),",
            loader.map_or("None".to_owned(), |it| format!("Some({it})"))
        );
    }
    // What a build script links goes to the package's library alone.
    let native: String =
        if is_library { format!("extern crate {EMPTY_LIBRARY};") } else { String::new() };
    add(
        &[],
        format!(
            "\nmod __cargo_safe {{ {native} extern crate cargo_safe_reader as reader; reader::start!({list}); }}"
        ),
    );

    added.sort_by_key(|&(file, at, _)| (file, Reverse(at)));
    let edited = |edits: &[(usize, usize, String)]| {
        let (path, text) = &source.files[edits[0].0];
        // The file may end in a comment, so what is added at its end gets a new line.
        let mut new: String = format!("{text}\n");
        for (_, at, item) in edits {
            new.insert_str(at + usize::from(*at == text.len()), item);
        }
        if edits[0].0 == 0 {
            let has_shebang: bool = new.starts_with("#!/");
            new.insert_str(0, if has_shebang { "#![no_main] //" } else { "#![no_main] " });
        }
        (path.clone(), new)
    };
    added.chunk_by(|a, b| a.0 == b.0).map(edited).collect()
}

/// The chain whose items an error is about, and whether it is about the loader.
pub fn culprit(error: &Diagnostic) -> Option<(usize, bool)> {
    let mut span = error.spans.iter().find(|span| span.is_primary)?;
    while let Some(call) = &span.expansion {
        span = &call.span;
    }
    let line = span.text.first()?;
    let before: String = line.text.chars().take(line.highlight_start).collect();
    let (_, open) = before.rsplit_once(OPENS).filter(|(_, open)| !open.contains(CLOSES))?;
    let number: usize = open.split_once('*')?.0.parse().ok()?;
    Some((number / 2, number % 2 == 1))
}

/// Gives a package's manifest the program `name`, whose source is `root`.
pub fn add_program(
    manifest: &mut DocumentMut,
    name: &str,
    [root, support]: [&Path; 2],
    is_library: bool,
) {
    let text = |path: &Path| path.to_string_lossy().into_owned();
    let programs: Item = manifest.remove("bin").unwrap_or_default();
    let mut programs: ArrayOfTables = programs.into_array_of_tables().unwrap_or_default();
    programs.push(Table::from_iter([("name", name), ("path", &text(root))]));
    manifest["bin"] = programs.into();
    manifest["dependencies"][NAME] = value(InlineTable::from_iter([("path", text(support))]));
    if is_library {
        let empty: String = text(&support.join(EMPTY_FILE));
        manifest["lib"] = Table::from_iter([("name", EMPTY_LIBRARY), ("path", &empty)]).into();
    }
}

/// Changes each absolute `path` in a manifest, and says whether there was one. It would lead out of the copy.
pub fn move_paths(table: &mut dyn TableLike, moved: &dyn Fn(&Path) -> PathBuf) -> bool {
    let mut has_moved: bool = false;
    for (key, item) in table.iter_mut() {
        if let Some(inner) = item.as_table_like_mut() {
            has_moved |= move_paths(inner, moved);
        } else if let Some(path) =
            item.as_str().map(Path::new).filter(|it| key == "path" && it.is_absolute())
        {
            (*item, has_moved) = (value(moved(path).to_string_lossy().as_ref()), true);
        }
    }
    has_moved
}

/// Takes out a level for all warnings, and says whether there was one. A newer compiler has new warnings for old code.
pub fn allow_warnings(manifest: &mut DocumentMut) -> bool {
    let denies = |level: &str| !level.contains("allow");
    remove_if(manifest, "lints.rust", "warnings", denies)
        | remove_if(manifest, "workspace.lints.rust", "warnings", denies)
}

/// Makes a shared library a plain one, and says whether it was shared. Cargo names a shared one without a hash,
/// so the shadow's would replace the user's own.
pub fn link_statically(manifest: &mut DocumentMut) -> bool {
    let is_shared = |kinds: &str| kinds.contains("dylib");
    ["crate-type", "crate_type"].iter().any(|key| remove_if(manifest, "lib", key, is_shared))
}

/// Takes `key` out of a table if the text of its value `fits`, and says whether it did.
fn remove_if(manifest: &mut DocumentMut, table: &str, key: &str, fits: fn(&str) -> bool) -> bool {
    let root: &mut dyn TableLike = manifest.as_table_mut();
    let table = table.split('.').try_fold(root, |it, name| it.get_mut(name)?.as_table_like_mut());
    let table = table.filter(|it| it.get(key).is_some_and(|value| fits(&value.to_string())));
    table.and_then(|it| it.remove(key)).is_some()
}

/// A message of the compiler, without what it quotes of the additions.
pub fn without_additions(message: &str) -> String {
    let mut parts = message.split(OPENS);
    let first: String = parts.next().unwrap_or_default().replace("#![no_main] ", "");
    parts.fold(first, |kept, part| kept + part.split_once(CLOSES).map_or("", |(_, rest)| rest))
}
