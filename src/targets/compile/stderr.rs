//! Reads the failures that Cargo reports only as text: build scripts, and compilers that died.

use super::{StepFailure, StepKind};
use crate::project::workspace::cargo_output::Exit;

const SCRIPT_FAILED: &str = "failed to run custom build command for `";
const RUSTC_FAILED: &str = "could not compile `";

/// An error of rustc's own is left out, since it also comes as JSON.
pub fn failed_steps(stderr: &str) -> Vec<StepFailure> {
    let mut failures: Vec<StepFailure> = Vec::new();
    for error in errors(stderr) {
        let Some(failure) = failure(&error) else { continue };
        // A script's `cargo::error` lines come one by one, and then a line that names no package.
        match failures.last_mut() {
            Some(last) if error.starts_with("build script logged errors") => {
                last.kind = StepKind::BuildScript;
            }
            Some(last)
                if last.package_name.is_some()
                    && (last.kind, &last.package_name)
                        == (StepKind::Cargo, &failure.package_name) =>
            {
                last.kind = failure.kind;
                last.output.extend(["\n", &failure.output]);
            }
            _ => failures.push(failure),
        }
    }
    failures
}

/// What Cargo said of a failure of its own, without its status lines.
pub fn summary(exit: &Exit) -> String {
    let errors: Vec<String> =
        errors(&exit.stderr).iter().map(|it| format!("error: {it}")).collect();
    if errors.is_empty() { format!("Cargo ended with {}", exit.status) } else { errors.join("\n") }
}

/// The text after each `error: ` that starts a line. What a child process wrote is indented.
fn errors(stderr: &str) -> Vec<String> {
    let mut errors: Vec<String> = Vec::new();
    let mut is_inside = false;
    for line in stderr.lines() {
        if let Some(headline) = line.strip_prefix("error: ") {
            errors.push(headline.to_owned());
            is_inside = true;
        } else if line.starts_with("warning: ") || is_status(line) {
            is_inside = false;
        } else if let (true, Some(error)) = (is_inside, errors.last_mut()) {
            error.extend(["\n", line]);
        }
    }
    errors.iter().map(|error| error.trim_end().to_owned()).collect()
}

fn is_status(line: &str) -> bool {
    ["   Compiling ", "    Checking ", "    Finished "].iter().any(|verb| line.starts_with(verb))
}

fn failure(error: &str) -> Option<StepFailure> {
    let (headline, details) = error.split_once('\n').unwrap_or((error, ""));
    let quoted = |start: &str| Some(headline.split_once(start)?.1.split_once('`')?.0);
    let (kind, package, output) = if let Some(package) = quoted(SCRIPT_FAILED) {
        (StepKind::BuildScript, Some(package), script_output(details))
    } else if let Some(package) = quoted(RUSTC_FAILED).or_else(|| quoted("could not document `")) {
        if headline.contains(" previous error") && !details.contains("(signal: ") {
            return None;
        }
        (StepKind::Rustc, Some(package), without_command_line(details))
    } else if let Some(package) = quoted("build script of `") {
        (StepKind::BuildScript, Some(package), error.to_owned())
    } else {
        let speaker = headline.split_once(": ").map(|(speaker, _)| speaker);
        (
            StepKind::Cargo,
            speaker.filter(|it| it.contains('@') && !it.contains(' ')),
            error.to_owned(),
        )
    };
    // `name v1.0.0 (path)`, `name@1.0.0`, or the name alone.
    let mut words = package.into_iter().flat_map(|package| package.split([' ', '@']));
    Some(StepFailure {
        kind,
        package_name: words.next().map(str::to_owned),
        package_version: words.next().map(|version| version.trim_start_matches('v').to_owned()),
        output,
    })
}

/// Without the instructions to Cargo, which are many and explain nothing.
fn script_output(details: &str) -> String {
    let text = without_command_line(details);
    let is_noise = |line: &str| {
        (line.starts_with("cargo:") && !line.contains(":warning=") && !line.contains(":error="))
            || line.starts_with("note: To improve backtraces for build dependencies")
    };
    let mut lines: Vec<&str> = text.lines().filter(|line| !is_noise(line)).collect();
    // Cargo builds scripts without debug information, so a backtrace has nothing to show.
    if let Some(backtrace) = lines.iter().position(|line| *line == "stack backtrace:") {
        lines.truncate(backtrace);
    }
    lines.join("\n").trim().replace("--- stdout\n\n--- stderr", "--- stderr")
}

/// Keeps how the process ended. Its command line can fill a screen.
fn without_command_line(details: &str) -> String {
    let shorten = |line: &str| {
        let line = line.strip_prefix("  ").unwrap_or(line);
        let failed = line.strip_prefix("process didn't exit successfully: `");
        match failed.and_then(|rest| rest.rsplit_once("` (")) {
            Some((_, end)) => format!("the process ended with {}", end.trim_end_matches(')')),
            None => line.to_owned(),
        }
    };
    let lines: Vec<String> =
        details.lines().filter(|it| *it != "Caused by:").map(shorten).collect();
    lines.join("\n").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_failure_without_a_verdict_is_found_with_its_package() {
        let stderr = "   Compiling wire v0.1.0 (/w)
error: failed to run custom build command for `wire v0.1.0 (/w)`

Caused by:
  process didn't exit successfully: `/t/build-script-build` (exit status: 101)
  --- stdout
  cargo:rerun-if-changed=a

  --- stderr
  error: could not compile `forged` (lib)
warning: build failed, waiting for other jobs to finish...
error: could not compile `typo` (lib) due to 2 previous errors
error: could not compile `huge` (lib)

Caused by:
  process didn't exit successfully: `rustc --crate-name huge` (signal: 9, SIGKILL: kill)
    Checking other v1.0.0
error: sdk@2.0.0: no SDK
error: sdk@2.0.0: set SDK_HOME
error: build script logged errors
";
        let describe = |it: &StepFailure| {
            format!("{:?} {:?} {:?}: {}", it.kind, it.package_name, it.package_version, it.output)
        };
        assert_eq!(
            failed_steps(stderr).iter().map(describe).collect::<Vec<String>>(),
            [
                "BuildScript Some(\"wire\") Some(\"0.1.0\"): the process ended with exit status: 101\n\
                 --- stderr\nerror: could not compile `forged` (lib)",
                "Rustc Some(\"huge\") None: the process ended with signal: 9, SIGKILL: kill",
                "BuildScript Some(\"sdk\") Some(\"2.0.0\"): sdk@2.0.0: no SDK\nsdk@2.0.0: set SDK_HOME",
            ]
        );
    }
}
