//! `rustflags` and `rustdocflags`, from each of the places where Cargo looks for them.

use std::collections::BTreeMap;

use anyhow::Result;

use super::{CargoConfig, ConfigString, variable, variables_under, words};
use crate::project::platform::Rustflags;

impl CargoConfig {
    /// `key` is `rustflags` or `rustdocflags`.
    pub fn flags(&self, key: &str) -> Result<Rustflags> {
        let upper = key.to_uppercase();
        let encoded =
            variable(&format!("CARGO_ENCODED_{upper}")).map(|text| match text.is_empty() {
                true => Vec::new(),
                false => text.split('\x1f').map(str::to_owned).collect(),
            });
        let mut tables: BTreeMap<String, Vec<ConfigString>> = BTreeMap::new();
        for (name, table) in self.target_tables() {
            if let Some(node) = table.get(key) {
                self.merge(tables.entry(name).or_default(), node)?;
            }
        }
        let variables = variables_under("CARGO_TARGET_").filter_map(|(name, value)| {
            Some((name.strip_suffix(&format!("_{upper}"))?.to_owned(), words(&value)))
        });
        Ok(Rustflags {
            environment: encoded.or_else(|| variable(&upper).map(|text| words(&text))),
            tables: tables.into_iter().map(|(name, flags)| (name, texts(flags))).collect(),
            variables: variables.collect(),
            build: texts(self.list(&["build", key])?),
            appended: BTreeMap::new(),
        })
    }
}

fn texts(list: Vec<ConfigString>) -> Vec<String> {
    list.into_iter().map(|flag| flag.text).collect()
}
