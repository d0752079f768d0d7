//! The terminal: status lines, progress and fatal errors, all on standard error.

use std::io::{self, BufWriter, IsTerminal as _, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use anyhow::{Context as _, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::reporter::forgive_closed_pipe;
use super::text::{escape, escape_lines};
use super::{InputError, human};

const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const SECONDS_BETWEEN_LINES: u64 = 30;

/// Whether a line could not be written to standard error, which leaves nowhere to say so.
static HAS_LOST_A_LINE: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    #[default]
    Normal,
    Verbose,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Shell {
    pub verbosity: Verbosity,
    pub color: ColorChoice,
}

impl Shell {
    pub fn is_quiet(&self) -> bool {
        self.verbosity == Verbosity::Quiet
    }

    /// Whether a status line or a warning was lost, as on a full disk.
    pub fn has_lost_a_line(&self) -> bool {
        HAS_LOST_A_LINE.load(Ordering::Relaxed)
    }

    /// A line such as "    Checking app", as Cargo writes them.
    pub fn status(&self, verb: &str, message: impl AsRef<str>) {
        if self.verbosity > Verbosity::Quiet {
            self.line(AnsiColor::Green, &format!("{verb:>12}"), &escape(message.as_ref()));
        }
    }

    /// A status line for `-v` only.
    pub fn detail(&self, verb: &str, message: impl AsRef<str>) {
        if self.verbosity == Verbosity::Verbose {
            self.status(verb, message);
        }
    }

    /// Trouble with the run itself, as opposed to a finding about the project.
    pub fn warn(&self, message: impl AsRef<str>) {
        if self.verbosity > Verbosity::Quiet {
            self.line(AnsiColor::Yellow, "warning:", &escape(message.as_ref()));
        }
    }

    pub fn fatal(&self, error: &anyhow::Error) {
        if let Some(input_error) = error.downcast_ref::<InputError>() {
            let here = std::env::current_dir().unwrap_or_default();
            let _ = writeln!(self.stderr(), "{}", human::input_error(input_error, &here));
        } else {
            self.line(AnsiColor::Red, "error:", &escape_lines(&format!("{error:#}")));
        }
    }

    /// Writes data, unstyled and unescaped, to standard output.
    pub fn print(&self, data: impl AsRef<[u8]>) -> Result<()> {
        let mut out = io::stdout().lock();
        forgive_closed_pipe(out.write_all(data.as_ref()).and_then(|()| out.flush()))
            .context("could not write to standard output")
    }

    pub fn stdout(&self) -> Box<dyn Write> {
        let color = match self.color {
            ColorChoice::Auto => AutoStream::choice(&io::stdout()),
            chosen => chosen,
        };
        if io::stdout().is_terminal() {
            return Box::new(AutoStream::new(io::stdout(), color));
        }
        let buffered: Box<dyn Write> = Box::new(BufWriter::new(io::stdout()));
        Box::new(AutoStream::new(buffered, color))
    }

    pub fn stderr(&self) -> Box<dyn Write> {
        Box::new(AutoStream::new(io::stderr(), self.color))
    }

    /// For work of `total` steps. On a terminal a bar appears once it has taken a second. Elsewhere,
    /// as in CI, a line is printed now and then.
    pub fn progress(&self, verb: &'static str, total: u64) -> Progress {
        let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden());
        if let Ok(style) = ProgressStyle::with_template("{prefix:>12} [{bar:30}] {percent}%") {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.set_prefix(verb);
        let on_terminal: bool = io::stderr().is_terminal();
        Progress { bar, shell: *self, on_terminal, lines: AtomicU64::new(0) }
    }

    fn line(&self, color: AnsiColor, lead: &str, message: &str) {
        let style = Style::new().bold().fg_color(Some(color.into()));
        self.relay(&format!("{style}{lead}{style:#} {message}"));
    }

    /// Writes a line to standard error as it is.
    pub fn relay(&self, line: &str) {
        if forgive_closed_pipe(writeln!(self.stderr(), "{line}")).is_err() {
            HAS_LOST_A_LINE.store(true, Ordering::Relaxed);
        }
    }
}

/// Cleared from the terminal when dropped.
pub struct Progress {
    bar: ProgressBar,
    shell: Shell,
    on_terminal: bool,
    /// How many intervals had passed when the last line was printed.
    lines: AtomicU64,
}

impl Progress {
    pub fn advance(&self, steps: u64) {
        let Progress { bar, shell, on_terminal, lines } = self;
        bar.inc(steps);
        let due: u64 = bar.elapsed().as_secs() / SECONDS_BETWEEN_LINES;
        if *on_terminal {
            if bar.is_hidden() && !shell.is_quiet() && bar.elapsed() >= PROGRESS_DELAY {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
        } else if lines.fetch_max(due, Ordering::Relaxed) < due
            && let Some(percent) = (100 * bar.position()).checked_div(bar.length().unwrap_or(0))
        {
            shell.status(&bar.prefix(), format!("about {}% done", percent.min(99)));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
