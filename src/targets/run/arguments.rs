//! A Cargo command line: the few flags that matter here are read, and all are kept as typed.

use std::ffi::{OsStr, OsString};

use crate::project::graph::{CliFeatures, CrateSelection, NAMED_CRATE_FLAGS};
use crate::project::workspace::{Cargo, CrateGroup, DefaultSelection, PackageSelection};
use crate::report::Shell;

pub const COMMANDS: [&str; 10] =
    ["build", "check", "clippy", "test", "bench", "doc", "run", "fix", "nextest", "miri"];

/// The subcommands of plugins that take Cargo's flags, each with the Cargo command that it is like.
const PLUGIN_COMMANDS: [(&[&str], &str); 12] = [
    (&["nextest", "run"], "test"),
    (&["nextest", "r"], "test"),
    (&["nextest", "list"], "test"),
    (&["nextest", "archive"], "test"),
    (&["nextest", "bench"], "bench"),
    (&["miri", "test"], "test"),
    (&["miri", "t"], "test"),
    (&["miri", "run"], "run"),
    (&["miri", "r"], "run"),
    (&["miri", "nextest", "run"], "test"),
    (&["miri", "nextest", "r"], "test"),
    (&["miri", "nextest", "list"], "test"),
];
/// With these, nextest takes binaries that are built already.
const REUSING_FLAGS: [&str; 2] = ["--archive-file", "--binaries-metadata"];
/// Each of these makes one file, page or folder, which a second run would replace or repeat.
const ONE_RESULT_FLAGS: [&str; 6] =
    ["--artifact-dir", "--build-plan", "--open", "--out-dir", "--timings", "--unit-graph"];

const IGNORE: &str = "--ignore-supported-targets";
/// These are ours too, and take a value. Cargo has no such flags.
pub const LEVELS: [&str; 3] = ["--allow", "--warn", "--deny"];

/// The flags whose value may be the next word.
const WITH_VALUE: [&str; 21] = [
    "--artifact-dir",
    "--bench",
    "--bin",
    "--color",
    "--config",
    "--example",
    "--exclude",
    "--features",
    "--jobs",
    "--lockfile-path",
    "--manifest-path",
    "--message-format",
    "--output-format",
    "--package",
    "--path",
    "--profile",
    "--target",
    "--target-dir",
    "--test",
    "-C",
    "-Z",
];

const SHORT: [(char, &str); 8] = [
    ('r', "--release"),
    ('p', "--package"),
    ('F', "--features"),
    ('j', "--jobs"),
    ('m', "--manifest-path"),
    ('q', "--quiet"),
    ('v', "--verbose"),
    ('h', "--help"),
];

#[derive(Clone, Debug)]
pub struct Invocation {
    /// The Cargo command that it is, or is like. A plugin's name, if it is like none.
    pub command: String,
    /// As typed, such as `nextest run`.
    name: Vec<String>,
    pub ignores_support: bool,
    arguments: Vec<Argument>,
    /// From `--` on, or from the first argument of the program that `run` starts.
    tail: Vec<OsString>,
}

#[derive(Clone, Debug)]
struct Argument {
    /// The long name; empty for what is no flag.
    flag: String,
    value: Option<OsString>,
    words: Vec<OsString>,
}

impl Invocation {
    /// `words` are all but the `first` word of the command's name.
    pub fn parse(first: &str, mut words: Vec<OsString>) -> Invocation {
        let mut name = vec![first.to_owned()];
        let starts = |whole: &[&str], name: &[String]| {
            whole.len() >= name.len() && whole.iter().zip(name).all(|(a, b)| a == b)
        };
        // A plugin's own flags may come before its subcommand.
        while let Some(at) = words.iter().take_while(|word| *word != "--").position(|word| {
            let longer = [&name[..], &[word.to_string_lossy().into_owned()]].concat();
            PLUGIN_COMMANDS.iter().any(|(whole, _)| starts(whole, &longer))
        }) {
            // What follows another subcommand, as in `nextest help run`, is that one's own.
            if at > 0 && !words[0].as_encoded_bytes().starts_with(b"-") {
                break;
            }
            name.push(words.remove(at).to_string_lossy().into_owned());
        }
        let command =
            PLUGIN_COMMANDS.iter().find(|(whole, _)| *whole == name).map_or(first, |it| it.1);
        let mut invocation = Invocation {
            command: command.to_owned(),
            name,
            ignores_support: false,
            arguments: Vec::new(),
            tail: Vec::new(),
        };
        let mut words = words.into_iter().peekable();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy().into_owned();
            let is_flag = text.starts_with('-') && text.len() > 1;
            if text == "--" || (command == "run" && !is_flag) {
                invocation.tail = std::iter::once(word).chain(words).collect();
                break;
            }
            let mut parsed = match text.as_str() {
                IGNORE => {
                    invocation.ignores_support = true;
                    continue;
                }
                _ if !is_flag => {
                    vec![Argument { flag: String::new(), value: None, words: vec![word] }]
                }
                _ if text.starts_with("--") || word.to_str().is_none() => vec![long(&text, word)],
                _ => cluster(&text),
            };
            if let Some(last) = parsed.last_mut()
                && last.value.is_none()
                && WITH_VALUE.iter().chain(&LEVELS).any(|flag| *flag == last.flag)
            {
                // `-j -1` is the one value that starts with a dash.
                let is_jobs = last.flag == "--jobs";
                last.value =
                    words.next_if(|next| is_jobs || !next.as_encoded_bytes().starts_with(b"-"));
                last.words.extend(last.value.clone());
            }
            invocation.arguments.extend(parsed);
        }
        invocation
    }

    /// The plugins that it needs, apart from clippy.
    pub fn plugins(&self) -> impl Iterator<Item = &str> {
        self.name.iter().map(String::as_str).filter(|word| matches!(*word, "nextest" | "miri"))
    }

    /// False for a command such as `miri setup`, which builds no member.
    pub fn selects_members(&self) -> bool {
        let is_reusing =
            self.name.last().is_some_and(|it| it != "archive") && self.has(&REUSING_FLAGS);
        !matches!(self.command.as_str(), "nextest" | "miri") && !is_reusing
    }

    /// The command or flag, if any, whose results from several runs of Cargo do not add up. nextest
    /// has one list of tests behind its filters, partitions, reports and archives.
    pub fn needs_one_run(&self) -> Option<&str> {
        let command = self.name.iter().map(String::as_str).find(|it| *it == "nextest");
        let flag = || ONE_RESULT_FLAGS.into_iter().find(|flag| self.has(&[flag]));
        command.or((self.command == "run").then_some("run")).or_else(flag)
    }

    /// Whether members share a run even if their declared features then unify. Each run of `doc`
    /// would write over the pages that another made of a dependency, and open a page of its own.
    pub fn joins_builds(&self) -> bool {
        (self.command == "doc" && (self.has(&["--open"]) || !self.has(&["--no-deps"])))
            || self.plugins().any(|name| name == "nextest")
    }

    pub fn edits_sources(&self) -> bool {
        self.command == "fix" || self.has(&["--fix"])
    }

    /// Whether a run that fails is followed by the next. Only the first run of `fix` looks for
    /// uncommitted changes, so none may follow if it fails.
    pub fn keeps_going(&self) -> bool {
        self.has(&["--keep-going", "--no-fail-fast"]) && !self.edits_sources()
    }

    /// Whether Cargo prints JSON lines. nextest has formats of its own under this flag.
    pub fn prints_json(&self) -> bool {
        self.values("--message-format").iter().any(|it| it.contains("json"))
            && self.plugins().all(|name| name != "nextest")
    }

    /// The same, without each `--lib`, `--doc` or name of a crate that is not `wanted`.
    pub fn with_crates(&self, wanted: impl Fn(&CrateSelection) -> bool) -> Invocation {
        let mut narrowed: Invocation = self.clone();
        narrowed.arguments.retain(|Argument { flag, value, .. }| {
            let mut selection = CrateSelection::default();
            match NAMED_CRATE_FLAGS.iter().find(|(name, _)| name == flag).zip(value.as_ref()) {
                Some((&(_, kind), name)) => {
                    selection.named.push((kind, name.to_string_lossy().into()))
                }
                None if flag == "--lib" || flag == "--doc" => {
                    selection.groups = [CrateGroup::Lib].into()
                }
                None => return true,
            }
            wanted(&selection)
        });
        narrowed
    }

    pub fn has(&self, flags: &[&str]) -> bool {
        self.arguments.iter().any(|argument| flags.contains(&argument.flag.as_str()))
    }

    fn raw_values<'a>(&'a self, flag: &'a str) -> impl Iterator<Item = &'a OsStr> {
        let given = self.arguments.iter().filter(move |argument| argument.flag == flag);
        given.filter_map(|argument| argument.value.as_deref())
    }

    pub fn values(&self, flag: &str) -> Vec<String> {
        self.raw_values(flag).map(|value| value.to_string_lossy().into_owned()).collect()
    }

    /// The words of these flags, as typed.
    pub fn words_of(&self, flags: &[&str]) -> Vec<OsString> {
        let given =
            self.arguments.iter().filter(|argument| flags.contains(&argument.flag.as_str()));
        given.flat_map(|argument| argument.words.clone()).collect()
    }

    /// The whole command line for Cargo, with `added` in place of the flags `removed`.
    pub fn rewritten(&self, removed: &[&str], added: Vec<OsString>) -> Vec<OsString> {
        let is_removed = |flag: &str| removed.contains(&flag) || LEVELS.contains(&flag);
        let kept = self.arguments.iter().filter(|argument| !is_removed(&argument.flag));
        (self.name.iter().map(OsString::from))
            .chain(kept.flat_map(|argument| argument.words.clone()))
            .chain(added)
            .chain(self.tail.clone())
            .collect()
    }

    /// The Cargo that resolves the workspace as this command will.
    pub fn cargo(&self, shell: &Shell) -> Cargo {
        let mut cargo = Cargo {
            flags: self.words_of(&["--locked", "--offline", "--frozen"]),
            config: self.values("--config"),
            unstable: self.values("-Z"),
            ..Cargo::new(self.raw_values("--manifest-path").last().map(Into::into), *shell)
        };
        if self.has(&["--ignore-rust-version"]) {
            cargo.ignore_rust_version();
        }
        cargo
    }

    pub fn selection(&self) -> PackageSelection {
        PackageSelection {
            packages: self.values("--package"),
            workspace: self.has(&["--workspace", "--all"]),
            exclude: self.values("--exclude"),
            by_default: DefaultSelection::AsCargo,
        }
    }

    /// Whether Cargo refuses its flags for packages, which rewriting them would hide.
    pub fn selects_wrongly(&self) -> bool {
        let is_bare = |it: &Argument| it.flag == "--package" && it.value.is_none();
        let PackageSelection { exclude, workspace, .. } = self.selection();
        self.arguments.iter().any(is_bare) || !(exclude.is_empty() || workspace)
    }

    pub fn features(&self) -> CliFeatures {
        let (all, no_default) =
            (self.has(&["--all-features"]), self.has(&["--no-default-features"]));
        CliFeatures::new(&self.values("--features"), all, no_default)
    }

    pub fn crates(&self) -> CrateSelection {
        let is_given =
            |group: &CrateGroup| self.has(&["--all-targets", &format!("--{}", group.name())]);
        let named = NAMED_CRATE_FLAGS
            .into_iter()
            .flat_map(|(flag, kind)| self.values(flag).into_iter().map(move |name| (kind, name)));
        let groups = CrateGroup::ALL.into_iter().filter(is_given).collect();
        let mut selection = CrateSelection { groups, named: named.collect() };
        // `cargo test --lib` builds the unit tests, and so needs their dependencies.
        if !selection.is_default()
            && self.needs_dev_dependencies()
            && !selection.needs_dev_dependencies()
        {
            selection = CrateSelection::default();
        }
        selection
    }

    /// Whether a flag selects crates, so that a declared build does not.
    pub fn selects_crates(&self) -> bool {
        let groups = CrateGroup::ALL.map(|group| format!("--{}", group.name()));
        self.has(&["--all-targets", "--doc"])
            || groups.iter().any(|flag| self.has(&[flag]))
            || NAMED_CRATE_FLAGS.iter().any(|(flag, _)| self.has(&[flag]))
    }

    /// Whether it compiles tests, benchmarks or examples, and so dev-dependencies.
    pub fn needs_dev_dependencies(&self) -> bool {
        let flags = [
            "--all-targets",
            "--test",
            "--tests",
            "--bench",
            "--benches",
            "--example",
            "--examples",
        ];
        let checks_tests = matches!(self.command.as_str(), "check" | "clippy")
            && self.values("--profile").iter().any(|profile| profile == "test");
        // Without a flag for crates, `cargo fix` takes them all.
        let fixes_all = self.command == "fix" && !self.selects_crates();
        matches!(self.command.as_str(), "test" | "bench")
            || self.has(&flags)
            || checks_tests
            || fixes_all
    }

    pub fn links(&self) -> bool {
        matches!(self.command.as_str(), "build" | "test" | "bench" | "run")
            && self.name[0] != "miri"
    }
}

fn long(text: &str, word: OsString) -> Argument {
    let (flag, value) =
        text.split_once('=').map_or((text, None), |(flag, value)| (flag, Some(value)));
    Argument { flag: flag.to_owned(), value: value.map(OsString::from), words: vec![word] }
}

/// `-rvp app` is `-r -v -p app`, and `-papp` is `-p app`.
fn cluster(text: &str) -> Vec<Argument> {
    let mut arguments: Vec<Argument> = Vec::new();
    for (at, letter) in text.char_indices().skip(1) {
        let known = SHORT.iter().find(|(short, _)| *short == letter);
        let flag = known.map_or_else(|| format!("-{letter}"), |(_, long)| (*long).to_owned());
        if WITH_VALUE.contains(&flag.as_str()) {
            let rest = &text[at + letter.len_utf8()..];
            let value = (!rest.is_empty()).then(|| rest.strip_prefix('=').unwrap_or(rest).into());
            arguments.push(Argument {
                flag,
                value,
                words: vec![format!("-{letter}{rest}").into()],
            });
            break;
        }
        // The rest may be the value of a plugin's flag, as in nextest's `-Eall()`.
        let end = if known.is_some() { at + 1 } else { text.len() };
        arguments.push(Argument {
            flag,
            value: None,
            words: vec![format!("-{}", &text[at..end]).into()],
        });
        if known.is_none() {
            break;
        }
    }
    arguments
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(command: &str, line: &str) -> Invocation {
        Invocation::parse(command, line.split(' ').map(OsString::from).collect())
    }

    #[test]
    fn every_spelling_of_a_flag_is_read() {
        let invocation = parse("test", "-p a -pb -p=c --package=d -rp e name --package f -- -p g");
        assert_eq!(invocation.values("--package"), ["a", "b", "c", "d", "e", "f"]);
        assert_eq!(
            invocation.rewritten(&["--package"], vec!["X".into()]),
            ["test", "-r", "name", "X", "--", "-p", "g"]
        );
    }

    #[test]
    fn the_arguments_of_a_program_are_not_cargos() {
        let invocation =
            parse("run", "--bin tool -j -1 input --target x --ignore-supported-targets");
        assert!(invocation.values("--target").is_empty() && !invocation.ignores_support);
        assert_eq!(invocation.rewritten(&[], Vec::new()).len(), 9);
    }

    #[test]
    fn a_plugins_subcommand_and_flags_are_kept() {
        let invocation = parse("nextest", "--color never run -Epackage(run) -p a run");
        assert_eq!(
            (invocation.command.as_str(), invocation.values("--package")),
            ("test", vec!["a".to_owned()])
        );
        assert_eq!(
            invocation.rewritten(&["--package"], Vec::new()),
            ["nextest", "run", "--color", "never", "-Epackage(run)", "run"]
        );
        for (plugin, line) in
            [("miri", "setup"), ("nextest", "help run"), ("nextest", "run --archive-file a")]
        {
            assert!(!parse(plugin, line).selects_members(), "{line}");
        }
        assert!(parse("miri", "nextest run").plugins().eq(["miri", "nextest"]));
    }

    #[test]
    fn a_flag_without_its_optional_value_takes_no_flag_for_one() {
        assert_eq!(parse("build", "--example --target t").values("--target"), ["t"]);
    }
}
