//! `--release` and `--profile`: whether the profile exists, and whether it has debug assertions.

use anyhow::{Result, bail};

use super::{CargoConfig, subtables};
use crate::project::workspace::Workspace;
use crate::report::text::did_you_mean;

const DEBUG_ASSERTIONS: &str = "debug-assertions";
const BUILT_IN: [&str; 4] = ["dev", "release", "test", "bench"];

#[derive(Clone, Debug)]
pub struct Profile {
    pub name: String,
    /// `None` if it differs from package to package.
    pub debug_assertions: Option<bool>,
    /// Whether `build-override` gives build scripts and proc-macros debug assertions of their own.
    pub overrides_hosts: bool,
}

impl CargoConfig {
    pub fn profile(&self, name: &str, workspace: &Workspace) -> Result<Profile> {
        // For profiles, the root manifest is the weakest of the files.
        let mut config: CargoConfig = self.clone();
        config.files.insert(0, workspace.root_manifest.clone());
        let lineage: Vec<String> = config.lineage(name)?;
        let overrides_packages = |name: &String| {
            let keys = ["profile", name, "package"];
            config.values(&keys).flat_map(subtables).any(|it| it.get(DEBUG_ASSERTIONS).is_some())
        };
        let stated =
            lineage.iter().find_map(|name| config.boolean(&["profile", name, DEBUG_ASSERTIONS]));
        let debug_assertions = match lineage.iter().any(overrides_packages) {
            true => None,
            false => Some(stated.unwrap_or(lineage.last().is_some_and(|root| root == "dev"))),
        };
        let overrides_hosts: bool = lineage.iter().any(|name| {
            config.boolean(&["profile", name, "build-override", DEBUG_ASSERTIONS]).is_some()
        });
        Ok(Profile { name: name.to_owned(), debug_assertions, overrides_hosts })
    }

    /// The profile and those that it inherits from, up to `dev` or `release`.
    fn lineage(&self, name: &str) -> Result<Vec<String>> {
        let mut lineage: Vec<String> = Vec::new();
        let mut name = name.to_owned();
        while !lineage.contains(&name) {
            lineage.push(name.clone());
            let keys = ["profile", &name, "inherits"];
            name = match (name.as_str(), self.string(&keys)?.map(|it| it.text)) {
                ("dev" | "release", _) => return Ok(lineage),
                (_, Some(parent)) => parent,
                ("test", None) => "dev".to_owned(),
                ("bench", None) => "release".to_owned(),
                (_, None) => {
                    let tables = self.values(&["profile"]);
                    let known = tables.flat_map(subtables).map(|table| table.key()).chain(BUILT_IN);
                    let hint = did_you_mean(&name, known.filter(|known| *known != name));
                    bail!("the profile `{name}` is not defined, or has no `inherits`{hint}");
                }
            };
        }
        bail!("the profile `{name}` inherits from itself")
    }
}
