//! The report of one run: applies lint levels, counts, and writes in the chosen format.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use serde::Serialize;

use super::sarif::SarifLog;
use super::text::{count, escape};
use super::{Code, Finding, Level, Lints, ReportOptions, Suggestion, github, human, json};

/// Findings of one code and level that the readable report shows; the rest are counted.
const SHOWN_PER_CODE: usize = 50;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum MessageFormat {
    /// Readable text, in the style of rustc's errors
    #[default]
    Human,
    /// One JSON object on each line
    Json,
    /// The readable text, and annotations for GitHub Actions
    Github,
    /// A SARIF 2.1.0 log, for code scanning
    Sarif,
}

/// How a command ends that got as far as its report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Clean,
    /// There was a finding of level error.
    Failed,
    /// A finding of level error says that a part of the job could not be done.
    Undone,
    /// The exit code of a Cargo command that ran on the user's behalf.
    Exit(i32),
}

pub struct Reporter {
    out: Box<dyn Write>,
    format: MessageFormat,
    lints: Lints,
    root: PathBuf,
    checkout: PathBuf,
    counts: BTreeMap<(Code, Level), usize>,
    /// The same, less the consequences of other findings.
    readable: BTreeMap<(Code, Level), usize>,
    sarif: SarifLog,
    is_undone: bool,
}

#[derive(Serialize)]
struct SummaryLine<'a, T> {
    errors: usize,
    warnings: usize,
    notes: usize,
    #[serde(flatten)]
    fields: &'a T,
}

impl ReportOptions {
    /// Files are named relative to `root`, and in the CI formats to the repository's root.
    pub fn reporter(&self, out: Box<dyn Write>, settings: &Lints, root: &Path) -> Reporter {
        let checkout: &Path = root.ancestors().find(|it| it.join(".git").exists()).unwrap_or(root);
        Reporter {
            out,
            format: self.format,
            lints: self.lints(settings),
            root: root.to_owned(),
            checkout: checkout.to_owned(),
            counts: BTreeMap::new(),
            readable: BTreeMap::new(),
            sarif: SarifLog::default(),
            is_undone: false,
        }
    }
}

impl Reporter {
    pub fn finding(&mut self, finding: Finding) -> Result<()> {
        self.finding_with((finding.code, finding.level), finding.is_consequence, || finding)
    }

    /// Counts a finding, and has it worded only if this format shows it.
    pub fn finding_with(
        &mut self,
        (code, level): (Code, Level),
        is_consequence: bool,
        word: impl FnOnce() -> Finding,
    ) -> Result<()> {
        let Some(level) = self.lints.apply(code, level) else { return Ok(()) };
        *self.counts.entry((code, level)).or_default() += 1;
        let seen = self.readable.entry((code, level)).or_default();
        *seen += usize::from(!is_consequence);
        let is_readable: bool = matches!(self.format, MessageFormat::Human | MessageFormat::Github);
        if is_readable && (is_consequence || *seen > SHOWN_PER_CODE) {
            return Ok(());
        }
        let finding = Finding { level, ..word() };
        let text = match self.format {
            MessageFormat::Human => human::finding(&finding, &self.root) + "\n",
            MessageFormat::Github => {
                let annotation = github::annotation(&finding, &self.checkout);
                format!("{annotation}\n{}\n", human::finding(&finding, &self.root))
            }
            MessageFormat::Json => json::finding(finding, &self.root)?,
            MessageFormat::Sarif => {
                self.sarif.add(&finding, &self.root, &self.checkout);
                return Ok(());
            }
        };
        self.write_line(&text)
    }

    /// A finding about a part of the job that could not be done. The rest of the job goes on.
    pub fn undone(&mut self, finding: Finding) -> Result<()> {
        self.is_undone |= self.lints.is_error(finding.code, finding.level);
        self.finding(finding)
    }

    /// A line of the readable report. Other formats leave it out.
    pub fn text(&mut self, line: impl AsRef<str>) -> Result<()> {
        match self.format {
            MessageFormat::Human | MessageFormat::Github => self.write_line(&escape(line.as_ref())),
            MessageFormat::Json | MessageFormat::Sarif => Ok(()),
        }
    }

    /// A JSON line with this `reason`. Other formats leave it out.
    pub fn data(&mut self, reason: &str, fields: &impl Serialize) -> Result<()> {
        match self.format {
            MessageFormat::Json => self.write_line(&json::line(reason, fields)?),
            MessageFormat::Human | MessageFormat::Github | MessageFormat::Sarif => Ok(()),
        }
    }

    /// A JSON line for a change that `--fix` made.
    pub fn fixed(&mut self, suggestion: &Suggestion) -> Result<()> {
        self.data("fixed", &suggestion.clone().relative_to(&self.root))
    }

    pub fn lints(&self) -> &Lints {
        &self.lints
    }

    pub fn format(&self) -> MessageFormat {
        self.format
    }

    pub fn count(&self, level: Level) -> usize {
        self.counts.iter().filter(|((_, of), _)| *of == level).map(|(_, number)| number).sum()
    }

    /// Ends the report. `done` says what was checked, and `fields` says it in JSON.
    pub fn finish(self, done: &str, fields: &impl Serialize) -> Result<Outcome> {
        self.finish_with_basis(done, None, fields)
    }

    /// The same, with a few words on what the result rests on.
    pub fn finish_with_basis(
        mut self,
        done: &str,
        basis: Option<&str>,
        fields: &impl Serialize,
    ) -> Result<Outcome> {
        let [errors, warnings, notes] =
            [Level::Error, Level::Warning, Level::Note].map(|level| self.count(level));
        self.data("summary", &SummaryLine { errors, warnings, notes, fields })?;
        let folded: usize = errors + warnings + notes - self.readable.values().sum::<usize>();
        if folded > 0 {
            let hidden = count(folded, "more finding");
            self.text(format!("... and {hidden} behind these, which `check-targets -v` shows"))?;
        }
        for ((code, level), seen) in std::mem::take(&mut self.readable) {
            if seen > SHOWN_PER_CODE {
                let hidden = count(seen - SHOWN_PER_CODE, &format!("more {}", level.name()));
                let name = code.name();
                self.text(format!(
                    "... and {hidden} of `{name}`; `--message-format json` lists them all"
                ))?;
            }
        }
        let mut tally = vec![if errors == 0 { "no errors".into() } else { count(errors, "error") }];
        tally.extend((warnings > 0).then(|| count(warnings, "warning")));
        tally.extend((notes > 0).then(|| count(notes, "note")));
        let basis = basis.map(|basis| format!(" ({basis})")).unwrap_or_default();
        self.text(format!("{done}: {}{basis}", tally.join(", ")))?;
        if self.format == MessageFormat::Sarif {
            let log = std::mem::take(&mut self.sarif).finish();
            self.write_line(&log)?;
        }
        self.flush()?;
        Ok(match errors {
            0 => Outcome::Clean,
            _ if self.is_undone => Outcome::Undone,
            _ => Outcome::Failed,
        })
    }

    pub fn flush(&mut self) -> Result<()> {
        forgive_closed_pipe(self.out.flush()).context("could not write the report")
    }

    fn write_line(&mut self, text: &str) -> Result<()> {
        forgive_closed_pipe(writeln!(self.out, "{text}")).context("could not write the report")
    }
}

/// A reader that has seen enough, such as `head`, must not change the verdict.
pub fn forgive_closed_pipe(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}
