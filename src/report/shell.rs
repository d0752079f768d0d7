//! The terminal: status lines, progress and fatal errors, all on standard error.

use std::io::{self, BufWriter, IsTerminal as _, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use anyhow::{Context as _, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::reporter::forgive_closed_pipe;
use super::text::{escape, escape_lines};
use super::{InputError, human};

const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// Whether a line could not be written to standard error, which leaves nowhere to say so.
static HAS_LOST_A_LINE: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

#[derive(Clone, Copy, Debug)]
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

    /// A bar of `total` steps. It appears on a terminal only, once the work has taken a second.
    pub fn progress(&self, verb: &'static str, total: u64) -> Progress {
        let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden());
        if let Ok(style) = ProgressStyle::with_template("{prefix:>12} [{bar:30}] {percent}%") {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.set_prefix(verb);
        let wanted = self.verbosity > Verbosity::Quiet && io::stderr().is_terminal();
        Progress { bar, shown_from: wanted.then(|| Instant::now() + PROGRESS_DELAY) }
    }

    /// For work of minutes: where there is no terminal, as in CI, it prints a line now and then.
    pub fn long_progress(&self, verb: &'static str, total: u64) -> LongProgress {
        let next_line = (!io::stderr().is_terminal()).then(|| Instant::now() + LOG_INTERVAL);
        LongProgress { progress: self.progress(verb, total), shell: *self, verb, next_line }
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
    shown_from: Option<Instant>,
}

impl Progress {
    pub fn advance(&self, steps: u64) {
        if self.bar.is_hidden() && self.shown_from.is_some_and(|from| Instant::now() >= from) {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(steps);
    }
}

pub struct LongProgress {
    progress: Progress,
    shell: Shell,
    verb: &'static str,
    next_line: Option<Instant>,
}

impl LongProgress {
    pub fn advance_one_crate(&mut self) {
        self.progress.advance(1);
        if self.next_line.is_some_and(|due| Instant::now() >= due) {
            let (done, total) =
                (self.progress.bar.position(), self.progress.bar.length().unwrap_or(0));
            self.shell
                .status(self.verb, format!("{done} of about {} crates done", total.max(done)));
            self.next_line = Some(Instant::now() + LOG_INTERVAL);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
