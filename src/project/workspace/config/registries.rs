//! The names of registries.

use super::{CargoConfig, subtables, variables_under};

impl CargoConfig {
    /// What a manifest calls the registry with this index.
    pub fn registry_name(&self, index: &str) -> Option<String> {
        let in_files =
            self.values(&["registries"]).flat_map(subtables).map(|it| it.key().to_owned());
        let in_environment = variables_under("CARGO_REGISTRIES_").filter_map(|(name, _)| {
            Some(name.strip_suffix("_INDEX")?.to_lowercase().replace('_', "-"))
        });
        in_files.chain(in_environment).find(|name| {
            let known = self.string(&["registries", name, "index"]).ok().flatten();
            known.is_some_and(|it| it.text.trim_end_matches('/') == index.trim_end_matches('/'))
        })
    }
}
