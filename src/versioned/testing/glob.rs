//! Matches a path against a pattern as the command's `globset` does, which the library cannot depend on.

use std::path::Path;

pub(super) fn matcher(pattern: &str) -> impl Fn(&Path) -> bool + use<> {
    let choices: Vec<String> = alternatives(pattern);
    move |path: &Path| {
        let names: Vec<Vec<char>> =
            path.iter().map(|name| name.to_string_lossy().chars().collect()).collect();
        choices.iter().any(|choice| path_matches(&choice.split('/').collect::<Vec<_>>(), &names))
    }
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
