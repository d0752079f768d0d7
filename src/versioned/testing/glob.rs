//! The files that a chain's pattern matches, by the command's rules and without its dependencies.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

/// The matches of `pattern` from `folder`.
///
/// A wildcard passes over hidden names and cache folders, and takes an extension in any case.
pub(super) fn expand(folder: &Path, pattern: &str) -> io::Result<Vec<PathBuf>> {
    let pattern: String = pattern.replace('\\', "/");
    if folder.join(&pattern).is_file() {
        return Ok(vec![normalize(&folder.join(&pattern))]);
    }
    let wildcard: usize = pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len());
    let (fixed, rest) = pattern.split_at(pattern[..wildcard].rfind('/').map_or(0, |at| at + 1));
    let start: PathBuf = normalize(&folder.join(fixed));
    if !start.is_dir() {
        return Ok(Vec::new());
    }
    let depth: usize = if rest.contains("**") { usize::MAX } else { rest.split('/').count() };
    let with_hidden: bool = rest.split(['/', '{', ',']).any(|part| part.starts_with('.'));
    let choices: Vec<String> = alternatives(rest);
    let matches = |path: &Path| {
        let names: Vec<Vec<char>> =
            path.iter().map(|name| name.to_string_lossy().chars().collect()).collect();
        choices.iter().any(|choice| path_matches(&choice.split('/').collect::<Vec<_>>(), &names))
    };
    let mut files: Vec<PathBuf> = files_under(&start, depth, with_hidden)?;
    files.retain(|file| {
        let relative: &Path = file.strip_prefix(&start).unwrap_or(file);
        let lower = relative.extension().unwrap_or_default().to_ascii_lowercase();
        matches(relative) || matches(&relative.with_extension(lower))
    });
    Ok(files)
}

/// The files at most `depth` levels under `start`, outside cache folders. Links are followed.
pub(super) fn files_under(
    start: &Path,
    depth: usize,
    with_hidden: bool,
) -> io::Result<Vec<PathBuf>> {
    let mut files: Vec<PathBuf> = Vec::new();
    // Each folder, with the real paths of those around it.
    let mut folders: Vec<(PathBuf, Vec<PathBuf>)> = vec![(start.to_owned(), Vec::new())];
    while let Some((folder, mut around)) = folders.pop() {
        let real: PathBuf = folder.canonicalize()?;
        if around.len() == depth || around.contains(&real) {
            continue;
        }
        around.push(real);
        for entry in fs::read_dir(folder)? {
            let entry: fs::DirEntry = entry?;
            let path: PathBuf = entry.path();
            if !with_hidden && entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            // A dead link counts as a file, so that reading it fails if it matches.
            if path.is_file() || !path.exists() {
                files.push(path);
            } else if path.is_dir() && !path.join("CACHEDIR.TAG").exists() {
                folders.push((path, around.clone()));
            }
        }
    }
    files.sort();
    Ok(files)
}

/// `path` without `.` and, where no symbolic link gives it a meaning of its own, without `..`.
pub(super) fn normalize(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut path, part| {
        if part == Component::ParentDir && path.file_name().is_some() && !path.is_symlink() {
            path.pop();
        } else {
            path.push(part);
        }
        path
    })
}

/// The patterns that `{a,b}` stands for, innermost braces first.
fn alternatives(pattern: &str) -> Vec<String> {
    let braces =
        pattern.split_once('}').and_then(|(head, after)| Some((head.rsplit_once('{')?, after)));
    let Some(((before, choices), after)) = braces else { return vec![pattern.to_owned()] };
    choices
        .split(',')
        .flat_map(|choice| alternatives(&format!("{before}{choice}{after}")))
        .collect()
}

fn path_matches(pattern: &[&str], names: &[Vec<char>]) -> bool {
    match (pattern, names) {
        (["**"], _) => !names.is_empty(),
        (["**", rest @ ..], _) => (0..names.len()).any(|skip| path_matches(rest, &names[skip..])),
        ([first, rest @ ..], [name, names @ ..]) => {
            name_matches(&first.chars().collect::<Vec<char>>(), name) && path_matches(rest, names)
        }
        _ => pattern.is_empty() && names.is_empty(),
    }
}

fn name_matches(pattern: &[char], name: &[char]) -> bool {
    match (pattern, name) {
        (['*', rest @ ..], _) => (0..=name.len()).any(|skip| name_matches(rest, &name[skip..])),
        (['[', class @ ..], [letter, name @ ..]) => {
            after_class(class, *letter).is_some_and(|rest| name_matches(rest, name))
        }
        ([first, rest @ ..], [letter, name @ ..]) => {
            (*first == '?' || first == letter) && name_matches(rest, name)
        }
        _ => pattern.is_empty() && name.is_empty(),
    }
}

/// The pattern after a class such as `a-z]` or `!a]`, if the class takes `letter`.
fn after_class(pattern: &[char], letter: char) -> Option<&[char]> {
    let (negated, pattern) = match pattern {
        ['!' | '^', rest @ ..] => (true, rest),
        _ => (false, pattern),
    };
    // A bracket that comes first is a member.
    let end: usize = pattern.iter().skip(1).position(|&member| member == ']')? + 1;
    let (mut members, mut found) = (&pattern[..end], false);
    loop {
        let (low, high, rest) = match members {
            [low, '-', high, rest @ ..] => (low, high, rest),
            [only, rest @ ..] => (only, only, rest),
            [] => return (found != negated).then_some(&pattern[end + 1..]),
        };
        found |= (low..=high).contains(&&letter);
        members = rest;
    }
}
