//! Splits the arguments of a Cargo command, and keeps them as typed.
//!
//! No flag is defined here. The clap types of `cli` say which flags take a value and what their
//! short names are, and they read the values. Every other flag only passes through.

use std::ffi::OsString;

use anyhow::{Result, anyhow};
use clap::Arg;

/// Cargo takes its short name only from 1.97 on, and nextest not at all.
const MANIFEST_PATH: &str = "--manifest-path";

pub struct CargoArguments {
    arguments: Vec<Argument>,
    /// From `--` on, or from the first argument of the program that `run` starts.
    tail: Vec<OsString>,
}

struct Argument {
    /// The long name, if it has one. It is empty for what is no flag.
    flag: String,
    words: Vec<OsString>,
}

impl CargoArguments {
    /// With `starts_program`, the first word that is no flag and all after it are that program's.
    pub fn split(words: Vec<OsString>, known: &clap::Command, starts_program: bool) -> Self {
        let (mut arguments, mut words) = (Vec::<Argument>::new(), words.into_iter().peekable());
        while let Some(word) =
            words.next_if(|word| word != "--" && (is_flag(word) || !starts_program))
        {
            let text: String = word.to_string_lossy().into_owned();
            // The last flag of the word, unless its value is in the word too.
            let open: Option<&Arg> = if !is_flag(&word) {
                arguments.push(Argument { flag: String::new(), words: vec![word] });
                None
            } else if text.starts_with("--") || word.to_str().is_none() {
                let name: &str = text.split('=').next().unwrap_or_default();
                let found: Option<&Arg> = find_long(known, name);
                let flag: String = found.map_or_else(|| name.to_owned(), name_of);
                arguments.push(Argument { flag, words: vec![word] });
                found.filter(|_| name == text)
            } else {
                split_cluster(&text, known, &mut arguments)
            };
            if let Some((flag, last)) = open.zip(arguments.last_mut())
                && flag.get_action().takes_values()
                && !flag.is_require_equals_set()
            {
                last.words.extend(
                    words.next_if(|next| !is_flag(next) || flag.is_allow_negative_numbers_set()),
                );
            }
        }
        CargoArguments { arguments, tail: words.collect() }
    }

    /// Hands `T` the flags that it defines, apart from those that mean something else here.
    pub fn read<T: clap::Args>(&self, except: &[&str]) -> Result<T> {
        let command: clap::Command = definitions::<T>();
        let own: Vec<String> = command.get_arguments().map(name_of).collect();
        let words = self.words(|flag| own.iter().any(|it| it == flag) && !except.contains(&flag));
        let matches = command.try_get_matches_from(words);
        // The rest of clap's text is the usage of a command that does not exist.
        matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
            let text: String = error.to_string();
            anyhow!("{}", text.lines().next().unwrap_or_default().trim_start_matches("error: "))
        })
    }

    pub fn has(&self, flags: &[&str]) -> bool {
        self.arguments.iter().any(|argument| flags.contains(&argument.flag.as_str()))
    }

    /// Those of the flags that are `wanted`, with their values.
    pub fn words(&self, wanted: impl Fn(&str) -> bool) -> Vec<OsString> {
        let given = self.arguments.iter().filter(|argument| wanted(&argument.flag));
        given.flat_map(|argument| argument.words.clone()).collect()
    }

    /// All of them, with `added` in place of the flags `removed`.
    pub fn rewritten(&self, removed: &[&str], added: Vec<OsString>) -> Vec<OsString> {
        [self.words(|flag| !removed.contains(&flag)), added, self.tail.clone()].concat()
    }
}

/// The flags of `T`, any of which may be repeated.
pub fn definitions<T: clap::Args>() -> clap::Command {
    let command = clap::Command::new("cargo").no_binary_name(true).disable_help_flag(true);
    T::augment_args(command).args_override_self(true)
}

fn is_flag(word: &OsString) -> bool {
    word.as_encoded_bytes().starts_with(b"-") && word.len() > 1
}

fn name_of(flag: &Arg) -> String {
    let short = || format!("-{}", flag.get_short().unwrap_or('-'));
    flag.get_long().map_or_else(short, |long| format!("--{long}"))
}

fn find_long<'a>(known: &'a clap::Command, word: &str) -> Option<&'a Arg> {
    let name: &str = word.strip_prefix("--")?;
    known.get_arguments().find(|flag| {
        flag.get_long() == Some(name) || flag.get_all_aliases().is_some_and(|it| it.contains(&name))
    })
}

/// `-rvp app` is `-r -v -p app`, and `-papp` is `-p app`. Returns the flag that ends the word.
fn split_cluster<'a>(
    text: &str,
    known: &'a clap::Command,
    arguments: &mut Vec<Argument>,
) -> Option<&'a Arg> {
    for (at, letter) in text.char_indices().skip(1) {
        let found: Option<&Arg> = known.get_arguments().find(|it| it.get_short() == Some(letter));
        let flag: String = found.map_or_else(|| format!("-{letter}"), name_of);
        if found.is_some_and(|it| !it.get_action().takes_values()) {
            arguments.push(Argument { flag, words: vec![format!("-{letter}").into()] });
            continue;
        }
        // After a plugin's flag too, the rest may be a value, as in nextest's `-Eall()`.
        let rest: &str = &text[at + letter.len_utf8()..];
        let word: String = match (flag.as_str(), rest) {
            (MANIFEST_PATH, "") => flag.clone(),
            (MANIFEST_PATH, _) => format!("{flag}={}", rest.strip_prefix('=').unwrap_or(rest)),
            _ => format!("-{letter}{rest}"),
        };
        arguments.push(Argument { flag, words: vec![word.into()] });
        return if rest.is_empty() { found } else { None };
    }
    None
}
