//! `cargo safe build`, `test`, `nextest` and the other commands that Cargo runs

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Arg, ArgAction, Args as _};

use super::build_flags::CargoCheckFlags;
use super::flags::TerminalFlags;
use super::scope_flags::ScopeFlags;
use crate::project::scope::ScopeOptions;
use crate::report::{MessageFormat, Outcome, ReportOptions, Shell};
use crate::targets::run::{self, COMMANDS, Invocation};

/// They are read as for `check-targets`. Cargo gets them all, and refuses those that it lacks.
#[derive(clap::Args)]
struct BuildCommandFlags {
    #[command(flatten)]
    scope: ScopeFlags,
    #[command(flatten)]
    build: CargoCheckFlags,
    /// What nextest calls `--profile`
    #[arg(long)]
    cargo_profile: Option<String>,
    #[arg(long)]
    lockfile_path: Option<PathBuf>,
}

/// These commands are read apart from the others, since Cargo's flags pass through as typed.
/// `words` follow the program's name, and may start with terminal flags.
pub fn find(words: &[OsString]) -> Option<Invocation> {
    let at = run::command_position(words)?;
    let command = COMMANDS.into_iter().find(|command| words[at] == *command)?;
    Some(Invocation::parse(command, [&words[..at], &words[at + 1..]].concat(), &known_flags()))
}

/// All that have to be known in order to split a command line.
pub fn known_flags() -> clap::Command {
    let help: Arg = Arg::new("help").short('h').long("help").action(ArgAction::SetTrue);
    let known = TerminalFlags::augment_args(run::definitions::<BuildCommandFlags>());
    known.args(report_flags()).arg(help)
}

/// Without their short names, since someone who types `clippy -D` means Clippy's.
fn report_flags() -> Vec<Arg> {
    run::definitions::<ReportOptions>().get_arguments().map(|it| it.clone().short(None)).collect()
}

/// Their entries in the help and in completions.
pub fn descriptions() -> impl Iterator<Item = clap::Command> {
    let levels: Vec<Arg> =
        report_flags().into_iter().filter(|it| it.get_id() != "message_format").collect();
    COMMANDS.into_iter().map(move |name| {
        let ignore = Arg::new("ignore-supported-targets")
            .long("ignore-supported-targets")
            .action(ArgAction::SetTrue)
            .help("Build every selected member, even if it or a dependency does not support the target");
        let target = Arg::new("target")
            .long("target")
            .value_name("TARGET")
            .help("Build for this triple. It may end in the version of its system, as in the example");
        let others = Arg::new("ARGS").num_args(0..).help("All other arguments are passed to Cargo");
        clap::Command::new(name)
            .about(format!("Run `cargo {name}` for the members that support the target"))
            .args([target, ignore, others])
            .args(&levels)
            .after_help(format!(
                "For Cargo's own flags, see `cargo {name} --help`.\n\n\
                 Example:\n  cargo safe {name} --target x86_64-unknown-linux-gnu.2.17"
            ))
    })
}

pub fn run(invocation: Invocation, shell: &Shell) -> Result<Outcome> {
    // Cargo has formats of its own. Where it is asked for JSON lines, findings join them.
    let mut report: ReportOptions = invocation.arguments.read(&["--message-format"])?;
    if invocation.prints_json() {
        report.format = MessageFormat::Json;
    }
    // To nextest, these are a profile of its own and a number of tests.
    let except: &[&str] = if invocation.is_nextest() { &["--profile", "--jobs"] } else { &[] };
    let options = |flags: BuildCommandFlags| -> Result<ScopeOptions> {
        let options: ScopeOptions = flags.build.apply(flags.scope.options(shell)?);
        Ok(ScopeOptions { profile: flags.cargo_profile.or(options.profile), ..options })
    };
    let options = invocation.arguments.read(except).ok().map(options).transpose()?;
    run::execute(invocation, options, &report, shell)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::workspace::PackageSelection;

    fn parse(command: &str, line: &str) -> Invocation {
        Invocation::parse(command, line.split(' ').map(OsString::from).collect(), &known_flags())
    }

    fn packages(invocation: &Invocation) -> Vec<String> {
        invocation.arguments.read::<PackageSelection>(&[]).unwrap().packages
    }

    fn targets(invocation: &Invocation) -> Vec<String> {
        invocation.arguments.read::<ScopeFlags>(&[]).unwrap().target
    }

    #[test]
    fn every_spelling_of_a_flag_is_read() {
        let invocation = parse("test", "-p a -pb -p=c --package=d -rp e name --package f -- -p g");
        assert_eq!(packages(&invocation), ["a", "b", "c", "d", "e", "f"]);
        assert_eq!(
            invocation.rewritten(&["--package"], vec!["X".into()]),
            ["test", "-r", "name", "X", "--", "-p", "g"]
        );
    }

    #[test]
    fn the_arguments_of_a_program_are_not_cargos() {
        let invocation =
            parse("run", "--bin tool -j -1 input --target x --ignore-supported-targets");
        assert!(targets(&invocation).is_empty() && !invocation.ignores_support());
        assert_eq!(invocation.rewritten(&[], Vec::new()).len(), 9);
    }

    #[test]
    fn a_plugins_subcommand_and_flags_are_kept() {
        let invocation = parse("nextest", "--color never run -Epackage(run) -p a run");
        assert_eq!(
            (invocation.command.as_str(), packages(&invocation)),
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
        assert_eq!(targets(&parse("build", "--example --target t")), ["t"]);
    }
}
