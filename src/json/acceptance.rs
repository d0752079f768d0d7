//! The end of a help: the setting that accepts one break or loss, and no other.
//!
//! A user may follow every help of a report, and TOML allows a key only once in a table. So a key is offered
//! once, and only if the table lacks it. After that, a help names the entry for its list.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools as _;

use super::chain_set::{Break, ChainId, Chains, RustType, VersionId};
use super::problem::{Problem, Stage};
use super::type_reader::last_name;
use super::value::Pointer;
use crate::report::Code;

/// What a report has offered so far.
#[derive(Default)]
pub struct Acceptances {
    /// Each with the version in whose entry it stands, unless it is a key of the chain.
    keys: BTreeSet<(ChainId, Option<VersionId>, &'static str)>,
    /// For the chains of `--type`, which have no table yet.
    names: BTreeMap<ChainId, String>,
}

impl Acceptances {
    /// Adds to the help of a problem of `id` that has a `cause`.
    pub fn offer(&mut self, chains: &Chains, id: ChainId, problem: &mut Problem) {
        let (chain, Some(cause)) = (&chains[id], &problem.cause) else { return };
        let is_drop: bool = cause.what == Break::DROPPED;
        let spell = |pattern: &Pointer| match is_drop {
            true => toml_string(&pattern.to_string()),
            false => toml_string(&Break { pattern: pattern.clone(), ..cause.clone() }.to_string()),
        };
        let key: &str = if is_drop { "drops" } else { "breaks" };
        let entry: String =
            [&cause.pattern].into_iter().chain(&problem.elsewhere).map(spell).join(", ");
        let version: Option<VersionId> = match problem.step {
            Some(Stage::Migrate(to) | Stage::Reverse(to)) => Some(to.version),
            _ => None,
        };
        let written: &[String] = version.map_or(&chain.keys, |it| &chain.versions[it].keys);
        let is_new: bool =
            self.keys.insert((id, version, key)) && written.iter().all(|it| it != key);
        let line: String = format!("{key} = [{entry}]");
        let how: String = match (version, chain.rust_type.as_ref().filter(|_| !chain.is_declared)) {
            (Some(_), _) if is_new => format!("add `{line}` beside it"),
            (Some(_), _) => format!("list `{entry}` in the `{key}` beside it"),
            _ if !is_new => format!("list `{entry}` in the chain's `{key}`"),
            (_, None) => format!("add `{line}` to the chain"),
            _ if let Some(name) = self.names.get(&id) => {
                format!("add `{line}` inside the braces of `{name}`")
            }
            (_, Some(rust_type)) => self.new_table(chains, id, rust_type, &line),
        };
        let what: &str = if problem.code == Code::BreakingChange { "break" } else { "loss" };
        *problem.help.get_or_insert_default() += &format!("; if the {what} is intended, {how}");
    }

    fn new_table(&mut self, chains: &Chains, id: ChainId, own: &RustType, line: &str) -> String {
        let is_bare = |it: char| it.is_ascii_alphanumeric() || it == '_';
        let mut name: String = last_name(&own.path).to_lowercase().replace(|it| !is_bare(it), "_");
        let declared = chains.iter().filter(|it| it.is_declared).map(|it| &it.name);
        let taken: BTreeSet<&String> = declared.chain(self.names.values()).collect();
        while taken.contains(&name) {
            name.push('_');
        }
        let features: String = match own.features.iter().map(|it| toml_string(&it.0)).join(", ") {
            none if none.is_empty() => none,
            list => format!("features = [{list}], "),
        };
        let table = format!("{name} = {{ type = {}, {features}{line} }}", toml_string(&own.path));
        self.names.insert(id, name);
        format!("add `{table}` under `[package.metadata.safe.chains]`")
    }
}

/// On one line, and with nothing in it that the report would escape in a way of its own.
fn toml_string(text: &str) -> String {
    let escaped = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if character.is_alphanumeric() => character.to_string(),
        ' '..='~' if character != '[' => character.to_string(),
        ..='\u{ffff}' => format!("\\u{:04X}", u32::from(character)),
        _ => character.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
