//! Cargo's short names and the user's aliases, expanded as Cargo expands them.

use std::ffi::OsString;

use anyhow::{Result, bail};

const SHORT_NAMES: [(&str, &str); 5] =
    [("b", "build"), ("c", "check"), ("d", "doc"), ("r", "run"), ("t", "test")];

/// The position of the subcommand, after any flags for the terminal.
pub fn command_position(words: &[OsString]) -> Option<usize> {
    (0..words.len()).find(|&at| {
        let follows_color = at > 0 && words[at - 1] == "--color";
        !follows_color && !words[at].as_encoded_bytes().starts_with(b"-")
    })
}

/// `words` with a subcommand that `is_known`, if aliases lead to one. A name that is no alias stays.
pub fn expand_aliases(
    mut words: Vec<OsString>,
    is_known: impl Fn(&str) -> bool,
    alias: impl Fn(&str) -> Result<Vec<String>>,
) -> Result<Vec<OsString>> {
    let mut seen: Vec<String> = Vec::new();
    while let Some(at) = command_position(&words) {
        let name = words[at].to_string_lossy().into_owned();
        if is_known(&name) {
            break;
        }
        if seen.contains(&name) {
            bail!("the alias `{}` leads into a loop: {} -> {name}", seen[0], seen.join(" -> "));
        }
        let mut expansion: Vec<String> = alias(&name)?;
        if expansion.is_empty() {
            expansion.extend(SHORT_NAMES.iter().find(|it| it.0 == name).map(|it| it.1.to_owned()));
        }
        match (expansion.first(), seen.first()) {
            (Some(first), _) if first == "safe" => drop(expansion.remove(0)),
            (Some(_), _) => {}
            (None, None) => break,
            (None, Some(given)) => {
                bail!("`{given}` is an alias for `cargo {name}`, which `cargo safe` does not run")
            }
        }
        words.splice(at..=at, expansion.into_iter().map(OsString::from));
        seen.push(name);
    }
    Ok(words)
}
