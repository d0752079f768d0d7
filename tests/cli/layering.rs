//! Imports go one way, and the three jobs know nothing of each other.

use std::path::Path;

/// A module may name only itself and those of a later row.
const ROWS: [&[&str]; 5] =
    [&["cli"], &["targets", "lock", "json"], &["project"], &["util"], &["report"]];

/// The same among the parts of the two larger modules.
const PARTS: [(&str, &[&[&str]]); 2] = [
    (
        "targets",
        &[
            &["check_targets", "add"],
            &["fix", "init", "run"],
            &["survey"],
            &["check"],
            &["compile", "source"],
            &["link"],
        ],
    ),
    ("project", &[&["scope"], &["graph"], &["workspace"], &["platform", "syntax"]]),
];

/// Each source file below `path`, apart from unit tests and their fixture.
fn sources(path: &Path) -> Vec<(String, String)> {
    if ["tests", "tests.rs", "fixture"].iter().any(|name| path.ends_with(name)) {
        return Vec::new();
    }
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![(path.display().to_string(), std::fs::read_to_string(path).unwrap())],
    }
}

/// `prefix` is how a path to one of the modules in `folder` starts.
fn wrong_imports(folder: &Path, prefix: &str, rows: &[&[&str]]) -> Vec<String> {
    let mut wrong = Vec::new();
    for entry in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let module = entry.file_stem().unwrap().to_str().unwrap();
        let Some(row) = rows.iter().position(|row| row.contains(&module)) else {
            let is_exempt = ["main", "lib", "mod", "versioned", "fixture"].contains(&module);
            wrong.extend((!is_exempt).then(|| format!("`{module}` has no row")));
            continue;
        };
        for (file, text) in sources(&entry) {
            for other in rows[..=row].concat().into_iter().filter(|other| *other != module) {
                let names_it = |(at, path): (usize, &str)| {
                    !text[at + path.len()..].starts_with(|it: char| it == '_' || it.is_alphabetic())
                };
                if text.match_indices(&format!("{prefix}{other}")).any(names_it) {
                    wrong.push(format!("{file} names `{other}`"));
                }
            }
        }
    }
    wrong
}

#[test]
fn a_module_imports_only_from_the_rows_below_its_own() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut wrong = wrong_imports(&src, "crate::", &ROWS);
    for (module, rows) in PARTS {
        wrong.extend(wrong_imports(&src.join(module), &format!("crate::{module}::"), rows));
    }
    assert_eq!(wrong, Vec::<String>::new());
}
