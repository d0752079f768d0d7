//! One Cargo command as the user typed it, and what follows from its name and its flags.

use std::ffi::OsString;

use super::CargoArguments;
use crate::project::graph::{CliFeatures, CrateSelection};

pub const COMMANDS: [&str; 11] = [
    "build", "check", "clippy", "test", "bench", "doc", "run", "fix", "nextest", "miri", "zigbuild",
];

/// The subcommands of plugins that take Cargo's flags, each with the Cargo command that it is like.
const PLUGIN_COMMANDS: [(&[&str], &str); 13] = [
    (&["zigbuild"], "build"),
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

/// Cargo has no such flags, and never sees them.
const OWN_FLAGS: [&str; 4] = ["--ignore-supported-targets", "--allow", "--warn", "--deny"];

pub struct Invocation {
    /// The Cargo command that it is, or is like. A plugin's name, if it is like none.
    pub command: String,
    /// As typed, such as `nextest run`.
    name: Vec<String>,
    pub arguments: CargoArguments,
    /// What its flags select. [`super::execute`] takes these two from what `cli` has read.
    pub(super) features: CliFeatures,
    pub(super) crates: CrateSelection,
}

impl Invocation {
    /// `words` are all but the `first` word of the command's name.
    pub fn parse(first: &str, mut words: Vec<OsString>, known: &clap::Command) -> Invocation {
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
        Invocation {
            command: command.to_owned(),
            name,
            arguments: CargoArguments::split(words, known, command == "run"),
            features: CliFeatures::default(),
            crates: CrateSelection::default(),
        }
    }

    pub fn has(&self, flags: &[&str]) -> bool {
        self.arguments.has(flags)
    }

    pub fn ignores_support(&self) -> bool {
        self.has(&["--ignore-supported-targets"])
    }

    pub fn is_nextest(&self) -> bool {
        self.plugins().any(|name| name == "nextest")
    }

    pub fn is_zigbuild(&self) -> bool {
        self.plugins().any(|name| name == "zigbuild")
    }

    /// The plugins that it needs, apart from clippy.
    pub fn plugins(&self) -> impl Iterator<Item = &str> {
        self.name
            .iter()
            .map(String::as_str)
            .filter(|word| matches!(*word, "nextest" | "miri" | "zigbuild"))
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
        let command: Option<&str> = self.is_nextest().then_some("nextest");
        let flag = || ONE_RESULT_FLAGS.into_iter().find(|flag| self.has(&[flag]));
        command.or((self.command == "run").then_some("run")).or_else(flag)
    }

    /// Whether members share a run even if their declared features then unify. Each run of `doc`
    /// would write over the pages that another made of a dependency, and open a page of its own.
    pub fn joins_builds(&self) -> bool {
        (self.command == "doc" && (self.has(&["--open"]) || !self.has(&["--no-deps"])))
            || self.is_nextest()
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
        let words: Vec<OsString> = self.arguments.words(|flag| flag == "--message-format");
        words.iter().any(|word| word.to_string_lossy().contains("json")) && !self.is_nextest()
    }

    /// The whole command line for Cargo, with `added` in place of the flags `removed`.
    pub fn rewritten(&self, removed: &[&str], added: Vec<OsString>) -> Vec<OsString> {
        let arguments = self.arguments.rewritten(&[removed, &OWN_FLAGS].concat(), added);
        self.name.iter().map(OsString::from).chain(arguments).collect()
    }

    /// Whether a flag selects crates, so that a declared build does not.
    pub fn selects_crates(&self) -> bool {
        !self.crates.is_default() || self.has(&["--doc"])
    }

    /// Whether it compiles tests, benchmarks or examples, and so dev-dependencies.
    pub fn needs_dev_dependencies(&self) -> bool {
        // Without a flag for crates, `cargo fix` takes them all.
        let fixes_all: bool = self.command == "fix" && !self.selects_crates();
        matches!(self.command.as_str(), "test" | "bench")
            || self.crates.needs_dev_dependencies()
            || fixes_all
    }

    /// The profile that it has if no flag names one.
    pub fn default_profile(&self) -> &str {
        if matches!(self.command.as_str(), "test" | "bench") { &self.command } else { "dev" }
    }
}
