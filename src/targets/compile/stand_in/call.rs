//! One call of a stand-in: its arguments, what it may write, and the record that it leaves.

use std::ffi::OsString;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context as _, Result, bail};

use super::{C_COMPILER, FOLDER_VARIABLE, OWN_PREFIX, TRIPLES_VARIABLE, Tool};
use crate::util::process::{self, program_in};

/// A folder in `OUT_DIR`, so that the records last as long as Cargo keeps the script's result.
const RECORDS: &str = ".cargo-safe-stand-ins";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It made an empty file where machine code was asked for.
    Built,
    /// It answered a question about the target, or skipped a step that may generate files.
    Answered,
}

pub struct Call<'a> {
    pub name: &'a str,
    tool: Tool,
    raw: &'a [OsString],
    pub words: Vec<String>,
}

impl<'a> Call<'a> {
    pub(super) fn new(name: &'a str, tool: Tool, raw: &'a [OsString]) -> Self {
        let words = raw.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        Call { name, tool, raw, words }
    }

    /// Cargo sets `CARGO_CFG_*` for build scripts alone. `TARGET` may be the user's own variable.
    pub fn is_for_foreign_target(&self) -> bool {
        let (Ok(triples), Ok(target)) = (std::env::var(TRIPLES_VARIABLE), std::env::var("TARGET"))
        else {
            return false;
        };
        std::env::var_os("CARGO_CFG_TARGET_ARCH").is_some()
            && triples.split(',').any(|triple| triple == target)
    }

    pub fn has(&self, flags: &[&str]) -> bool {
        self.words.iter().any(|word| flags.contains(&word.as_str()))
    }

    /// The value of the first of these flags, whether it is joined to it or the next word.
    pub fn value(&self, flags: &[&str]) -> Option<&str> {
        self.words.iter().enumerate().find_map(|(position, word)| {
            match flags.iter().find_map(|flag| word.strip_prefix(flag))? {
                "" => self.words.get(position + 1).map(String::as_str),
                joined => Some(joined.trim_start_matches([':', '='])),
            }
        })
    }

    /// Starts the tool of the same name that is further on in `PATH`.
    pub fn hand_over(&self) -> Result<ExitCode> {
        let Some(mut real) = real_tool(self.name) else {
            let _ = writeln!(std::io::stderr(), "{}: command not found", self.name);
            return Ok(ExitCode::from(127));
        };
        process::hand_over(real.args(self.raw))
    }

    /// Prints the real tool's answer if there is such a tool and it succeeds.
    pub fn hand_over_if_it_works(&self) -> bool {
        let real = real_tool(self.name.trim_start_matches(OWN_PREFIX));
        let output = real.and_then(|mut real| real.args(self.raw).output().ok());
        output.is_some_and(|it| {
            it.status.success() && std::io::stdout().write_all(&it.stdout).is_ok()
        })
    }

    pub fn record(&self, effect: Effect) -> Result<()> {
        let Some(out_dir) = out_dir() else { return Ok(()) };
        fs_err::create_dir_all(out_dir.join(RECORDS))?;
        Ok(fs_err::write(record_path(&out_dir, self.tool, effect), "")?)
    }

    /// Refuses any place where a real build could come upon the file.
    pub fn write(&self, path: &Path, content: &[u8]) -> Result<()> {
        if path == Path::new("/dev/null") || path == Path::new("-") {
            return Ok(());
        }
        let path = crate::util::files::follow_links(&std::path::absolute(path)?)?;
        let folder = fs_err::canonicalize(path.parent().unwrap_or(&path))?;
        let is_below = |place: Option<PathBuf>| {
            place.and_then(|it| it.canonicalize().ok()).is_some_and(|it| folder.starts_with(it))
        };
        let variable = |name: &str| std::env::var_os(name).map(PathBuf::from);
        // A project may itself lie in the temporary folder.
        let is_scratch = is_below(Some(std::env::temp_dir()))
            && !folder.ancestors().any(|above| above.join("Cargo.toml").exists());
        if !is_below(variable(FOLDER_VARIABLE)) && !is_scratch {
            bail!(
                "`{}` is outside OUT_DIR, where a real build could take it for machine code",
                path.display()
            );
        }
        Ok(fs_err::write(path, content)?)
    }

    pub fn print(&self, text: &str) -> Result<ExitCode> {
        writeln!(std::io::stdout(), "{text}").context("could not write to standard output")?;
        Ok(ExitCode::SUCCESS)
    }
}

pub fn out_dir() -> Option<PathBuf> {
    std::env::var_os("OUT_DIR").map(PathBuf::from)
}

/// A tool of this machine, from `PATH` without the folders of stand-ins.
pub fn real_tool(name: &str) -> Option<Command> {
    let path = std::env::var_os("PATH")?;
    let mut folders =
        std::env::split_paths(&path).filter(|it| program_in(it, C_COMPILER).is_none());
    folders.find_map(|folder| program_in(&folder, name)).map(Command::new)
}

pub(super) fn was_used(out_dir: &Path, tool: Tool) -> bool {
    [Effect::Built, Effect::Answered].iter().any(|&it| record_path(out_dir, tool, it).exists())
}

pub(super) fn record_path(out_dir: &Path, tool: Tool, effect: Effect) -> PathBuf {
    out_dir.join(RECORDS).join(format!("{tool:?}.{effect:?}"))
}
