//! Small pieces of wording, and the escaping that keeps users' text inert.

use std::borrow::Borrow;
use std::fmt::Write as _;

use itertools::Itertools as _;

use super::without_credentials;

/// `text` as one line that neither a terminal nor a CI runner reads as a command, and that gives
/// away no credential.
pub fn escape(text: &str) -> String {
    let text: String = without_credentials(text);
    let mut line = String::with_capacity(text.len());
    if text.trim_start().starts_with("::") {
        line.push('\\');
    }
    for character in text.chars() {
        match character {
            '\t' => line.push_str("    "),
            '\n' => line.push_str("\\n"),
            '\r' => line.push_str("\\r"),
            // Runners obey `##[name]` and `##vso[name]` anywhere in a line.
            '[' if line.ends_with("##") || line.ends_with("##vso") => line.push_str("\\["),
            other if is_invisible_control(other) => {
                let _ = write!(line, "\\u{{{:x}}}", other as u32);
            }
            other => line.push(other),
        }
    }
    line
}

/// [`escape`] for a text whose line breaks are wanted.
pub fn escape_lines(text: &str) -> String {
    text.lines().map(escape).collect::<Vec<String>>().join("\n")
}

pub(super) fn is_invisible_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Offers those of `known` that `name` is most likely a misspelling of.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let name = name.to_lowercase();
    if name.len() > 200 {
        return String::new();
    }
    let distance = |other: &&str| strsim::damerau_levenshtein(&name, &other.to_lowercase());
    let is_close = |other: &&str| {
        let lower = other.to_lowercase();
        distance(other) <= name.len().div_ceil(3)
            || (name.len().min(lower.len()) >= 3
                && (lower.contains(&name) || name.contains(&lower)))
    };
    offer(&known.into_iter().filter(is_close).sorted().dedup().min_set_by_key(distance))
}

/// "; did you mean `x`?", or nothing.
pub fn offer<S: Borrow<str>>(names: &[S]) -> String {
    match names.len() {
        0 => String::new(),
        1..=3 => format!("; did you mean `{}`?", names.join("` or `")),
        all => format!("; did you mean one of {all}, such as `{}`?", names[..3].join("` or `")),
    }
}

/// "1 package", "2 packages".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// "a, b, c and 7 more", naming at most `most`.
pub fn short_list<S: AsRef<str>>(names: &[S], most: usize) -> String {
    let shown: Vec<&str> = names.iter().take(most).map(AsRef::as_ref).collect();
    match (shown.as_slice(), names.len() - shown.len()) {
        ([first @ .., last], 0) if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        (_, 0) => shown.join(", "),
        (_, more) => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_workflow_commands_become_plain_text() {
        assert_eq!(escape("a\x1b[2J\n::error::b"), "a\\u{1b}[2J\\n::error::b");
        assert_eq!(escape_lines("a\n  ::stop-commands::x"), "a\n\\  ::stop-commands::x");
        assert_eq!(escape("x ##[error]y \u{202e}"), "x ##\\[error]y \\u{202e}");
        assert_eq!(escape("Zoë's [list]"), "Zoë's [list]");
    }

    #[test]
    fn only_close_names_are_offered() {
        assert_eq!(did_you_mean("deamon", ["web", "daemon"]), "; did you mean `daemon`?");
        assert!(did_you_mean("xyz", ["web", "daemon"]).is_empty());
    }

    #[test]
    fn long_lists_are_cut() {
        assert_eq!(short_list(&["a"], 2), "a");
        assert_eq!(short_list(&["a", "b"], 2), "a and b");
        assert_eq!(short_list(&["a", "b", "c"], 2), "a, b and 1 more");
    }
}
