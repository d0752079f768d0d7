//! How Cargo starts rustc: the program, its wrappers, and the `[env]` table.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::{CargoConfig, ConfigString};
use crate::project::platform::RustcCommand;

impl CargoConfig {
    pub fn rustc(&self) -> Result<RustcCommand> {
        let wrappers = [self.tool("rustc-wrapper")?, self.tool("rustc-workspace-wrapper")?];
        Ok(RustcCommand {
            program: self.tool("rustc")?,
            wrappers: wrappers.into_iter().flatten().collect(),
            environment: self.environment()?,
        })
    }

    /// `RUSTC_WRAPPER`, else `build.rustc-wrapper`, and so on. An empty value turns it off.
    pub fn tool(&self, key: &str) -> Result<Option<PathBuf>> {
        let variable = key.replace('-', "_").to_uppercase();
        let program: Option<PathBuf> = match std::env::var_os(variable) {
            Some(program) => Some(program.into()),
            None => self.string(&["build", key])?.map(ConfigString::program),
        };
        Ok(program.filter(|program| !program.as_os_str().is_empty()))
    }

    /// A variable that is set already keeps its value, unless the table says `force = true`.
    fn environment(&self) -> Result<BTreeMap<String, OsString>> {
        let mut environment: BTreeMap<String, OsString> = BTreeMap::new();
        for table in self.values(&["env"]) {
            for entry in table.entries()? {
                let name = entry.key();
                let is_on = |option: &str| self.boolean(&["env", name, option]) == Some(true);
                let value = if entry.is_table() { entry.get("value") } else { Some(entry) };
                let Some(value) = value else { continue };
                if is_on("force") || std::env::var_os(name).is_none() {
                    let value = self.string_at(value)?;
                    let value: OsString =
                        if is_on("relative") { value.path().into() } else { value.text.into() };
                    environment.insert(name.to_owned(), value);
                }
            }
        }
        Ok(environment)
    }
}
