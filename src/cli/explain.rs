//! `cargo safe explain`

use anyhow::Result;

use crate::report::{Code, Outcome, Shell};

/// Explain a finding code, or list them all
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe explain unsupported-dependency")]
pub struct Explain {
    /// The code, as shown in brackets after `error` or `warning`
    #[arg(value_parser = Code::named)]
    code: Option<Code>,
}

impl Explain {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let heading = |code: Code| format!("{} ({})\n", code.name(), code.default_level().name());
        shell.print(match self.code {
            Some(code) => format!("{}\n{}\n", heading(code), code.explanation()),
            None => Code::ALL.iter().copied().map(heading).collect(),
        })?;
        Ok(Outcome::Clean)
    }
}
