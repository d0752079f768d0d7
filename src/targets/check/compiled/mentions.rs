//! Looks for a name in a package's files. A link without debug information tells no lines.

use std::cmp::Reverse;
use std::path::PathBuf;

use crate::project::graph::Package;
use crate::report::Location;
use crate::targets::compile::files_below;
use crate::util::files::read_text;

/// Whether any of its files but the manifests, in any language, has one of these as whole words.
/// Those that its build script wrote to `out_dir` count too.
pub fn mentions(package: &Package, out_dir: Option<PathBuf>, names: &[impl AsRef<str>]) -> bool {
    let is_code = |file: &PathBuf| file.file_prefix().is_some_and(|it| it != "Cargo");
    let is_source = |file: &PathBuf| file.extension().is_some_and(|it| it == "rs" || it == "c");
    let written = files_below(out_dir).into_iter().filter(is_source);
    files(package).into_iter().filter(is_code).chain(written).any(|file| {
        let bytes: Vec<u8> = std::fs::read(file).unwrap_or_default();
        names.iter().any(|name| words(&bytes, name.as_ref()).next().is_some())
    })
}

/// The line on which its Rust code uses a symbol, in the file that fits `function` best.
pub fn place_of_use(package: &Package, symbol: &str, function: &str) -> Option<Location> {
    let in_file = |file: PathBuf| {
        let text: String = read_text(&file).ok()?;
        let is_use = |&at: &usize| {
            let before: &str = text[..at].rsplit('\n').next().unwrap_or_default().trim();
            let declares: bool = ["fn", "static", "mut"].iter().any(|it| before.ends_with(it));
            !declares
                && !before.contains("//")
                && before.matches('"').count().is_multiple_of(2)
                && !before.contains("use ")
        };
        let at: usize = words(text.as_bytes(), symbol).find(is_use)?;
        let is_in_path = |part: &&str| file.with_extension("").iter().any(|it| it == *part);
        let is_defined = |part: &&str| text.contains(&format!("fn {part}"));
        let fit: usize = function.split("::").filter(|it| is_in_path(it) || is_defined(it)).count();
        let is_in_src: bool = file.starts_with(package.manifest.with_file_name("src"));
        let place = Location::in_text(file, &text, at..at + symbol.len());
        Some(((Reverse(is_in_src), Reverse(fit), place.file.clone()), place))
    };
    let sources =
        files(package).into_iter().filter(|it| it.extension().is_some_and(|it| it == "rs"));
    sources.filter_map(in_file).min_by(|a, b| a.0.cmp(&b.0)).map(|it| it.1)
}

fn files(package: &Package) -> Vec<PathBuf> {
    files_below([package.folder().to_owned()])
}

fn words<'a>(text: &'a [u8], name: &'a str) -> impl Iterator<Item = usize> {
    let goes_on =
        |at: usize| text.get(at).is_some_and(|it| it.is_ascii_alphanumeric() || *it == b'_');
    let all = memchr::memmem::find_iter(text, name);
    all.filter(move |&at| !goes_on(at.wrapping_sub(1)) && !goes_on(at + name.len()))
}
