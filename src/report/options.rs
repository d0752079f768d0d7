//! What the command line says about a report.

use super::{Level, Lints, MessageFormat};

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Report")]
pub struct ReportOptions {
    /// How to print the report
    #[arg(
        id = "message_format",
        long = "message-format",
        value_name = "FORMAT",
        default_value = "human"
    )]
    pub format: MessageFormat,
    /// Leave out findings with this code. `cargo safe explain` lists the codes
    #[arg(short = 'A', long, value_name = "CODE", value_parser = lint_name)]
    allow: Vec<String>,
    /// Report findings with this code as warnings
    #[arg(short = 'W', long, value_name = "CODE", value_parser = lint_name)]
    warn: Vec<String>,
    /// Report findings with this code as errors. `--deny warnings` does so for every warning
    #[arg(short = 'D', long, value_name = "CODE", value_parser = lint_name)]
    deny: Vec<String>,
}

fn lint_name(name: &str) -> Result<String, String> {
    Lints::default().set(name, Some(Level::Warning)).map(|()| name.to_owned())
}

impl ReportOptions {
    pub fn in_format(format: MessageFormat) -> Self {
        ReportOptions { format, ..ReportOptions::default() }
    }

    /// `settings`, overruled by the flags. Among flags for one code the strictest wins.
    pub fn lints(&self, settings: &Lints) -> Lints {
        let mut lints: Lints = settings.clone();
        let levels = [None, Some(Level::Warning), Some(Level::Error)];
        for (names, level) in [&self.allow, &self.warn, &self.deny].into_iter().zip(levels) {
            // The flag's parser has checked the name.
            names.iter().for_each(|name| drop(lints.set(name, level)));
        }
        lints
    }
}
